"""Results that no published law comes near. The usual cause is a slip in the study, which no statistic can see."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from instruments.arrays import Floats
from instruments.messages import Notice, Span, which_points
from reduction.analysis.evaluation import Batch, Predicted

_FACTOR = 2.0
_DECADE = 0.15  # how near a power of ten a factor must be, in its logarithm, to suggest a unit
_MOST_BY_FLOW = 30  # a fan or a stirrer seldom multiplies h by more
_SLIPS = "the units of the area and the lengths, the heater's sensors and shunt, the heat capacity and the fluid"


def implausible(batches: Sequence[Batch]) -> Iterator[Notice]:
    found: dict[tuple[str, str, bool], list[tuple[int, float, Span]]] = {}
    for batch in batches:
        for quantity in dict.fromkeys(p.prediction.quantity for p in batch.predicted):
            factors = _nearest(batch, [p for p in batch.predicted if p.prediction.quantity == quantity])
            windows = batch.windows()
            for i in np.flatnonzero(np.isfinite(factors) & batch.usable):
                key = batch.run.name, quantity, bool(factors[i] > 1)
                found.setdefault(key, []).append((int(batch.numbers[i]), float(factors[i]), windows[i]))
    still = {batch.run.name for batch in batches if "Re" not in batch.outputs}
    for (run, quantity, high), points in found.items():
        numbers, sizes, when = zip(*points, strict=True)
        factor = float(np.median(sizes)) if high else 1 / float(np.median(sizes))
        causes = _causes(factor, may_be_blown=high and quantity == "Nu" and run in still)
        message = (
            f"{which_points(numbers)}: {quantity} is about {float(f'{factor:.2g}'):g} times "
            f"{'higher' if high else 'lower'} than the nearest published law gives. {causes}"
        )
        yield Notice("implausible", message, run, when=when)


def _nearest(batch: Batch, laws: Sequence[Predicted]) -> Floats:
    """Measured over the nearest law whose range holds the point, where all such are far off; elsewhere NaN."""
    ratios = np.array([np.broadcast_to(law.ratio.value, len(batch)) for law in laws])
    reach = np.array([np.broadcast_to(law.ratio.random_u, len(batch)) for law in laws]) * 2
    holds = np.array(
        [reduce(np.logical_and, law.prediction.within.values(), np.ones(len(batch), bool)) for law in laws]
    )
    holds &= ratios > 0
    high, low = ratios - reach > _FACTOR, ratios + reach < 1 / _FACTOR
    far = holds.any(axis=0) & ((high | ~holds).all(axis=0) | (low | ~holds).all(axis=0))
    distance = np.abs(np.log(np.where(holds, ratios, np.inf)))
    return np.where(far, ratios[distance.argmin(axis=0), np.arange(len(batch))], np.nan)


def _causes(factor: float, may_be_blown: bool) -> str:
    causes = []
    if may_be_blown and factor < _MOST_BY_FLOW:
        causes.append("If the fluid was blown or stirred, that explains it: these laws are for still fluid.")
    decades = round(np.log10(factor))
    if decades and abs(np.log10(factor) - decades) < _DECADE:
        slip = "mm² for cm²" if decades == 2 else "mm for cm, or a shunt's value" if decades == 1 else "mW for W"
        causes.append(f"A factor near {10**decades} suggests a wrong unit, such as {slip}.")
    return " ".join([*causes, f"Check {_SLIPS}."])
