"""Figures of the fits and the published correlations."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from instruments.arrays import Floats
from reduction.analysis.fitting.comparison import Comparison
from reduction.analysis.fitting.fit import Fit, constants
from reduction.analysis.fitting.selection import Selection
from reduction.analysis.reduced import Reduced
from reduction.kinds.terms import Plot
from reduction.report import curves, palette, series, style
from reduction.report.design_curves import draw_design
from reduction.report.symbols import axis_label, offset, plot_symbol, plot_text, with_powers

_MARKERS = ("|", "x", "+", "1", "2", "3")
_MOST_BEYOND = 2.5


def _equation(fit: Fit) -> str:
    coefficients, exponents = constants(fit)
    if not fit.C:
        return f"fit of degree {fit.spec.degree}"
    if not all(name.isascii() for name in (fit.y, *fit.x)):
        return "fit"
    powers = (f"{plot_symbol(name)}$^{{{power.strip('()')}}}$".replace("$$", "") for name, power in exponents.items())
    return " ".join([plot_symbol(fit.y), "=", with_powers(coefficients[0]), *powers])


def _draw_points(
    axes: Axes,
    each: series.Series,
    x: Floats,
    y: Floats,
    bars: Sequence[Floats | None] = (None, None),
    legend: bool = True,
) -> None:
    look = style.series_style(each.index)
    label = plot_text(each.label) if legend else None
    if len(x) > style.MANY:
        axes.plot(x, y, linestyle="none", label=label, rasterized=True, markersize=1.2, markeredgewidth=0.2, **look)
        return
    axes.plot(x, y, linestyle="none", label=label, zorder=4, **look)
    if any(bar is not None and np.any(bar > 0) for bar in bars):
        axes.errorbar(x, y, bars[1], bars[0], fmt="none", ecolor=look["color"], elinewidth=0.6, zorder=3, alpha=0.8)


def _draw_fit(
    axes: Axes, fit: Fit, colour: str, band: bool, label: str, shift: tuple[float, float], dashes: str = "-"
) -> None:
    curve = curves.fitted(fit)
    x = curve.x - shift[0]
    axes.plot(x, curve.y - shift[1], dashes, color=colour, linewidth=2.4 if band else 1.1, label=label, zorder=2)
    if band:
        axes.fill_between(x, *curve.band - shift[1], color=colour, alpha=0.2, linewidth=0, label="95 % band of the fit")
        if np.diff(curve.prediction, axis=0).mean() > 1.25 * np.diff(curve.band, axis=0).mean():
            edges = curve.prediction.T - shift[1]
            axes.plot(x, edges, ":", color=palette.GREY, linewidth=0.7, label="95 % prediction band")


def _draw_published(axes: Axes, laws: Sequence[curves.Published], shift: tuple[float, float], is_log: bool) -> None:
    """Dashed outside their range. Each is marked between the points, so that one that agrees with them still shows."""
    ever_inside = {law.title for law in laws if law.inside.any()}
    for law in laws:
        x, y, label = law.x - shift[0], law.y - shift[1], plot_text(law.title)
        share = (0.5, 0.3, 0.7)[law.index % 3]
        x, y = (_with_marks(values, share, is_log) for values in (x, y))
        inside = np.repeat(law.inside, 2)[:-1]
        look = {"color": palette.law(law.index), "marker": _MARKERS[law.index % len(_MARKERS)], "markersize": 6}
        look |= {"linewidth": 0.8, "markevery": slice(min(len(x) - 1, 1), None, 2 + len(x) // 12 * 2), "zorder": 2.5}
        if not inside.all():
            axes.plot(x, y, linestyle=(0, (3, 2)), label=None if law.title in ever_inside else label, **look)
        if inside.any():
            axes.plot(x, np.where(inside, y, np.nan), label=label, **look)


def _with_marks(values: Floats, share: float, is_log: bool) -> Floats:
    """With one more after each, that share of the way along the line to the next."""
    first, second = values[:-1], values[1:]
    with np.errstate(all="ignore"):
        between = first * (second / first) ** share if is_log else first + share * (second - first)
    return np.insert(values, np.arange(1, len(values)), between)


def _draw_flagged(axes: Axes, reduced: Reduced, x_name: str, y_name: str, among: Selection | None = None) -> None:
    """Only those that fall within the picture: a wild one must not squeeze the rest."""
    runs = {batch.run.name for batch, _ in among.members} if among else None
    flagged = series.everything(reduced, usable=False).where(
        lambda b: np.full(len(b), runs is None or b.run.name in runs)
    )
    if flagged.members:
        x, y = (series.shown(reduced, flagged, name)[0] for name in (x_name, y_name))
        (left, right), (bottom, top) = axes.dataLim.intervalx, axes.dataLim.intervaly
        near = (
            (x > left / 2) & (x < right * 2) & (y > bottom / 1.5) & (y < top * 1.5)
            if bottom > 0 and left > 0
            else np.isfinite(x + y)
        )
        if near.any():
            axes.plot(
                x[near],
                y[near],
                "x",
                color=palette.GREY,
                markersize=5,
                label="flagged, not used",
                rasterized=len(x) > style.MANY,
            )


def fit_figure(reduced: Reduced, fits: Sequence[Fit]) -> Figure:
    """The first fit with its band, and any others of the same points."""
    fit = fits[0]
    figure, (axes,) = style.new_figure(height=2.75)
    x_name, outputs = fit.x[0], [series.describe(reduced, name) for name in (fit.x[0], fit.y)]
    # A power law holds in kelvin.
    shift = (0.0, 0.0) if fit.C else (offset(outputs[0]), offset(outputs[1]))
    for each in series.split(reduced, fit.selection):
        others = curves.other_factors(fit, each.selection)
        x, y = each.selection.values(x_name) - shift[0], each.selection.values(fit.y) / others - shift[1]
        Ux, Uy = (series.shown(reduced, each.selection, name)[1] for name in (x_name, fit.y))
        _draw_points(axes, each, x, y, (series.log_bars(x, Ux), series.log_bars(y, Uy / others)) if fit.C else (Ux, Uy))
    for i, other in enumerate(fits):
        _draw_fit(axes, other, palette.GREY if i else palette.FIT, not i, _equation(other), shift, "-." if i else "-")
    _draw_published(
        axes, [*curves.published(curves.published_for(reduced, fit.y, fit.selection), x_name, fit)], shift, bool(fit.C)
    )
    if len(fit.x) == 1 and not (fit.C and any(output.absolute for output in outputs)):
        _draw_flagged(axes, reduced, x_name, fit.y, fit.selection)
    labels = [
        axis_label(name, output, in_kelvin=bool(fit.C)) for name, output in zip((x_name, fit.y), outputs, strict=True)
    ]
    divisors = " ".join(
        f"{plot_symbol(name)}$^{{{fit.exponents[name].value:.3g}}}$".replace("$$", "") for name in fit.x[1:]
    )
    axes.set(xlabel=labels[0], ylabel=f"{labels[1]} / ({divisors})" if divisors else labels[1])
    if fit.C:
        style.log_axes(axes)
        # The band of a fit to two runs that disagree can span decades, and would squeeze the points into a line.
        marked = np.concatenate([line.get_ydata() for line in axes.lines if line.get_marker() != "None"])
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, np.nanmin(marked) / _MOST_BEYOND), min(top, np.nanmax(marked) * _MOST_BEYOND))
    style.add_legend(figure)
    return figure


def residual_figure(reduced: Reduced, fit: Fit) -> Figure:
    figure, (axes,) = style.new_figure(height=2.2)
    outliers = set(fit.outliers)
    for each in series.split(reduced, fit.selection):
        x, y = each.selection.values(fit.x[0]), each.selection.values(fit.y)
        fitted = fit.predict(*map(each.selection.values, fit.x))
        scale = 100 / fitted if fit.C else 1.0
        random = each.selection.gather(lambda batch: batch.quantity(fit.y).random_u)
        _draw_points(
            axes,
            each,
            x,
            (y - fitted) * scale,
            (None, 2 * random * scale),
            legend=each.label not in ("measured", "simulated"),
        )
        if far := [i for i, label in enumerate(each.selection.labels) if label in outliers]:
            axes.plot(
                x[far], ((y - fitted) * scale)[far], "o", color="black", fillstyle="none", markersize=9, label="outlier"
            )
    axes.axhline(0, color="black", linewidth=0.6)
    outputs = [series.describe(reduced, name) for name in (fit.x[0], fit.y)]
    unit = "%" if fit.C else outputs[1].unit
    axes.set(
        xlabel=axis_label(fit.x[0], outputs[0], in_kelvin=True),
        ylabel="measured − fitted" + (f" [{unit}]" if unit else ""),
    )
    style.log_axes(axes, x=bool(fit.C), y=False)
    style.add_legend(figure)
    return figure


def parity_figure(reduced: Reduced, quantity: str, comparisons: Sequence[Comparison], fits: Sequence[Fit]) -> Figure:
    figure, (axes,) = style.new_figure(height=3.1)
    for fit in fits:
        x, y = fit.selection.values(quantity), fit.predict(*map(fit.selection.values, fit.x))
        size = 1.2 if len(x) > style.MANY else 6
        axes.plot(x, y, "o", color=palette.FIT, markersize=size, label="the fit", rasterized=len(x) > style.MANY)
    titles = list(dict.fromkeys(c.correlation.short_title for c in comparisons))
    for comparison in filter(curves.is_in_sight, comparisons):
        i = titles.index(comparison.correlation.short_title)
        x, y = comparison.selection.values(quantity), comparison.predicted
        look = {
            "color": palette.law(i),
            "marker": style.MARKERS[1 + i % 11],
            "linestyle": "none",
            "rasterized": len(x) > style.MANY,
        }
        for rows, fill in ((~comparison.inside, "none"), (comparison.inside, "full")):
            if rows.any():
                axes.plot(x[rows], y[rows], fillstyle=fill, label=plot_text(titles[i]), **look)
    drawn = np.concatenate([np.ravel(line.get_xydata()) for line in axes.lines])
    logarithmic = drawn.min() > 0 and drawn.max() > 5 * drawn.min()
    margin = 0.08 * (np.ptp(drawn) or abs(drawn[0]) or 1)
    ends = np.array(
        [drawn.min() / 1.3, drawn.max() * 1.3] if logarithmic else [drawn.min() - margin, drawn.max() + margin]
    )
    axes.plot(ends, ends, color="black", linewidth=0.6)
    for share, alpha in ((0.1, 0.16), (0.3, 0.07)):
        axes.fill_between(
            ends,
            ends / (1 + share),
            ends / (1 - share),
            color="black",
            alpha=alpha - 0.04,
            linewidth=0,
            label=f"±{share:.0%}".replace("%", " %"),
        )
    label = axis_label(quantity, reduced.outputs[quantity], in_kelvin=True)
    axes.set(xlabel=f"measured {label}", ylabel=f"predicted {label}", xlim=ends, ylim=ends)
    if logarithmic:
        style.log_axes(axes)
    style.add_legend(figure)
    return figure


def plot_figure(reduced: Reduced, plot: Plot) -> Figure:
    """One output against another."""
    figure, (axes,) = style.new_figure()
    selection = reduced.plotted(plot)
    logarithmic = plot.log and all(series.shown(reduced, selection, name)[0].min() > 0 for name in (plot.x, plot.y))
    for each in series.split(reduced, selection, plot.by):
        (x, Ux), (y, Uy) = (series.shown(reduced, each.selection, name) for name in (plot.x, plot.y))
        _draw_points(axes, each, x, y, (series.log_bars(x, Ux), series.log_bars(y, Uy)) if logarithmic else (Ux, Uy))
    if plot.design:
        batch, rows = max(selection.members, key=lambda member: member[0].outputs[plot.x].value[member[1]].max())
        highest = int(np.argmax(np.where(rows, batch.outputs[plot.x].value, -np.inf)))
        draw_design(axes, reduced, batch, highest, plot.y)
    if plot.published:
        shift = offset(series.describe(reduced, plot.x)), offset(series.describe(reduced, plot.y))
        _draw_published(
            axes, [*curves.published(curves.published_for(reduced, plot.y, selection), plot.x)], shift, logarithmic
        )
    _draw_flagged(axes, reduced, plot.x, plot.y, selection if plot.runs else None)
    axes.set(
        xlabel=axis_label(plot.x, series.describe(reduced, plot.x)),
        ylabel=axis_label(plot.y, series.describe(reduced, plot.y)),
    )
    if logarithmic:
        style.log_axes(axes)
    elif np.abs(selection.values(plot.x)).max() < 0.1:  # long labels
        axes.locator_params(axis="x", nbins=5)
    style.add_legend(figure)
    return figure


def overlay_figure(studies: Sequence[Reduced], y_name: str, x_name: str) -> Figure:
    figure, (axes,) = style.new_figure(height=2.75)
    titles = [reduced.study.title for reduced in studies]
    positive = all(np.nanmin(series.everything(r).values(name)) > 0 for r in studies for name in (x_name, y_name))
    for index, reduced in enumerate(studies):
        selection = series.everything(reduced)
        x, y = selection.values(x_name), selection.values(y_name)
        Ux, Uy = (series.shown(reduced, selection, name)[1] for name in (x_name, y_name))
        each = series.Series(
            reduced.study.title if titles.count(titles[index]) == 1 else reduced.study.name, index, selection
        )
        _draw_points(axes, each, x, y, (series.log_bars(x, Ux), series.log_bars(y, Uy)) if positive else (Ux, Uy))
        for fit in (fit for fit in reduced.fits if (fit.y, fit.x) == (y_name, [x_name])):
            _draw_fit(
                axes,
                fit,
                palette.COLOURS[index % 7],
                False,
                _equation(fit),
                (0, 0),
                "-." if fit.spec.exponents else "-",
            )
    labels = [axis_label(name, series.describe(studies[0], name), in_kelvin=True) for name in (x_name, y_name)]
    axes.set(xlabel=labels[0], ylabel=labels[1])
    if positive:
        style.log_axes(axes)
    style.add_legend(figure)
    return figure
