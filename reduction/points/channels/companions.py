"""Joining the logs that other programs kept during a run, such as a supply's, to the run's own."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from instruments.arrays import Floats
from instruments.logs.log import Channel, Log
from instruments.logs.reader import read_run, read_typed
from instruments.messages import InputError, Notice, duration
from reduction.points.channels.gaps import bridged, is_set_by_hand
from reduction.study.study import Companion, Run

_DAY = 86_400
_FRESH_START = 600  # seconds: a column that begins below this counts from its own program's start


def read_logs(run: Run) -> Log:
    """The run's log, with its companions' channels on the same scans."""
    log = _typed(run.readings, run) if run.readings else read_run(run.logs, run.setup.reading)
    for companion in run.companions:
        log = _joined(log, _read_beside(log, companion), companion)
    return log


def _typed(readings: str, run: Run) -> Log:
    try:
        return read_typed(readings, run.setup.reading)
    except InputError as error:
        raise InputError(f"The table in `readings` of the run {run.name} {error}") from None


def _read_beside(log: Log, companion: Companion) -> Log:
    """Where its dates can be read two ways, the way that puts it nearer to the run."""
    other = read_run(companion.logs, companion.reading)
    if not (ours := log.start) or all(notice.code != "date_order" for notice in other.warnings):
        return other
    readings = [other]
    for order in ("DMY", "MDY"):
        with suppress(InputError):
            readings.insert(0, read_run(companion.logs, replace(companion.reading, date_order=order)))
    return min(readings, key=lambda each: abs(((each.start or ours).date() - ours.date()).days))


def _joined(log: Log, other: Log, companion: Companion) -> Log:
    name = companion.logs[0].name
    if log.elapsed is None or other.elapsed is None:
        raise InputError(f"{companion.logs[0]}: `with` joins logs by their times, so both need a time column.")
    notices = [replace(n, message=f"{name}: {n.message}", when=()) for n in other.warnings]
    times = other.elapsed + _head_start(log, other, name, notices) - companion.clock_ahead
    if times[0] > log.elapsed[-1] or times[-1] < 0:
        apart = duration(max(times[0] - log.elapsed[-1], -times[-1]))
        raise InputError(
            f"{companion.logs[0]}: it {'starts' if times[0] > 0 else 'ends'} {apart} "
            f"{'after the run ends' if times[0] > 0 else 'before the run starts'}. Check `clock_ahead`, and the order "
            "of day and month (read.date_order)."
        )
    channels = [_told_apart(channel, log, name, notices) for channel in other.channels]
    readings = [_on_scans(log.elapsed, times, other.valid(i)) for i in range(len(channels))]
    return replace(
        log,
        channels=(*log.channels, *channels),
        readings=(*log.readings, *readings),
        warnings=(*log.warnings, *notices),
    )


def _head_start(log: Log, other: Log, name: str, notices: list[Notice]) -> float:
    """Seconds from the run's first scan to the other's, by their own clocks."""
    if log.start and other.start:
        zoned = log.start.tzinfo and other.start.tzinfo
        first, second = (start if zoned else start.replace(tzinfo=None) for start in (log.start, other.start))
        return (second - first).total_seconds()
    ours, theirs = _seconds_on_clock(log), _seconds_on_clock(other)
    if min(ours, theirs) > _FRESH_START:
        return (theirs - ours + _DAY / 2) % _DAY - _DAY / 2
    message = f"{name} and the run's log have no dates in common, so they were taken to start together."
    notices.append(Notice("clocks_assumed", f"{message} If they did not, set `clock_ahead`."))
    return 0.0


def _seconds_on_clock(log: Log) -> float:
    """At the first scan: the time of day, or whatever a column of seconds said."""
    if not log.start:
        return log.origin
    return (log.start - log.start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()


def _told_apart(channel: Channel, log: Log, name: str, notices: list[Notice]) -> Channel:
    """A name that the run's own log has keeps its meaning."""
    channel = replace(channel, bursts=())  # they are left out already, and their scans are not the run's
    taken = {word.casefold() for own in log.channels for word in (own.id, own.name, own.heading)}
    if channel.id.casefold() not in taken:
        return replace(channel, name="" if channel.name.casefold() in taken else channel.name)
    renamed = f"{name}: {channel.id}"
    notices.append(Notice("channels_differ", f"Two logs have a channel {channel.id}. That of {name} is '{renamed}'."))
    return replace(channel, id=renamed, name="", heading="")


def _on_scans(scans: Floats, times: Floats, readings: Floats) -> Floats:
    known = ~np.isnan(readings)
    times, readings = times[known], readings[known]
    placed = np.full(len(scans), np.nan)
    # Of the entries that precede a scan, the last one stands.
    during = times <= scans[-1]
    placed[scans.searchsorted(times[during])] = readings[during]
    if len(times) < 2 or is_set_by_hand(placed):
        return placed
    return np.where(bridged(scans, times, readings, jumps=True), np.interp(scans, times, readings), np.nan)
