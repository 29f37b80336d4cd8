"""The tables of a report's results."""

import math
from collections.abc import Iterator, Sequence

from reduction.analysis.fitting.comparison import Agreement
from reduction.analysis.fitting.fit import Fit, centred
from reduction.analysis.reduced import Reduced
from reduction.quantities.rounding import departure, interval, is_a_factor, percent, told_apart
from reduction.quantities.uncertain import Estimate
from reduction.report import series
from reduction.report.answer import main_quantity, shares
from reduction.report.cells import Cell, Equation, Heading, Measured, Numeric, Phrase, Skewed, Table, headings_of
from reduction.report.input_tables import inputs_table, sensors_table
from reduction.report.symbols import offset, shown_unit
from reduction.report.words import group_name, input_name, symbol

_SKEWED = 0.1  # of its value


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
        [*headings_of("Run", "Point"), *quantities, Heading("Flags")],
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
        ranges = (f" ≤ {symbol(name)} ≤ ".join(told_apart(ends)) for name, ends in fit.valid_range.items())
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
    headings = [*headings_of("Fit", "Constant"), Heading("Value ± u", spread="u"), Heading("95 % interval")]
    headings += headings_of(
        *["Monte Carlo"] * bool(reduced.monte_carlo), *["Group"] * has_groups, *["Estimator"] * has_estimators, "Range"
    )
    caption = "Fitted constants in SI, with their standard uncertainties u."
    if any(map(centred, reduced.fits)):
        caption += f" {symbol('y_0')} is the factor of the same law, written about the middle of the data."
    return Table("fits", caption, headings, rows)


def _agreement_cells(found: Agreement) -> list[Cell]:
    sizes = [found.mean_abs_error, found.max_abs_error]
    # Points far below a law are as far off as those far above one, though their errors never pass 100 %.
    is_far_below = is_a_factor(found.bias) and math.isclose(-found.bias, found.mean_abs_error)
    errors = [departure(found.bias, signed=True), *(departure(-size if is_far_below else size) for size in sizes)]
    within = "/".join(f"{100 * share:.0f}" for share in (found.within_10, found.within_20, found.within_30))
    return [*map(Numeric, [*errors, within])]


def comparisons_table(reduced: Reduced) -> Table:
    rows: list[list[Cell]] = []
    for c in reduced.comparisons:
        title = c.correlation.title + f" ({group_name(c.selection.group)})" * bool(c.selection.group)
        factor = c.multiplier
        multiplier: list[Cell] = [Skewed(factor.value, factor.u), Numeric(interval(factor))] if factor else ["", ""]
        differs = {True: "yes", False: "in part" if c.strays else "no", None: ""}[c.differs]
        counts = [len(c.inside), int(c.inside.sum())]
        rows.append([title, symbol(c.quantity), *counts, *_agreement_cells(c.overall), *multiplier, differs])
        if c.outside and c.in_range:
            rows.append(["… those in its range", "", counts[1], counts[1], *_agreement_cells(c.in_range), "", "", ""])
    headings = headings_of("Correlation", "For", "Points", "In range", "Bias", "Mean error", "Largest")
    headings += [
        Heading("% within 10/20/30 %"),
        Heading("Multiplier", spread="u"),
        *headings_of("95 % interval", "Differs"),
    ]
    caption = (
        "Errors are (measured − predicted)/predicted; a large one is given as the ratio of the two, like × 12. The "
        "multiplier would make the correlation fit. It differs if that interval excludes 1, or if most points are "
        "further off than their own intervals; and in part, if over a quarter of those in its range are."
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
        headings_of("Input", "Mean", "Least", "Most"),
        rows,
    )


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
    headings = [*headings_of("Constant", "Group", "Points"), Heading("Value ± u", spread="u"), Heading("95 % interval")]
    return Table("constants", "Constants fitted to the points, in SI.", headings, rows)


def all_tables(reduced: Reduced) -> list[Table]:
    makers = (fits_table, constants_table, comparisons_table, points_table, budget_table, inputs_table, sensors_table)
    return [table for make in makers if (table := make(reduced)).rows]
