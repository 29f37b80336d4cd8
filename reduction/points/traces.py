"""Signals cut down to what a figure can show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from instruments.arrays import Floats
from instruments.logs.timeline import GAP
from instruments.messages import Span
from reduction.points.signals import Signals

_BINS, _BINS_CLOSE_UP, _MOST_CLOSE_UPS = 600, 100, 40
_MOST_GAPS = 100  # more are the logger's own rhythm


@dataclass(frozen=True)
class Trace:
    """One signal over time, thinned for drawing."""

    time: Floats
    values: Floats
    unit: str


@dataclass(frozen=True)
class CloseUp:
    """The signal that must settle, less its `reference` if it has one, in and around one window."""

    name: str
    reference: str | None
    trace: Trace
    window: Span
    is_temperature: bool
    length_of_log: float


def traces_of(signals: Signals, names: Iterable[str]) -> dict[str, Trace]:
    gaps = _gaps(signals.time)
    return {
        name: Trace(*broken(*thin(signals.time, signals.values(name)), gaps), signals.units[name]) for name in names
    }


def close_ups(signals: Signals, windows: Sequence[Span]) -> list[CloseUp]:
    """Of each, unless they are too many to look at."""
    name, time, found = signals.liveliest, signals.time, []
    reference, unit = signals.watched[name], signals.units[name]
    is_temperature = unit == "K" and not reference and name not in signals.differences
    for start, end in windows if len(windows) <= _MOST_CLOSE_UPS else ():
        first, stop = time.searchsorted([start - (end - start), end + (end - start) / 3]).tolist()
        rows = slice(max(first - 1, 0), stop + 1)
        line = broken(*thin(time[rows], signals.rise(name, rows), _BINS_CLOSE_UP), _gaps(time[rows]))
        if np.count_nonzero((line[0] >= start) & (line[0] <= end) & np.isfinite(line[1])) > 1:
            found.append(CloseUp(name, reference, Trace(*line, unit), (start, end), is_temperature, float(time[-1])))
    return found


def _gaps(time: Floats) -> Floats:
    """A time within each stretch that was skipped or not logged. A change of the scan rate is none."""
    steps = np.diff(time)
    gaps = np.flatnonzero(steps[1:-1] > GAP * np.maximum(steps[:-2], steps[2:])) + 1
    return time[gaps] + steps[gaps] / 2 if len(gaps) <= _MOST_GAPS else time[:0]


def broken(time: Floats, values: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """With NaN at those times, so that no line is drawn across them."""
    places = time.searchsorted(gaps)
    return np.insert(time, places, gaps), np.insert(values, places, np.nan)


def thin(time: Floats, values: Floats, stretches: int = _BINS) -> tuple[Floats, Floats]:
    """The valid readings; of a long log, only the extremes of each short stretch."""
    known = ~np.isnan(values)
    time, values = (time, values) if known.all() else (time[known], values[known])
    size = len(values) // stretches
    if size < 3:
        return time.copy(), values.copy()
    whole = len(values) // size * size
    bins, rest = values[:whole].reshape(-1, size), values[whole - 1 :]
    starts = size * np.arange(len(bins))
    ends = [0, whole - 1 + rest.argmin(), whole - 1 + rest.argmax(), len(values) - 1]
    keep = np.unique(np.concatenate([starts + bins.argmin(axis=1), starts + bins.argmax(axis=1), ends]))
    return time[keep], values[keep]


def time_unit(seconds: float) -> tuple[str, float]:
    """The unit for a time axis of this length, and its size."""
    return ("s", 1) if seconds < 600 else ("min", 60) if seconds < 4 * 3600 else ("h", 3600)
