"""From a log's channels to one sensor's value at each scan, in SI, with its systematic errors."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from instruments.accuracy import TWO_WIRES, two_wire_limit
from instruments.arrays import Floats, Ints
from instruments.logs.log import Channel, Log
from instruments.messages import InputError, Notice, count, some
from instruments.probes import PLATINUM, THERMOCOUPLES, platinum_celsius, thermocouple_celsius
from reduction.physics.means import area_weights
from reduction.points.channels.grain import with_grain
from reduction.points.channels.headings import with_heading_heeded
from reduction.points.channels.spikes import without_spikes
from reduction.points.channels.stale import between_refreshes, without_frozen
from reduction.quantities.uncertain import Source, Uncertain, apply, combine
from reduction.quantities.units import ZERO_CELSIUS, Unit, dimension_of, parse_unit, si_name
from reduction.study.sensor_table import Sensor, refuse_wrong_spread
from reduction.study.study import Setup
from reduction.study.written import Spread


@dataclass
class Sensed:
    """A sensor at each scan: the mean of its channels, in the SI `unit`."""

    mean: Uncertain
    unit: str
    # Each live channel on its own, by its place in the sensor's list.
    channels: dict[int, Uncertain] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    # In the order of `channels`: each one's share in the mean, and the step in which a temperature is logged.
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    grains: list[float] = field(default_factory=list)
    is_difference: bool = False


def constant(sensor: Sensor) -> Sensed:
    assert sensor.value
    return with_stated_errors(sensor, sensor.value.uncertain, si_name(sensor.value.dimension))


def typed_steps(sensor: Sensor, step: Ints) -> Sensed:
    """`step` is the place in the sensor's `steps` at each scan, or -1 for zero."""
    values = np.array([*(quantity.value for quantity in sensor.steps), 0.0])
    terms = [(1.0 * (step == i), typed.uncertain) for i, typed in enumerate(sensor.steps) if typed.spread.u]
    return with_stated_errors(sensor, combine(values[step], terms), si_name(sensor.steps[0].dimension))


def with_stated_errors(sensor: Sensor, value: Uncertain, unit: str) -> Sensed:
    for spread in filter(None, (sensor.u, sensor.u_common)):
        refuse_wrong_spread(spread, sensor, unit)
        value = _with_error(value, spread, spread.source())
    return Sensed(value, unit)


def from_heater(sensor: Sensor, voltage: Uncertain, current: Uncertain) -> Sensed:
    """The heater's own resistance as a thermometer. It says nothing while the heater is off."""
    live = np.abs(current.value) > 0.02 * np.nanmax(np.abs(current.value))
    value = _platinum_kelvin(apply(lambda V, amperes: np.where(live, V / amperes, np.nan), voltage, current), sensor)
    if np.isnan(value.value).all():
        raise InputError("the heater's resistance gives no temperature from -200 to 850 °C. Check `r0`.")
    for spread in filter(None, (sensor.u, sensor.u_common)):
        value = _with_error(value, spread, spread.source())
    return Sensed(value, "K")


def sense(sensor: Sensor, log: Log, setup: Setup, span: tuple[float, float] | None) -> Sensed:
    """`span` is the stretch of surface that the sensor's positions lie on."""
    indices = [log.find(name) for name in sensor.channels]
    if len(set(indices)) < len(indices):
        raise InputError("names one channel twice, by its id and by its name.")
    sensed = Sensed(Uncertain(np.zeros(1)), "")
    sensor = with_heading_heeded(sensor, [log.channels[index] for index in indices], sensed.notices)
    sensed.is_difference = bool(sensor.difference)
    over_time, valid = setup.method.type != "rows", {index: log.valid(index) for index in indices}
    # A setting may well stand still. A temperature does not.
    drifts = [index for index in indices if over_time and _is_temperature(log.channels[index], sensor)]
    valid |= {index: without_frozen(valid[index], log, index, sensed.notices) for index in drifts}
    for place, index in _live(valid, log, sensor, sensed.notices).items():
        raw = without_spikes(valid[index], log, index, sensed.notices) if over_time else valid[index]
        readings = between_refreshes(raw) if index in drifts else raw
        logged = _with_accuracy(readings, log.channels[index], sensor, place, sensed.notices)
        value, unit = _convert(logged, log.channels[index], sensor, log, setup, place)
        if sensed.channels and unit != sensed.unit:
            raise InputError(f"its channels measure different things, {sensed.unit} and {unit}.")
        lost = int(np.sum(np.isnan(value.value) & ~np.isnan(readings)))
        if lost:
            message = f"Channel {log.channels[index]} has {count(lost, 'reading')} outside the probe's range; left out."
            sensed.notices.append(Notice("probe_range", message))
        if unit == "K" and over_time:
            value, grain = with_grain(value, raw, log, index, sensed.notices)
            sensed.grains.append(grain)
        sensed.channels[place], sensed.unit = value, unit
    positions = np.array([sensor.positions[place] for place in sensed.channels] if sensor.positions else [])
    weights = (
        area_weights(positions, span) if len(positions) else np.full(len(sensed.channels), 1 / len(sensed.channels))
    )
    sensed.weights = weights
    terms = list(zip(weights, sensed.channels.values(), strict=True))
    sensed.mean = combine(sum((weight * term.value for weight, term in terms), np.zeros(1)), terms)
    if sensor.u_channel:
        index = log.find(sensor.u_channel)
        scale = _unit_of(log.channels[index].unit or sensor.unit or log.channels[indices[0]].unit or "").scale
        source = Source(f"{sensor.path}.u_channel", independent=True, random=True)
        sensed.mean = sensed.mean.plus(source, scale * np.abs(log.valid(index)))
        sensed.mean.value[np.isnan(log.valid(index))] = np.nan
    return sensed


