"""A close view of each window, as coordinates for a small drawing in the page. matplotlib would take a second."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from instruments.arrays import Floats, stretches
from instruments.messages import Span
from reduction.analysis.reduced import Reduced
from reduction.points.traces import CloseUp, time_unit
from reduction.quantities.units import ZERO_CELSIUS
from reduction.report import ticks
from reduction.report.symbols import unit_text
from reduction.report.words import spaced

WIDTH, HEIGHT = 140, 72
_MOST_NUMBERS = 3


@dataclass(frozen=True)
class CloseView:
    """Places are in the drawing's own units, from its top left."""

    title: str
    is_flagged: bool
    axes: str
    window: Span
    line: str
    across: list[tuple[float, str]]
    up: list[tuple[float, str]]


def close_views(reduced: Reduced, run: str) -> Iterator[CloseView]:
    batches = [batch for batch in reduced.batches if batch.run.name == run]
    points = [each for b in batches for each in zip(b.numbers.tolist(), b.windows(), b.usable.tolist(), strict=True)]
    for close_up in reduced.runs[run].close_ups:
        start, end = close_up.window
        own = [point for point in points if start <= point[1][0] and point[1][1] <= end]
        if own:
            title = f"Point {own[0][0]}" if len(own) == 1 else f"Points {own[0][0]} to {own[-1][0]}"
            yield _view(close_up, title, is_flagged=not any(usable for _, _, usable in own))


def _view(close_up: CloseUp, title: str, is_flagged: bool) -> CloseView:
    trace, (start, end) = close_up.trace, close_up.window
    name, size = time_unit(close_up.length_of_log)
    time, values = trace.time / size, trace.values - ZERO_CELSIUS * close_up.is_temperature
    # The scans around it would dwarf the window's own drift, so they may run out of the picture.
    framed = values[(trace.time >= start) & (trace.time <= end) & np.isfinite(values)]
    margin = 0.4 * np.ptp(framed) or 0.01 * abs(framed[0]) or 1.0
    along, upright = (time[0], time[-1]), (framed.max() + margin, framed.min() - margin)
    x, y = _placed(time, along, WIDTH), _placed(values, upright, HEIGHT).clip(-99 * HEIGHT, 99 * HEIGHT)
    left, right = _placed(np.array([start, end]) / size, along, WIDTH).tolist()
    unit = "°C" if close_up.is_temperature else unit_text(trace.unit)
    signal = " less ".join(map(spaced, filter(None, [close_up.name, close_up.reference])))
    return CloseView(
        title,
        is_flagged,
        axes=f"{signal}{f' [{unit}]' * bool(unit)} against time [{name}]",
        window=(left, round(right - left, 1)),
        line=_path(x, y),
        across=_marks(along, WIDTH),
        up=_marks(upright, HEIGHT),
    )


def _path(x: Floats, y: Floats) -> str:
    """For SVG. It lifts the pen at each NaN."""
    return " ".join(
        "M" + " ".join(f"{a:g},{b:g}" for a, b in zip(x[start:stop].tolist(), y[start:stop].tolist(), strict=True))
        for start, stop in stretches(np.isfinite(y))
    )


def _placed(values: Floats, ends: Span, length: float) -> Floats:
    return np.round((values - ends[0]) / (ends[1] - ends[0]) * length, 1)


def _marks(ends: Span, length: float) -> list[tuple[float, str]]:
    low, high = sorted(ends)
    marked = ticks.linear_ticks(low, high, _MOST_NUMBERS)
    marked = marked if len(marked) > 1 else ticks.linear_ticks(low, high, _MOST_NUMBERS + 2)
    return list(zip(_placed(np.array(marked), ends, length).tolist(), ticks.tick_texts(marked), strict=True))
