"""The stages of a reduction, in order: `load_studies`, then `reduce_study`, which ends in `conclude`."""

import logging
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from instruments.logs.log import Log
from instruments.messages import InputError, Notice, some
from reduction.analysis.calibration import calibrated_loss
from reduction.analysis.cross_check import cross_check
from reduction.analysis.evaluation import evaluate
from reduction.analysis.fitting.whole_study import average_constants, compare_all, fit_all
from reduction.analysis.monte_carlo import doubts, run_monte_carlo
from reduction.analysis.notices import by_cause
from reduction.analysis.plausibility import implausible
from reduction.analysis.reduced import Reduced, describe_outputs
from reduction.analysis.runs import ReadLogs, RunPoints, one_thread, read_points, try_on_log
from reduction.analysis.zeroing import zeroed_points
from reduction.kinds.kind import kind_named
from reduction.kinds.terms import OWN, Input
from reduction.points.channels.companions import read_logs
from reduction.points.sampling import Points
from reduction.points.signals import sense_all
from reduction.quantities.uncertain import Uncertain
from reduction.study.load import StudyError, load_study
from reduction.study.study import Run, Study

_log = logging.getLogger(__name__)
Inputs = Mapping[str, Uncertain]
RunsAndPoints = Sequence[tuple[Run, Points]]


def load_studies(paths: Sequence[Path]) -> list[Study]:
    if not paths:
        raise InputError("No study was named.")
    studies, problems = [], []
    for path in paths:
        try:
            studies.append(load_study(path))
        except StudyError as error:
            problems += [*error.problems, *problems_with_logs(path, error.runs)]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    names = [study.name for study in studies]
    if len(set(names)) < len(names):
        names = [study.path.resolve().parent.name if names.count(study.name) > 1 else study.name for study in studies]
    unique = [f"{name}-{names[:i].count(name) + 1}" if name in names[:i] else name for i, name in enumerate(names)]
    return [replace(study, name=name) for study, name in zip(studies, unique, strict=True)]


def problems_with_logs(path: Path, runs: Iterable[Run], read: ReadLogs = read_logs) -> Iterator[str]:
    """So that a study with a misspelt key also hears about its wrong channels. One log of each pattern is opened."""
    for run in {id(run.setup): run for run in runs if run.has_data}.values():
        yield from try_on_log(path, run, partial(_sense_only, run), read).problems.values()


def _sense_only(run: Run, log: Log) -> RunPoints:
    sense_all(log, run.setup, {})
    return RunPoints()


def reduce_study(
    study: Study,
    draws: int | None = None,
    executor: Executor | None = None,
    read: Callable[[Study, Run], RunPoints] = read_points,
) -> Reduced:
    """`read` may give a run's points from memory."""
    study = replace(study, runs=tuple(run for run in study.runs if run.has_data))
    if not study.runs:
        raise InputError(
            f'{study.path}: runs: is missing. Add [[runs]] with log = "your-log.csv", or reduce the study '
            "that `acquire` wrote."
        )
    bare = replace(study, runs=(), text="")  # what each worker is sent must not grow with the archive
    found = []
    _log.info("Reading logs: 0 of %d", len(study.runs))
    with one_thread():
        for points in (executor.map if executor else map)(read, [bare] * len(study.runs), study.runs):
            found.append(points)
            _log.info("Reading logs: %d of %d", len(found), len(study.runs))
        if all(points.problems for points in found):
            # A wrong channel is one mistake, however many logs lack it.
            first_told = ChainMap(*(points.problems for points in found))
            raise InputError(*(first_told[mistake] for mistake in dict.fromkeys(chain(*first_told.maps))))
        _log.info("Working out the points and the fits")
        reduced = conclude(study, found)
        _check_first_order(reduced, study.draws if draws is None else draws)
    return replace(reduced, notices=by_cause(reduced.notices))


