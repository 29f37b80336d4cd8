"""Figures of how the points came about: the logs, the heat balance and the budget."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from instruments.arrays import Floats
from reduction.analysis.evaluation import Batch
from reduction.analysis.fitting.selection import Selection
from reduction.analysis.reduced import CurveCheck, Reduced
from reduction.points.traces import Trace, time_unit
from reduction.quantities.rounding import told_apart
from reduction.quantities.units import ZERO_CELSIUS
from reduction.report import palette, series, style
from reduction.report.answer import shares
from reduction.report.symbols import axis_label, plot_symbol, plot_text, unit_text, with_powers
from reduction.report.words import input_name, spaced

_DASHES = ("-", "--", "-.", ":")
_MOST_BARS = 24
# A setting is drawn within at least this share of itself, so that one that holds still looks so.
_STEADY = 0.03


def progress_figure(traces: Mapping[str, Trace], title: str, limit: float | None) -> Figure:
    """Of a run that is being acquired, with its temperature limit in K."""
    figure = trace_figure(traces, title=title)
    for axes in figure.axes:
        if axes.get_ylabel() == "W":
            axes.set_ylim(0, 1.1 * max(axes.get_ylim()[1], 1e-9))
        elif axes.get_ylabel() == "°C" and limit:
            celsius = limit - ZERO_CELSIUS
            axes.axhline(celsius, color="black", linewidth=0.6, linestyle=":")
            axes.text(0.05, celsius, "limit\n", transform=axes.get_yaxis_transform(), va="center", fontsize="small")
            axes.set_ymargin(0.12)
    return figure


def trace_figure(
    traces: Mapping[str, Trace], batches: Sequence[Batch] = (), title: str = "", width: float = style.COLUMN
) -> Figure:
    """A panel for each unit, temperatures first."""
    units = sorted(dict.fromkeys(trace.unit for trace in traces.values()), key=lambda unit: unit not in ("K", "°C"))[:5]
    figure, panels = style.new_figure(len(units), 1.3 + 0.65 * len(units), width)
    name, size = time_unit(max(trace.time[-1] for trace in traces.values()))
    for i, (label, trace) in enumerate(item for item in traces.items() if item[1].unit in units):
        values = trace.values - ZERO_CELSIUS * (trace.unit == "K")
        look = {
            "color": palette.COLOURS[i % 7],
            "linewidth": 0.8,
            "linestyle": _DASHES[i % 4],
            "label": plot_text(spaced(label)),
        }
        panels[units.index(trace.unit)].plot(
            trace.time / size,
            values,
            marker=("." if len(values) < 120 and np.nanmax(values) > np.nanmin(values) else ""),
            markersize=2.5,
            **look,
        )
    for axes, unit in zip(panels, units, strict=True):
        axes.set_ylabel("°C" if unit == "K" else plot_text(unit_text(unit)))
        low, high = axes.get_ylim()
        if unit != "K" and high - low < 2 * _STEADY * abs(middle := (low + high) / 2):
            axes.set_ylim(middle - _STEADY * abs(middle), middle + _STEADY * abs(middle))
        for batch in batches:
            _draw_windows(axes, batch, size, numbered=axes is panels[0])
    panels[0].set_xmargin(0.01)
    panels[0].set_title(plot_text(title), loc="left")
    panels[-1].set_xlabel(f"time [{name}]")
    style.add_legend(figure)
    return figure


def _draw_windows(axes: Axes, batch: Batch, size: float, numbered: bool) -> None:
    starts, ends, usable = batch.points.t_start / size, batch.points.t_end / size, batch.usable
    where = axes.get_xaxis_transform()
    if batch.run.setup.method.type == "transient" and len(batch) > 1:
        # The windows overlap, so each is a line at its point's temperature.
        watched = batch.inputs.get("wall")
        if numbered and watched and len(watched.value) == len(batch):
            for rows, colour, label in (
                (usable, "black", "window of a point"),
                (~usable, palette.COLOURS[1], "flagged"),
            ):
                if rows.any():
                    axes.hlines(
                        watched.value[rows] - ZERO_CELSIUS, starts[rows], ends[rows], colour, linewidth=0.4, label=label
                    )
            return
        starts, ends, usable = starts[:1], ends[-1:], np.ones(1, bool)
    for rows, look in (
        (usable, {"facecolor": "#00000018", "label": "window of a point"}),
        (~usable, {"facecolor": "none", "edgecolor": "#D55E0099", "hatch": "////", "label": "flagged"}),
    ):
        if rows.any():
            spans = list(zip(starts[rows], (ends - starts)[rows], strict=True))
            axes.broken_barh(spans, (0, 1), transform=where, linewidth=0, **look)
    if numbered and len(starts) == len(batch) <= 20:
        for number, middle in zip(batch.numbers, (starts + ends) / 2, strict=True):
            axes.text(
                middle, 0.5, str(number), transform=where, ha="center", va="center", fontsize=6, color=palette.GREY
            )


def curve_figure(checks: Sequence[CurveCheck]) -> Figure:
    figure, (axes,) = style.new_figure(height=2.0)
    name, size = time_unit(max(check.fit.time[-1] for check in checks))
    for i, check in enumerate(checks[:7]):
        look = {"color": palette.COLOURS[i], "linestyle": _DASHES[i % 4], "linewidth": 0.6}
        axes.plot(check.fit.time / size, check.fit.residuals, label=plot_text(check.batch.run.name), **look)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(xlabel=f"time [{name}]", ylabel="measured − fitted [K]")
    style.add_legend(figure)
    return figure


def _across_the_range(reduced: Reduced, quantity: str) -> tuple[Selection, np.ndarray, str | None]:
    """The usable points, a choice of them in order of the variable that the study is about, and that variable."""
    selection = series.everything(reduced).where(lambda batch: np.isfinite(batch.quantity(quantity).value))
    candidates = [
        *(fit.x[0] for fit in reduced.fits if fit.y == quantity),
        *reduced.study.kind.report.headline[-1:],
        quantity,
    ]
    along = next((name for name in candidates if np.isfinite(selection.values(name)).all()), None)
    order = np.argsort(selection.values(along), kind="stable") if along else np.arange(len(selection))
    return selection, order[np.unique(np.linspace(0, len(order) - 1, _MOST_BARS).round().astype(int))], along


def _stack(axes: Axes, layers: Mapping[str, Floats]) -> None:
    count = len(next(iter(layers.values())))
    above, below = np.zeros(count), np.zeros(count)
    for i, (label, heights) in enumerate(layers.items()):
        look = {
            "facecolor": palette.COLOURS[i % 6],
            "hatch": style.HATCHES[i % 6],
            "edgecolor": "white",
            "linewidth": 0.3,
        }
        bottoms = np.where(heights >= 0, above, below)
        # One path for a layer, since each patch has its hatching drawn anew.
        boxes = [
            Path.unit_rectangle().vertices[:4] * (0.8, h) + (x - 0.4, y)
            for x, (y, h) in enumerate(zip(bottoms, heights, strict=True))
        ]
        layer = axes.add_patch(PathPatch(Path.make_compound_path_from_polys(np.array(boxes)), label=label, **look))
        layer.sticky_edges.y.append(0)
        above, below = above + np.maximum(heights, 0), below + np.minimum(heights, 0)
    axes.autoscale_view()
    axes.tick_params(axis="x", length=0)


def _label_bars(axes: Axes, reduced: Reduced, selection: Selection, rows: np.ndarray, along: str | None) -> None:
    values = series.shown(reduced, selection, along)[0][rows] if along else rows + 1
    ticks = np.arange(len(rows))[:: 1 + (len(rows) - 1) // 6]
    axes.set_xticks(ticks, [*map(with_powers, told_apart(values[ticks].tolist()))])
    axes.set_xlabel(f"points, by {axis_label(along, series.describe(reduced, along))}" if along else "point")


def balance_figure(reduced: Reduced) -> Figure:
    flows = reduced.study.kind.report.balance
    selection, rows, along = _across_the_range(reduced, flows[0])
    figure, (axes,) = style.new_figure(height=2.3)
    found = {name: np.nan_to_num(selection.values(name)[rows]) for name in flows}
    _stack(axes, {reduced.outputs[name].meaning: heights for name, heights in found.items() if heights.any()})
    supplied = np.sum(list(found.values()), axis=0)
    if np.abs(supplied).max() > 1e-9:
        axes.plot(
            supplied, "_", color="black", markersize=min(100 / len(rows), 16), markeredgewidth=1.2, label="supplied"
        )
    axes.axhline(0, color="black", linewidth=0.6)
    axes.use_sticky_edges = bool(min(heights.min() for heights in found.values()) > -1e-3 * np.abs(supplied).max())
    axes.set_ylabel("heat flow [W]")
    _label_bars(axes, reduced, selection, rows, along)
    style.add_legend(figure)
    return figure


def budget_figure(reduced: Reduced, quantity: str) -> Figure:
    selection, rows, along = _across_the_range(reduced, quantity)
    values, U95 = series.shown(reduced, selection, quantity)
    relative = not series.describe(reduced, quantity).absolute and bool(np.all(np.abs(values) > 0))
    figure, (axes, total) = style.new_figure(2, 2.7)
    lines = [
        (plot_text(input_name(label)), 100 * share[rows])
        for label, share in shares(selection, quantity).items()
        if share.max() > 5e-4
    ]
    rest = {"all others": np.sum([share for _, share in lines[5:]], axis=0)} if len(lines) > 6 else {}
    _stack(axes, dict(lines[: 5 if rest else 6]) | rest)
    axes.set(ylabel=f"variance of {plot_symbol(quantity)} [%]", ylim=(0, 100))
    total.plot(
        (100 * U95 / np.abs(values) if relative else U95)[rows], "o-", color="black", markersize=2.5, linewidth=0.6
    )
    total.set_ylabel("± at 95 % [%]" if relative else "± at 95 %")
    total.set_ylim(0, 1.2 * total.get_ylim()[1])
    total.yaxis.set_major_locator(MaxNLocator(3))
    _label_bars(total, reduced, selection, rows, along)
    style.add_legend(figure)
    return figure
