"""The tables that a run may override: `[rig]`, `[sensors]`, `[fluid]`, `[method]` and the rest."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from instruments.logs.grid import parse_range
from instruments.logs.log import DATE_ORDERS, Options
from instruments.logs.time_roles import TIME_UNITS
from instruments.messages import InputError
from reduction.kinds.kind import Kind
from reduction.kinds.terms import Choice, Input, Role
from reduction.physics.properties.coolprop import identify
from reduction.physics.properties.fluid import Fluid
from reduction.quantities.units import dimension_of
from reduction.study.acquire_table import read_acquisition, read_simulation
from reduction.study.fluid_table import read_fluid
from reduction.study.linked_sensors import Uses, check_formulas, check_positions, with_profiles
from reduction.study.section import Section, one_of, several, text, yes_or_no
from reduction.study.sensor_table import Sensor, read_quantity, read_sensor, read_spread
from reduction.study.study import Method, Setup
from reduction.study.written import Quantity, exact, parse_quantity, refuse_outside

METHODS = ("steady", "transient", "rows")
HEATER = {
    "power": Role("W", "the heater's power", optional=True),
    "voltage": Role("V", "across the heater", optional=True),
    "current": Role("A", "through the heater", optional=True),
}
_RESISTANCE = Input("ohm", "of the heater, where its current is not logged", "22 ohm ± 0.1 %", "")
# Any kind takes this for its simulated rig, even if its equations do not.
_LAG = Input("J/K", "of the specimen, for the simulated rig", "150 J/K", "")


def rig_inputs(kind: Kind) -> dict[str, Input | Choice]:
    extra = {f"{prefix}resistance": _RESISTANCE for prefix in kind.heaters} | {"heat_capacity": _LAG}
    return {**kind.rig, **{name: item for name, item in extra.items() if name not in kind.rig and kind.rig}}


def sensor_roles(kind: Kind) -> dict[str, Role]:
    heaters = {f"{prefix}{name}": role for prefix in kind.heaters for name, role in HEATER.items()}
    return {**kind.sensors, **heaters} if kind.sensors else {}


def read_setup(study: Section, run: Section | None, kind: Kind, uses: Uses) -> Setup:
    """Keys that the kind does not know are allowed where a formula uses them, and always in `custom`."""
    rig, sensors = study.section("rig", run), study.section("sensors", run)
    before = len(study.problems)
    quantities, choices = _read_rig(rig, kind, uses.names)
    rig_is_sound = len(study.problems) == before
    fluid, of_fluid = read_fluid(study.section("fluid", run), kind)
    found = with_profiles(_read_sensors(sensors, kind, uses.names, fluid), sensors, kind.sensors, uses)
    check_formulas(found, sensors, [name for name in rig if name not in choices])
    method = study.section("method", run)
    units = {name: role.unit for name, role in kind.sensors.items()}
    setup = Setup(
        quantities=quantities | of_fluid,
        choices=choices,
        sensors=found,
        fluid=fluid,
        method=_read_method(method),
        reading=read_options(study.section("read", run), found),
        acquisition=read_acquisition(study.section("acquire", run), kind),
        simulation=read_simulation(
            study.section("simulate", run), kind, {name: units.get(name) for name in [*units, *sensors]}
        ),
    )
    if rig_is_sound:
        for name in (name for name in found if name in kind.sensors):
            check_positions(found[name], sensors, kind.sensors[name], setup.values)
        objections = list(kind.study.verify(setup.values, choices, set(sensors)))
        for key, objection in objections:
            table = sensors if key in kind.sensors else rig
            table.complain(key, objection, lack=key not in table)
        assumed = {} if objections else kind.study.assume(setup.values, choices, fluid)
        setup = replace(setup, assumed={name: item for name, item in assumed.items() if name not in quantities})
    for name in (
        name for name, sensor in found.items() if sensor.from_heater and not {"voltage", "current"} <= set(sensors)
    ):
        sensors.complain(name, "`from_heater` needs the sensors `voltage` and `current`.")
    for name in quantities.keys() & found.keys():
        sensors.complain(name, f"has the same name as {rig.path(name)}. Rename one.")
    _check_heaters(kind, setup.method, rig, sensors)
    if setup.method.per == "curve" and (setup.method.type != "transient" or "wall" not in kind.points.rates):
        method.complain("per", 'needs type = "transient", and a kind with one wall that stores heat, such as body.')
    if setup.method.type == "transient" and kind.sensors:
        if not kind.points.rates:
            method.complain("type", f"the kind {kind.name} has no transient method.")
        elif "heat_capacity" not in rig:
            rig.complain("heat_capacity", 'is missing. The transient method needs it, like "380 J/K ± 2 %".', lack=True)
    return setup


def _own_names(section: Section, known: Collection[str], in_formulas: Collection[str]) -> list[str]:
    """The keys of the user's own. Others that the kind does not know are refused."""
    own = [key for key in section if key not in known and (not known or {key, f"{key}_rate"} & {*in_formulas})]
    section.refuse_others([*known, *own])
    for key in own:
        with section.blame(key):
            refuse_bad_name(key)
    return own


def rig_choice(item: Choice) -> Callable[[Any], str]:
    return (lambda written: identify(text(written))) if item.is_fluid else one_of(item.options)


