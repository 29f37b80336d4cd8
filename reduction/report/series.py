"""Telling runs apart in a figure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from instruments.arrays import Floats, Mask
from reduction.analysis.evaluation import Batch
from reduction.analysis.fitting.selection import Selection
from reduction.analysis.reduced import Reduced
from reduction.kinds.terms import Output
from reduction.quantities.rounding import figures
from reduction.quantities.units import si_name
from reduction.report.symbols import offset, unit_text

_MOST_SERIES = 12
_NOTHING = 1e-5  # of the largest value: what a heater that is off reads
_ALIKE = 0.05  # of a value: settings that differ by less are taken for one


@dataclass(frozen=True)
class Series:
    """Points that share a marker and a line in the legend."""

    label: str
    index: int
    selection: Selection


def describe(reduced: Reduced, name: str) -> Output:
    """An output, or a quantity of the rig or a sensor that stands on an axis."""
    if name in reduced.outputs:
        return reduced.outputs[name]
    given = next((run.setup.quantities[name] for run in reduced.study.runs if name in run.setup.quantities), None)
    if given:
        return Output(si_name(given.dimension), name)
    run = next((run for run in reduced.runs.values() if name in run.units), None)
    unit = run.units[name] if run else ""
    return Output(unit, name, absolute=bool(run and unit == "K" and name not in run.differences))


def settings_of(batch: Batch) -> dict[str, str]:
    setup = batch.run.setup
    quantities = {name: unit_text(quantity.plain) for name, quantity in setup.quantities.items()}
    return {**setup.choices, "fluid": setup.fluid.name, **quantities}


def labeller(reduced: Reduced, by: str | None = None) -> Callable[[Batch], str]:
    """Names a batch by the parameters that vary between runs, or else by its group or its run."""
    settings = [settings_of(batch) for batch in reduced.batches]
    keys = dict.fromkeys(key for each in settings for key in each)
    varying = [by] if by in keys else [key for key in keys if len({each.get(key) for each in settings}) > 1]
    # Parameters that only follow another, as an area follows a length, would lengthen the label and tell nothing.
    kept: list[str] = []
    for key in varying:
        if len({tuple(each.get(k) for k in [*kept, key]) for each in settings}) > len(
            {tuple(map(s.get, kept)) for s in settings}
        ):
            kept.append(key)

    def by_setting(batch: Batch) -> str:
        found = settings_of(batch)
        words = [
            found[k] if k in batch.run.setup.choices or k == "fluid" else f"{k} {found.get(k, 'none')}"
            for k in kept or varying
        ]
        return ", ".join(words).replace("_", " ")

    for label in (by_setting, lambda batch: batch.run.group or "", lambda batch: batch.run.name):
        if (1 if by and label is by_setting else 2) <= len({*map(label, reduced.batches)} - {""}) <= _MOST_SERIES:
            return lambda batch: label(batch) or "other runs"
    simulated = {notice.run for notice in reduced.notices if notice.code == "simulated"}
    return lambda batch: (
        "simulated" if batch.run.name in simulated else "measured" if batch.run.has_data else "predicted"
    )


def split(reduced: Reduced, selection: Selection, by: str | None = None) -> list[Series]:
    if by and by not in ("run", "group") and not any(by in settings_of(batch) for batch in reduced.batches):
        return _by_value(reduced, selection, by)
    named = {"run": lambda batch: batch.run.name, "group": lambda batch: batch.run.group or "other runs"}
    label = named.get(by or "") or labeller(reduced, by)
    labels = {batch: label(batch) for batch in reduced.batches}
    members: dict[str, list[tuple[Batch, np.ndarray]]] = {name: [] for name in labels.values()}
    for batch, rows in selection.members:
        members[labels[batch]].append((batch, rows))
    return [Series(name, i, Selection(None, found)) for i, (name, found) in enumerate(members.items()) if found]


def _by_value(reduced: Reduced, selection: Selection, name: str) -> list[Series]:
    """Points whose values of an output or a sensor lie close together, as at one power in several runs."""
    output = describe(reduced, name)
    values = np.sort(selection.values(name))
    values = values[np.isfinite(values)] - offset(output)
    nothing = _NOTHING * np.abs(values).max(initial=1e-300)
    gaps = np.diff(values) / np.maximum(np.abs(values[1:]) + np.abs(values[:-1]), nothing / _ALIKE) * 2
    widest = np.argsort(-gaps, kind="stable")[: _MOST_SERIES - 1]
    found = []
    for index, group in enumerate(np.split(values, np.sort(widest[gaps[widest] > _ALIKE]) + 1) if len(values) else ()):

        def within(batch: Batch, low: float = group[0], high: float = group[-1]) -> Mask:
            value = batch.quantity(name).value - offset(output)
            return (value >= low) & (value <= high)

        ends = (group[0], group[-1]) if np.ptp(group) > 2 * _ALIKE * abs(group.mean()) + nothing else (group.mean(),)
        span = " to ".join(figures(end, 2) if abs(end) > nothing else "0" for end in ends)
        label = f"{name} {span} {unit_text(output.shown_unit)}"
        found.append(Series(label.strip().replace("_", " "), index, selection.where(within)))
    return found


def everything(reduced: Reduced, usable: bool = True) -> Selection:
    chosen = [(batch, batch.usable == usable) for batch in reduced.batches]
    return Selection(None, [(batch, rows) for batch, rows in chosen if rows.any()])


def shown(reduced: Reduced, selection: Selection, name: str) -> tuple[Floats, Floats]:
    """Values in the unit of the axis, and their U95."""
    values = selection.values(name) - offset(describe(reduced, name))
    return values, selection.gather(lambda batch: batch.quantity(name).U95)


def log_bars(values: Floats, U95: Floats) -> Floats:
    """Error bars that stay above zero."""
    return np.array([np.minimum(U95, 0.9 * np.abs(values)), U95])
