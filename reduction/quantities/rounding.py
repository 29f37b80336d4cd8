"""Numbers as people should read them: to two figures of their uncertainty (JCGM 100, 7.2.6)."""

import math
from collections.abc import Sequence
from fractions import Fraction

from reduction.quantities.uncertain import Estimate

_FACTOR = 3


def digits(value: float, u: float) -> tuple[str, str, int]:
    """The value and its uncertainty to the same decimal place, and the power of ten that both were divided by."""
    size = max(abs(value), u if math.isfinite(u) else 0)
    power = math.floor(math.log10(size)) if size and not 1e-3 <= size < 1e5 else 0
    value, u = value / 10.0**power, u / 10.0**power
    if not (math.isfinite(u) and u > 1e-12 * abs(value)):
        return f"{value:.5g}", "", power
    places = 1 - math.floor(math.log10(float(f"{u:.1e}")))
    shown, spread = (f"{round(number, places) + 0.0:.{max(places, 0)}f}" for number in (value, u))
    return shown, spread, power


def plus_minus(value: float, u: float) -> str:
    if not math.isfinite(value):
        return ""
    shown, spread, power = digits(value, u)
    both = f"{shown} ± {spread}" if spread else shown
    return both if not power else f"({both})e{power}" if spread else f"{both}e{power}"


def like(value: float, u: float) -> str:
    """The value alone, to the place of its uncertainty."""
    shown, _, power = digits(value, u)
    return f"{shown}e{power}" if power else shown


def figures(value: float, count: int = 3) -> str:
    text = f"{value:.{count}g}"
    mantissa, _, power = text.partition("e")
    return f"{float(text):.{max(count, 6)}g}" if not power or 0 < int(power) < 5 else f"{mantissa}e{int(power)}"


def told_apart(values: Sequence[float]) -> list[str]:
    """To three figures, or as many more as it takes to show the span from the least to the greatest."""
    size, span = max(map(abs, values)), max(values) - min(values)
    needed = math.ceil(math.log10(size / span)) + 1 if 1e-9 * size < span < math.inf else 0
    return [figures(value, max(needed, 3)) for value in values]


def in_full(value: float) -> str:
    """A round number, with all its figures and no others."""
    return next(text for count in range(1, 18) if float(text := figures(value, count)) == value or count == 17)


def percent(share: float, signed: bool = False) -> str:
    size = 100 * abs(share)
    text = f"{size:.0f}" if size >= 10 else f"{size:.1f}" if size >= 0.1 else f"{size:.2f}"
    return f"{'−' if share < 0 else '+' * signed}{figures(size, 2) if size >= 1e5 else text} %"


def departure(share: float, signed: bool = False) -> str:
    """Of (measured − predicted)/predicted: a percentage, or where that would be large, measured over predicted."""
    return f"× {figures(1 + share, 2)}" if is_a_factor(share) else percent(share, signed)


def is_a_factor(share: float) -> bool:
    """Whether it is better told as one."""
    return 0 < 1 + share <= 1 / _FACTOR or abs(1 + share) >= _FACTOR


def interval(estimate: Estimate) -> str:
    low, high = estimate.ci95
    if 0 < _FACTOR * low < high:
        return f"{figures(low, 2)} to {figures(high, 2)}"
    return " to ".join(
        like(end, min(estimate.u, abs(end) or estimate.u) if low > 0 else estimate.u) for end in (low, high)
    )


def exponent_text(estimate: Estimate) -> str:
    if estimate.u:
        return like(estimate.value, estimate.u)
    simple = Fraction(estimate.value).limit_denominator(9)
    return (
        f"({simple})"
        if simple.denominator in (3, 6, 7, 9) and abs(simple - estimate.value) < 1e-12
        else f"{estimate.value:g}"
    )
