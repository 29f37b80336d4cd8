"""A temperature that repeats itself: its instrument refreshes more slowly than it is logged, or it has frozen."""

import numpy as np

from instruments.arrays import Floats, sample_of, zigzag
from instruments.logs.log import Log
from instruments.messages import Notice, duration, spans
from reduction.points.channels.grain import grain_of

_FEWEST_CHANGES = 25
# A channel that is noisier than its grain has frozen if it holds one value so many times as long as it usually does.
_FROZEN = 30


def without_frozen(readings: Floats, log: Log, index: int, notices: list[Notice]) -> Floats:
    """A stuck or saturated channel makes a perfect plateau. A coarse one rests as long, but never jumps about."""
    changes = np.flatnonzero(np.diff(readings, prepend=np.nan) != 0)
    spells = np.diff(changes, append=len(readings))
    if len(changes) < _FEWEST_CHANGES or spells.max() < _FROZEN or log.elapsed is None:
        return readings
    frozen = np.flatnonzero(spells >= max(_FROZEN * np.median(spells), len(readings) / 100))
    turns = np.nan_to_num(sample_of(zigzag(readings[changes])))
    if len(frozen) and np.percentile(turns, 75) > 1.5 * max(grain_of(readings), 1e-9):
        for start, length in zip(changes[frozen], spells[frozen], strict=True):
            when = spans(log.elapsed[[start]], log.elapsed[[start + length - 1]])
            first, last = map(duration, when[0])
            message = f"Channel {log.channels[index]} is stuck at {readings[start]:g} from {first} to {last}; left out."
            notices.append(Notice("frozen", message, when=when))
            readings[start : start + length] = np.nan
    return readings


def between_refreshes(readings: Floats) -> Floats:
    """With the stairs of a slow refresh made into slopes."""
    changes = np.flatnonzero(np.diff(readings) != 0)
    if len(changes) < _FEWEST_CHANGES or len(changes) > len(readings) / 2:
        return readings
    interval = int(np.percentile(np.diff(changes), 10))
    if interval < 2:
        return readings
    # A value was last seen one interval before the next came.
    seen = np.union1d(changes + 1, (changes + 1 - interval).clip(0))
    return np.where(np.isnan(readings), np.nan, np.interp(np.arange(len(readings)), seen, readings[seen]))
