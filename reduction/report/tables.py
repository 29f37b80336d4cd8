"""The report's tables, in a form that the page, the workbook and LaTeX can each set."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from instruments.messages import some
from reduction.analysis.fitting.comparison import Agreement
from reduction.analysis.fitting.fit import Fit, centred
from reduction.analysis.reduced import Reduced
from reduction.kinds.terms import Input
from reduction.quantities.rounding import departure, figures, interval, like, percent, plus_minus
from reduction.quantities.uncertain import Estimate
from reduction.quantities.units import si_name
from reduction.report import series
from reduction.report.answer import main_quantity, shares
from reduction.report.equations import PLAIN, Setter, centred_equation, equation
from reduction.report.symbols import offset, shown_unit, unit_text
from reduction.report.words import group_name, input_name, spaced, symbol
from reduction.study.sensor_table import Sensor
from reduction.study.written import Spread

_SKEWED = 0.1  # of its value


@dataclass(frozen=True)
class Measured:
    """A cell that holds a value and its uncertainty."""

    value: float
    spread: float

    def __str__(self) -> str:
        return plus_minus(self.value, self.spread)


class Skewed(Measured):
    """One whose interval is symmetric in its logarithm, which ± would hide. It is shown alone, beside that interval."""

    def __str__(self) -> str:
        return like(self.value, min(self.spread, self.value / 10))


@dataclass(frozen=True)
class Equation:
    """A fit, or its form about the middle of the data."""

    fit: Fit
    is_centred: bool = False

    def set_by(self, setter: Setter) -> str:
        """In some medium."""
        return (centred_equation if self.is_centred else equation)(self.fit, setter)

    def __str__(self) -> str:
        return self.set_by(PLAIN)


class Numeric(str):
    """Text that we wrote, with numbers in it to be typeset."""


class Phrase(Numeric):
    """The same, where it is no column of numbers."""


Cell = str | int | Measured | Equation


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


def _flags(codes: str) -> str:
    return codes.replace("_", " ").replace(";", "; ")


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
        rows += [
            [batch.run.name, *row]
            for row in zip(batch.numbers.tolist(), *columns, map(_flags, batch.flags), strict=True)
        ]
    quantities = [Heading(name, shown_unit(reduced.outputs[name]), symbol=True) for name in names]
    return Table(
        "points",
        "The points, with their 95 % intervals.",
        [*_headings("Run", "Point"), *quantities, Heading("Flags")],
        rows,
    )


def _constants_of(fit: Fit) -> Iterator[tuple[Cell, str, Estimate, Estimate | None]]:
    """Each with the equation that it begins, its name, and what Monte Carlo made of it."""
    if not fit.C:
        for i, (name, estimate) in enumerate(zip(fit.parameters, fit.coefficients, strict=True)):
            yield "" if i else Equation(fit), symbol(f"c_{i}"), estimate, fit.monte_carlo.get(name)
        return
    yield Equation(fit), symbol("C"), fit.C, fit.monte_carlo.get("C")
    for name, estimate in fit.exponents.items():
        yield "", f"exponent of {symbol(name)}", estimate, fit.monte_carlo.get(name)
    if about := centred(fit):
        yield Equation(fit, is_centred=True), symbol("y_0"), about.y0, None


def fits_table(reduced: Reduced) -> Table:
    rows: list[list[Cell]] = []
    has_groups = any(fit.group for fit in reduced.fits)
    has_estimators = len({fit.estimator for fit in reduced.fits}) > 1  # else the methods name the one
    for fit in reduced.fits:
        ranges = (f"{figures(low)} ≤ {symbol(name)} ≤ {figures(high)}" for name, (low, high) in fit.valid_range.items())
        about: list[Cell] = [
            *[group_name(fit.group)] * has_groups,
            *[fit.estimator] * has_estimators,
            Phrase("; ".join(ranges)),
        ]
        for law, name, estimate, sampled in _constants_of(fit):
            is_skewed = law and fit.C and estimate.u > _SKEWED * estimate.value
            value = (Skewed if is_skewed else Measured)(estimate.value, estimate.u)
            intervals = [interval(estimate) if estimate.u else "fixed" * (not law and bool(fit.C))]
            intervals += [interval(sampled) if sampled else ""] * bool(reduced.monte_carlo)
            rows.append([law, name, value, *map(Numeric, intervals), *about])
            about = [""] * len(about)
    headings = [*_headings("Fit", "Constant"), Heading("Value ± u", spread="u"), Heading("95 % interval")]
    headings += _headings(
        *["Monte Carlo"] * bool(reduced.monte_carlo), *["Group"] * has_groups, *["Estimator"] * has_estimators, "Range"
    )
    caption = "Fitted constants in SI, with their standard uncertainties u."
    if any(map(centred, reduced.fits)):
        caption += f" {symbol('y_0')} is the factor of the same law, written about the middle of the data."
    return Table("fits", caption, headings, rows)


def _agreement_cells(found: Agreement) -> list[Cell]:
    errors = [departure(found.bias, signed=True), departure(found.mean_abs_error), departure(found.max_abs_error)]
    within = "/".join(f"{100 * share:.0f}" for share in (found.within_10, found.within_20, found.within_30))
    return [*map(Numeric, [*errors, within])]


def comparisons_table(reduced: Reduced) -> Table:
    rows: list[list[Cell]] = []
    for c in reduced.comparisons:
        title = c.correlation.title + f" ({group_name(c.selection.group)})" * bool(c.selection.group)
        factor = c.multiplier
        multiplier: list[Cell] = [Skewed(factor.value, factor.u), Numeric(interval(factor))] if factor else ["", ""]
        differs = {True: "yes", False: "no", None: ""}[c.differs]
        counts = [len(c.inside), int(c.inside.sum())]
        rows.append([title, symbol(c.quantity), *counts, *_agreement_cells(c.overall), *multiplier, differs])
        if c.outside and c.in_range:
            rows.append(["… those in its range", "", counts[1], counts[1], *_agreement_cells(c.in_range), "", "", ""])
    headings = _headings("Correlation", "For", "Points", "In range", "Bias", "Mean error", "Largest")
    headings += [
        Heading("% within 10/20/30 %"),
        Heading("Multiplier", spread="u"),
        *_headings("95 % interval", "Differs"),
    ]
    caption = (
        "Errors are (measured − predicted)/predicted; a large one is given as the ratio of the two, like × 12. The "
        "multiplier would make the correlation fit. It differs if that interval excludes 1, or if most points are "
        "further off than their own intervals."
    )
    return Table("comparisons", caption, headings, rows)


def budget_table(reduced: Reduced) -> Table:
    quantity = main_quantity(reduced)
    rows: list[list[Cell]] = []
    if quantity:
        selection = series.everything(reduced).where(lambda batch: batch.quantity(quantity).u > 0)
        found = [(label, share) for label, share in shares(selection, quantity).items() if share.max() >= 5e-5]
        rows = [
            [input_name(label), *(Numeric(percent(x)) for x in (share.mean(), share.min(), share.max()))]
            for label, share in found
        ]
    return Table(
        "budget",
        f"Shares of the variance of {symbol(quantity or '')}, over the usable points.",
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
            spaced(sensor.name),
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
        [
            symbol(c.name),
            group_name(c.group),
            c.n_points,
            Measured(c.estimate.value, c.estimate.u),
            Numeric(interval(c.estimate)),
        ]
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