def _is_temperature(channel: Channel, sensor: Sensor) -> bool:
    with suppress(InputError):  # the conversion will say what is wrong with the unit
        return sensor.measures == "K" or parse_unit(sensor.unit or channel.unit or "").dimension == dimension_of("K")
    return False


def _live(readings: dict[int, Floats], log: Log, sensor: Sensor, notices: list[Notice]) -> dict[int, int]:
    """The channels worth using. A mean over a changing set of channels would jump, so each is in or out for the run."""
    indices, known = list(readings), [~np.isnan(values) for values in readings.values()]
    valid = [int(scans.sum()) for scans in known]
    if not max(valid):
        names = some(log.channels[i] for i in indices)
        raise InputError(f"channel {names} has no valid readings: it is empty, overloaded or an open thermocouple.")
    # One that stays costs the scans that it lacks. A burst that it recovers from may cost more than a slow failure.
    needed = [0.7 if scans[-1] else 0.9 for scans in known]
    live = {place: i for place, i in enumerate(indices) if valid[place] >= needed[place] * max(valid)}
    for place, i in enumerate(indices):
        if place not in live:
            why = "" if log.channels[i].dead else f", which has only {valid[place]} valid readings in {log.scans} scans"
            message = f"The sensor {sensor.name} goes on without channel {log.channels[i]}{why}."
            message += " On an uneven wall, that moves the mean."
            notices.append(Notice("channel_dropped" if log.channels[i].dead else "dead_channel", message))
    return live


def _unit_of(spelt: str) -> Unit:
    try:
        return parse_unit(spelt)
    except InputError:
        raise InputError(f"the log gives the unit as '{spelt}', which heatrig does not know. Set `unit`.") from None


def _stated_unit(channel: Channel, sensor: Sensor) -> str:
    """The unit of the reading, once it is calibrated."""
    if sensor.calibration:
        return sensor.unit or ""
    if sensor.unit is None:
        if not channel.unit and (sensor.measures or sensor.shunt or sensor.probe):
            example = "V" if sensor.shunt else "degC" if sensor.measures in ("K", None) else sensor.measures
            raise InputError(f'the log states no unit for channel {channel}. Add one, like unit = "{example}".')
        return channel.unit or ""
    try:
        logged, stated = (sensor.as_measured(parse_unit(spelt)) for spelt in (channel.unit or sensor.unit, sensor.unit))
        if sensor.difference and channel.unit and logged.dimension == stated.dimension == dimension_of("K"):
            return channel.unit  # a difference in K may well be logged in °F
        agree = logged == stated
    except InputError:
        agree = True  # a label such as `(top)` is no unit
    if not agree:
        raise InputError(
            f"channel {channel} is logged in {channel.unit}, not {sensor.unit}. Check the channel, or remove `unit`. "
            "If the log's label is wrong, add calibration = [0, 1]."
        )
    return sensor.unit


def _with_accuracy(readings: Floats, channel: Channel, sensor: Sensor, place: int, notices: list[Notice]) -> Uncertain:
    """The instrument's specification applies to what it measured, before any calibration."""
    if not sensor.accuracy:
        if sensor.wires == 2 and two_wire_limit("K", sensor.probe):
            message = f"The sensor {sensor.name} is on two wires, so the logger's own {TWO_WIRES:g} ohm may be in its"
            cure = "See that its `u` allows for that. Four wires avoid it."
            notices.append(
                Notice("two_wires", f"{message} readings: {two_wire_limit('K', sensor.probe):.2g} K. {cure}")
            )
        return Uncertain(readings)
    unit = _unit_of((channel.unit or "V") if sensor.calibration else _stated_unit(channel, sensor))
    measured_in = si_name(unit.dimension)
    limits, confirmed = sensor.accuracy.limit(readings * unit.scale + unit.offset, measured_in, sensor.probe)
    if sensor.wires == 2 and (added := two_wire_limit(measured_in, sensor.probe)):
        limits = limits + added
        message = (
            f"The sensor {sensor.name} is on two wires, so the logger's own {TWO_WIRES:g} ohm may be in its readings. "
            f"{added:.3g} {measured_in} was added to the limit of its accuracy. Four wires avoid it."
        )
        notices.append(Notice("two_wires", message))
    if not confirmed:
        message = f"The accuracy figures of the {sensor.accuracy} are unconfirmed. Check them against your data sheet."
        notices.append(Notice("unconfirmed_accuracy", message))
    source = Source(f"{sensor.accuracy.model} accuracy ({sensor.channels[place]})", rectangular=True)
    return Uncertain(readings).plus(source, limits / unit.scale / np.sqrt(3))


