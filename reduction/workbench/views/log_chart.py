"""A log's channels over time: a panel for each unit, with zoom and a read-out."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from bokeh import models
from bokeh.document import Document
from bokeh.events import DoubleTap

from instruments.logs.log import Log
from instruments.messages import Span
from reduction.points.traces import time_unit
from reduction.report.palette import COLOURS
from reduction.report.symbols import unit_text
from reduction.workbench.strips import Strip, scans_to_read_out, strips_of
from reduction.workbench.views import widgets

_COLOURS = (*COLOURS, "#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#8c564b", "#7f7f7f")
_MOST_PANELS, _MOST_AT_FIRST = 4, 24
_FEW = 150  # readings in view, below which each is marked
_SPELLINGS = {"C": "°C", "DEGC": "°C", "F": "°F", "DEGF": "°F", "VDC": "V", "ADC": "A"}
_SETTLE = 40  # ms that a turning wheel is given, before the lines are drawn again


@dataclass
class _Panel:
    plot: models.Plot
    lines: models.ColumnDataSource
    dots: models.ColumnDataSource
    scans: models.ColumnDataSource
    read_out: models.HoverTool


class LogChart:
    """`furnish` is given each new panel, and whether it is the first. Times given and returned are in seconds."""

    def __init__(self, document: Document, furnish: Callable[[models.Plot, bool], None]) -> None:
        self._document, self._furnish = document, furnish
        self._log: Log | None = None
        self._strips: list[Strip] = []
        self._panels: list[_Panel] = []
        self._used: Collection[str] = ()
        self._whole: Span = (0.0, 1.0)
        self._is_due = False
        self._drawn: object = None
        # Of the time axis: its unit's name, and the seconds in it.
        self._unit, self.size = "", 1.0
        self._range = models.Range1d(0, 1, min_interval=1e-6)
        self._range.on_change("start", self._moved)
        self._range.on_change("end", self._moved)
        self._pointer = models.Span(dimension="height", line_color=widgets.SOFT, line_alpha=0.5)
        self.ticks = widgets.styled(models.CheckboxGroup, inline=True, sizing_mode="stretch_width", name="channels")
        self.ticks.on_change("active", self._moved)
        self.root = models.Column(sizing_mode="stretch_both", name="log")

    @property
    def view(self) -> Span:
        """What is in sight."""
        return self._range.start * self.size, self._range.end * self.size

    @property
    def plots(self) -> list[models.Plot]:
        """From the top."""
        return [panel.plot for panel in self._panels]

    def show(self, log: Log | None, used: Collection[str] = (), afresh: bool = False) -> None:
        """The `used` channels are ticked, or else all. A view that is zoomed in stays, unless it is to be `afresh`."""
        self.root.visible = self.ticks.visible = log is not None
        if log is None or (log is self._log and used == self._used and not afresh):
            return
        view, is_whole = self.view, afresh or not self._log or np.allclose(self.view, self._whole)
        if log is not self._log:
            known, self._log, self._strips = [str(strip.channel) for strip in self._strips], log, strips_of(log)
            time = self._strips[0].time
            margin = 0.01 * (time[-1] - time[0]) or 0.5
            self._whole = (time[0] - margin, time[-1] + margin)
            self._unit, self.size = ("", 1.0) if log.elapsed is None else time_unit(time[-1])
            if known != [str(strip.channel) for strip in self._strips]:
                self._tick(used)
        if used != self._used:
            self._tick(used)
        self.zoom_to(self._whole if is_whole else view)

    def zoom_to(self, view: Span | None = None) -> None:
        """By default, out to the whole log."""
        self.pan_to(view or self._whole)
        self._draw()

    def pan_to(self, view: Span) -> None:
        """The lines follow once the drag rests."""
        self._range.update(start=view[0] / self.size, end=view[1] / self.size)

    def _tick(self, used: Collection[str]) -> None:
        channels = [strip.channel for strip in self._strips]
        alive = [i for i, channel in enumerate(channels) if not channel.dead][:_MOST_AT_FIRST]
        rules = (f"label:nth-of-type({len(_COLOURS)}n+{i}){{--line:{colour}}}" for i, colour in enumerate(_COLOURS, 1))
        self.ticks.update(
            labels=[f"{channel}{' (dead)' * channel.dead}" for channel in channels],
            active=[i for i, channel in enumerate(channels) if channel.id in used] or alive,
            stylesheets=[widgets.asset("controls.css") + "".join(rules)],
        )
        self._used = used

    def _moved(self, attr: str, old: object, new: object) -> None:
        if not self._is_due:
            self._is_due = True
            self._document.add_timeout_callback(self._redraw, _SETTLE)

    def _redraw(self) -> None:
        self._is_due = False
        if self._drawn != (self.view, list(self.ticks.active)):
            self._draw()

    def _draw(self) -> None:
        self._drawn = self.view, list(self.ticks.active)
        by_unit: dict[str, list[tuple[Strip, str]]] = {}
        for i, (strip, colour) in enumerate(zip(self._strips, cycle(_COLOURS))):
            if i in self.ticks.active:
                by_unit.setdefault(_unit_of(strip), []).append((strip, colour))
        groups = sorted(by_unit.items(), key=lambda group: group[0] not in ("°C", "K", "°F")) or [("", [])]
        if len(groups) > _MOST_PANELS:
            groups[_MOST_PANELS - 1 :] = [
                ("several", [each for _, group in groups[_MOST_PANELS - 1 :] for each in group])
            ]
        while len(self._panels) < len(groups):
            self._panels.append(self._new_panel())
        for panel, (unit, members) in zip(self._panels, groups, strict=False):
            self._fill(panel, unit, members)
            is_last = panel is self._panels[len(groups) - 1]
            panel.plot.below[0].update(visible=is_last, axis_label=f"time [{self._unit}]" if self._unit else "row")
            share = 3 if panel is self._panels[0] else 1
            panel.plot.styles = {"flex": f"{share} 1 {38 * is_last}px", "min-height": "0"}
        self.root.children = self.plots[: len(groups)]

    def _fill(self, panel: _Panel, unit: str, members: Sequence[tuple[Strip, str]]) -> None:
        start, end = view = self.view
        lines = [strip.line(view) for strip, _ in members]
        colours = [colour for _, colour in members]
        seen = [(time >= start) & (time <= end) & np.isfinite(values) for time, values in lines]
        panel.lines.data = {"xs": [t / self.size for t, _ in lines], "ys": [y for _, y in lines], "colour": colours}
        dots = [
            (x / self.size, y, colour)
            for (time, values), rows, colour in zip(lines, seen, colours, strict=True)
            if rows.sum() < _FEW
            for x, y in zip(time[rows].tolist(), values[rows].tolist(), strict=True)
        ]
        panel.dots.data = {name: [dot[i] for dot in dots] for i, name in enumerate(("x", "y", "colour"))}
        readings = np.concatenate([[], *(values[rows] for (_, values), rows in zip(lines, seen, strict=True))])
        if len(readings):
            margin = 0.08 * np.ptp(readings) or 0.01 * abs(readings[0]) or 1.0
            panel.plot.y_range.update(start=readings.min() - margin, end=readings.max() + margin)
        panel.plot.left[0].axis_label = models.PlainText(unit or "no unit")
        time = self._strips[0].time
        rows = scans_to_read_out(time, view)
        columns = {f"c{i}": strip.values[rows].copy() for i, (strip, _) in enumerate(members[:_MOST_AT_FIRST])}
        # The read-out is placed on an unseen line.
        level = np.full(len(time[rows]), (panel.plot.y_range.start + panel.plot.y_range.end) / 2)
        panel.scans.data = {"x": time[rows] / self.size, "y": level, **columns}
        named = ((str(strip.channel), f"@{name}{{%.6g}}") for (strip, _), name in zip(members, columns, strict=False))
        tooltips = [(f"time [{self._unit}]" if self._unit else "row", "@x{%.6g}"), *named]
        panel.read_out.update(tooltips=tooltips, formatters={f"@{name}": "printf" for name in panel.scans.data})

    def _new_panel(self) -> _Panel:
        borders = {"min_border_left": 58, "min_border_right": 6, "min_border_top": 3, "min_border_bottom": 3}
        plot = widgets.chart(x_range=self._range, y_range=models.Range1d(), sizing_mode="stretch_both", **borders)
        ticks = models.BasicTicker(desired_num_ticks=2 if self._panels else 5)
        plot.add_layout(widgets.axis(ticker=ticks), "left")
        plot.add_layout(widgets.axis(ticker=models.BasicTicker(desired_num_ticks=10)), "below")
        plot.add_layout(models.Grid(dimension=1, ticker=ticks, grid_line_color="#eef0f3"))
        self._furnish(plot, not self._panels)
        lines, dots, scans = (
            models.ColumnDataSource({name: [] for name in names})
            for names in (("xs", "ys", "colour"), ("x", "y", "colour"), ("x", "y"))
        )
        plot.add_glyph(lines, models.MultiLine(xs="xs", ys="ys", line_color="colour", line_width=1.3))
        plot.add_glyph(dots, models.Scatter(x="x", y="y", size=4, fill_color="colour", line_color=None))
        unseen = plot.add_glyph(scans, models.Line(x="x", y="y", line_alpha=0))
        placing = {"line_policy": "nearest", "attachment": "horizontal", "show_arrow": False}
        read_out = models.HoverTool(renderers=[unseen], mode="vline", limit=1, **placing)
        wheel = models.WheelZoomTool(dimensions="width", maintain_focus=False)
        plot.add_tools(read_out, wheel, models.CrosshairTool(overlay=self._pointer))
        plot.toolbar.active_scroll = wheel
        plot.on_event(DoubleTap, lambda: self.zoom_to())
        return _Panel(plot, lines, dots, scans, read_out)


def _unit_of(strip: Strip) -> str:
    unit = unit_text(strip.channel.unit or "")
    return _SPELLINGS.get(unit.upper().replace(" ", ""), unit)
