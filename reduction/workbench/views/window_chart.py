"""The log with its windows and skips on it, and the drags that change them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bokeh import events, models
from bokeh.document import Document

from instruments.messages import Span
from reduction.workbench.dragging import Hold, hold_at, snapped
from reduction.workbench.views import widgets
from reduction.workbench.views.log_chart import LogChart
from reduction.workbench.windows import Sort

_MOVE, _ADD, _SKIP, _ZOOM = range(4)
_MODES = {
    "Move": "Drag a window or its edge. Drag elsewhere to pan; the wheel zooms.",
    "Add a window": "Drag over a plateau, or over a curve.",
    "Skip a stretch": "Drag over the scans to leave out.",
    "Zoom": "Drag over what you want to see. A double click shows it all.",
}
_LEAST_DRAG = 3  # pixels
_AROUND = 1.5  # times its own length, shown on each side of a place


@dataclass(frozen=True)
class _Drag:
    time: float
    pixel: float
    view: Span
    seconds_in_pixel: float
    hold: Hold | None


class WindowChart:
    """`points` is the source that the fit and the table share, so that a point and its window light up together."""

    def __init__(
        self,
        document: Document,
        points: models.ColumnDataSource,
        restretch: Callable[[Sort, Span | None, Span | None], None],
        tapped: Callable[[float], None],
    ) -> None:
        self._points, self._restretch, self._tapped = points, restretch, tapped
        self._stretches: Mapping[Sort, Sequence[Span]] = {}
        self._extent: Span = (0.0, 0.0)
        self._drag: _Drag | None = None
        self._picked: Hold | None = None
        names = ("windows", "skip", "marked", "dragged")
        self._sources = {name: models.ColumnDataSource({"left": [], "right": []}, name=name) for name in names}
        self._edges = models.ColumnDataSource({"x": []})
        self.chart = LogChart(document, self._furnish)
        self._mode = widgets.styled(models.RadioButtonGroup, labels=list(_MODES), active=_MOVE)
        self._hint = widgets.Text(self._advice, css_classes=["hint"])
        self._mode.on_change("active", lambda attr, old, new: self._hint.set(self._advice))
        self._remove = widgets.button("", self._remove_picked, visible=False)
        self.tools = [self._mode, widgets.button("Whole log", self.chart.zoom_to), self._remove]
        self.hint = self._hint.div

    @property
    def _advice(self) -> str:
        is_plain = self._mode.active == _MOVE and not self._stretches
        return "Drag to pan; the wheel zooms." if is_plain else list(_MODES.values())[self._mode.active]

    def show(self, stretches: Mapping[Sort, Sequence[Span]], extent: Span) -> None:
        """With no `stretches`, not even empty ones, the log can only be looked at."""
        self._stretches, self._extent = stretches, extent
        for sort in ("windows", "skip"):
            self._shade(sort, stretches.get(sort, ()))
        self._edges.data = {
            "x": [end / self.chart.size for spans in stretches.values() for span in spans for end in span]
        }
        self._hint.set(self._advice)
        self._shade("dragged", ())
        self._pick(None)

    def lead_to(self, places: Sequence[Span]) -> None:
        """With none, to the whole log."""
        self._shade("marked", places)
        if not places:
            return self.chart.zoom_to()
        start, end = min(span[0] for span in places), max(span[1] for span in places)
        margin = max(_AROUND * (end - start), (self._extent[1] - self._extent[0]) / 40)
        slack = (self._extent[1] - self._extent[0]) / 100
        return self.chart.zoom_to((max(start - margin, -slack), min(end + margin, self._extent[1] + slack)))

    def unmark(self) -> None:
        """Forget the place of a warning."""
        self._shade("marked", ())

    def _shade(self, name: str, spans: Sequence[Span]) -> None:
        data = {edge: [span[i] / self.chart.size for span in spans] for i, edge in enumerate(("left", "right"))}
        if data != self._sources[name].data:
            self._sources[name].data = data

    def _furnish(self, plot: models.Plot, is_first: bool) -> None:
        def strip(colour: str, alpha: float, left: str = "left", right: str = "right", **more: Any) -> models.VStrip:
            return models.VStrip(x0=left, x1=right, fill_color=colour, fill_alpha=alpha, **{"line_color": None} | more)

        hatched: dict[str, Any] = {
            "hatch_pattern": "/",
            "hatch_color": "#9aa3ad",
            "hatch_scale": 9,
            "hatch_weight": 0.7,
        }
        plot.add_glyph(self._sources["windows"], strip(widgets.ACCENT, 0.11))
        plot.add_glyph(self._sources["skip"], strip("#9aa3ad", 0.15, **hatched))
        lit, unlit = strip(widgets.LIT, 0.35), strip(widgets.LIT, 0)
        plot.add_glyph(self._points, unlit, hover_glyph=lit, selection_glyph=lit, nonselection_glyph=unlit)
        plot.add_glyph(self._sources["marked"], strip(widgets.WARN, 0.1, line_color=widgets.WARN, line_dash="dashed"))
        edge = models.VSpan(x="x", line_color=widgets.ACCENT, line_alpha=0.55)
        edges = plot.add_glyph(self._edges, edge, hover_glyph=edge.clone(line_width=4, line_alpha=1))
        plot.add_glyph(self._sources["dragged"], strip(widgets.ACCENT, 0.2, line_color=widgets.ACCENT, line_width=2))
        # The windows along a curve overlap, so the pointer lights the point that is nearest.
        unseen = strip(widgets.LIT, 0, "near_left", "near_right")
        nearest = plot.add_glyph(self._points, unseen, nonselection_glyph=unseen)
        plot.add_tools(models.HoverTool(renderers=[nearest, edges], tooltips=None))
        if is_first:
            font = {"text_font": {"value": widgets.FONT}, "text_font_size": "11px", "text_font_style": "bold"}
            place = {"x": "middle", "y": 3, "y_units": "screen", "text_align": "center"}
            plot.add_layout(models.LabelSet(source=self._points, text="tag", text_color="ink", **place, **font))
        plot.on_event(events.PanStart, lambda event: self._begin(plot, event))
        plot.on_event(events.Pan, self._go_on)
        plot.on_event(events.PanEnd, self._end)
        plot.on_event(events.Tap, lambda event: self._tap(plot, event))

    def _seconds_in_pixel(self, plot: models.Plot) -> float:
        start, end = self.chart.view
        return (end - start) / plot.inner_width

    def _begin(self, plot: models.Plot, event: events.PanStart) -> None:
        time, pixel = event.x * self.chart.size, self._seconds_in_pixel(plot)
        hold = hold_at(time, self._stretches, pixel) if self._mode.active == _MOVE else None
        self._drag = _Drag(time, event.sx, self.chart.view, pixel, hold)

    def _swept(self, drag: _Drag, event: events.PointEvent) -> Span:
        # By pixels: the time under the pointer changes as the view pans.
        pixel = drag.seconds_in_pixel
        time = drag.time + (event.sx - drag.pixel) * pixel
        if drag.hold:
            return drag.hold.dragged_to(time, self._extent, pixel)
        return snapped(min(drag.time, time), pixel), snapped(max(drag.time, time), pixel)

    def _go_on(self, event: events.Pan) -> None:
        if (drag := self._drag) and (drag.hold or self._mode.active != _MOVE):
            self._shade("dragged", [self._swept(drag, event)])
        elif drag:
            shift = (drag.pixel - event.sx) * drag.seconds_in_pixel
            self.chart.pan_to((drag.view[0] + shift, drag.view[1] + shift))

    def _end(self, event: events.PanEnd) -> None:
        drag, self._drag, mode = self._drag, None, self._mode.active
        if not drag or abs(event.sx - drag.pixel) < _LEAST_DRAG or (mode == _MOVE and not drag.hold):
            return self._shade("dragged", ())
        swept, self._mode.active = self._swept(drag, event), _MOVE
        self._shade("dragged", [] if mode == _ZOOM else [swept])
        if mode == _ZOOM:
            return self.chart.zoom_to(swept)
        if drag.hold:
            return self._restretch(drag.hold.sort, drag.hold.span, swept)
        return self._restretch("windows" if mode == _ADD else "skip", None, swept)

    def _tap(self, plot: models.Plot, event: events.Tap) -> None:
        time = event.x * self.chart.size
        self._pick(hold_at(time, self._stretches, self._seconds_in_pixel(plot)))
        self._tapped(event.x)

    def _pick(self, hold: Hold | None) -> None:
        self._picked = hold
        self._shade("dragged", [hold.span] if hold else ())
        label = "Remove this skip" if hold and hold.sort == "skip" else "Remove this window"
        self._remove.update(visible=bool(hold), label=label)

    def _remove_picked(self) -> None:
        if self._picked:
            self._restretch(self._picked.sort, self._picked.span, None)