def _convert(
    logged: Uncertain, channel: Channel, sensor: Sensor, log: Log, setup: Setup, place: int
) -> tuple[Uncertain, str]:
    spelt = _stated_unit(channel, sensor)
    unit = sensor.as_measured(_unit_of(spelt))
    coefficients = unit.scale * np.array(sensor.calibration or (0, 1))[::-1]
    value = apply(lambda reading: np.polyval(coefficients, reading) + unit.offset, logged)
    measures = si_name(unit.dimension)
    if sensor.probe and measures != "K":
        value, measures = _from_probe(value, measures, sensor, log), "K"
    if sensor.shunt and measures != "V":
        raise InputError(f"channel {channel} is logged in {spelt}, but with `shunt` it must be a voltage.")
    result = "A" if sensor.shunt else measures
    if sensor.measures is not None and dimension_of(result) != dimension_of(sensor.measures):
        cures = {"K": " For a raw thermocouple or RTD, add `probe`.", "A": " If it is across a shunt, add `shunt`."}
        raise InputError(
            f"channel {channel} is logged in {spelt or 'plain numbers'}, but this sensor must measure "
            f"{'a temperature' if sensor.measures == 'K' else sensor.measures}. Check the channel."
            + cures.get(sensor.measures, " For a transducer, add `calibration` and `unit`.")
        )
    errors = [(sensor.u, _channel_source(sensor, place, log, setup)), (sensor.u_common, None)]
    for spread, source in errors:
        refuse_wrong_spread(spread, sensor, result)
        if spread and spread.u:
            across = sensor.shunt.value if sensor.shunt and spread.dimension == dimension_of("A") else 1.0
            value = _with_error(value, spread, source or spread.source(), across)
    if result == "K" and not sensor.difference and np.any(value.value <= 0):
        raise InputError(f"channel {channel} falls to absolute zero if its unit is {spelt}. Check `unit`.")
    if sensor.shunt:
        ohms = sensor.shunt.uncertain
        amperes = value.value / ohms.value
        value = combine(amperes, [(1 / ohms.value, value), (-np.nan_to_num(amperes) / ohms.value, ohms)])
    return value, result


def _channel_source(sensor: Sensor, place: int, log: Log, setup: Setup) -> Source | None:
    """A channel has one error, named after the first sensor that uses it."""
    if not sensor.u:
        return None
    index = log.find(sensor.channels[place])
    for other in setup.sensors.values():
        if other.u and other.u.label.rpartition("sensors.")[0] == sensor.u.label.rpartition("sensors.")[0]:
            for name in other.channels:
                if name in (sensor.channels[place], log.channels[index].id, log.channels[index].name):
                    return other.u.source(name)
    return None


def _with_error(value: Uncertain, spread: Spread, source: Source, scale: float = 1.0) -> Uncertain:
    shift = value.value * spread.u if spread.dimension is None else np.array([spread.u * scale])
    return value.plus(source, shift, spread.dof) if spread.u else value


def _from_probe(value: Uncertain, measures: str, sensor: Sensor, log: Log) -> Uncertain:
    probe = str(sensor.probe)
    if probe in PLATINUM and measures == "ohm":
        return _platinum_kelvin(value, sensor)
    if probe not in THERMOCOUPLES or measures != "V":
        raise InputError(f"a {probe} probe cannot be converted from {measures or 'plain numbers'}. Check the channel.")
    junction = sensor.reference_junction
    if junction is None:
        raise InputError(
            'the thermocouple is logged in volts, so it needs reference_junction = "0 degC", or the channel that logs '
            'it: reference_junction = { channel = "110" }.'
        )
    if isinstance(junction, str):
        index = log.find(junction)
        unit = _unit_of(log.channels[index].unit or "")
        if unit.dimension != dimension_of("K"):
            raise InputError(f"the reference junction's channel {log.channels[index]} is not logged as a temperature.")
        kelvin = Uncertain(log.valid(index) * unit.scale + unit.offset)
    else:
        kelvin = junction.uncertain
    return apply(lambda volts, at: thermocouple_celsius(probe, volts, at - ZERO_CELSIUS) + ZERO_CELSIUS, value, kelvin)


def _platinum_kelvin(ohms: Uncertain, sensor: Sensor) -> Uncertain:
    r0 = sensor.r0.uncertain if sensor.r0 else Uncertain.of(PLATINUM[str(sensor.probe)])
    return apply(lambda R, R0: platinum_celsius(R, R0, sensor.coefficients) + ZERO_CELSIUS, ohms, r0)
