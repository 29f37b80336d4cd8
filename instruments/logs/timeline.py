"""Putting scans in order on a time axis that only goes forward."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from instruments.arrays import Floats, Ints, Mask
from instruments.logs.bad_stamps import mend_stamps
from instruments.logs.time_column import Clock
from instruments.messages import Notice, count, duration, on_lines, some, spans

_HOUR = 3600.0
# Parts of one file that lie further apart than this are not sorted by time: one of them had its clock reset.
_LONGEST_PAUSE = 30 * 24 * _HOUR
_JITTER = 3  # intervals
GAP = 3.5  # times the intervals beside it: three scans in a row are missing
# A dial with no AM or PM; a date that is never changed; an Arduino's micros() and millis().
_PERIODS = (12 * _HOUR, 24 * _HOUR, 2**32 / 1e6, 2**32 / 1e3)


@dataclass(frozen=True)
class Timeline:
    """The scans to keep, their times in seconds (None if there is no usable time), and what was repaired."""

    rows: Ints  # which of the table's rows are scans, in time order
    seconds: Floats | None
    notices: list[Notice]


def straighten(clock: Clock, readings: list[Floats], lines: Ints) -> Timeline:
    """Leave out untimed and repeated rows, and make time rise. `lines` holds each row's line in the file."""
    every = np.arange(len(lines))
    if clock.seconds is None or not np.isfinite(clock.seconds).any():
        return Timeline(every, None, [])
    notices: list[Notice] = []

    def note(code: str, message: str, where: Ints) -> None:
        if len(where):
            notices.append(Notice(code, f"{message} ({on_lines(lines[where])})."))

    timed = np.isfinite(clock.seconds)
    note("skipped_line", "Scans with no readable time were left out", every[~timed])
    rows = every[timed]
    steps = np.diff(clock.seconds[rows])
    if np.any(steps <= 0):
        repeated = _repeated(clock, readings, rows)
        note("duplicate_rows", "Rows that repeat an earlier row were left out", rows[repeated])
        rows = rows[~repeated]
        steps = np.diff(clock.seconds[rows])
    if np.count_nonzero(steps < 0) > 9 * np.count_nonzero(steps > 0) and len(steps) > 1:
        notices.append(Notice("time_order", "The newest scan came first; the order was reversed."))
        rows, steps = rows[::-1], -steps[::-1]
    if (not np.any(steps > 0) and len(steps)) or np.count_nonzero(steps < 0) > max(2, len(steps) / 3):
        message = "The time column stands still or keeps starting again, so it was not used. Set `interval` instead."
        return Timeline(every, None, [Notice("no_time", message)])

    usual = float(np.median(steps[steps > 0])) if len(steps) else 0.0
    mended = mend_stamps(clock.seconds[rows], usual)
    note("bad_time", "Scans whose time cannot be right were left out", rows[mended.dropped])
    note("bad_time", "The clock was wrong for a while; those scans were timed by the others", rows[mended.retimed])
    rows, seconds = rows[~mended.dropped], mended.seconds[~mended.dropped]
    wraps = _wraps(seconds, usual)
    note("clock_change", "The clock went round, as at midnight or at one o'clock; time runs on", rows[wraps != 0])
    seconds += np.cumsum(wraps)
    if clock.local and clock.zero:
        for at, jump in _clock_changes(seconds, usual, clock.zero):
            way = "forward" if jump > 0 else "back"
            note("clock_change", f"The clock was put {way} an hour; elapsed time runs on evenly", rows[at : at + 1])
            seconds[at:] -= jump
    back = np.flatnonzero(np.diff(seconds) < 0) + 1
    in_order = np.diff(np.sort(seconds)) if len(back) else steps
    if len(back) and in_order.min() > usual / 2 and in_order.max() < _LONGEST_PAUSE:
        note("time_order", "Scans that were out of order were sorted by time", rows[back])
        order = np.argsort(seconds)
        rows, seconds = rows[order], seconds[order]
    elif len(back):
        note("joined_runs", "Time starts again; each later part was placed straight after the one before", rows[back])
        steps = np.diff(seconds, prepend=seconds[0])
        # Stamps that only jitter go back a little, and then forward again. To move all later scans would add time.
        restarts = (steps < -_JITTER * usual) | ((steps < 0) & (seconds <= seconds[0]))
        seconds = np.maximum.accumulate(seconds + np.cumsum(np.where(restarts, usual - steps, 0)))
    elif clock.counter is not None:
        restarts = np.flatnonzero(np.diff(clock.counter[rows]) < 0) + 1
        note("joined_runs", "The scan number starts again, so several runs were joined in this file", rows[restarts])
    if len(tied := np.flatnonzero(np.diff(seconds) == 0) + 1):
        note("coarse_time", "Scans that share a time stamp were spread evenly between the stamps", rows[tied])
        seconds = _spread(seconds, usual)
    return Timeline(rows, seconds, notices + find_gaps(seconds, lines[rows]))


