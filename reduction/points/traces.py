"""Signals cut down to what a figure can show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from instruments.arrays import Floats
from instruments.messages import Span
from reduction.points.signals import Signals

_BINS, _BINS_CLOSE_UP, _MOST_CLOSE_UPS = 600, 100, 40


@dataclass(frozen=True)
class Trace:
    """One signal over time, thinned for drawing."""

    time: Floats
    values: Floats
    unit: str


@dataclass(frozen=True)
class CloseUp:
    """The signal that must settle, in and around one window."""

    name: str
    trace: Trace
    window: Span
    is_temperature: bool
    length_of_log: float


def close_ups(signals: Signals, windows: Sequence[Span]) -> list[CloseUp]:
    """Of each, unless they are too many to look at."""
    name, time, found = signals.liveliest, signals.time, []
    is_temperature = signals.units[name] == "K" and name not in signals.differences
    for start, end in windows if len(windows) <= _MOST_CLOSE_UPS else ():
        first, stop = time.searchsorted([start - (end - start), end + (end - start) / 3]).tolist()
        rows = slice(max(first - 1, 0), stop + 1)
        trace = Trace(*thin(time[rows], signals.values(name)[rows], _BINS_CLOSE_UP), signals.units[name])
        if end > start:
            found.append(CloseUp(name, trace, (start, end), is_temperature, float(time[-1])))
    return found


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
