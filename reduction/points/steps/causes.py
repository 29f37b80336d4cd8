"""Whether the temperatures and the power tell one story. If not, a sensor, a clock or a typed value is wrong."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from instruments.messages import Notice, duration, some, spans
from reduction.points.signals import Signals
from reduction.points.steps.finding import Step

# A temperature has leapt if it moves in one scan by this share of the rise, these kelvin, and so many times its pace.
_LEAP_SHARE, _LEAP_KELVIN, _LEAP_PACES = 0.05, 1.5, 10
_CHANGE = 0.1  # a change of power by this share must show
_LEAST_ANSWER = 0.02  # of the rise in proportion to it; boiling gives far more
_MOST_STEEPER = 1.5  # the rise for each watt falls with the power, or grows only a little
_HOT_KELVIN, _HOT_SHARE = 3.0, 0.1  # more than the offsets of a rig at rest


def leaps(signals: Signals, steps: Sequence[Step]) -> Iterator[Notice]:
    """A body that takes its time elsewhere cannot leap, so its sensor has moved."""
    if len(steps) < 2:
        return
    starts = [new.rows.start for old, new in pairwise(steps) if old.setting != new.setting]
    # A change in the last scans of a log is too short to be a step.
    switched = [
        np.flatnonzero(np.abs(np.diff(w)) > _CHANGE * np.abs(w).max()) for w in map(signals.values, signals.heaters)
    ]
    provoked = np.concatenate([starts, *switched, [-99]])
    for name in (name for name in signals.watched if signals.units[name] == "K"):
        moves = np.diff(signals.values(name))
        found = []
        for at in np.flatnonzero(np.abs(moves) > max(_LEAP_KELVIN, 2.5 * signals.grain(name))).tolist()[:100]:
            near = slice(max(at - 4, 0), at + 5)
            pace, intervals = np.sort(np.abs(moves[near]))[-2], np.diff(signals.time[near.start : near.stop + 1])
            least = max(_LEAP_PACES * pace, _LEAP_SHARE * signals.scale(name, slice(at, at + 2)))
            if abs(moves[at]) > least and intervals.max() < 3 * intervals.min() and abs(provoked - at).min() > 3:
                found.append(at)
        if found and np.abs(moves[found]).max() < signals.scale(name) / 2 and len(found) < max(len(steps) / 2, 2):
            where = some(f"{moves[at]:+.2g} K at {duration(signals.time[at + 1])}" for at in found)
            message = f"{name} leaps by {where}. Check that it is still attached."
            yield Notice("unexplained_step", message, when=spans(signals.time[found]))


def unexplained(signals: Signals, plateaus: Sequence[Step]) -> Iterator[Notice]:
    """`plateaus` are the steady windows, with the heater on or off."""
    if not signals.heaters or not signals.temperatures:
        return
    cure = "Check the sensors, any typed `steps`, and the clocks of logs joined by `with`"
    if not signals.logs_power:
        cure = "If the power was changed, or was off before or after, give it `steps`"
    name = signals.liveliest
    for what, found in _symptoms(signals, name, plateaus).items():
        if found:
            when = tuple(signals.span(plateau.rows) for plateau in found)
            times = some(duration(start) for start, _ in when)
            yield Notice("unexplained_step", f"By {times}, {name} {what}. {cure}.", when=when)


def _symptoms(signals: Signals, name: str, plateaus: Sequence[Step]) -> dict[str, list[Step]]:
    rise = {p.rows.start: float(signals.rise(name, p.rows).mean()) for p in plateaus}
    power = {p.rows.start: float(signals.values(signals.heaters[0])[p.rows].mean()) for p in plateaus}
    powered = [plateau for plateau in plateaus if signals.is_powered(plateau.rows)]
    one_cause = signals.settings == signals.heaters[:1] == signals.heaters

    def answers(old: int, new: int) -> bool:
        change = np.log(power[new] / power[old])
        if abs(change) < _CHANGE or not signals.watched[name]:
            return abs(change) < _CHANGE or change * (rise[new] - rise[old]) > 0
        answer = np.log(max(abs(rise[new]), 1e-9) / max(abs(rise[old]), 1e-9)) * np.sign(change)
        return bool(_LEAST_ANSWER * abs(change) < answer < abs(change) + np.log(_MOST_STEEPER))

    def is_unprovoked(old: Step, new: Step) -> bool:
        moved = abs(rise[new.rows.start] - rise[old.rows.start]) > _LEAST_ANSWER * signals.scale(name)
        return moved and (new.held or not signals.logs_power)

    hot = max(_HOT_KELVIN, _HOT_SHARE * signals.scale(name)) if signals.watched[name] else np.inf
    return {
        "has moved to another level with no change in the power or another setting": [
            new for old, new in pairwise(powered) if old.setting == new.setting and is_unprovoked(old, new)
        ],
        "has not moved as the power did": [
            new for old, new in pairwise(powered) if one_cause and not answers(old.rows.start, new.rows.start)
        ],
        "stays hot with the heater off": [p for p in plateaus if rise[p.rows.start] > hot and p not in powered],
    }
