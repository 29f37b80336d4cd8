"""Which figures a report has, with their names and captions."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from matplotlib.figure import Figure

from reduction.analysis.evaluation import Batch
from reduction.analysis.fitting.comparison import Comparison
from reduction.analysis.fitting.fit import Fit
from reduction.analysis.reduced import Reduced
from reduction.kinds.terms import Plot
from reduction.report import curves, design_curves, fit_figures, run_figures, style
from reduction.report.answer import fits_to_quote, has_points, main_quantity, plots_of
from reduction.report.profile_figures import profile_figure
from reduction.report.words import group_name, symbol

MOST_LOGS = 40
_MOST_FITS = 24


@dataclass(frozen=True)
class Exhibit:
    """A figure that is not drawn yet, and where on the page it belongs."""

    name: str
    section: str
    caption: str
    draw: Callable[[], Figure]
    study: str | None = None
    # Whether it shows a design model, and so has something to show before there are data.
    design: bool = False
    # Of the figure of a log.
    run: str | None = None


class Gallery(Mapping[str, Figure]):
    """The figures of some studies by file name. Each is drawn when it is asked for."""

    def __init__(self, studies: Sequence[Reduced]) -> None:
        found = list(_overlays(studies))
        for reduced in studies:
            prefix = f"{reduced.study.name}-" if len(studies) > 1 else ""
            found += [replace(item, name=prefix + item.name, study=reduced.study.name) for item in _exhibits(reduced)]
        self.exhibits: dict[str, Exhibit] = {}
        for item in found:
            name = file_name(item.name, self.exhibits)
            self.exhibits[name] = replace(item, name=name)

    def __getitem__(self, name: str) -> Figure:
        with style.house_style():
            return self.exhibits[name].draw()

    def __contains__(self, name: object) -> bool:
        return name in self.exhibits

    def __iter__(self) -> Iterator[str]:
        return iter(self.exhibits)

    def __len__(self) -> int:
        return len(self.exhibits)

    def __repr__(self) -> str:
        return f"<figures: {', '.join(self)}>"


def file_name(text: str, taken: Mapping[str, object]) -> str:
    """Safe on every system, and unlike the others even where case does not count."""
    name = base = re.sub(r"[^\w-]+", "-", text).strip("-")[:70]
    lower = {other.casefold() for other in taken}
    number = 1
    while name.casefold() in lower:
        number += 1
        name = f"{base}-{number}"
    return name


def _off_the_scale(comparisons: Sequence[Comparison]) -> str:
    names = dict.fromkeys(c.correlation.short_title for c in comparisons if not curves.is_in_sight(c))
    return f" Off the scale, and outside their range: {', '.join(names)}." if names else ""


def _of_fit(fit: Fit) -> str:
    group = f" ({group_name(fit.group)})" if fit.group else ""
    return f"{symbol(fit.y)} against {' and '.join(map(symbol, fit.x))}{group}"


def _exhibits(reduced: Reduced) -> Iterator[Exhibit]:
    kind = reduced.study.kind
    families = fits_to_quote(reduced)[:_MOST_FITS]
    dashed = " Published curves are dashed outside their range."
    for family in families:
        fit, group = family[0], (f" ({family[0].group})" if family[0].group else "")
        caption = f"{_of_fit(fit)}, with 95 % error bars."
        published = curves.published_for(reduced, fit.y, fit.selection)
        caption += (dashed if published else "") + _off_the_scale(published)
        yield Exhibit(f"fit-{family[-1].name}{group}", "fit", caption, partial(fit_figures.fit_figure, reduced, family))
    yield from (_plot(reduced, plot) for plot in plots_of(reduced))
    yield from _plume(reduced)
    for quantity in dict.fromkeys([*(fit.y for fit in reduced.fits), *(c.quantity for c in reduced.comparisons)]):
        comparisons = [c for c in reduced.comparisons if c.quantity == quantity]
        fits = [family[0] for family in families if family[0].y == quantity]
        caption = f"Predicted against measured {symbol(quantity)}." + (
            " Open symbols lie outside a correlation's range." if any(c.outside for c in comparisons) else ""
        )
        caption += _off_the_scale(comparisons)
        if fits or any(map(curves.is_in_sight, comparisons)):
            yield Exhibit(
                f"parity-{quantity}",
                "agreement",
                caption,
                partial(fit_figures.parity_figure, reduced, quantity, comparisons, fits),
            )
    for fit, *_ in families:
        group = f" ({fit.group})" if fit.group else ""
        caption = f"Residuals of the fit of {_of_fit(fit)}. The bars are twice the random uncertainty alone."
        yield Exhibit(
            f"residuals-{fit.name}{group}", "agreement", caption, partial(fit_figures.residual_figure, reduced, fit)
        )
    yield from _logs(reduced)
    if reduced.curves:
        caption = "Cross-check: residuals of the heat balance fitted to the whole curve, with no slopes taken."
        yield Exhibit("whole-curve", "curves", caption, partial(run_figures.curve_figure, reduced.curves))
    if kind.report.balance and has_points(reduced, kind.report.balance[0]):
        caption = "Where the heat goes." + (
            " Stored heat is negative while the specimen cools." if kind.points.rates else ""
        )
        yield Exhibit("heat-balance", "balance", caption, partial(run_figures.balance_figure, reduced))
    if main := main_quantity(reduced):
        caption = f"Each input's share of the variance of {symbol(main)}, and its 95 % interval, across the range."
        yield Exhibit("budget", "budget", caption, partial(run_figures.budget_figure, reduced, main))


def _plot(reduced: Reduced, plot: Plot) -> Exhibit:
    if plot.profile:
        draw = partial(profile_figure, reduced, plot)
        return Exhibit(f"profile-{plot.y}", "fit", plot.caption, draw, design=plot.design)
    name = f"plot-{plot.y}-{plot.x}" + (f"-by-{plot.by}" if plot.by else "")
    by = f", by {symbol(plot.by)}" if plot.by else ""
    caption = plot.caption or f"{symbol(plot.y)} against {symbol(plot.x)}{by}, with 95 % error bars."
    return Exhibit(name, "fit", caption, partial(fit_figures.plot_figure, reduced, plot), design=plot.design)


def _plume(reduced: Reduced) -> Iterator[Exhibit]:
    if any(map(design_curves.wants_flow, reduced.batches)) and (hottest := design_curves.hottest_point(reduced)):
        caption = "The flow solution at the hottest point: the rise and the streamlines. The film is on the right."
        yield Exhibit("plume", "fit", caption, partial(design_curves.plume, reduced, *hottest), design=True)


def _logs(reduced: Reduced) -> Iterator[Exhibit]:
    batches: dict[str, list[Batch]] = {name: [] for name, run in reduced.runs.items() if run.traces}
    for batch in reduced.batches:
        batches.get(batch.run.name, []).append(batch)
    troubled = {notice.run for notice in reduced.notices}
    chosen = set(sorted(batches, key=lambda name: name not in troubled)[:MOST_LOGS])
    for name in filter(chosen.__contains__, batches):
        traces = {
            key: t
            for key, t in reduced.runs[name].traces.items()
            if t.unit not in ("V", "A") or not reduced.study.kind.sensors
        }
        draw = partial(run_figures.trace_figure, traces, batches[name], width=style.PAGE)
        yield Exhibit(f"log-{name}", "logs", f"The run {name}, and the scans that its points rest on.", draw, run=name)


def _overlays(studies: Sequence[Reduced]) -> Iterator[Exhibit]:
    pairs = [
        (spec.y, spec.x[0]) for r in studies for spec in r.study.fits or r.study.kind.analysis.fits if len(spec.x) == 1
    ]
    pairs += [(plot.y, plot.x) for reduced in studies for plot in reduced.study.kind.report.plots if plot.log]
    for y, x in dict.fromkeys(pairs):
        sharing = [reduced for reduced in studies if has_points(reduced, y, x)]
        if len(sharing) > 1:
            draw = partial(fit_figures.overlay_figure, sharing, y, x)
            yield Exhibit(
                f"overlay-{y}-{x}",
                "overlay",
                f"{symbol(y)} against {symbol(x)} in each study, with 95 % error bars.",
                draw,
            )
