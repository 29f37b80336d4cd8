"""A run's sensors and heaters over time, on the scans in which all of them have a reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from instruments.acquisition.connection import SET_POWER
from instruments.arrays import Floats, Mask, sample_of
from instruments.logs.log import Log
from instruments.messages import InputError, Notice, Span, count, duration
from reduction.kinds.kind import Kind
from reduction.kinds.terms import OWN, Role
from reduction.points.channels.conversion import Sensed, constant, from_heater, sense
from reduction.points.channels.gaps import blanks, interpolated
from reduction.points.channels.worked_out import stations_of, with_formulas
from reduction.quantities.uncertain import Uncertain, apply, combine
from reduction.quantities.units import dimension_of
from reduction.study.study import Setup

ROOM = 293.15


@dataclass(frozen=True)
class Probe:
    """One channel of a temperature."""

    name: str
    values: Floats
    # Its share in the sensor's mean, and the step in which it is logged.
    weight: float
    grain: float


@dataclass(frozen=True)
class Signals:
    """Each sensor and each heater's power by name, in SI, with its systematic errors."""

    time: Floats  # seconds into the run; NaN in a table of rows with no time
    logged: dict[str, Uncertain]
    constants: dict[str, Uncertain]
    units: dict[str, str]
    # The names of the heaters' powers.
    heaters: tuple[str, ...]
    # Each signal that must settle, and the one that it is measured from.
    watched: dict[str, str | None]
    # The logged signals that someone may have set: powers, flows, speeds.
    settings: tuple[str, ...]
    # What each heater was set to, where heatrig itself wrote the log.
    set_powers: Floats
    probes: dict[str, list[Probe]]
    # The sensors whose swing and spread the kind asks for.
    swinging: tuple[str, ...]
    notices: list[Notice] = field(default_factory=list)
    # The sensors in kelvin that are differences, and not temperatures.
    differences: frozenset[str] = frozenset()

    def values(self, name: str) -> Floats:
        """At each scan, even for a constant."""
        return np.broadcast_to((self.logged.get(name) or self.constants[name]).value, self.time.shape)

    def span(self, rows: slice) -> Span:
        """The times of the first and the last of some scans."""
        time = self.time[rows]
        return float(time[0]), float(time[-1])

    def rise(self, name: str, rows: slice = slice(None)) -> Floats:
        """A watched signal above its reference; the signal itself if it has none."""
        reference = self.watched[name]
        return self.values(name)[rows] - self.values(reference)[rows] if reference else self.values(name)[rows]

    def scale(self, name: str, rows: slice | None = None) -> float:
        """The size that a change of a watched signal is small or large against."""
        if rows and self.watched[name]:
            return max(float(np.abs(self.rise(name, rows)).max()), 1e-9)
        if self.watched[name]:
            return self._extents[name]
        level = self.warmth(name, rows or slice(None))
        return max(self._extents[name], max(level / 4, 1.0) if self.units[name] == "K" else level)

    def warmth(self, name: str, rows: slice) -> float:
        """How far a watched signal typically is from rest. With no reference, a temperature rests at a room's."""
        rest = ROOM if self.units[name] == "K" and not self.watched[name] and name not in self.differences else 0.0
        return abs(float(np.median(sample_of(self.rise(name, rows)))) - rest)

    @cached_property
    def _extents(self) -> dict[str, float]:
        rises = {name: self.rise(name) for name in self.watched}
        return {
            name: max(float(np.abs(x).max() if self.watched[name] else np.ptp(x)), 1e-9) for name, x in rises.items()
        }

    @property
    def logs_power(self) -> bool:
        """Whether a heater's power is known scan by scan, and is not one typed value."""
        return any(name in self.logged for name in self.heaters)

    def is_powered(self, rows: slice) -> bool:
        """A supply that is off still reads a few millivolts."""
        return any(self.values(name)[rows].mean() > max(1e-4 * peak, 1e-6) for name, peak in self._peaks.items())

    @cached_property
    def _peaks(self) -> dict[str, float]:
        return {name: float(self.values(name).max()) for name in self.heaters}

    @cached_property
    def liveliest(self) -> str:
        """The watched signal that moves furthest."""
        return max(self._extents, key=self._extents.__getitem__)

    @property
    def temperatures(self) -> list[str]:
        """Those that are watched, and those that they are measured from."""
        names = dict.fromkeys(filter(None, [*self.watched, *self.watched.values()]))
        return [name for name in names if self.units[name] == "K"]

    def grain(self, name: str) -> float:
        """Of the coarsest channel in a watched signal or its reference."""
        sensors = (name, self.watched[name] or name)
        return max((probe.grain for sensor in sensors for probe in self.probes.get(sensor, ())), default=0.0)


