"""Single readings that leap out of a channel."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from instruments.acquisition.connection import SET_POWER
from instruments.arrays import Floats, Ints
from instruments.logs.log import Log
from instruments.messages import Notice, count, duration, some, spans


def find_spikes(values: Floats) -> Ints:
    """Readings, up to three in a row, that leap far from both the noise and the trend around them (Hampel's test)."""
    if len(values) < 12:
        return np.zeros(0, int)
    kink = np.abs(np.diff(values, 2))
    sample = kink[:: 1 + len(kink) // 5000]
    # A coarse logger repeats one value for long, and its smallest step is then the noise.
    size = max(values.max(), -values.min())
    moves = sample[sample > 1e-9 * size]
    noise = max(0.6 * np.median(sample), 0.3 * moves.min() if len(moves) > 12 else 0, 1e-5 * size)
    near = np.flatnonzero(kink > 7 * noise)
    if not len(near):
        return near
    suspects = np.unique(np.clip(near[:, None] + np.arange(3), 1, len(values) - 2))
    around = sliding_window_view(np.pad(values, 4, "edge"), 9)[suspects]
    leap = np.abs(values[suspects] - np.median(around, axis=1))
    # The corner of a step leaps from only one of its sides, as where a supply is trimmed.
    sides = np.abs(values[suspects, None] - np.median(np.delete(around, 4, axis=1).reshape(-1, 2, 4), axis=2))
    leap = np.where(sides.min(axis=1) > 7 * noise, leap, 0)
    trend = np.sort(np.abs(np.diff(around, axis=1)), axis=1)[:, 3]
    inside = (suspects > 3) & (suspects < len(values) - 4)
    spikes = suspects[(leap > 7 * noise) & (leap > np.where(inside, 6, 12) * trend)]
    # So many are no accident, nor are a dozen to one level from nothing: the heater is pulsed.
    heights, rests = values[spikes], values[spikes - 1]
    pulsed = len(spikes) > 12 and max(np.std(heights), np.median(np.abs(rests))) < 0.05 * np.abs(heights).mean()
    return spikes[:0] if pulsed or len(spikes) >= max(len(values) / 15, 3) else spikes


def without_spikes(readings: Floats, log: Log, index: int, notices: list[Notice]) -> Floats:
    known = np.flatnonzero(~np.isnan(readings))
    spikes = known[find_spikes(readings[known])]
    for channel, settings in zip(log.channels, log.readings, strict=True):
        if len(spikes) and channel.id.endswith(SET_POWER):  # the first scans at a new power are its regulation
            spikes = spikes[settings[spikes] == settings[np.maximum(spikes - 5, 0)]]
            spikes = spikes[spikes > 4]
    if len(spikes) and log.elapsed is not None:
        times = some(duration(log.elapsed[i]) for i in spikes)
        message = f"Channel {log.channels[index]} has {count(len(spikes), 'spike')}, at {times}; left out."
        notices.append(Notice("spikes", message, when=spans(log.elapsed[spikes])))
        readings[spikes] = np.nan
    return readings
