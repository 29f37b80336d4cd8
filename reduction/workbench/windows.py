"""From what is done to a run's windows, skips and points, to the keys of the study that say so."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np

from instruments.arrays import Floats
from instruments.messages import InputError, Span
from reduction.study.editing import Changes, Key, tables_of, value_at
from reduction.study.run_tables import read_window
from reduction.study.study import Run
from reduction.workbench.reducer import Outcome

Sort = Literal["windows", "skip"]
_ROUND = (600, 60, 10, 1, 0.1, 0.01, 0.001, 0.0001, 0.00001, 0.000001)  # seconds
# Of their joint length: two windows that share more than this are of one point.
_SAME_POINT = 0.5


def table_of(outcome: Outcome, run: Run) -> Key:
    """The run's own."""
    return tables_of(outcome.document, "runs")[run.table]


def stretches_of(outcome: Outcome, run: Run, sort: Sort) -> tuple[Span, ...]:
    """The user's, or else the windows that heatrig found."""
    method, found = run.setup.method, outcome.reduced and outcome.reduced.runs.get(run.name)
    return method.skip if sort == "skip" else method.windows or (found.windows if found else ())


def restretched(outcome: Outcome, run: Run, sort: Sort, time: Floats, old: Span | None, new: Span | None) -> Changes:
    """`old` gives way to `new`; either may be None. The others stay as they were written, or as they were found.

    A new window takes the place of any that it overlaps, since scans that two points share would count twice.
    """
    written = _written(outcome, run, sort)
    spans = list(map(read_window, written)) or stretches_of(outcome, run, sort)
    entries = written or [spelt_span(span, time) for span in spans]
    if old and old not in spans:
        raise InputError("That stretch has changed meanwhile, so it was left alone.")
    if old and new and sort == "windows":
        new = _clear_of(new, [span for span in spans if span != old])
    kept = [
        (span, entry)
        for span, entry in zip(spans, entries, strict=True)
        if span != old and not (new and sort == "windows" and _shared(span, new) > 0)
    ]
    if new:
        kept.insert(spans.index(old) if old else sum(span < new for span, _ in kept), (new, spelt_span(new, time)))
    return listed(outcome, run, sort, [entry for _, entry in kept])


def listed(outcome: Outcome, run: Run, sort: Sort, entries: list[Any]) -> Changes:
    """In the run's own table, unless it is the only run and the study has the key."""
    own, shared = (*table_of(outcome, run), "method", sort), ("method", sort)
    is_shared = value_at(outcome.document, shared) is not None
    if is_shared and len(outcome.runs) == 1 and value_at(outcome.document, own) is None:
        return {shared: entries or None}
    return {own: entries if entries or is_shared else None}


def _written(outcome: Outcome, run: Run, sort: Sort) -> list[Any]:
    own = value_at(run.written, ("method", sort))
    return (value_at(outcome.document, ("method", sort)) if own is None else own) or []


def _clear_of(span: Span, others: Sequence[Span]) -> Span:
    start, end = span
    for other in (other for other in others if _shared(other, span) > 0):
        start, end = (start, min(end, other[0])) if sum(span) < sum(other) else (max(start, other[1]), end)
    if end <= start:
        raise InputError("A window cannot lie on another.")
    return start, end


def _shared(one: Span, other: Span) -> float:
    return min(one[1], other[1]) - max(one[0], other[0])


def spelt_span(span: Span, time: Floats) -> list[str]:
    """In the roundest numbers that hold the same scans."""
    first, stop = np.searchsorted(time, [span[0] - 1e-9, span[1] + 1e-9]).tolist()
    if stop - first < 2:
        raise InputError("That stretch holds fewer than two scans. Make it longer.")
    before = time[first - 1] if first else -math.inf
    after = time[stop] if stop < len(time) else 2 * time[-1] - time[-2]
    return [_spelt(-_roundest(-time[first], -before)), _spelt(_roundest(time[stop - 1], after))]


def _roundest(least: float, beyond: float) -> float:
    rounded = (round(step * math.ceil(least / step - 1e-9), 6) for step in _ROUND)
    return next((value for value in rounded if value < beyond - 2e-6), least)


def _spelt(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds and not seconds % 60 else f"{seconds + 0.0:.12g} s"


def toggled(outcome: Outcome, run: Run, point: int) -> Changes:
    """The point is left out, or taken in again."""
    return {(*table_of(outcome, run), "exclude"): sorted({*run.exclude} ^ {point}) or None}


def renumbered(before: Outcome, after: Outcome, moved: dict[Span, Span]) -> Iterator[tuple[Run, list[int], list[int]]]:
    """`exclude` goes by number, so a change that adds or drops a point would leave out another.

    For each run that this happens to: the new numbers of its excluded points, and those that are no longer there.
    """
    for run in (run for run in after.runs if run.exclude and after.reduced):
        earlier = _same_run(run, before.runs)
        if not earlier or earlier.exclude != run.exclude:
            continue
        old, new = _windows_of_points(before, earlier.name), _windows_of_points(after, run.name)
        if earlier.logs[:1] != run.logs[:1]:
            yield run, [], list(run.exclude)
        elif old and new and np.isfinite([old[0], new[0]]).all() and old != new:
            numbers = {n: _number_at(_moved(old[n - 1], moved), new) for n in run.exclude if n <= len(old)}
            kept = sorted({number for number in numbers.values() if number})
            if kept != sorted(run.exclude):
                yield run, kept, [n for n, number in numbers.items() if not number]


def _same_run(run: Run, among: Sequence[Run]) -> Run | None:
    """A run is named after its log, so one that was given another log has only its table in common."""
    by_name = [each for each in among if each.name == run.name]
    by_table = [each for each in among if each.table == run.table]
    return next(iter(by_name or by_table), None)


def _windows_of_points(outcome: Outcome, run: str) -> list[Span]:
    batches = outcome.reduced.batches if outcome.reduced else []
    return [span for batch in batches if batch.run.name == run for span in batch.windows()]


def _moved(span: Span, moved: dict[Span, Span]) -> Span:
    return next((new for old, new in moved.items() if _likeness(span, old) > _SAME_POINT), span)


def _number_at(span: Span, windows: list[Span]) -> int | None:
    likeness, number = max((_likeness(span, window), number) for number, window in enumerate(windows, 1))
    return number if likeness > _SAME_POINT else None


def _likeness(one: Span, other: Span) -> float:
    joint = max(one[1], other[1]) - min(one[0], other[0])
    return _shared(one, other) / joint if joint else 1.0
