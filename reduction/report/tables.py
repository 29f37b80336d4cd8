"""The report's tables, in a form that the page, the workbook and LaTeX can each set."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from instruments.messages import some
from reduction.analysis.fitting.comparison import Agreement
from reduction.analysis.fitting.fit import equation
from reduction.analysis.reduced import Reduced
from reduction.kinds.terms import Input
from reduction.quantities.rounding import interval, percent
from reduction.quantities.units import si_name
from reduction.report import series
from reduction.report.answer import main_quantity, shares
from reduction.report.summary import valid_range
from reduction.report.symbols import offset, shown_unit, unit_text
from reduction.study.sensor_table import Sensor
from reduction.study.written import Spread


@dataclass(frozen=True)
class Measured:
    """A cell that holds a value and its uncertainty."""

    value: float
    spread: float


class Numeric(str):
    """Text that we wrote, with numbers in it to be typeset."""


Cell = str | int | Measured


@dataclass(frozen=True)
class Heading:
    """Of a column, with its unit."""

    text: str
    unit: str = ""
    # Whether `text` is the name of a quantity, and what the ± in its cells is.
    symbol: bool = False
    spread: str = "U95"


@dataclass(frozen=True)
class Table:
    """The same rows for the page, the workbook and LaTeX."""

    name: str
    caption: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Cell]]


def _headings(*texts: str) -> list[Heading]:
    return list(map(Heading, texts))


def points_table(reduced: Reduced, names: Sequence[str] | None = None) -> Table:
    names = reduced.headline if names is None else names
    rows: list[list[Cell]] = []
    for batch in reduced.batches:
        columns = [
            map(
                Measured,
                (batch.quantity(name).value - offset(reduced.outputs[name])).tolist(),
                batch.quantity(name).U95.tolist(),
            )
            for name in names
        ]
        rows += [[batch.run.name, *row] for row in zip(batch.numbers.tolist(), *columns, batch.flags, strict=True)]
    quantities = [Heading(name, shown_unit(reduced.outputs[name]), symbol=True) for name in names]
    return Table(
        "points",
        "The points, with their 95 % intervals.",
        [*_headings("Run", "Point"), *quantities, Heading("Flags")],
        rows,
    )


def fits_table(reduced: Reduced) -> Table:
    rows: list[list[Cell]] = []
    for fit in reduced.fits:
        estimates = {"C": fit.C, **fit.exponents} if fit.C else dict(zip(fit.parameters, fit.coefficients, strict=True))
        for i, (name, estimate) in enumerate(estimates.items()):
            about = (
                [" ".join(filter(None, [equation(fit), fit.group and f"({fit.group})"])), fit.estimator]
                if not i
                else ["", ""]
            )
            sampled = fit.monte_carlo.get(name)
            rows.append([
                *about,
                name if name not in fit.exponents or not i else f"exponent of {name}",
                Measured(estimate.value, estimate.u),
                Numeric(interval(estimate) if estimate.u else "fixed" if name in fit.spec.exponents else ""),
                *([Numeric(interval(sampled) if sampled else "")] if reduced.monte_carlo else []),
                Numeric("" if i else valid_range(fit).replace("_", " ")),
            ])  # fmt: skip
    headings = [*_headings("Fit", "Estimator", "Constant"), Heading("Value ± u", spread="u"), Heading("95 % interval")]
    headings += _headings(*["Monte Carlo"] * bool(reduced.monte_carlo), "Range")
    return Table("fits", "Fitted constants in SI, with their standard uncertainties u.", headings, rows)


def _agreement_cells(found: Agreement) -> list[Cell]:
    errors = [percent(found.bias, signed=True), percent(found.mean_abs_error), percent(found.max_abs_error)]
    within = " / ".join(f"{100 * share:.0f}" for share in (found.within_10, found.within_20, found.within_30))
    return [*map(Numeric, errors), within]


def comparisons_table(reduced: Reduced) -> Table:
    rows: list[list[Cell]] = []
    for c in reduced.comparisons:
        title = f"{c.correlation.title} ({c.selection.group})" if c.selection.group else c.correlation.title
        points = f"{len(c.inside)}, {(~c.inside).sum()} outside range" if c.outside else str(len(c.inside))
        factor = c.multiplier
        multiplier: Cell = Measured(factor.value, (factor.ci95[1] - factor.ci95[0]) / 2) if factor else ""
        differs = {True: "yes", False: "no", None: ""}[c.differs]
        rows.append([title, c.quantity, points, *_agreement_cells(c.overall), multiplier, differs])
        if c.outside and c.in_range:
            rows.append(["… within its range", "", str(c.in_range.n_points), *_agreement_cells(c.in_range), "", ""])
    headings = _headings(
        "Correlation", "For", "Points", "Bias", "Mean error", "Largest", "% within 10/20/30 %", "Multiplier", "Differs"
    )
    caption = (
        "Errors are (measured − predicted)/predicted. The multiplier, with its 95 % interval, would make the "
        "correlation fit; it differs if that interval excludes 1, or most points are off by more than their U95."
    )
    return Table("comparisons", caption, headings, rows)


def budget_table(reduced: Reduced) -> Table:
    quantity = main_quantity(reduced)
    rows: list[list[Cell]] = []
    if quantity:
        selection = series.everything(reduced).where(lambda batch: batch.quantity(quantity).u > 0)
        found = [(label, share) for label, share in shares(selection, quantity).items() if share.max() >= 5e-5]
        rows = [
            [label, *(Numeric(percent(x)) for x in (share.mean(), share.min(), share.max()))] for label, share in found
        ]
    return Table(
        "budget",
        f"Shares of the variance of {quantity}, over the usable points.",
        _headings("Input", "Mean", "Least", "Most"),
        rows,
    )


def _distribution(spread: Spread) -> str:
    if not spread.u:
        return "exact"
    return ("rectangular" if spread.rectangular else "normal") + (
        f", {spread.dof:g} dof" if math.isfinite(spread.dof) else ""
    )


def inputs_table(reduced: Reduced) -> Table:
    rows: dict[str, list[Cell]] = {}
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
                rows[spread.label] = [spread.label, quantity.written, *understood]
        for name, item in run.setup.assumed.items():
            unit = unit_text(declared.unit) if isinstance(declared := reduced.study.kind.rig[name], Input) else ""
            rows[f"{name} {item}"] = [
                f"rig.{name}",
                f"not given; assumed: {item.basis}",
                Measured(item.value, 0),
                unit,
                "exact",
            ]
    headings = [*_headings("Input", "As written"), Heading("In SI ± u", spread="u"), *_headings("Unit", "Distribution")]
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
            sensor.name,
            ", ".join(sensor.channels) or _source(sensor),
            "; ".join(_treatment(sensor)),
            _spread_text(sensor.u),
            _spread_text(sensor.u_common),
        ): None
        for run in reduced.study.runs
        for sensor in run.setup.sensors.values()
    }
    headings = _headings("Sensor", "Channels", "Treatment", "u of each channel", "u common to all")
    return Table("sensors", "The sensors, with their systematic standard uncertainties.", headings, list(rows))


def constants_table(reduced: Reduced) -> Table:
    rows: list[list[Cell]] = [
        [c.name, c.group or "", c.n_points, Measured(c.estimate.value, c.estimate.u), Numeric(interval(c.estimate))]
        for c in reduced.constants
    ]
    headings = [*_headings("Constant", "Group", "Points"), Heading("Value ± u", spread="u"), Heading("95 % interval")]
    return Table("constants", "Constants fitted to the points, in SI.", headings, rows)


def all_tables(reduced: Reduced) -> list[Table]:
    makers = (fits_table, constants_table, comparisons_table, points_table, budget_table, inputs_table, sensors_table)
    return [table for make in makers if (table := make(reduced)).rows]


def taken_as_exact(reduced: Reduced) -> list[str]:
    exact: dict[str, None] = {}
    kind = reduced.study.kind
    for run in reduced.study.runs:
        setup = run.setup
        counts = {name for name, item in kind.rig.items() if isinstance(item, Input) and item.whole}
        exact |= {
            name: None for name, quantity in setup.quantities.items() if not quantity.spread.u and name not in counts
        }
        exact |= {f"the sensor {name}": None for name, sensor in setup.sensors.items() if sensor.is_exact}
        exact |= {f"the shunt of {name}": None for name, s in setup.sensors.items() if s.shunt and not s.shunt.spread.u}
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
                notes.setdefault(f"No {name} is given{{}}. {item.omitted}", []).append(run.name)
        if given.get("emissivity") == 0:
            notes.setdefault("The emissivity is 0{}, so radiation is left out.", []).append(run.name)
    everywhere = len(reduced.study.runs)
    return [note.format(f" for {some(runs)}" if len(runs) < everywhere else "") for note, runs in notes.items()]
