"""Every fit and comparison of a study, and the warnings about them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from instruments.arrays import Mask
from instruments.messages import InputError, Notice, some
from reduction.analysis.evaluation import Batch
from reduction.analysis.fitting.comparison import Comparison, compare_points, geometric_mean
from reduction.analysis.fitting.estimation import fit_points
from reduction.analysis.fitting.fit import Fit
from reduction.analysis.fitting.selection import Selection, group_points
from reduction.kinds.fit_spec import FitSpec
from reduction.quantities.uncertain import Estimate
from reduction.study.study import Study

_NARROW = 0.5  # decades


@dataclass(frozen=True)
class Constant:
    """One number from many points, such as a surface constant or the calibrated loss."""

    name: str
    group: str | None
    n_points: int
    estimate: Estimate


def fit_all(study: Study, batches: Sequence[Batch], notices: list[Notice]) -> list[Fit]:
    fits = []
    every_point = Selection(None, [(batch, np.ones(len(batch), bool)) for batch in batches])
    for spec in study.fits or (own for own in study.kind.analysis.fits if len(where_it_applies(own, every_point))):
        for selection in group_points(batches, study.kind, spec.group_by):
            if not study.fits and len(selection):
                selection = where_it_applies(spec, selection)
                if not len(selection) or np.ptp(selection.values(spec.x[0])) < spec.least_span:
                    continue
            fits += _fit_group(study, spec, selection, notices)
    return fits


def where_it_applies(spec: FitSpec, selection: Selection) -> Selection:
    """A kind's own fits are tried only where their variables have a meaning."""
    selection = selection.with_values(spec.y, *spec.x)

    def applies(batch: Batch) -> Mask:
        is_chosen = all(batch.run.setup.choices.get(key, word) == word for key, word in spec.when.items())
        return np.isnan(batch.quantity(spec.unless or "").value) & is_chosen

    return selection.where(applies)


def average_constants(study: Study, batches: Sequence[Batch]) -> list[Constant]:
    groups, names = group_points(batches, study.kind), study.kind.analysis.constants
    selections = ((name, group.with_values(name)) for group in groups for name in names)
    return [
        Constant(name, found.group, len(found), geometric_mean(found.pieces(name), found))
        for name, found in selections
        if len(found)
    ]


def _fit_group(study: Study, spec: FitSpec, selection: Selection, notices: list[Notice]) -> list[Fit]:
    """The fit, and where its exponents mean little, another with them fixed at their usual values."""
    title = spec.name or f"of {spec.y} against {' and '.join(spec.x)}"
    title += f" ({selection.group})" * bool(selection.group)
    spans = _decades(spec, selection)
    usual = {}
    choices = selection.members[0][0].run.setup.choices if spans else {}

    def median(name: str) -> float:
        return float(np.nanmedian(selection.values(name)))

    for name in spans:
        if (exponent := study.kind.analysis.usual_exponent(spec.y, name, median, choices)) is not None:
            usual[name] = exponent
    try:
        fit = fit_points(spec, selection)
    except InputError as error:
        notices.append(Notice("no_fit", f"There is no fit {title}: {error}."))
        return _with_fixed(study, spec, selection, usual)
    if outliers := fit.outliers:
        where = some(f"{run} point {number}" for run, number in outliers)
        message = f"Far from the fit {title}: {where}. They are still in it; a run's `exclude` leaves points out."
        run, number = outliers[0]
        when = [span for b, _ in selection.members if b.run.name == run for span in b.windows(b.numbers == number)]
        notices.append(Notice("outlier", message, about=run, when=tuple(when)))
    vague = [name for name in usual if np.ptp(fit.exponents[name].ci95) > abs(usual[name])]
    weak = [name for name in spans if spans[name] < _NARROW or name in vague]
    fixed = _with_fixed(study, spec, selection, {name: usual[name] for name in weak if name in usual})
    if weak:
        widths = " and ".join(f"{math.floor(100 * spans[name]) / 100:.2f} decades of {name}" for name in weak)
        why = "too little for these uncertainties" if vague else "under half a decade"
        cure = "Quote the fit with the exponent fixed." if fixed else "Fix it with `exponents`, or widen the range."
        notices.append(
            Notice("narrow_range", f"The fit {title} spans {widths}, {why}, so a free exponent means little. {cure}")
        )
    return [fit, *fixed]


def _with_fixed(study: Study, spec: FitSpec, selection: Selection, fixed: dict[str, float]) -> list[Fit]:
    asked = any(
        (other.y, other.x) == (spec.y, spec.x) and fixed.keys() <= other.exponents.keys() for other in study.fits
    )
    if fixed and not asked:
        stand_in = replace(spec, name=f"{spec.title}-fixed", stands_in_for=spec.title)
        with suppress(InputError):  # the warning about the free fit has said why
            return [fit_points(replace(stand_in, exponents={**spec.exponents, **fixed}), selection)]
    return []


def _decades(spec: FitSpec, selection: Selection) -> dict[str, float]:
    if spec.degree is not None or not len(selection):
        return {}
    values = {name: selection.values(name) for name in spec.free}
    return {name: float(np.ptp(np.log10(x[x > 0]))) for name, x in values.items() if np.any(x > 0)}


def compare_all(study: Study, batches: Sequence[Batch], notices: list[Notice]) -> list[Comparison]:
    comparisons = [found for selection in group_points(batches, study.kind) for found in compare_points(selection)]
    for comparison in comparisons:
        if comparison.outside:
            group = f" ({comparison.selection.group})" if comparison.selection.group else ""
            which = f"{np.count_nonzero(~comparison.inside)} of {len(comparison.inside)} points{group}"
            law = f"{comparison.correlation.title} ({'; '.join(comparison.outside)})"
            message = f"{which} lie outside the range of {law}, so it is extrapolated there."
            notices.append(Notice("outside_range", message, about=comparison.correlation.name))
    return comparisons
