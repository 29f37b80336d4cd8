"""Settings as people record them: typed in the study for each step, or written in the log once for each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from instruments.arrays import Floats, Ints
from instruments.logs.log import Log
from instruments.messages import InputError, Notice, Span, count, duration, some
from reduction.kinds.kind import Kind
from reduction.points.channels.conversion import Sensed, typed_steps
from reduction.points.channels.gaps import is_set_by_hand
from reduction.points.signals import Signals, make_signals, sense_all
from reduction.points.steps.finding import Step, find_steps
from reduction.points.steps.rest import at_rest
from reduction.study.sensor_table import Sensor
from reduction.study.study import Setup

# An entry this early in a step, as a share of its length, was made as the step began.
_PROMPT = 0.15
# Levels within this share of the rise, or of so many kelvin, are one. Nobody steps a rig by less.
_SAME_LEVEL, _LEAST_RISE = 0.03, 20.0
_A_CURVE = 0.2  # of the highest rise


def signals_and_steps(log: Log, setup: Setup, kind: Kind) -> tuple[Signals, list[Step]]:
    """A run's signals, with a value at every scan for the sensors that have one for each step; and those steps."""
    sensed = sense_all(log, setup, kind.sensors)
    typed = {name: sensor for name, sensor in setup.sensors.items() if sensor.steps}
    if setup.method.type == "rows" or log.elapsed is None:
        sensed |= {name: _for_rows(sensor, log.scans) for name, sensor in typed.items()}
        return make_signals(log, setup, kind, sensed), []
    written = [name for name, item in sensed.items() if item.unit != "K" and is_set_by_hand(item.mean.value)]
    if len(written) == sum(bool(sensor.channels) for sensor in setup.sensors.values()):
        written = []  # nothing else is logged, so these are the scans
    signals = make_signals(log, setup, kind, {name: item for name, item in sensed.items() if name not in written})
    curves = setup.method.type == "transient"
    steps = find_steps(signals, curves)
    if not (typed or written):
        return signals, steps
    steps = steps or [Step(slice(0, len(signals.time)), 0, held=False)]
    pieces = [(signals.time[step.rows.start], signals.time[step.rows.stop - 1]) for step in steps]
    states = _states(signals, steps)
    spans = [(signals.time[state.rows.start], signals.time[state.rows.stop - 1]) for state in states]
    idle = at_rest(signals, states)
    heaters = {name for prefix in kind.heaters for name in setup.heater_sensors(prefix)}
    # Curves that all end at rest are one state to a heater, but each may have a speed of its own.
    decays = [span for span, step in zip(pieces, steps, strict=True) if curves and _decays(signals, step)]
    for name, sensor in typed.items():
        own = decays if name not in heaters and len(decays) == len(sensor.steps) else ()
        places = _typed_places(sensor, log.elapsed, spans, idle, setup.method.windows or own)
        # Anything but a heater keeps its value while the rig rests.
        sensed[name] = typed_steps(sensor, places if name in heaters else np.maximum.accumulate(places.clip(0)))
        if not curves:
            sensed[name].notices.extend(_mispaired(sensor, setup.method.windows, spans, idle))
    prompt = {name: _is_prompt(log.elapsed[np.abs(sensed[name].mean.value) > 0], spans, idle) for name in written}
    for name in written:
        sensed[name] = _held(name, sensed[name], log.elapsed, spans, prompt[name], idle if name in heaters else None)
    signals = make_signals(log, setup, kind, sensed)
    if not typed and all(prompt.values()):
        return signals, find_steps(signals, curves)  # the entries place the steps better than the temperatures did
    found = [slice(*signals.time.searchsorted([start, end + 1e-6]).tolist()) for start, end in pieces]
    settings = _step_at(np.array([end for _, end in pieces]), spans).tolist()
    steps = [Step(rows, setting, held=True) for rows, setting in zip(found, settings, strict=True)]
    return signals, [step for step in steps if step.rows.stop - step.rows.start > 1]


def _decays(signals: Signals, step: Step) -> bool:
    """Whether it goes a good part of the log's range towards rest."""
    rise = np.abs(signals.rise(signals.liveliest, step.rows))
    return bool(rise.max() - rise[-1] > _A_CURVE * signals.scale(signals.liveliest))


