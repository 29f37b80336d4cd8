"""The templates, and how numbers, equations and messages are set in HTML."""

import re
from functools import cache

import jinja2
from markupsafe import Markup, escape

from reduction.analysis.fitting.fit import Fit, constants
from reduction.quantities.rounding import figures, interval, percent, plus_minus
from reduction.report import symbols, tables

MOST_ROWS = 150


def _number(text: str) -> Markup:
    return Markup(symbols.powers_of_ten(str(escape(text))).replace(" %", "&nbsp;%"))


def _message(text: str) -> Markup:
    return Markup(re.sub(r"`(\w+)`", r"<code>\1</code>", str(escape(text))))


def _cell(cell: tables.Cell) -> Markup:
    if isinstance(cell, tables.Measured):
        return _number(plus_minus(cell.value, cell.spread))
    return _number(cell) if isinstance(cell, tables.Numeric) else escape(cell)


def _equation(fit: Fit) -> Markup:
    coefficients, exponents = constants(fit)
    if fit.C:
        terms = [
            Markup("{}<sup>{}</sup>").format(symbols.as_html(n), _number(p.strip("()"))) for n, p in exponents.items()
        ]
        return Markup(" ").join([symbols.as_html(fit.y), "=", _number(coefficients[0]), *terms])
    x = symbols.as_html(fit.x[0])
    terms = [
        Markup("{} {}<sup>{}</sup>").format(_number(c), x if i else "", i if i > 1 else "")
        for i, c in enumerate(coefficients)
    ]
    return (symbols.as_html(fit.y) + " = " + Markup(" + ").join(terms)).replace("+ −", "− ")


@cache
def templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("reduction.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {
        "cell": _cell,
        "equation": _equation,
        "figures": lambda value: _number(figures(value)),
        "interval": lambda estimate: _number(interval(estimate)),
        "number": _number,
        "message": _message,
        "percent": lambda share: _number(percent(share)),
        "symbol": symbols.as_html,
        "typeset": symbols.typeset,
        "unit": symbols.unit_text,
    }
    environment.tests["number_cell"] = lambda cell: isinstance(cell, tables.Measured | tables.Numeric | int)
    environment.globals |= {"MOST_ROWS": MOST_ROWS}
    return environment