def conclude(study: Study, found: Sequence[RunPoints]) -> Reduced:
    """From the points of every run to the fits."""
    reduced = Reduced(study, {run.name: points for run, points in zip(study.runs, found, strict=True)})
    sampled = zeroed_points(reduced)
    related = _related_inputs(reduced, sampled)
    loss = calibrated_loss(reduced, sampled)
    _evaluate_runs(reduced, sampled, related, loss)
    cross_check(reduced)
    reduced.notices += _own_names(reduced)
    reduced.outputs = describe_outputs(reduced)
    if reduced.batches:
        reduced.notices += _unmet_plots(reduced)
        reduced.fits = fit_all(study, reduced.batches, reduced.notices)
        reduced.comparisons = compare_all(study, reduced.batches, reduced.notices)
        reduced.notices += implausible(reduced.batches)
        reduced.constants += average_constants(study, reduced.batches)
    return reduced


def _unmet_plots(reduced: Reduced) -> Iterator[Notice]:
    for plot in reduced.study.plots:
        title = f"The plot of {plot.y} against {plot.x}"
        if absent := [name for name in plot.runs if name not in reduced.runs]:
            yield Notice("no_plot", f"{title} names runs that have no data: {some(absent)}.")
        elif not reduced.plotted(plot).members:
            yield Notice("no_plot", f"{title} is left out: no usable point has both.")


def _own_names(reduced: Reduced) -> Iterator[Notice]:
    study = reduced.study
    for run, found in reduced.runs.items():
        for name in (name for name in study.kind.sensors if OWN + name in found.constants):
            cure = f"For the kind to use it, give it a `unit` such as {study.kind.sensors[name].unit}."
            yield Notice("own_name", f"The sensor {name} is taken as your own, for formulas alone. {cure}", run)
    for name in sorted(study.kind.yielded.intersection(key for run in study.runs for key in run.setup.quantities)):
        declared = kind_named(study.kind.name)
        if name in declared.sensors or isinstance(declared.rig.get(name), Input):
            how = "make it a sensor with a `value`" if name in declared.sensors else "give the formula a renamed copy"
            cure = f"For the kind {study.kind.name} to use it, {how}."
            yield Notice("own_name", f"A formula uses rig.{name}, so it is taken as your own name. {cure}")


def _related_inputs(reduced: Reduced, sampled: RunsAndPoints) -> Sequence[Inputs]:
    """What each batch gets from the others, in a kind that relates its runs."""
    relate = reduced.study.kind.analysis.relate
    known = [(run.setup.inputs | reduced.runs[run.name].constants | p.inputs, p.sound) for run, p in sampled]
    return relate(known) if relate else [{}] * len(sampled)


def _evaluate_runs(reduced: Reduced, sampled: RunsAndPoints, related: Sequence[Inputs], loss: Inputs) -> None:
    by_run: dict[str, list[Points]] = {name: [] for name in reduced.runs}
    for (run, points), inputs in zip(sampled, related, strict=True):
        borrowed = inputs if run.calibration else {**inputs, **loss}
        by_run[run.name].append(replace(points, inputs={**borrowed, **points.inputs}))
    for run, found in zip(reduced.study.runs, reduced.runs.values(), strict=True):
        reduced.notices += [*found.notices, *(Notice("skipped", why, run.name) for why in found.problems.values())]
        total = 0
        for points in by_run[run.name]:
            batch = evaluate(reduced.study, run, points, found.constants, first=total + 1)
            reduced.notices += batch.notices()
            reduced.batches += [] if run.calibration else [batch]
            total += len(batch)
        if not (total or found.problems):
            why = "the heater is never on" if run.setup.method.type == "steady" else "no stretch of it heats or cools"
            reduced.notices.append(Notice("no_points", f"The run gives no points: {why}.", run.name))
        if beyond := [number for number in run.exclude if number > total]:
            message = f"`exclude` names point {some(beyond)}, but the run has {total}."
            reduced.notices.append(Notice("excluded", message, run.name))


def _check_first_order(reduced: Reduced, draws: int) -> None:
    study, batches = reduced.study, reduced.batches
    if draws and batches:
        _log.info("Sampling %d Monte Carlo draws", draws)
        reduced.monte_carlo, reduced.fits = run_monte_carlo(study, batches, reduced.fits, draws, reduced.notices)
    else:
        reduced.notices += doubts(study, batches, "Check it with --monte-carlo.")
