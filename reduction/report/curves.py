"""The lines of a fit and of the published correlations, as plain arrays for whatever draws them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from instruments.arrays import Floats, Mask
from reduction.analysis.fitting.comparison import Comparison
from reduction.analysis.fitting.fit import Fit
from reduction.analysis.fitting.selection import Selection
from reduction.analysis.reduced import Reduced

_MOST_PIECES, _MOST_NODES = 40, 200


@dataclass(frozen=True)
class Fitted:
    """A fit along its first variable, with the lower and upper edges of its 95 % bands."""

    x: Floats
    y: Floats
    band: Floats
    prediction: Floats


@dataclass(frozen=True)
class Published:
    """A piece of a correlation, through its values at the points. `index` is its place among the figure's laws."""

    title: str
    index: int
    x: Floats
    y: Floats
    inside: Mask


def other_factors(fit: Fit | None, selection: Selection) -> Floats:
    """With several variables, y is drawn divided by the powers of all but the first."""
    factors = [selection.values(name) ** fit.exponents[name].value for name in fit.x[1:]] if fit else []
    return np.prod([np.ones(len(selection)), *factors], axis=0)


def fitted(fit: Fit) -> Fitted:
    low, high = fit.valid_range[fit.x[0]]
    x = np.geomspace(low, high, 80) if fit.C else np.linspace(low, high, 80)
    typical = [float(np.exp(np.log(fit.selection.values(name)).mean())) for name in fit.x[1:]]
    others = np.prod([value ** fit.exponents[name].value for name, value in zip(fit.x[1:], typical, strict=True)])
    bands = (np.array(fit.band(x, *typical, prediction=wider)) / others for wider in (False, True))
    return Fitted(x, fit.predict(x, *typical) / others, *bands)


def published_for(reduced: Reduced, y: str, selection: Selection) -> list[Comparison]:
    batches = {batch for batch, _ in selection.members}
    return [
        c for c in reduced.comparisons if c.quantity == y and any(batch in batches for batch, _ in c.selection.members)
    ]


def is_in_sight(comparison: Comparison) -> bool:
    """One that is far outside its range and far from the points would squeeze them into a line."""
    ratios = comparison.predicted / comparison.selection.values(comparison.quantity)
    return bool(comparison.inside.any() or (ratios.min() > 1 / 15 and ratios.max() < 15))


def published(comparisons: Sequence[Comparison], x_name: str, fit: Fit | None = None) -> Iterator[Published]:
    """Divided as the points of `fit` are. A law whose values do not fall on one curve has a piece for each run."""
    titles = list(dict.fromkeys(c.correlation.short_title for c in comparisons))
    for comparison in filter(is_in_sight, comparisons):
        selection, title = comparison.selection, comparison.correlation.short_title
        x, y = selection.values(x_name), comparison.predicted / other_factors(fit, selection)
        pieces = [slice(None)] if _is_one_curve(x, y) else list(selection.spans)
        for piece in pieces[:_MOST_PIECES]:
            order = np.argsort(x[piece])[:: 1 + len(x[piece]) // _MOST_NODES]
            yield Published(
                title, titles.index(title), x[piece][order], y[piece][order], comparison.inside[piece][order]
            )


def _is_one_curve(x: Floats, y: Floats) -> bool:
    known = np.isfinite(x) & (x > 0) & (y > 0)
    if known.sum() < 5 or np.ptp(x[known]) == 0:
        return True
    X, Y = np.log(x[known]), np.log(y[known])
    basis = np.vander((X - X.mean()) / X.std(), 3)
    return bool(np.abs(basis @ np.linalg.lstsq(basis, Y, rcond=None)[0] - Y).max() < 0.02)
