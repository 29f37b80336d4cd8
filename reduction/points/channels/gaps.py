"""Scans in which a sensor has no reading: it is read less often than the others, or it has gone blank."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from instruments.arrays import Floats, Mask, stretches
from instruments.messages import Notice, duration, some, spans
from reduction.quantities.noise import white_noise
from reduction.quantities.uncertain import Part, Uncertain

_MISSED = 3  # a gap of more than so many of a channel's own intervals is an outage
_JUMP = 0.02  # a setting that changes by this share between two readings was turned in between
# A shorter blank costs no point.
_LEAST_SHARE, _LEAST_SCANS = 0.02, 5


def is_set_by_hand(values: Floats) -> bool:
    """Whether a setting has an entry only when it changes, and not at some interval."""
    entries = values[~np.isnan(values)]
    if not 0 < len(entries) <= len(values) / 3:
        return False
    return len(entries) < 3 or bool(np.mean(np.abs(np.diff(entries)) > _JUMP * np.abs(entries[1:])) > 0.4)


def bridged(time: Floats, read_at: Floats, readings: Floats, jumps: bool) -> Mask:
    """The times at which a channel can be interpolated: not in an outage, nor where a setting that `jumps` did."""
    interval = np.median(np.diff(read_at))
    safe = np.diff(read_at) <= _MISSED * interval
    if jumps:
        least = np.maximum(_JUMP * np.abs(readings[1:]), max(8 * white_noise(readings), 1e-3 * np.abs(readings).max()))
        turned = np.abs(np.diff(readings)) > least
        # A switched heater jumps all the time, and leaving its jumps out would bias its mean.
        safe &= ~turned | (turned.mean() > 0.1)
    between = np.clip(read_at.searchsorted(time) - 1, 0, len(safe) - 1)
    inside = (time >= read_at[0] - interval * jumps) & (time <= read_at[-1] + interval * jumps)
    return (inside & safe[between]) | np.isin(time, read_at)


def interpolated(name: str, signal: Uncertain, time: Floats, notices: list[Notice], jumps: bool) -> Uncertain:
    """A channel that is read only now and then would otherwise leave hardly a whole scan."""
    known = np.isfinite(signal.value)
    if known.all() or known.sum() < 2 or (every := np.median(np.diff(np.flatnonzero(known)))) <= 1:
        return signal
    usable = bridged(time, time[known], signal.value[known], jumps)

    def filled(series: Floats) -> Floats:
        return series if len(series) == 1 else np.where(usable, np.interp(time, time[known], series[known]), np.nan)

    message = f"The sensor {name} is read in one scan of {every:.0f}; it was interpolated in the others."
    notices.append(Notice("interpolated", message))
    parts = {source: Part(np.array([*map(filled, p.loadings.T)]).T, p.dof) for source, p in signal.parts.items()}
    return replace(signal, value=filled(signal.value), parts=parts)


def blanks(time: Floats, sensors: Mapping[str, Floats], wanted: Mask, powers: Sequence[Floats]) -> Iterator[Notice]:
    """What each long blank costs. `wanted` are the scans that the user does not skip."""
    least = max(_LEAST_SHARE * len(time), _LEAST_SCANS)
    blank: dict[tuple[int, int], list[str]] = {}
    for name, values in sensors.items():
        for start, stop in stretches(np.isnan(values) & wanted):
            if stop - start >= least:
                blank.setdefault((start, stop), []).append(name)
    for (start, stop), names in blank.items():
        end = "the end" if stop == len(time) else duration(time[stop - 1])
        message = f"There is no reading of {' or '.join(names)} from {duration(time[start])} to {end}"
        levels = _levels(np.sum(powers, axis=0)[start:stop]) if powers else []
        lost = f": the points at {some(f'{level:.3g} W' for level in levels)} are lost or cut short" if levels else ""
        when = spans([time[start]], [time[stop - 1]])
        yield Notice("sensor_blank", f"{message}, so those scans give no point{lost}.", when=when)


def _levels(power: Floats) -> list[float]:
    """The settings at which a heater was held."""
    power = power[np.isfinite(power)]
    held = np.split(power, 1 + np.flatnonzero(np.abs(np.diff(power)) > 2 * _JUMP * np.abs(power[1:])))
    return list(dict.fromkeys(float(f"{x.mean():.3g}") for x in held if len(x) >= _LEAST_SCANS and x.mean() > 1e-4))
