"""Overloads, and thermocouples that have come open."""

import re
from dataclasses import replace

import numpy as np

from instruments.arrays import Floats, stretches
from instruments.logs.record import Channel, Log
from instruments.messages import Notice, count, duration, some

# The 34970A writes 9.9E+37, which spreadsheets are known to mangle into 5.3E+20. Yokogawa writes nine nines.
_BEYOND_ANY_READING = 1e18
_NINES = 999_999_999
_HOTTEST_THERMOCOUPLE = 1820


def is_celsius(unit: str | None) -> bool:
    return bool(re.fullmatch(r"(deg(rees?)? ?|° ?)?C|celsius", unit or "", re.IGNORECASE))


def mark_overloads(readings: Floats, channel: Channel) -> Floats:
    """With every spelling of an overload as +inf or -inf."""
    if len(readings) and readings.min() >= -273.15 and readings.max() < 9999:
        return readings
    size = np.abs(readings)
    overload = (size >= _BEYOND_ANY_READING) | (size == _NINES)
    if is_celsius(channel.unit):
        overload |= (readings < -273.15) | (readings >= 9999)
    return np.where(overload, np.copysign(np.inf, readings), readings) if overload.any() else readings


def judge_channels(log: Log) -> Log:
    """The log with its dead channels marked and its overloads reported."""
    channels, notices = [], [notice for notice in log.warnings if notice.code not in _CODES]
    for channel, readings in zip(log.channels, log.readings, strict=True):
        overloads = np.flatnonzero(np.isinf(readings))
        dead = bool(len(overloads)) and _is_dead(readings)
        channels.append(replace(channel, dead=dead))
        if len(overloads):
            times = (f"scan {i + 1}" if log.elapsed is None else duration(log.elapsed[i]) for i in overloads[:7])
            where = f"{count(len(overloads), 'overload')} in {log.scans} scans, at {some(times).split(' and ')[0]}"
            where += ", ..." if len(overloads) > 6 else ""
            if dead:
                why = "as an open thermocouple gives. The readings between are junk too, so none of it is used"
                notices.append(Notice("dead_channel", f"Channel {channel} is dead: {where}, {why}."))
            else:
                notices.append(Notice("overload", f"Channel {channel} has {where}; they are left out."))
        elif is_celsius(channel.unit) and np.count_nonzero(readings > _HOTTEST_THERMOCOUPLE) * 2 > log.scans:
            message = f"Channel {channel} reads {np.nanmax(readings):.0f} °C, which usually means an open thermocouple."
            notices.append(Notice("implausible", message))
    return replace(log, channels=tuple(channels), warnings=tuple(notices))


_CODES = ("dead_channel", "overload", "implausible")


def _is_dead(readings: Floats) -> bool:
    """An open input floats: it drifts in and out of range, and what it reads in between jumps about."""
    readings = readings[~np.isnan(readings)]
    overload = np.isinf(readings)
    valid = readings[~overload]
    episodes = stretches(overload)
    if len(valid) < 3:
        return overload.mean() > 0.5
    if len(episodes) >= 3 and overload.mean() > 0.2:
        return True
    if len(episodes) < 2:
        return False
    # Where overloads are few, the junk gives itself away by leaping back and forth around them.
    spell = readings[max(episodes[0][0] - 3, 0) : episodes[-1][1] + 3]
    spell = spell[np.isfinite(spell)]
    return len(spell) > 3 and bool(np.median(np.abs(np.diff(spell, 2))) > 0.2 * max(np.median(np.abs(spell)), 10))
