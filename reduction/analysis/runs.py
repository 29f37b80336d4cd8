"""From one run's logs to its points. This step needs nothing from other runs, so it can be done anywhere."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

from threadpoolctl import ThreadpoolController

from instruments.files import sha256
from instruments.logs.log import Log
from instruments.messages import InputError, Notice, Span, spans
from reduction.analysis.whole_curve import CurveFit, judge_curves
from reduction.points import rows, steady, transient
from reduction.points.agreement import check_channels
from reduction.points.channels.companions import read_logs
from reduction.points.sampling import Sampled
from reduction.points.signals import Signals
from reduction.points.steps.causes import leaps
from reduction.points.steps.finding import Step
from reduction.points.steps.recorded import signals_and_steps
from reduction.points.traces import CloseUp, Trace, close_ups, traces_of
from reduction.quantities.uncertain import Uncertain
from reduction.study.study import Method, Run, Study

# Each row has a line in budget.csv for each of its inputs and outputs, so the files outgrow the memory first.
MAX_ROWS = 200_000
ReadLogs = Callable[[Run], Log]


@dataclass
class RunPoints:
    """All that is kept of a run: small, however long its log."""

    sampled: Sampled = field(default_factory=Sampled)
    constants: dict[str, Uncertain] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    differences: frozenset[str] = frozenset()
    traces: dict[str, Trace] = field(default_factory=dict)
    # What `method.windows` would have to say, to give the same points.
    windows: tuple[Span, ...] = ()
    close_ups: list[CloseUp] = field(default_factory=list)
    curve_fits: list[CurveFit | None] = field(default_factory=list)
    hashes: dict[Path, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    # Why the run was skipped, if it was: each message, by the mistake that it tells of, which other runs may share.
    problems: dict[str, str] = field(default_factory=dict)


_libraries = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """Threaded linear algebra adds in an order that depends on the cores, and so would the results' last digits."""
    return _libraries().limit(limits=1, user_api="blas")


def read_points(study: Study, run: Run) -> RunPoints:
    with ThreadPoolExecutor(1) as beside, one_thread():
        hashes = {path: beside.submit(sha256, path) for path in run.files}
        found = try_on_log(study.path, run, partial(points_of, study, run))
    # Of a file that cannot be opened, the reader has said why.
    found.hashes = {path: digest.result() for path, digest in hashes.items() if not digest.exception()}
    return found


def try_on_log(study: Path, run: Run, work: Callable[[Log], RunPoints], read: ReadLogs = read_logs) -> RunPoints:
    """With what is wrong with the log, or with the study's use of it, as its `problems`."""
    log = None
    try:
        return work(log := read(run))
    except InputError as error:
        source = f"Log: {run.logs[0].name}" if run.logs else f"Run: {run.name}"
        told = (f"{study}: {problem} ({source})" if log else problem for problem in error.problems)
        return RunPoints(problems=dict(zip(error.problems, told, strict=True)))


def points_of(study: Study, run: Run, log: Log) -> RunPoints:
    setup, kind = run.setup, study.kind
    if setup.method.type == "rows" and log.scans > MAX_ROWS:
        raise InputError(
            f'method.type: "rows" makes a point of each row, and the limit is {MAX_ROWS:,}; this log has '
            f'{log.scans:,}. For a log of scans, use "steady" or "transient".'
        )
    signals, steps = signals_and_steps(log, setup, kind)
    found = RunPoints(_sample(study, run, signals, steps), signals.constants, signals.units)
    found.differences = signals.differences
    if setup.method.type != "rows":
        drawn = [name for name in (*setup.sensors, *signals.heaters) if name in signals.logged]
        found.traces = traces_of(signals, drawn)
        found.windows = _windows(found.sampled, signals, setup.method)
        found.close_ups = close_ups(signals, found.windows)
    if "wall" in kind.points.rates and "wall" in signals.logged:
        found.curve_fits = list(judge_curves(study, run, signals, found.sampled))
    notices = [
        *signals.notices,
        *check_channels(signals, setup, kind.sensors),
        *leaps(signals, steps),
        *found.sampled.notices,
    ]
    found.notices = [replace(notice, run=run.name) for notice in dict.fromkeys(notices)]
    return found


def _windows(sampled: Sampled, signals: Signals, method: Method) -> tuple[Span, ...]:
    if method.type == "transient":
        return tuple(map(signals.span, sampled.curves))
    plateaus = [*sampled.batches, *([sampled.unpowered] if method.zero and sampled.unpowered else [])]
    return tuple(sorted(span for points in plateaus for span in spans(points.t_start, points.t_end)))


def _sample(study: Study, run: Run, signals: Signals, steps: list[Step]) -> Sampled:
    method = run.setup.method
    # A `T_rate` of the user's own is not the rate of T.
    derived = study.used_by_formulas - {*run.setup.sensors, *run.setup.quantities}
    in_formulas = (name.removesuffix("_rate") for name in derived if name.endswith("_rate"))
    rates = {*study.kind.points.rates, *in_formulas}
    if method.type == "rows":
        return rows.sample(signals)
    if method.type == "transient":
        lag = study.kind.points.lag(run.setup.values, run.setup.choices)
        return transient.sample(signals, steps, method, run.name, rates, lag)
    capacity = run.setup.values.get("heat_capacity") if study.kind.points.rates else None
    return steady.sample(signals, steps, method, run.name, rates, capacity)
