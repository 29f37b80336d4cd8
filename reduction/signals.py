"""A run's sensors and heaters over time, on the scans in which all of them have a reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from instruments.acquisition.connection import SET_POWER
from instruments.arrays import Floats
from instruments.logs.record import Log
from instruments.messages import InputError, Notice, count
from reduction.kinds.kind import Kind, Role
from reduction.sensing import Sensed, constant, from_heater, sense
from reduction.study.record import Setup
from reduction.uncertainty.gum import Part, Uncertain, apply


@dataclass(frozen=True)
class Signals:
    time: Floats  # seconds into the run; NaN in a table of rows with no time
    logged: dict[str, Uncertain]
    constants: dict[str, Uncertain]
    units: dict[str, str]
    # The names of the heaters' powers.
    heaters: tuple[str, ...]
    # Each signal that must settle, and the one that it is measured from.
    watched: dict[str, str | None]
    notices: list[Notice] = field(default_factory=list)
    # What the heaters were set to, where heatrig itself wrote the log.
    settings: list[Floats] = field(default_factory=list)
    # Each channel on its own, for the sensors whose swing matters.
    channels: dict[str, Floats] = field(default_factory=dict)

    def values(self, name: str) -> Floats:
        return np.broadcast_to((self.logged.get(name) or self.constants[name]).value, self.time.shape)

    def rise(self, name: str) -> Floats:
        reference = self.watched[name]
        return self.values(name) - self.values(reference) if reference else self.values(name)


def sense_all(log: Log, setup: Setup, roles: Mapping[str, Role]) -> dict[str, Sensed]:
    """Raises one error for all the sensors that do not fit the log."""
    sensed: dict[str, Sensed] = {}
    problems = []
    for name, sensor in sorted(setup.sensors.items(), key=lambda item: item[1].from_heater):
        role = roles.get(name)
        try:
            if sensor.from_heater:
                if {"voltage", "current"} <= sensed.keys():
                    sensed[name] = from_heater(sensor, sensed["voltage"].mean, sensed["current"].mean)
                continue
            span = role.span(setup.values) if role and role.span and sensor.positions else None
            sensed[name] = constant(sensor) if sensor.value else sense(sensor, log, setup, span)
        except InputError as error:
            problems += [f"{sensor.path}: {problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return sensed


def make_signals(log: Log, setup: Setup, kind: Kind) -> Signals:
    if log.elapsed is None and setup.method.type != "rows":
        raise InputError(
            'the log has no time column. Set read.time_column or read.interval, or method.type = "rows" if each row '
            "is already a point."
        )
    sensed = sense_all(log, setup, kind.sensors)
    notices = [*_about_used_channels(log, setup), *(notice for item in sensed.values() for notice in item.notices)]
    values = {name: item.mean for name, item in sensed.items()}
    units = {name: item.unit for name, item in sensed.items()}
    logged = {name for name, sensor in setup.sensors.items() if not sensor.value}
    for name, item in sensed.items():
        if name in kind.sensors and kind.sensors[name].profile and setup.sensors[name].positions:
            for place, channel in item.channels.items():
                values[f"{name}_{place + 1}"], units[f"{name}_{place + 1}"] = channel, item.unit
                values[f"{name}_position_{place + 1}"] = Uncertain.of(setup.sensors[name].positions[place])
                logged.add(f"{name}_{place + 1}")
    if not logged:
        raise InputError("no sensor reads a channel of the log.")

    time = np.full(log.scans, np.nan) if log.elapsed is None else log.elapsed
    if setup.method.type != "rows":
        _interpolate_slow_channels(values, logged, time, notices)
    heaters = _add_powers(values, units, logged, setup, kind)
    whole = np.all([np.isfinite(values[name].value) for name in logged], axis=0)
    if not whole.any():
        raise InputError("no scan has a valid reading of every sensor.")
    if setup.method.type == "rows" and not whole.all():
        notices.append(Notice("incomplete_rows", f"{count(int((~whole).sum()), 'row')} lacked a reading; left out."))
    rows = slice(None) if whole.all() else whole
    signals = Signals(
        time[rows],
        {name: value.take(rows) for name, value in values.items() if name in logged},
        {name: value for name, value in values.items() if name not in logged},
        units,
        heaters,
        _watched(kind, logged, units, heaters),
        notices,
        [
            values[rows]
            for channel, values in zip(log.channels, log.readings, strict=True)
            if channel.id.endswith(SET_POWER)
        ],
    )
    for name in (name for name, role in kind.sensors.items() if role.swings and name in logged):
        signals.channels[name] = np.array([channel.value[rows] for channel in sensed[name].channels.values()])
    if setup.method.type != "rows":
        signals.logged.update(kind.derive(signals.time, setup.inputs | signals.constants | signals.logged))
    notices += _disagreements(sensed, setup, signals)
    return signals


def _about_used_channels(log: Log, setup: Setup) -> list[Notice]:
    """The log's warnings, less those about channels that the study does not use."""
    used = {log.find(name) for sensor in setup.sensors.values() for name in sensor.channels}
    idle = tuple(f"Channel {channel} " for i, channel in enumerate(log.channels) if i not in used)
    junction = any(isinstance(sensor.reference_junction, str) for sensor in setup.sensors.values())
    return [notice for notice in log.warnings if junction or not notice.message.startswith(idle)]


