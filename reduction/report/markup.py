"""The templates, and how numbers, equations and messages are set in HTML."""

import re
from collections.abc import Callable
from functools import cache

import jinja2
from markupsafe import Markup, escape

from reduction.analysis.fitting.fit import centred
from reduction.quantities.rounding import departure, figures, interval, is_a_factor, percent, told_apart
from reduction.report import cells, symbols, words
from reduction.report.equations import Setter, centred_equation, equation

MOST_ROWS = 150


def _number(text: str) -> Markup:
    return Markup(symbols.powers_of_ten(str(escape(text))).replace(" %", "&nbsp;%").replace("× ", "×&nbsp;"))


def _message(text: str) -> Markup:
    return _sentence(text, lambda part: re.sub(r"`([\w.]+)`", r"<code>\1</code>", str(escape(part))))


def _sentence(text: str, plain: Callable[[str], str] = escape) -> Markup:
    return Markup(words.set_with(str(text), plain, symbols.as_html))


def _cell(cell: cells.Cell) -> Markup:
    if isinstance(cell, cells.Measured):
        return _number(str(cell))
    if isinstance(cell, cells.Equation):
        return Markup(cell.set_by(_HTML))
    return _sentence(str(cell), _number if isinstance(cell, cells.Numeric) else escape)


_HTML = Setter(
    name=lambda name: str(symbols.as_html(name)),
    number=lambda text: str(_number(text)),
    raised=lambda text: f"<sup>{_number(text)!s}</sup>",
)


@cache
def templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("reduction.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {
        "cell": _cell,
        "centred": centred,
        "centred_equation": lambda fit: Markup(centred_equation(fit, _HTML)),
        "departure": lambda share: _number(departure(share)),
        "equation": lambda fit: Markup(equation(fit, _HTML)),
        "group": words.group_name,
        "input": words.input_name,
        "plain": words.plain,
        "sentence": _sentence,
        "spaced": words.spaced,
        "times": lambda ratio: _number(figures(ratio, 2)),
        "told_apart": told_apart,
        "interval": lambda estimate: _number(interval(estimate)),
        "number": _number,
        "message": _message,
        "percent": lambda share: _number(percent(share)),
        "symbol": symbols.as_html,
        "typeset": lambda text: _sentence(text, symbols.typeset),
        "unit": symbols.unit_text,
    }
    environment.tests["number_cell"] = lambda cell: (
        isinstance(cell, cells.Measured | cells.Numeric | int) and not isinstance(cell, cells.Phrase)
    )
    environment.tests["factor"] = is_a_factor
    environment.globals |= {"MOST_ROWS": MOST_ROWS}
    return environment
