"""A fit's equation, in each medium."""

from collections.abc import Callable
from dataclasses import dataclass

from reduction.analysis.fitting.fit import Fit, centred, constants
from reduction.quantities.rounding import exponent_text, in_full, like
from reduction.report.symbols import split_symbol


@dataclass(frozen=True)
class Setter:
    """How a medium sets a name, a number, and a power of something."""

    name: Callable[[str], str]
    number: Callable[[str], str]
    raised: Callable[[str], str]


PLAIN = Setter(str, str, lambda power: f"^({power})" if "/" in power else f"^{power}")


def equation(fit: Fit, setter: Setter) -> str:
    coefficients, exponents = constants(fit)
    if fit.C:
        powers = (_base(name, setter) + setter.raised(power.strip("()")) for name, power in exponents.items())
        return " ".join([setter.name(fit.y), "=", setter.number(coefficients[0]), *powers])
    x = _base(fit.x[0], setter)
    factors = ["", f" {x}", *(f" {x}{setter.raised(str(i))}" for i in range(2, len(coefficients)))]
    text = f"{setter.name(fit.y)} = {setter.number(coefficients[0])}"
    for coefficient, factor in zip(coefficients[1:], factors[1:], strict=False):
        sign = setter.number("−") if coefficient.startswith("-") else "+"
        text += f" {sign} {setter.number(coefficient.lstrip('-'))}{factor}"
    return text


def centred_equation(fit: Fit, setter: Setter) -> str:
    """Empty if the fit has no such form."""
    about = centred(fit)
    if not about:
        return ""
    powers = (
        f"({setter.name(name)} / {setter.number(in_full(about.x0[name]))})"
        + setter.raised(exponent_text(estimate).strip("()"))
        for name, estimate in fit.exponents.items()
    )
    return " ".join([setter.name(fit.y), "=", setter.number(like(about.y0.value, about.y0.u)), *powers])


def _base(name: str, setter: Setter) -> str:
    """A name of several words is bracketed, so that a power is of all of it."""
    return f"({setter.name(name)})" if "_" in name and not split_symbol(name) else setter.name(name)