def refuse_bad_name(name: str) -> None:
    if not name.isidentifier() or len(name) > 60:
        raise InputError("must be a name of letters, digits and underscores that does not start with a digit.")
    if name in ("study", "run", "point", "t_start", "t_end", "n", "flags") or re.match(r"U95_", name):
        raise InputError("is the name of a column that points.csv always has. Choose another.")


def _read_rig(rig: Section, kind: Kind, in_formulas: Collection[str]) -> tuple[dict[str, Quantity], dict[str, str]]:
    quantities, choices = {}, {}
    inputs = rig_inputs(kind)
    for key, item in inputs.items():
        if isinstance(item, Choice):
            if item.default is None and key not in rig:
                rig.complain(key, f"is missing. It is {item.meaning}: one of {', '.join(item.options)}.", lack=True)
            choices[key] = rig.get(key, rig_choice(item)) or item.default or item.options[0]
        elif key in rig:
            if quantity := rig.get(key, partial(rig_quantity, item=item)):
                quantities[key] = quantity.at(rig.path(key))
        elif item.omitted is None:
            rig.complain(key, f'is missing ({item.meaning}). Write it like {key} = "{item.example}".', lack=True)
    for key in _own_names(rig, inputs, in_formulas):
        if quantity := read_quantity(rig, key, None):
            quantities[key] = quantity
    return quantities, choices


def rig_quantity(written: Any, item: Input) -> Quantity:
    quantity = parse_quantity(written, "" if item.unit == "rad" else item.unit)
    if item.unit == "rad" and not re.search("deg|°|rad", quantity.written):
        raise InputError(f'{quantity.written} has no unit. Write it like "{item.example}".')
    refuse_outside(quantity, item.least, item.most)
    if item.whole and (quantity.value % 1 or quantity.spread.u):
        raise InputError(f"must be a whole number, not {quantity.written}.")
    return quantity


def _read_sensors(sensors: Section, kind: Kind, in_formulas: Collection[str], fluid: Fluid) -> dict[str, Sensor]:
    roles = sensor_roles(kind)
    own = _own_names(sensors, roles, in_formulas)
    for name, role in roles.items():
        if name not in sensors and not role.optional:
            sensors.complain(
                name, f'is missing ({role.meaning}). Write it like {name} = {{ channels = "101" }}.', lack=True
            )
    if not roles and not own:
        sensors.complain("", 'is empty. Name a sensor, like T1 = { channels = "101" }.', lack=True)
    # A sensor that a formula uses may be older than the kind's own of that name, and measure anything.
    units = {name: role.unit for name, role in roles.items() if name not in kind.added or name not in in_formulas}
    read = (read_sensor(sensors, name, units.get(name), fluid) for name in sensors if name in roles or name in own)
    return {sensor.name: sensor for sensor in read if sensor}


def _check_heaters(kind: Kind, method: Method, rig: Section, sensors: Section) -> None:
    for p in kind.heaters if kind.sensors else ():
        has = {name for name in HEATER if p + name in sensors}
        whole = "power" in has or ("voltage" in has and ("current" in has or f"{p}resistance" in rig))
        if not whole and (has or (kind.study.needs_heater and method.type != "transient")):
            cure = (
                f"Give the sensor `{p}power`, or `{p}voltage` and `{p}current`, or `{p}voltage` and rig.{p}resistance."
            )
            may_cool = kind.points.rates and not has
            cooling = ' A cooling curve needs none, but needs method.type = "transient".' if may_cool else ""
            sensors.complain("", f"the {p.replace('_', ' ')}heater's power is unknown. {cure}{cooling}", lack=True)


def read_window(value: Any) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError('must be a list of pairs, like [["10 min", "20 min"], ["50 min", "60 min"]].')
    start, end = map(exact("s", 0), value)
    if end <= start:
        raise InputError(f"the window from {value[0]} to {value[1]} ends before it starts.")
    return start, end


def _windows(value: Any) -> tuple[tuple[float, float], ...]:
    """An empty list lets a run do without those of the study."""
    return () if value == [] else tuple(sorted(several(read_window)(value)))


def _read_method(section: Section) -> Method:
    method = Method(
        section.get("type", one_of(METHODS)) or "steady",
        section.get("max_drift", exact("K/s")),
        section.get("window", exact("s")),
        section.get("windows", _windows) or (),
        section.get("skip", _windows) or (),
        section.get("zero", yes_or_no) or False,
        read_spread(section, "u_zeroed"),
        section.get("per", one_of(("point", "curve"))) or "point",
    )
    section.refuse_others()
    if method.u_zeroed and method.u_zeroed.dimension not in (None, dimension_of("K")):
        section.complain("u_zeroed", "must be in K, or in % of the rise above the zeroing temperature.")
    if method.u_zeroed and "zero" not in section:
        section.complain("u_zeroed", "has no use without zero = true.")
    return method


def _cells(written: Any) -> str:
    parse_range(text(written))
    return text(written)


def read_options(section: Section, sensors: Mapping[str, Sensor]) -> Options:
    options = Options(
        section.get("date_order", one_of(DATE_ORDERS)),
        section.get("time_column", text),
        section.get("time_unit", one_of(TIME_UNITS)),
        section.get("interval", exact("s", math.ulp(0))),
        section.get("encoding", text),
        section.get("decimal", one_of((".", ","))),
        section.get("sheet", text),
        tuple(channel for sensor in sensors.values() for channel in sensor.all_channels),
        section.get("cells", _cells),
        section.get("transpose", yes_or_no) or False,
        section.get("fill_down", several(text)) or (),
    )
    section.refuse_others()
    return options
