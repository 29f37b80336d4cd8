"""Round numbers for an axis, as plain text."""

import math

from reduction.report.symbols import with_powers

# The multiples of each power of ten that may be marked, from the sparsest.
_MULTIPLES = ((1,), (1, 3), (1, 2, 5), (1, 2, 3, 5, 7))
_FEWEST = 3


def linear_ticks(low: float, high: float, most: int) -> list[float]:
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * multiple for multiple in (1, 2, 2.5, 5, 10) if power * multiple >= least)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def log_ticks(low: float, high: float, most: int) -> list[float]:
    """Over less than a few decades, powers of ten alone would leave the axis bare."""
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    choices = [[m * 10.0**n for n in decades for m in each if low <= m * 10.0**n <= high] for each in _MULTIPLES]
    few_enough = [ticks for ticks in choices if len(ticks) <= most]
    if not few_enough:
        return choices[0][:: math.ceil(len(choices[0]) / most)]
    return few_enough[-1] if len(few_enough[-1]) >= _FEWEST or high > 5 * low else linear_ticks(low, high, most)


def tick_texts(ticks: list[float]) -> list[str]:
    """All with powers of ten, or none."""
    is_plain = 1e-3 < max(map(abs, ticks), default=1) < 1e5 and all(abs(tick) > 1e-5 for tick in ticks if tick)
    return [_text(tick, is_plain or not tick) for tick in ticks]


def _text(tick: float, is_plain: bool) -> str:
    mantissa, _, power = f"{tick:.7e}".partition("e")
    return with_powers(f"{tick:.8g}" if is_plain else f"{float(mantissa):.8g}e{int(power)}").removeprefix("1×")
