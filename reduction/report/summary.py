"""A study's results in a few lines of plain text."""

from instruments.messages import count
from reduction.analysis.evaluation import Batch
from reduction.analysis.fitting.comparison import Comparison
from reduction.analysis.fitting.fit import Fit, centred, equation
from reduction.analysis.reduced import Reduced
from reduction.kinds.terms import Output
from reduction.quantities.rounding import departure, interval, like, percent, plus_minus, told_apart
from reduction.quantities.units import ZERO_CELSIUS
from reduction.report.columns import columns
from reduction.report.equations import PLAIN, centred_equation

_MOST_ROWS = 24


def cells(batch: Batch, name: str, output: Output) -> list[str]:
    """Value ± U95 at each point."""
    quantity = batch.quantity(name)
    return list(map(plus_minus, (quantity.value - ZERO_CELSIUS * output.absolute).tolist(), quantity.U95.tolist()))


def valid_range(fit: Fit) -> str:
    return "; ".join(f" ≤ {name} ≤ ".join(told_apart(ends)) for name, ends in fit.valid_range.items())


def intervals(fit: Fit) -> dict[str, str]:
    estimates = {f"c{i}": estimate for i, estimate in enumerate(fit.coefficients)} | ({"C": fit.C} if fit.C else {})
    estimates |= {f"exponent of {name}": fit.exponents[name] for name in fit.exponents if name in fit.spec.free}
    return {name: interval(estimate) for name, estimate in estimates.items()}


def _comparison_row(comparison: Comparison) -> list[str]:
    outside, group = int((~comparison.inside).sum()), comparison.selection.group
    within = f"{comparison.strays} points beyond their uncertainty" if comparison.strays else "within the uncertainty"
    return [
        comparison.correlation.title + f" ({group})" * bool(group),
        comparison.quantity,
        departure(comparison.overall.bias, signed=True),
        {True: "beyond the uncertainty", False: within, None: ""}[comparison.differs],
        f"{outside} of {len(comparison.inside)} outside its range" if outside else "",
    ]


def summarise(reduced: Reduced) -> str:
    total, usable = sum(map(len, reduced.batches)), sum(int(batch.usable.sum()) for batch in reduced.batches)
    lines = [
        f"{reduced.study.title}: {count(total, 'point')}" + (f", {total - usable} flagged" if usable < total else "")
    ]
    names = reduced.headline
    units = [reduced.outputs[name].shown_unit for name in names]
    rows = [
        ["run", "point", *(f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=True)), ""]
    ]
    for batch in reduced.batches[:_MOST_ROWS]:
        table = zip(
            batch.numbers.tolist(),
            *(cells(batch, name, reduced.outputs[name]) for name in names),
            batch.flags,
            strict=True,
        )
        rows += [[batch.run.name, *map(str, row)] for row in table]
    if total:
        lines += ["", *columns(rows[: _MOST_ROWS + 1])]
        lines.append(
            "  ± is the 95 % interval."
            + (f" {total - _MOST_ROWS} more are in points.csv." if total > _MOST_ROWS else "")
        )
    for fit in reduced.fits:
        lines += ["", f"  {equation(fit)}" + (f"   ({fit.group})" if fit.group else "")]
        lines.append("    95 % intervals: " + "; ".join(f"{name} {text}" for name, text in intervals(fit).items()))
        if about := centred(fit):
            lines.append(f"    or {centred_equation(fit, PLAIN)}, with that factor from {interval(about.y0)}")
        lines.append(
            f"    {valid_range(fit)}; {count(fit.n_points, 'point')}; mean error {percent(fit.mean_abs_error)}"
        )
    if reduced.constants:
        rows = [
            [c.name, c.group or "", like(c.estimate.value, c.estimate.u), f"95 %: {interval(c.estimate)}"]
            for c in reduced.constants
        ]
        lines += ["", *columns(rows)]
    if reduced.comparisons:
        lines += ["", "  Measured against published:", *columns([*map(_comparison_row, reduced.comparisons)], "    ")]
    return "\n".join(lines)