def sense_all(log: Log, setup: Setup, roles: Mapping[str, Role]) -> dict[str, Sensed]:
    """All but the sensors with typed `steps` or a `formula`. Raises one error for all that do not fit the log."""
    if log.elapsed is None and setup.method.type != "rows":
        doubts = "".join(f" {notice.message}" for notice in log.warnings if notice.code in ("time_column", "no_time"))
        raise InputError(
            'the log has no time column. Set read.time_column or read.interval, or method.type = "rows" if each row '
            f"is already a point.{doubts}"
        )
    sensed: dict[str, Sensed] = {}
    problems = []
    for name, sensor in sorted(setup.sensors.items(), key=lambda item: item[1].from_heater):
        role = roles.get(name)
        try:
            if sensor.from_heater:
                if {"voltage", "current"} <= sensed.keys():
                    sensed[name] = from_heater(sensor, sensed["voltage"].mean, sensed["current"].mean)
            elif not (sensor.steps or sensor.formula):
                span = role.span(setup.values) if role and role.span and sensor.positions else None
                sensed[name] = constant(sensor) if sensor.value else sense(sensor, log, setup, span)
        except InputError as error:
            problems += [f"{sensor.path}: {problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return sensed


def make_signals(log: Log, setup: Setup, kind: Kind, sensed: Mapping[str, Sensed] | None = None) -> Signals:
    sensed = with_formulas(sense_all(log, setup, kind.sensors) if sensed is None else sensed, setup)
    notices = [*_about_used_channels(log, setup), *(notice for item in sensed.values() for notice in item.notices)]
    values = {name: item.mean for name, item in sensed.items()}
    units = {name: item.unit for name, item in sensed.items()}
    logged = {name for name in sensed if not setup.is_constant(name)}
    for name, item in sensed.items():
        values |= stations_of(setup.sensors[name], item)
        for station in (f"{name}_{place + 1}" for place in item.channels if f"{name}_position_{place + 1}" in values):
            units[station] = item.unit
            logged.add(station)
        if name in kind.sensors and dimension_of(item.unit) != dimension_of(kind.sensors[name].unit):
            values[OWN + name] = Uncertain.of(1.0)
    if not logged:
        raise InputError("no sensor reads a channel of the log.")

    time = np.full(log.scans, np.nan) if log.elapsed is None else log.elapsed
    over_time = setup.method.type != "rows"
    for name in sorted(logged) if over_time else ():
        values[name] = interpolated(name, values[name], time, notices, jumps=units[name] != "K")
    heaters = _add_powers(values, units, logged, setup, kind)
    wanted = _not_skipped(time, setup, notices)
    whole = wanted & np.all([np.isfinite(values[name].value) for name in logged], axis=0)
    if not whole.any():
        raise InputError("no scan has a valid reading of every sensor.")
    if over_time:
        read = {name: values[name].value for name in sensed if name in logged and not setup.sensors[name].from_heater}
        notices += blanks(time, read, wanted, [values[name].value for name in heaters if name in logged])
    elif lacking := int((wanted & ~whole).sum()):
        notices.append(Notice("incomplete_rows", f"{count(lacking, 'row')} lacked a reading; left out."))
    rows = slice(None) if whole.all() else whole
    watched = _watched(kind, logged, units, heaters)
    electrical = {name for heater in heaters for name in setup.heater_sensors(heater.removesuffix("power"))}
    others = [name for name in sensed if units[name] != "K" and name not in (*electrical, *watched)]
    others = [name for name in others if not setup.sensors[name].formula]  # what it is worked out from was set
    set_powers = [x[rows] for c, x in zip(log.channels, log.readings, strict=True) if c.id.endswith(SET_POWER)]
    signals = Signals(
        time[rows],
        {name: value.take(rows) for name, value in values.items() if name in logged},
        {name: value for name, value in values.items() if name not in logged},
        units,
        heaters,
        watched,
        tuple(name for name in (*heaters, *others) if name in logged),
        np.array([powers for powers in set_powers if np.isfinite(powers[0])]),
        _probes(sensed, setup, logged, rows),
        tuple(name for name, role in kind.sensors.items() if role.swings),
        notices,
        frozenset(name for name, item in sensed.items() if item.is_difference or setup.sensors[name].difference),
    )
    if over_time:
        signals.logged.update(kind.points.derive(signals.time, setup.inputs | signals.constants | signals.logged))
    return signals


def _not_skipped(time: Floats, setup: Setup, notices: list[Notice]) -> Mask:
    wanted = np.ones(len(time), bool)
    for start, end in setup.method.skip:
        if not start <= time[-1]:
            lasts = f"lasts {duration(time[-1])}" if np.isfinite(time[-1]) else "has no time column"
            message = f"method.skip: the stretch from {duration(start)} is not in the log, which {lasts}."
            notices.append(Notice("window_cut", message))
        wanted &= ~((time >= start) & (time <= end))
    if not wanted.any():
        raise InputError("method.skip leaves nothing of the log.")
    return wanted


def _probes(sensed: Mapping[str, Sensed], setup: Setup, logged: set[str], rows: slice | Mask) -> dict[str, list[Probe]]:
    probes: dict[str, list[Probe]] = {}
    for name, item in sensed.items():
        for (place, channel), weight, grain in zip(item.channels.items(), item.weights, item.grains, strict=False):
            probe = Probe(setup.sensors[name].channels[place], channel.value[rows], weight, grain)
            probes.setdefault(name, []).append(probe)
            if (station := f"{name}_{place + 1}") in logged and station not in sensed:
                probes[station] = [replace(probe, weight=1.0)]
    return probes


def _about_used_channels(log: Log, setup: Setup) -> list[Notice]:
    """The log's warnings, less those about channels that the study does not use."""
    used = {log.find(name) for sensor in setup.sensors.values() for name in sensor.channels}
    idle = {channel.id for i, channel in enumerate(log.channels) if i not in used}
    junction = any(isinstance(sensor.reference_junction, str) for sensor in setup.sensors.values())
    untimed = ("time_column", "no_time") if setup.method.type == "rows" else ()
    return [n for n in log.warnings if (junction or n.about not in idle) and n.code not in untimed]


def _add_powers(
    values: dict[str, Uncertain], units: dict[str, str], logged: set[str], setup: Setup, kind: Kind
) -> tuple[str, ...]:
    """Power is worked out scan by scan: under feedback control the mean of V I is not the product of their means."""
    heaters = []
    for prefix in kind.heaters:
        sensors, power = setup.heater_sensors(prefix), f"{prefix}power"
        if not units.keys() >= set(sensors):
            continue  # it waits for the steps to be found
        if [units[name] for name in sensors] not in (["W"], ["V", "A"], ["V"]) or (power in sensors) != (
            units[sensors[0]] == "W"
        ):
            continue  # in `custom` these names need not be electrical
        heaters.append(power)
        if len(sensors) == 2:
            volts, amperes = (values[name] for name in sensors)
            values[power] = combine(volts.value * amperes.value, [(amperes.value, volts), (volts.value, amperes)])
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
    if watched := {name: reference for name, reference in kind.points.watched.items() if name in logged}:
        return watched
    temperatures = [name for name in sorted(logged) if units[name] == "K"]
    return dict.fromkeys(temperatures or [name for name in sorted(logged) if name not in heaters] or sorted(logged))
