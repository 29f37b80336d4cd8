"""What a study put in: its inputs and sensors as they were understood, and what it left out."""

import math
from collections.abc import Iterator

from instruments.messages import some
from reduction.analysis.reduced import Reduced
from reduction.kinds.terms import Input
from reduction.quantities.units import si_name
from reduction.report.cells import Cell, Heading, Measured, Table, headings_of
from reduction.report.symbols import unit_text
from reduction.report.words import input_name, spaced
from reduction.study.sensor_table import Sensor
from reduction.study.written import Spread


def _distribution(spread: Spread) -> str:
    if not spread.u:
        return "exact"
    return ("rectangular" if spread.rectangular else "normal") + (
        f", {spread.dof:g} dof" if math.isfinite(spread.dof) else ""
    )


def inputs_table(reduced: Reduced) -> Table:
    rows: dict[str, list[Cell]] = {}
    of_tables = {run.table: run.name for run in reversed(reduced.study.runs)}
    names = [of_tables.get(table, f"run {table + 1}") for table in range(max(of_tables) + 1)]
    for run in reduced.study.runs:
        of_sensors = [q for s in run.setup.sensors.values() for q in (s.value, s.shunt, s.r0, s.reference_junction)]
        of_sensors += [step for sensor in run.setup.sensors.values() for step in sensor.steps]
        for quantity in (*run.setup.quantities.values(), *of_sensors):
            if quantity and not isinstance(quantity, str):
                spread = quantity.spread
                understood: list[Cell] = [
                    Measured(quantity.value, spread.u),
                    unit_text(si_name(quantity.dimension)),
                    _distribution(spread),
                ]
                rows[spread.label] = [input_name(spread.label, names), quantity.written, *understood]
        for name, item in run.setup.assumed.items():
            unit = unit_text(declared.unit) if isinstance(declared := reduced.study.kind.rig[name], Input) else ""
            rows[f"{name} {item}"] = [
                spaced(name),
                f"not given; assumed: {item.basis}",
                Measured(item.value, 0),
                unit,
                "exact",
            ]
    headings = [
        *headings_of("Input", "As written"),
        Heading("In SI ± u", spread="u"),
        *headings_of("Unit", "Distribution"),
    ]
    return Table(
        "inputs",
        "The inputs as they were understood, with their standard uncertainties u.",
        headings,
        list(rows.values()),
    )


def _spread_text(spread: Spread | None) -> str:
    if not spread or not spread.u:
        return ""
    size = (
        f"{100 * spread.u:.3g} %"
        if spread.dimension is None
        else f"{spread.u:.3g} {unit_text(si_name(spread.dimension))}"
    )
    return size.strip() + ("" if _distribution(spread) == "normal" else f" ({_distribution(spread)})")


def _treatment(sensor: Sensor) -> Iterator[str]:
    if sensor.calibration:
        yield f"calibration {list(sensor.calibration)}"
    if sensor.unit:
        yield f"in {unit_text(sensor.unit)}"
    if sensor.accuracy:
        yield f"accuracy of the {sensor.accuracy}"
    if sensor.probe:
        yield f"probe {sensor.probe}"
    if sensor.shunt:
        yield f"across {unit_text(sensor.shunt.plain)}"
    if sensor.positions:
        yield f"at {some(f'{1000 * x:g}' for x in sensor.positions)} mm"
    if sensor.u_channel:
        yield f"each row's u from {sensor.u_channel}"


def _source(sensor: Sensor) -> str:
    if sensor.formula:
        return f"= {sensor.formula.text}"
    if sensor.from_heater:
        return "the heater's resistance"
    return "typed for each step" if sensor.steps else "a constant"


def sensors_table(reduced: Reduced) -> Table:
    rows = {
        (
            spaced(sensor.name),
            ", ".join(sensor.channels) or _source(sensor),
            "; ".join(_treatment(sensor)),
            _spread_text(sensor.u),
            _spread_text(sensor.u_common),
        ): None
        for run in reduced.study.runs
        for sensor in run.setup.sensors.values()
    }
    headings = headings_of("Sensor", "Channels", "Treatment", "u of each channel", "u common to all")
    return Table("sensors", "The sensors, with their systematic standard uncertainties.", headings, list(rows))


def taken_as_exact(reduced: Reduced) -> list[str]:
    exact: dict[str, None] = {}
    kind = reduced.study.kind
    for run in reduced.study.runs:
        setup = run.setup
        counts = {name for name, item in kind.rig.items() if isinstance(item, Input) and item.whole}
        exact |= {
            input_name(name if "." in name else f"rig.{name}"): None
            for name, quantity in setup.quantities.items()
            if not quantity.spread.u and name not in counts
        }
        exact |= {f"the sensor {spaced(name)}": None for name, sensor in setup.sensors.items() if sensor.is_exact}
        exact |= {
            f"the shunt of {spaced(name)}": None
            for name, s in setup.sensors.items()
            if s.shunt and not s.shunt.spread.u
        }
        if plain := [
            name.replace("_", " ") for name in kind.study.properties if f"fluid.{name}" not in setup.quantities
        ]:
            which = ", ".join(plain) if len(plain) < len(kind.study.properties) else "properties"
            exact[f"the fluid's {which}"] = None
    return list(exact)


def left_out(reduced: Reduced) -> list[str]:
    """What was done without the optional inputs that the study does not give."""
    notes: dict[str, list[str]] = {}
    for run in reduced.study.runs:
        given = run.setup.values | {constant.name: constant.estimate.value for constant in reduced.constants}
        for name, item in reduced.study.kind.rig.items():
            if isinstance(item, Input) and item.omitted and name not in given:
                notes.setdefault(f"No {spaced(name)} is given{{}}. {item.omitted}", []).append(run.name)
        if given.get("emissivity") == 0:
            notes.setdefault("The emissivity is 0{}, so radiation is left out.", []).append(run.name)
    everywhere = len(reduced.study.runs)
    return [note.format(f" for {some(runs)}" if len(runs) < everywhere else "") for note, runs in notes.items()]