def _interpolate_slow_channels(
    values: dict[str, Uncertain], logged: set[str], time: Floats, notices: list[Notice]
) -> None:
    """A channel that is read only now and then would otherwise leave hardly a whole scan."""
    for name in sorted(logged):
        known = np.isfinite(values[name].value)
        gaps = np.diff(np.flatnonzero(known))
        if len(gaps) > 2 and np.median(gaps) > 1 and gaps.max() <= 3 * np.median(gaps):

            def filled(series: Floats, known: np.ndarray = known) -> Floats:
                return series if len(series) == 1 else np.interp(time, time[known], series[known], np.nan, np.nan)

            parts = {s: Part(np.array([*map(filled, p.loadings.T)]).T, p.dof) for s, p in values[name].parts.items()}
            values[name] = replace(values[name], value=filled(values[name].value), parts=parts)
            message = (
                f"The sensor {name} is read in one scan of {np.median(gaps):.0f}; it was interpolated in the others."
            )
            notices.append(Notice("interpolated", message))


def _add_powers(
    values: dict[str, Uncertain], units: dict[str, str], logged: set[str], setup: Setup, kind: Kind
) -> tuple[str, ...]:
    """Power is worked out scan by scan: under feedback control the mean of V I is not the product of their means."""
    heaters = []
    for prefix in kind.heaters:
        sensors, power = setup.heater_sensors(prefix), f"{prefix}power"
        if [units[name] for name in sensors] not in (["W"], ["V", "A"], ["V"]) or (power in sensors) != (
            units[sensors[0]] == "W"
        ):
            continue  # in `custom` these names need not be electrical
        heaters.append(power)
        if len(sensors) == 2:
            values[power] = apply(np.multiply, *(values[name] for name in sensors))
        elif sensors != (power,):
            values[power] = apply(
                lambda V, R: V * V / R, values[sensors[0]], setup.quantities[f"{prefix}resistance"].uncertain
            )
        units[power] = "W"
        if logged & set(sensors):
            logged.add(power)
        known = values[power].value[np.isfinite(values[power].value)]
        if len(known) and kind.sensors and known.min() < -1e-6 and known.max() < -0.01 * known.min():
            raise InputError(
                f"the heater's power is negative throughout, down to {known.min():.3g} W. If a pair of leads was "
                "swapped, give that sensor calibration = [0, -1] and its unit."
            )
    return tuple(heaters)


def _watched(kind: Kind, logged: set[str], units: dict[str, str], heaters: tuple[str, ...]) -> dict[str, str | None]:
    if watched := {name: reference for name, reference in kind.watched.items() if name in logged}:
        return watched
    temperatures = [name for name in sorted(logged) if units[name] == "K"]
    return dict.fromkeys(temperatures or [name for name in sorted(logged) if name not in heaters] or sorted(logged))


def _disagreements(sensed: dict[str, Sensed], setup: Setup, signals: Signals) -> list[Notice]:
    """A thermocouple that has come off its surface still reads smoothly, and quietly drags the mean."""
    notices = []
    for name, reference in signals.watched.items():
        item, sensor = sensed.get(name), setup.sensors.get(name)
        if item and sensor and reference and len(item.channels) > 1 and not sensor.positions:
            readings = np.array(
                [channel.value[:: 1 + len(channel.value) // 2000] for channel in item.channels.values()]
            )
            spread = np.ptp(readings[:, np.isfinite(readings).all(axis=0)], axis=0)
            rise = np.abs(signals.rise(name)).max()
            if len(spread) and (apart := np.percentile(spread, 90)) > max(0.2 * rise, 2.0):
                message = (
                    f"The channels of {name} are up to {apart:.3g} K apart, in a rise of {rise:.3g} K. "
                    "Check that each is still attached: their mean may not be the surface's."
                )
                notices.append(Notice("channels_disagree", message))
    return notices
