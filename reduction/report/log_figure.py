"""A whole log at a glance, before any study describes it."""

import numpy as np
from matplotlib.figure import Figure

from instruments.logs.log import Log
from reduction.points.traces import thin, time_unit
from reduction.report import palette, style
from reduction.report.symbols import plot_text

_MOST_PANELS, _MOST_NAMED = 6, 24


def log_figure(log: Log, title: str) -> Figure:
    """A panel for each unit. Dead channels are named but not drawn."""
    units = list(dict.fromkeys(channel.unit for channel in log.channels))
    name, size = ("", 1.0) if log.elapsed is None else time_unit(log.elapsed[-1])
    time = np.arange(1.0, log.scans + 1) if log.elapsed is None else log.elapsed / size
    rows = min(len(units), _MOST_PANELS)
    with style.house_style():
        figure = Figure(figsize=(8, 1.2 + 2 * rows), layout="constrained")
        panels = figure.subplots(rows, sharex=True, squeeze=False)[:, 0]
        for i, channel in enumerate(log.channels):
            axes = panels[min(units.index(channel.unit), rows - 1)]
            drawn = len(axes.lines)
            label = plot_text(f"{channel}{' (dead)' * channel.dead}") if drawn < _MOST_NAMED else None
            look = {"color": palette.COLOURS[drawn % 7], "linestyle": ("-", "--", ":", "-.")[drawn // 7 % 4]}
            axes.plot(*thin(time, log.valid(i)), label=label, linewidth=0.7, **look)
        for axes, unit in zip(panels, units, strict=False):
            axes.set_ylabel(
                "several units" if axes is panels[-1] and len(units) > rows else plot_text(unit or "no unit")
            )
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + (len(axes.lines) > 12))
        panels[0].set_title(plot_text(title), loc="left")
        panels[-1].set_xlabel(f"time [{name}]" if name else "scan")
    return figure