def _repeated(clock: Clock, readings: list[Floats], rows: Ints) -> Mask:
    """Rows equal in every field to an earlier one."""
    assert clock.seconds is not None
    _, which, sharing = np.unique(clock.seconds[rows], return_inverse=True, return_counts=True)
    suspects = np.flatnonzero(sharing[which] > 1)
    fields = [clock.seconds, *readings, *([] if clock.counter is None else [clock.counter])]
    cells = np.column_stack([np.nan_to_num(values[rows[suspects]], nan=-1e300) for values in fields])
    repeated = np.zeros(len(rows), bool)
    repeated[suspects] = True
    repeated[suspects[np.unique(cells, axis=0, return_index=True)[1]]] = False
    # Where the stamps are coarser than the scans, a quiet rig gives equal rows that are all real.
    coarse = np.count_nonzero(np.diff(clock.seconds[rows[~repeated]]) == 0) * 10 > np.count_nonzero(~repeated)
    return repeated & (clock.counter is not None or not coarse)


def _wraps(seconds: Floats, usual: float) -> Floats:
    """What must be added from each scan on, where time goes back by just the period of a clock or a counter."""
    steps, wraps = np.diff(seconds, prepend=seconds[:1]), np.zeros(len(seconds))
    for period in _PERIODS if np.any(steps < 0) else ():
        wraps[(steps < 0) & (np.abs(steps + period - usual) < usual / 2)] = period
    if np.any(wraps == 12 * _HOUR):  # on a dial of twelve hours, the date changes at what looks like noon
        wraps[np.abs(steps - 24 * _HOUR - usual) < usual / 2] = -24 * _HOUR
    return wraps


def _clock_changes(seconds: Floats, usual: float, zero: datetime) -> list[tuple[int, float]]:
    changes = []
    steps = np.diff(seconds)
    for i in np.flatnonzero(np.abs(np.abs(steps - usual) - _HOUR) <= min(max(usual / 2, 2), 600)).tolist():
        then = zero + timedelta(seconds=seconds[i] + usual)
        # An hour's leap is just a pause, unless it comes when clocks are changed.
        changeover = then.weekday() == 6 and then.month in (3, 4, 9, 10) and then.hour <= 3
        if steps[i] < 0 or (changeover and (then.minute * 60 + then.second + 2) % _HOUR <= usual + 4):
            changes.append((i + 1, float(np.sign(steps[i] - usual)) * _HOUR))
    return changes


def _spread(seconds: Floats, tick: float) -> Floats:
    scans = np.arange(len(seconds), dtype=float)
    stamps, first, sharing = np.unique(seconds, return_index=True, return_counts=True)
    interval = tick / np.mean(sharing[1:-1] if len(sharing) > 2 else sharing.max())
    even = scans * interval + np.mean(seconds - scans * interval)
    if np.ptp(even - seconds) <= tick * 1.05 and len(stamps) > 3 and sharing.mean() > 1.1:
        return even - even[0] + seconds[0]
    step = np.minimum(np.diff(stamps, append=np.inf), tick) / sharing
    return seconds + (scans - np.repeat(first, sharing)) * np.repeat(step, sharing)


def find_gaps(seconds: Floats, lines: Ints | None = None) -> list[Notice]:
    """A step far longer than those on both sides of it. A change of the scan rate is no gap."""
    steps = np.diff(seconds)
    if len(steps) < 3:
        return []
    beside = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
    gaps = np.flatnonzero((steps > GAP * beside) & (steps > GAP * np.median(steps)))
    places = [
        f"{duration(steps[i])} after {duration(seconds[i] - seconds[0])}"
        + ("" if lines is None else f" (line {lines[i + 1]})")
        for i in gaps
    ]
    when = spans(seconds[gaps] - seconds[0], seconds[gaps + 1] - seconds[0])
    return [Notice("gap", f"The log has {count(len(gaps), 'gap')}: {some(places)}.", when=when)] if places else []
