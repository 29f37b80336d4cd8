"""Cutting a run into steps: stretches over which nobody touched the rig.

A jump in power starts a step, if the temperatures answer to it. Under feedback control, or with no power logged, the
temperatures must show it themselves: left alone they only slow down, so where one speeds up a step has begun.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from instruments.arrays import Floats
from reduction.methods.approach import in_bins
from reduction.signals import Signals
from reduction.uncertainty.noise import resolution, white_noise

_FEWEST_SCANS = 4
_LEAST_KELVIN = 0.5  # a smaller move is taken for the room's own wandering
_ROOM = 293.15


@dataclass(frozen=True)
class Step:
    start: int
    stop: int
    # Steps with the same number are known to have the same power. None if the power does not tell.
    setting: int | None

    @property
    def rows(self) -> slice:
        return slice(self.start, self.stop)


def scale_of(signals: Signals, name: str, rows: slice = slice(None)) -> float:
    """The size that a drift of this signal is small or large against."""
    rise = signals.rise(name)
    if signals.watched[name]:
        return float(np.abs(rise[rows]).max())
    level = float(np.median(rise[rows]))
    if signals.units[name] == "K":
        return max(float(np.ptp(rise)), abs(level - _ROOM) / 4, 1.0)
    return max(float(np.ptp(rise)), abs(level))


def find_steps(signals: Signals) -> list[Step]:
    size = len(signals.time)
    rises = {name: signals.rise(name) for name in signals.watched}
    powers = [signals.values(name) for name in signals.heaters if name in signals.logged]
    known = [setting for setting in signals.settings if np.isfinite(setting[0])]
    if known:
        # The last scans, drained as the heater went off, have no setting and belong to no step.
        size = int(np.isfinite(known[0]).sum())
        edges = [0, *(np.flatnonzero(np.diff(np.array(known)[:, :size]).any(axis=0)) + 1).tolist(), size]
    else:
        edges = _spaced([jump for power in powers for jump in _jumps(power)], size)
    if not known and not (powers and _stepwise(edges, powers, list(rises.values()))):
        least = {name: max(0.02 * float(np.ptp(rises[name])), 0.01 * scale_of(signals, name)) for name in rises}
        kicks = _all_kicks(signals, slice(None), least, rises)
        return [Step(start, stop, None) for start, stop in pairwise(_spaced(kicks, size, relative=True))]
    steps = []
    for setting, (start, stop) in enumerate(pairwise(edges)):
        rows = slice(start, stop)
        # Something else may be changed at one power, such as a flow; and a sensor may drop out.
        kicks = _all_kicks(signals, rows, {name: 0.08 * scale_of(signals, name, rows) for name in rises}, rises)
        lag = max(_FEWEST_SCANS, (stop - start) // 20)
        kicks = [kick for kick in kicks if kick > lag]
        # Kicks all through a step are an oscillation, and none of its lulls is a plateau.
        oscillates = len(kicks) >= 6 and len({4 * kick // (stop - start) for kick in kicks}) >= 3
        inner = _spaced([] if oscillates else kicks, stop - start, relative=True)
        steps += [Step(start + first, start + last, setting) for first, last in pairwise(inner)]
    return steps


def _all_kicks(signals: Signals, rows: slice, least: dict[str, float], rises: dict[str, Floats]) -> list[int]:
    kicks = []
    for name, rise in rises.items():
        # A coarse logger creeps in jumps, none of which is an event.
        jump = min(resolution(signals.values(name)[rows]), 1.0)
        floor = _LEAST_KELVIN if signals.units[name] == "K" else 0.0
        kicks += _kicks(signals.time[rows], rise[rows], max(least[name], 2.5 * jump, floor))
    return kicks


def _spaced(cuts: list[int], size: int, relative: bool = False) -> list[int]:
    """Edges from 0 to `size`. Of cuts that are close together, the first counts."""
    edges = [0]
    for cut in sorted(cuts):
        gap = max(_FEWEST_SCANS, (edges[-1] - edges[-2]) // 20 if relative and len(edges) > 1 else 0)
        if cut - edges[-1] >= gap and size - cut >= 2:
            edges.append(cut)
    return [*edges, size]


def _jumps(power: Floats) -> list[int]:
    """The first scan at each new power."""
    jumps: list[int] = []
    floor = 2e-4 * float(np.abs(power).max())
    # A noisy power shows a small step only in the means of many scans.
    for size in (size for size in (1, 4, 16, 64) if len(power) >= 8 * size or size == 1):
        means = in_bins(power, size)
        # Over a few scans, as a controller's noise is smooth from one to the next.
        noise = white_noise(means, lag=int(np.clip(len(means) // 100, 1, 6)))
        reach = 1 if size == 1 else 2
        change = np.abs(means[reach:] - means[:-reach])
        least = np.maximum(0.01 * np.abs(means[reach:]), max(7 * noise, floor))
        changing = np.flatnonzero(change > least)
        for group in np.split(changing, np.flatnonzero(np.diff(changing) > 2) + 1) if len(changing) else []:
            first, last = group[0] * size, (group[-1] + reach + 1) * size
            if size == 1:
                before, after = power[max(first - 3, 0) : first + 1], power[last - 1 : last + 3]
                if abs(np.median(after) - np.median(before)) > least[group[0]]:
                    jumps.append(first + 1)
            elif (
                len(group) <= 3
                and white_noise(power, 6) > change[group].max() / 12
                and not any(first - size <= jump <= last + size for jump in jumps)
            ):
                near = power[first:last]
                jumps.append(first + 1 + int(np.argmax(np.abs(np.cumsum(near - near.mean())))))
    return [jump for jump in jumps if _stands_out(power, jump)]


def _stands_out(power: Floats, jump: int) -> bool:
    """Against the noise near it, which often grows with the power."""
    noise = max(white_noise(power[max(jump - 60, 0) : jump], 2), white_noise(power[jump : jump + 60], 2))
    levels = [np.median(power[jump : jump + n]) - np.median(power[max(jump - n, 0) : jump]) for n in (3, 20)]
    return bool(abs(levels[0]) > 8 * noise or abs(levels[1]) > 3 * noise)


def _stepwise(edges: list[int], powers: list[Floats], rises: list[Floats]) -> bool:
    """Whether the power is a staircase that the temperatures follow, and not a controller at work."""
    spans = list(pairwise(edges))
    total = np.sum(powers, axis=0)
    restless = 0
    for start, stop in spans:
        means = in_bins(total[start:stop], max((stop - start) // 12, 1))
        restless += (stop - start) * bool(
            np.ptp(means) > 0.25 * abs(np.median(means)) + 1e-3 * total.max() + 6 * white_noise(means)
        )
    answered = 0
    for (before, start), (_, stop) in pairwise(spans):
        old, new = (np.median(total[first:last]) for first, last in ((before, start), (start, stop)))
        moved = max(np.ptp(rise[start - 1 : stop]) / max(np.abs(rise[start:stop]).max(), 1e-9) for rise in rises)
        answered += bool(moved > 0.1 * abs(new - old) / max(abs(old), abs(new), 1e-12) or np.abs(rises[0]).min() > 200)
    brief = len(spans) > 6 and np.median(np.diff(edges)) < 2 * _FEWEST_SCANS and edges[-1] > 200
    levels = np.array([np.median(total[start:stop]) for start, stop in spans])
    cycling = len(spans) > 12 and np.mean(np.abs(levels[2:] - levels[:-2]) < 0.2 * np.abs(np.diff(levels))[1:]) > 0.8
    ripple = cycling and all(_swing(rise, spans) < 0.1 for rise in rises)
    return restless < edges[-1] / 3 and not brief and not ripple and (len(spans) < 6 or answered * 2 >= len(spans) - 1)


def _swing(rise: Floats, spans: list[tuple[int, int]]) -> float:
    """How far a temperature moves in a typical span, against how far it is from cold."""
    size = abs(np.median(rise) - _ROOM) if np.abs(rise).min() > 200 else np.abs(rise).max()
    return float(np.median([np.ptp(rise[start:stop]) for start, stop in spans]) / max(size, 1e-9))


def _kicks(time: Floats, values: Floats, least: float) -> list[int]:
    """Where a signal starts to move by at least `least`, much faster than it did before."""
    if len(time) < 6:
        return []
    # On an even grid, or a slower scan rate would look like a faster change.
    scans = min(round((time[-1] - time[0]) / np.median(np.diff(time))) + 1, 4 * len(time))
    grid = np.linspace(time[0], time[-1], scans)
    kicks = _even_kicks(np.interp(grid, time, values), least, white_noise(values))
    return np.searchsorted(time, grid[np.minimum(kicks, scans - 1)] - (grid[1] - grid[0]) / 2).tolist() if kicks else []


def _even_kicks(values: Floats, least: float, noise: float) -> list[int]:
    kicks: list[int] = []
    size = 1
    while len(values) >= 6 * size:
        means = in_bins(values, size)
        before, after = means[2:-2] - means[:-4], means[4:] - means[2:-2]
        carried = np.where(before * after > 0, 3 * np.abs(before), 0)
        excess = np.abs(after) - carried
        found = np.flatnonzero(
            (np.abs(after) > max(least, 9 * white_noise(means), 9 * noise / np.sqrt(size))) & (excess > 0)
        )
        for group in np.split(found, np.flatnonzero(np.diff(found) > 1) + 1) if len(found) else []:
            at = (int(group[np.argmax(excess[group])]) + 2) * size + size // 2
            if not any(abs(at - kick) <= 4 * size for kick in kicks):
                kicks.append(_knee(values, max(at - 2 * size - 1, 0), at + 2 * size + 1))
        size *= 2
    return kicks


def _knee(values: Floats, start: int, stop: int) -> int:
    """The first scan after the bend: the point furthest from the chord."""
    part = values[start:stop]
    return start + 1 + int(np.argmax(np.abs(part - np.linspace(part[0], part[-1], len(part)))))
