"""What a study comes to: the fits to quote, the law that it agrees with, its uncertainty, and what needs attention."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from instruments.arrays import Floats
from instruments.messages import Notice
from reduction.analysis.fitting.comparison import Comparison
from reduction.analysis.fitting.fit import Fit
from reduction.analysis.fitting.selection import Selection
from reduction.analysis.fitting.whole_study import where_it_applies
from reduction.analysis.notices import ROUTINE, across_runs
from reduction.analysis.reduced import Reduced
from reduction.kinds.terms import Plot
from reduction.quantities.rounding import figures, percent, told_apart
from reduction.report import series, symbols
from reduction.report.words import spaced, symbol

# A law further off than this agrees with nothing, however uncertain the points are.
_AGREES = 0.3


def answer_of(reduced: Reduced) -> dict[str, Any]:
    """For the templates."""
    notices = [_with_symbols(notice, reduced) for notice in across_runs(reduced.notices)]
    return {
        "study": reduced.study,
        "total": sum(map(len, reduced.batches)),
        "usable": len(series.everything(reduced)),
        "fits": fits_to_quote(reduced),
        "dimensional": [fit for fit in reduced.fits if any(series.describe(reduced, n).unit for n in (fit.y, *fit.x))],
        "closest": _closest(reduced),
        "uncertainty": _uncertainty(reduced),
        "attention": _attention(notices),
        "notices": notices,
    }


def _with_symbols(notice: Notice, reduced: Reduced) -> Notice:
    """Outputs such as `h_base` are marked as symbols, unless they stand as keys."""

    def marked(name: re.Match[str]) -> str:
        if name[0] in reduced.outputs and ("_" in name[0] or name[0] == "dT"):
            return symbol(name[0])
        is_of_a_group = name[0] in reduced.study.kind.rig and notice.code in ("outside_range", "narrow_range")
        return spaced(name[0]) if is_of_a_group else name[0]

    return replace(notice, message=re.sub(r"(?<![\w.`'])\w+", marked, notice.message))


def fits_to_quote(reduced: Reduced) -> list[list[Fit]]:
    """Each fit, behind the one with fixed exponents that stands in for it, if there is one."""
    families: list[list[Fit]] = []
    for fit in reduced.fits:
        follows = families and (families[-1][0].name, families[-1][0].group) == (fit.spec.stands_in_for, fit.group)
        families.append([fit, *(families.pop() if follows else ())])
    return families


def main_quantity(reduced: Reduced) -> str | None:
    """The output whose uncertainty matters most."""
    usable = series.everything(reduced)
    names = [*reduced.study.kind.report.headline, *(fit.y for fit in reduced.fits), *reversed(reduced.outputs)]
    return next((name for name in names if any(np.any(piece.u > 0) for piece in usable.pieces(name))), None)


def has_points(reduced: Reduced, *names: str) -> bool:
    usable = series.everything(reduced)
    return bool(usable.members and np.isfinite(np.sum([usable.values(name) for name in names], axis=0)).any())


def plots_of(reduced: Reduced) -> Iterator[Plot]:
    """The study's own, any that stand in for a fit, and the kind's. Each has something to show."""
    study, everything = reduced.study, series.everything(reduced)
    yield from (plot for plot in study.plots if reduced.plotted(plot).members)
    fitted = {fit.y for fit in reduced.fits}
    # Too few points for a fit are still worth seeing.
    unfitted = [
        Plot(spec.y, spec.x[0], log=True)
        for spec in study.fits or study.kind.analysis.fits
        if spec.y not in fitted and not spec.least_span and where_it_applies(spec, everything).members
    ]
    for plot in (*unfitted, *study.kind.report.plots):
        if plot.profile:
            stations = (name for name in reduced.outputs if re.fullmatch(rf"{plot.y}_\d+", name))
            is_drawn = any(has_points(reduced, name) for name in stations)
        else:
            varies = not plot.by or len({series.settings_of(batch).get(plot.by) for batch in reduced.batches}) > 1
            is_drawn = varies and has_points(reduced, plot.y, plot.x)
        if is_drawn:
            yield plot


def shares(selection: Selection, quantity: str) -> dict[str, Floats]:
    """Each budget line's share of the variance at each point, the largest first."""
    found: dict[str, Floats] = {}
    for piece, span in zip(selection.pieces(quantity), selection.spans, strict=True):
        for label, contribution in piece.budget().items():
            # A run's own value of an input stands on one line with the other runs'.
            line = label.partition("].")[2] if label.startswith("runs[") else label
            found.setdefault(line, np.zeros(len(selection)))[span] += np.nan_to_num(
                (contribution / np.where(piece.u > 0, piece.u, 1)) ** 2
            )
    return dict(sorted(found.items(), key=lambda line: -line[1].sum()))


def _closest(reduced: Reduced) -> dict[str, list[Comparison]]:
    """For each group and quantity, the correlation that is nearest, by what can be said of it.

    One is said to agree only if its range holds most of the points, and it does not differ from those.
    """
    rivals: dict[tuple[str | None, str], list[Comparison]] = {}
    for comparison in reduced.comparisons:
        rivals.setdefault((comparison.selection.group, comparison.quantity), []).append(comparison)
    verdicts: dict[str, list[Comparison]] = {"agrees": [], "nearest": [], "out of range": []}
    for found in rivals.values():
        best = min(found, key=lambda c: (not _holds_most(c), _misfit(c)))
        is_off = best.strays or (best.differs and not best.outside)
        agrees = (best.in_range or best.overall).mean_abs_error < _AGREES and not is_off
        verdicts["out of range" if not _holds_most(best) else "agrees" if agrees else "nearest"].append(best)
    return verdicts


def _holds_most(comparison: Comparison) -> bool:
    return bool(comparison.inside.mean() >= 0.5)


def _misfit(comparison: Comparison) -> float:
    """In logarithms, or a law that is a hundred times too high would beat one that is half of the points."""
    ratios = (comparison.selection.values(comparison.quantity) / comparison.predicted)[comparison.judged]
    return float(np.abs(np.log(ratios)).mean()) if ratios.min() > 0 else np.inf


def _uncertainty(reduced: Reduced) -> dict[str, Any] | None:
    quantity = main_quantity(reduced)
    if not quantity:
        return None
    selection = series.everything(reduced).where(lambda batch: batch.quantity(quantity).u > 0)
    values, U95 = series.shown(reduced, selection, quantity)
    output = reduced.outputs[quantity]
    relative = U95 / np.abs(values) if np.all(values != 0) and not output.absolute else None
    if relative is not None and relative.max() < 2:
        extremes = list(dict.fromkeys(map(percent, (relative.min(), relative.max()))))
    else:
        extremes = [f"up to {figures(U95.max(), 2)} {symbols.unit_text(output.unit)}".strip()]
    label, share = next(iter(shares(selection, quantity).items()))
    return {
        "quantity": quantity,
        "unit": symbols.shown_unit(output),
        "values": list(dict.fromkeys(told_apart([values.min(), values.max()]))),
        "U95": extremes,
        "input": label,
        "share": share.mean(),
    }


def _attention(notices: Sequence[Notice]) -> list[Notice]:
    """The first few of each kind that may change the result."""
    pressing = [notice for notice in notices if notice.code not in ROUTINE]
    kept: list[Notice] = []
    for notice in pressing:
        if len(kept) < 8 and sum(other.code == notice.code for other in kept) < 3:
            kept.append(notice)
    return kept
