"""How the points stand against a published correlation."""

from dataclasses import dataclass

import numpy as np

from instruments.arrays import Floats, Mask
from reduction.analysis.evaluation import Batch, Predicted
from reduction.analysis.fitting.scatter import Residuals
from reduction.analysis.fitting.selection import Selection
from reduction.physics.correlations.entry import Correlation
from reduction.quantities.uncertain import Estimate, Uncertain, combine

# Far more than 5 %, since the points share most of their errors.
_BY_CHANCE = 0.25


@dataclass(frozen=True)
class Agreement:
    """Statistics of (measured - predicted)/predicted."""

    n_points: int
    bias: float
    mean_abs_error: float
    max_abs_error: float
    rms_error: float
    within_10: float
    within_20: float
    within_30: float

    @classmethod
    def of(cls, errors: Floats) -> "Agreement":
        """From each point's relative error."""
        size = np.abs(errors)
        moments = (errors.mean(), size.mean(), size.max(), np.sqrt(np.mean(errors**2)))
        return cls(len(errors), *map(float, moments), *(float(np.mean(size <= share)) for share in (0.1, 0.2, 0.3)))


@dataclass(frozen=True, eq=False)
class Comparison:
    """The usable points of one group against one correlation, for one quantity."""

    correlation: Correlation
    quantity: str
    selection: Selection
    predicted: Floats
    inside: Mask
    # How many points break each of the correlation's limits.
    outside: dict[str, int]
    overall: Agreement
    in_range: Agreement | None
    # The factor on the correlation that would fit the points best, in logarithms.
    multiplier: Estimate | None
    # Which points differ from it by more than their own U95.
    differing: Mask

    @property
    def n_differing(self) -> int:
        """Of all the points."""
        return int(self.differing.sum())

    @property
    def judged(self) -> Mask:
        """The points by which it is judged in words: those in its range, if there are any."""
        return self.inside if self.inside.any() else ~self.inside

    @property
    def strays(self) -> int:
        """How many of those are further off than their uncertainty; 0 if that is as few as chance may give."""
        far = int((self.differing & self.judged).sum())
        return far if far > max(self.judged.sum() * _BY_CHANCE, min(self.judged.sum() - 1, 1)) else 0

    @property
    def differs(self) -> bool | None:
        """Whether the points as a whole differ from it by more than their uncertainty."""
        if not self.multiplier:
            return None
        # Points that lie far off on both sides widen the multiplier's interval, and are no agreement.
        return not self.multiplier.ci95[0] <= 1 <= self.multiplier.ci95[1] or 2 * self.n_differing > len(self.inside)


def compare_points(selection: Selection) -> list[Comparison]:
    predictions = (p.prediction for batch, _ in selection.members for p in batch.predicted)
    pairs = ((prediction.correlation.name, prediction.quantity) for prediction in predictions)
    found = (_compare(selection, *pair) for pair in dict.fromkeys(pairs))
    return [comparison for comparison in found if comparison]


def _compare(selection: Selection, name: str, quantity: str) -> Comparison | None:
    def of(batch: Batch) -> Predicted | None:
        of_law = (p for p in batch.predicted if p.prediction.correlation.name == name)
        return next((p for p in of_law if p.prediction.quantity == quantity), None)

    selection = selection.where(
        lambda batch: np.isfinite(p.ratio.value) if (p := of(batch)) else np.zeros(len(batch), bool)
    )
    if not selection.members:
        return None
    each = {batch: p for batch, _ in selection.members if (p := of(batch))}
    ratios = [each[batch].ratio.take(rows) for batch, rows in selection.members]
    errors = np.concatenate([ratio.value for ratio in ratios]) - 1
    correlation = next(iter(each.values())).prediction.correlation
    inside, outside = np.ones(len(errors), bool), {}
    for limit in dict.fromkeys(limit for p in each.values() for limit in p.prediction.within):
        within = selection.gather(lambda batch, limit=limit: each[batch].prediction.within.get(limit, True))  # type: ignore[misc]
        inside &= within
        if not within.all():
            outside[correlation.limits(limit) if limit in correlation.ranges else limit] = int((~within).sum())
    return Comparison(
        correlation,
        quantity,
        selection,
        predicted=selection.gather(lambda batch: each[batch].prediction.values),
        inside=inside,
        outside=outside,
        overall=Agreement.of(errors),
        in_range=Agreement.of(errors[inside]) if inside.any() else None,
        multiplier=geometric_mean(ratios, selection) if errors.min() > -1 else None,
        differing=np.abs(errors) > np.concatenate([ratio.U95 for ratio in ratios]),
    )


def geometric_mean(values: list[Uncertain], selection: Selection) -> Estimate:
    """With the uncertainty of a fit: what the points' errors give, and the scatter that they leave unexplained."""
    logs = [combine(np.log(value.value), [(1 / value.value, value)]) for value in values]
    each = np.concatenate([log.value for log in logs])
    n = len(each)
    level = np.full((n, 1), n**-0.5)
    errors = Residuals(each - each.mean(), np.ones(n), level, level[:1], logs, selection).propagated()
    mean, u, dof = float(np.exp(each.mean())), float(errors.u[0]), float(errors.dof[0])
    reach = float(np.exp(np.minimum(errors.U95[0], 600)))
    return Estimate(mean, mean * u, (mean / reach, mean * reach), dof)
