"""The points with the fit and the published laws. A click on a point leaves it out, or takes it in again."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh import events, models

from instruments.arrays import Floats
from reduction.analysis.reduced import Reduced
from reduction.report import curves, palette, series, symbols, ticks
from reduction.workbench import points
from reduction.workbench.points import Picture
from reduction.workbench.views import widgets

COLUMNS = ("x", "y", "x_low", "x_high", "y_low", "y_high", "fill", "ink")
_REACH = 10  # pixels, within which a click is on a point
_MARGIN, _MOST_TICKS = 0.07, 5


class FitChart:
    """It draws the columns that `columns` gives, once they are in the shared source."""

    def __init__(self, source: models.ColumnDataSource, clicked: Callable[[int], None]) -> None:
        self._source, self._clicked = source, clicked
        self._lines = models.ColumnDataSource({"xs": [], "ys": [], "colour": [], "width": [], "dash": []})
        self._band = models.ColumnDataSource({"x": [], "low": [], "high": []})
        # A plot's scales cannot be changed, so there is one of each sort.
        self._plots: dict[bool, models.Plot] = {}
        self._is_log = False
        self.legend = widgets.Text(name="legend")
        self.root = models.Column(sizing_mode="stretch_both", name="fit")

    def columns(self, reduced: Reduced, picture: Picture) -> dict[str, Any]:
        """Of the points. All else is drawn now."""
        every = points.every_point(reduced)
        (x, Ux), (y, Uy) = (points.drawn(reduced, picture, name) for name in (picture.x, picture.y))
        usable = every.gather(lambda batch: batch.usable)
        # A wild point must not squeeze the rest; but one that was clicked away must stay in reach.
        framed = every.gather(lambda batch: np.isin(batch.flags, ("", "excluded")))
        framed = (framed if framed.any() else ~framed) & np.isfinite(x + y)
        self._is_log = picture.log and bool(np.all(x[framed] > 0) and np.all(y[framed] > 0))
        bars = [series.log_bars(*pair) if self._is_log else (pair[1], pair[1]) for pair in ((x, Ux), (y, Uy))]
        ends = {"x_low": x - bars[0][0], "x_high": x + bars[0][1], "y_low": y - bars[1][0], "y_high": y + bars[1][1]}
        label = series.labeller(reduced)
        names = list(dict.fromkeys(map(label, reduced.batches)))
        colours = np.take(palette.COLOURS, every.gather(lambda batch: names.index(label(batch))), mode="wrap")
        in_sight = {
            label(batch) for batch, span in zip(reduced.batches, every.spans, strict=True) if np.isfinite(y[span]).any()
        }
        keys = [
            ("dot", palette.COLOURS[i % len(palette.COLOURS)], name) for i, name in enumerate(names) if name in in_sight
        ]
        keys += [("ring", palette.GREY, "left out")] * (not usable.all())
        self.legend.set(widgets.piece("legend", [*self._draw_lines(reduced, picture), *keys]))
        plot = self._plots.get(self._is_log) or self._plots.setdefault(self._is_log, self._new_plot())
        reach = [ends[name][framed] for name in ends]
        self._frame(plot.x_range, plot.below[0], np.concatenate([x[framed], *reach[:2]]), counts=not picture.x)
        self._frame(plot.y_range, plot.left[0], np.concatenate([y[framed], *reach[2:], *self._lines.data["ys"]]))
        plot.below[0].axis_label = models.PlainText(_label(reduced, picture, picture.x))
        plot.left[0].axis_label = models.PlainText(_label(reduced, picture, picture.y))
        self.root.children = [plot]
        looks = {
            "fill": np.where(usable, colours, "white").tolist(),
            "ink": np.where(usable, colours, "#8a929b").tolist(),
        }
        return {"x": x, "y": y, **ends, **looks}

    def _draw_lines(self, reduced: Reduced, picture: Picture) -> list[tuple[str, str, str]]:
        """Returns their keys in the legend."""
        lines: list[tuple[Floats, Floats, str, float, str]] = []
        keys, band, fit = {}, np.empty((3, 0)), picture.fit
        dx, dy = (points.shift(reduced, picture, name) if name else 0.0 for name in (picture.x, picture.y))
        if fit:
            curve = curves.fitted(fit)
            band = np.array([curve.x - dx, *curve.band - dy])
            lines.append((curve.x - dx, curve.y - dy, palette.FIT, 4.5, "solid"))
            keys["the fit"] = ("line", palette.FIT, "fit, with 95 % band")
        compared = curves.published_for(reduced, picture.y, fit.selection if fit else series.everything(reduced))
        for law in curves.published(compared, picture.x, fit) if picture.x and picture.published else ():
            colour = palette.law(law.index)
            lines.append((law.x - dx, law.y - dy, colour, 1.5, "dashed"))
            lines.append((law.x - dx, np.where(law.inside, law.y - dy, np.nan), colour, 1.5, "solid"))
            is_inside = law.inside.any()
            keys[law.title] = (
                ("line", colour, law.title) if is_inside else ("dashes", colour, f"{law.title}, out of range")
            )
        self._lines.data = {name: [line[i] for line in lines] for i, name in enumerate(self._lines.data)}
        self._band.data = dict(zip(("x", "low", "high"), band, strict=True))
        return list(keys.values())

    def _scaled(self, values: Any) -> Floats:
        with np.errstate(all="ignore"):
            return np.log(values) if self._is_log else np.asarray(values)

    def _frame(self, limits: models.Range1d, axis: models.Axis, values: Floats, counts: bool = False) -> None:
        known = self._scaled(values)[np.isfinite(self._scaled(values))]
        low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
        margin = _MARGIN * (high - low) or _MARGIN * abs(low) or 1.0
        ends = np.array([low - margin, high + margin])
        start, end = (np.exp(ends) if self._is_log else ends).tolist()
        limits.update(start=start, end=end)
        marked = (ticks.log_ticks if self._is_log else ticks.linear_ticks)(start, end, _MOST_TICKS)
        axis.ticker.ticks = marked = [tick for tick in marked if not (counts and tick % 1)]
        axis.major_label_overrides = dict(zip(marked, ticks.tick_texts(marked), strict=True))

    def _new_plot(self) -> models.Plot:
        scale, sort = (models.LogScale, models.LogAxis) if self._is_log else (models.LinearScale, models.LinearAxis)
        ranges = {"x_range": models.Range1d(1, 2), "y_range": models.Range1d(1, 2)}
        plot = widgets.chart(
            x_scale=scale(), y_scale=scale(), sizing_mode="stretch_both", min_border_right=14, **ranges
        )
        for dimension, side in enumerate(("below", "left")):
            plot.add_layout(axis := widgets.axis(sort, ticker=models.FixedTicker()), side)
            plot.add_layout(models.Grid(dimension=dimension, ticker=axis.ticker, grid_line_color="#eef0f3"))
        plot.add_glyph(self._band, models.VArea(x="x", y1="low", y2="high", fill_color=widgets.INK, fill_alpha=0.09))
        look = {"line_color": "colour", "line_width": "width", "line_dash": {"field": "dash"}}
        plot.add_glyph(self._lines, models.MultiLine(xs="xs", ys="ys", **look))
        for ends in (("x_low", "y", "x_high", "y"), ("x", "y_low", "x", "y_high")):
            bar = models.Segment(**dict(zip(("x0", "y0", "x1", "y1"), ends, strict=True)), line_color="ink")
            plot.add_glyph(self._source, bar, nonselection_glyph=bar)
        dot = models.Scatter(x="x", y="y", size=9, fill_color="fill", line_color="ink", line_width=1.5)
        lit = dot.clone(line_color=widgets.LIT, line_width=6)
        dots = plot.add_glyph(self._source, dot, hover_glyph=lit, selection_glyph=lit, nonselection_glyph=dot)
        plot.add_tools(
            models.HoverTool(renderers=[dots], tooltips=[("run", "@run"), ("point", "@point @flags")], limit=1)
        )
        plot.on_event(events.Tap, lambda event: self._tap(plot, event))
        return plot

    def _tap(self, plot: models.Plot, event: events.Tap) -> None:
        def pixels(name: str, limits: models.Range1d, size: int) -> Floats:
            away = self._scaled(self._source.data[name]) - self._scaled(getattr(event, name))
            return away / np.diff(self._scaled([limits.start, limits.end])) * size

        distances = np.hypot(pixels("x", plot.x_range, plot.inner_width), pixels("y", plot.y_range, plot.inner_height))
        if np.any(distances < _REACH):
            self._clicked(int(np.nanargmin(distances)))


def _label(reduced: Reduced, picture: Picture, name: str | None) -> str:
    if name is None:
        return "the points in order"
    output, fit = series.describe(reduced, name), picture.fit
    unit = symbols.shown_unit(output) if points.shift(reduced, picture, name) else symbols.unit_text(output.unit)
    others = fit.x[1:] if fit and name == picture.y else ()
    divisors = "".join(f" / {symbols.as_text(x)}^{fit.exponents[x].value:.3g}" for x in others if fit)
    return symbols.as_text(name) + f" [{unit}]" * bool(unit) + divisors