def _states(signals: Signals, steps: list[Step]) -> list[Step]:
    """The steps as the user counts them: one that a door or a draught cut, and that came back to its level, is one."""

    def level(step: Step) -> Floats:
        rises = np.array([signals.rise(name, step.rows) for name in signals.watched])
        return rises[:, -1 - rises.shape[1] // 5 :].mean(axis=1)

    states: list[Step] = []
    for step in steps:
        slack = _SAME_LEVEL * max(_LEAST_RISE, *(signals.warmth(name, step.rows) for name in signals.watched))
        for i in range(max(len(states) - 2, 0), len(states)):
            away, whole = step.rows.start - states[i].rows.stop, step.rows.stop - states[i].rows.start
            if (
                states[i].setting == step.setting
                and away < whole / 5
                and np.abs(level(step) - level(states[i])).max() < slack
            ):
                states[i:] = [replace(step, rows=slice(states[i].rows.start, step.rows.stop))]
                break
        else:
            states.append(step)
    return states


def _for_rows(sensor: Sensor, rows: int) -> Sensed:
    if len(sensor.steps) != rows:
        raise InputError(f"{sensor.path}.steps: has {count(len(sensor.steps), 'value')} for {count(rows, 'row')}.")
    return typed_steps(sensor, np.arange(rows))


def _step_at(time: Floats, spans: Sequence[Span]) -> Ints:
    """The way into a step counts with it."""
    return np.minimum(np.searchsorted([end for _, end in spans], time - 1e-6), len(spans) - 1)


def _typed_places(sensor: Sensor, time: Floats, spans: list[Span], idle: list[bool], windows: Sequence[Span]) -> Ints:
    """Which of the typed values holds at each scan, or -1. A user's windows are the steps, if there are as many."""
    if len(windows) == len(sensor.steps):
        return _step_at(time, windows)
    # A step at rest needs no value, but may have a zero.
    working, zeros = ~np.array(idle, bool), [step.value == 0 for step in sensor.steps]
    after_lead_in = working | (np.arange(len(idle)) > 0)
    # A log often ends soon after the heater went off, too soon to show where the rig was heading.
    lengths = np.ptp(spans, axis=1)
    but_the_end = working & np.append(working[:-1], lengths[-1] > np.median(lengths[:-1] if idle[1:] else 0) / 3)
    for counted in (working, after_lead_in, np.ones(len(idle), bool), but_the_end):
        if counted.sum() == len(zeros) and (working[counted] | zeros).all():
            return np.where(counted, counted.cumsum() - 1, -1)[_step_at(time, spans)]
    found = some((f"{duration(a)} to {duration(b)}" for (a, b), busy in zip(spans, working, strict=True) if busy), 12)
    raise InputError(
        f"{sensor.path}.steps: has {count(len(zeros), 'value')}, but the log shows {count(int(working.sum()), 'step')}"
        f"{f' ({found})' if found else ''}. Give a value for each. If steps are too small to be found, give "
        "method.windows, one for each value."
    )


def _mispaired(sensor: Sensor, windows: Sequence[Span], spans: list[Span], idle: list[bool]) -> Iterator[Notice]:
    """As many windows as values take them in order. If the log has as many steps too, it may pair them otherwise."""
    if len(windows) != len(sensor.steps):
        return
    try:
        by_log = _typed_places(sensor, np.mean(windows, axis=1), spans, idle, ())
    except InputError:
        return  # the windows are there because the steps could not be counted
    if odd := [window for i, window in enumerate(windows) if by_log[i] != i]:
        where = some(f"from {duration(start)}" for start, _ in odd)
        message = (
            f"The {len(windows)} windows took the `steps` of {sensor.name} in order, but the log puts the window "
            f"{where} in another step. Such a point has the wrong value: keep one window in each step."
        )
        yield Notice("unexplained_step", message, when=tuple(odd))


def _early_until(spans: Sequence[Span]) -> Floats:
    starts, ends = np.transpose(spans)
    return starts + _PROMPT * (ends - starts)


def _is_prompt(entered: Floats, spans: list[Span], idle: list[bool]) -> bool:
    """Whether the entries were made as the steps began, and not when someone read the rig.

    One made just before the knob was turned looks like one made just after. Only the first and last steps can tell.
    """
    working = list(compress(spans, np.logical_not(idle)))
    if not working or not len(entered):
        return True
    early = _early_until(working)
    missed = [np.abs(entered - start).min() > until - start for (start, _), until in zip(working, early, strict=True)]
    return not ((entered[0] > early[0] and entered[-1] > early[-1]) or np.mean(missed) > 0.5)


def _held(name: str, sensed: Sensed, time: Floats, spans: list[Span], prompt: bool, idle: list[bool] | None) -> Sensed:
    """`idle` is given for a heater, which is off in a step at rest that has no entry."""
    entries = np.flatnonzero(~np.isnan(sensed.mean.value))
    latest = entries.searchsorted(np.arange(len(time)), "right") - 1
    step, owners = _step_at(time, spans), (_early_until(spans).searchsorted(time[entries]) - (not prompt)).clip(0)
    first, last = owners.searchsorted(step), owners.searchsorted(step, "right") - 1
    unentered = first > last
    mean = sensed.mean.take(entries[latest if prompt else latest.clip(first, last)])
    mean.value[latest < 0 if prompt else unentered] = np.nan
    if idle:
        mean.value[unentered & np.array(idle)[step]] = 0.0
    how = "to hold until the next" if prompt else "for the whole of the step that it ends or lies in"
    message = f"The sensor {name} has only {len(entries)} readings. Each was taken {how}."
    return replace(sensed, mean=mean, notices=[*sensed.notices, Notice("held", message)])
