"""Signals cut down to what a figure can show."""

from dataclasses import dataclass

import numpy as np

from instruments.arrays import Floats

_BINS = 600


@dataclass(frozen=True)
class Trace:
    """One signal over time, thinned for drawing."""

    time: Floats
    values: Floats
    unit: str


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
