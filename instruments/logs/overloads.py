"""Overloads, and thermocouples that have come open."""

import re
from dataclasses import replace

import numpy as np

from instruments.arrays import Floats, Mask, stretches, zigzag
from instruments.logs.log import Channel, Log
from instruments.messages import Notice, count, duration, some, spans

# The 34970A writes 9.9E+37, which spreadsheets are known to mangle into 5.3E+20. Yokogawa writes nine nines.
_BEYOND_ANY_READING = 1e18
_NINES = 999_999_999
_HOTTEST_THERMOCOUPLE = 1820
# What a DS18B20 gives before its first conversion. Unlike the other codes, it is a likely temperature too.
_POWER_ON = 85.0
_ERROR_CODES = frozenset(
    {_POWER_ON, -127.0, -196.6}  # the DS18B20 unplugged, in °C and °F
    | {1023.75, 2047.75, -242.02, 988.79}  # the ends of the MAX6675's, MAX31855's and MAX31865's ranges
    | {3276.7, -3276.8, 327.67, -327.68, 32767.0, -32768.0, 65535.0}  # the ends of 16 bits
    | {sign * code for sign in (1, -1) for code in (999, 999.9, 999.99, 6999, 7999, 8888, 9999, 9999.9, 99999)}
    | {-99.0, -99.9, -99.99, -888.0, -888.88}
)
# Junk leaps this many times further from scan to scan than the channel does when it is sound.
_WILD = 20
# Fewer scans than this between overloads or leaps are no recovery.
_RECOVERY = 5
_A_COURSE = 10  # readings. Fewer may be a table of tests, in which any value can follow any other.


def is_celsius(unit: str | None) -> bool:
    """In any usual spelling: `C`, `°C`, `deg C` or `Celsius`."""
    return bool(re.fullmatch(r"(deg(rees?)? ?|[°*] ?)?C|celsius", unit or "", re.IGNORECASE))


def mark_overloads(readings: Floats, channel: Channel) -> Floats:
    """With every spelling of an overload, and each of a sensor's error codes, as +inf or -inf."""
    if not len(readings):
        return readings
    ends = float(np.fmin.reduce(readings)), float(np.fmax.reduce(readings))
    if ends[0] >= -273.15 and ends[1] < 9999 and not _ERROR_CODES.intersection(ends):
        return readings
    size = np.abs(readings)
    overload = (size >= _BEYOND_ANY_READING) | (size == _NINES)
    if is_celsius(channel.unit):
        overload |= (readings < -273.15) | (readings >= 9999)
    while (codes := _error_codes(np.where(overload, np.nan, readings))).any():
        overload |= codes
    return np.where(overload, np.copysign(np.inf, readings), readings) if overload.any() else readings


def _error_codes(readings: Floats) -> Mask:
    """Where the least or the greatest reading is a code: one that no other reading comes near, and is leapt to."""
    known = readings[~np.isnan(readings)]
    for code in _ERROR_CODES.intersection((known.min(), known.max()) if len(known) else ()):
        others = known[known != code]
        if not len(others):
            return (readings == code) & (code < 0)  # a setting may well stand at a round positive number
        if code > 0 and len(others) < _A_COURSE:
            continue
        step = np.median(np.abs(np.diff(others))) if len(others) > 1 else np.inf
        is_apart = np.abs(others - code).min() > max(_WILD * step, 0.1 * abs(code))
        is_brief = max(stop - start for start, stop in stretches(known == code)) < _RECOVERY and others.std() > 0
        if is_apart and (code < 0 or step > 0 or is_brief) and (code != _POWER_ON or is_brief):
            return readings == code
    return np.zeros(len(readings), bool)


def judge_channels(log: Log) -> Log:
    """The log with its dead channels marked and its overloads reported."""
    channels, notices = [], [notice for notice in log.warnings if notice.code not in _CODES]
    for channel, readings in zip(log.channels, log.readings, strict=True):
        overloads = np.flatnonzero(np.isinf(readings))
        dead = bool(len(overloads)) and _is_dead(readings)
        bursts = _bursts(readings) if len(overloads) and not dead else ()
        channels.append(replace(channel, dead=dead, bursts=bursts))
        if len(overloads):
            times = (f"scan {i + 1}" if log.elapsed is None else duration(log.elapsed[i]) for i in overloads[:7])
            where = f"{count(len(overloads), 'overload')} in {log.scans} scans, at {some(times).split(' and ')[0]}"
            where += ", ..." if len(overloads) > 6 else ""
            if dead:
                why = "as an open thermocouple gives. The readings between are junk too, so none of it is used"
                notices.append(Notice("dead_channel", f"Channel {channel} is dead: {where}, {why}.", about=channel.id))
            else:
                junk = sum(int(np.isfinite(readings[start:stop]).sum()) for start, stop in bursts)
                also = f", with {count(junk, 'reading')} of junk among them" if junk else ""
                message = f"Channel {channel} has {where}; they are left out{also}."
                when = () if log.elapsed is None else spans(log.elapsed[overloads[:100]])
                notices.append(Notice("overload", message, about=channel.id, when=when))
        elif is_celsius(channel.unit) and np.count_nonzero(readings > _HOTTEST_THERMOCOUPLE) * 2 > log.scans:
            message = f"Channel {channel} reads {np.nanmax(readings):.0f} °C, which usually means an open thermocouple."
            notices.append(Notice("implausible", message, about=channel.id))
    return replace(log, channels=tuple(channels), warnings=tuple(notices))


_CODES = ("dead_channel", "overload", "implausible")


def _is_dead(readings: Floats) -> bool:
    """An open input floats for the whole log: it drifts in and out of range, and jumps about in between."""
    readings = readings[~np.isnan(readings)]
    overload = np.isinf(readings)
    valid = readings[~overload]
    if len(valid) < 3:
        return overload.mean() > 0.5
    episodes = len(stretches(overload))
    longest_spell = max(stop - start for start, stop in stretches(~overload))
    never_recovers = episodes >= 3 and overload.mean() > 0.2 and longest_spell < len(readings) / 4
    leaps = np.percentile(np.abs(np.diff(valid, 2)), 25) > 0.1 * max(np.median(np.abs(valid)), 10)
    return bool(never_recovers or (episodes >= 2 and leaps))


def _bursts(readings: Floats) -> tuple[tuple[int, int], ...]:
    """Where overloads come with wild readings, as when a filter rings after a knock or a lead works loose."""
    scans = np.flatnonzero(np.isfinite(readings))
    bends = np.abs(np.diff(readings[scans], 2))
    if not bends.any():
        return ()
    # The floor serves a coarse logger, which mostly repeats itself.
    least = _WILD * max(3 * np.percentile(bends, 25), 2e-3 * np.median(np.abs(readings[scans])))
    suspect, turns = np.isinf(readings), np.zeros(len(readings), bool)
    suspect[scans[1:-1]] |= bends > least
    turns[scans[1:-1]] = zigzag(readings[scans]) > least
    suspects = np.flatnonzero(suspect)
    groups = np.split(suspects, np.flatnonzero(np.diff(suspects) > _RECOVERY) + 1)
    # A true excursion out of range leaps too, but not back and forth.
    spoiled = (group for group in groups if np.isinf(readings[group]).any() and turns[group].any())
    return tuple((int(group[0]), int(group[-1]) + 1) for group in spoiled)
