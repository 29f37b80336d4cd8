"""From one run's logs to its points. This step needs nothing from other runs, so it can be done anywhere."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from instruments.logs.reader import read_run
from instruments.logs.record import Log
from instruments.messages import InputError, Notice
from reduction.evaluation import solve
from reduction.methods import rows, steady, transient
from reduction.methods.approach import in_bins
from reduction.methods.sampling import Sampled
from reduction.methods.whole_curve import CurveFit, fit_curve
from reduction.provenance import sha256
from reduction.signals import Signals, make_signals
from reduction.study.record import Run, Study
from reduction.traces import Trace, thin
from reduction.uncertainty.gum import Uncertain


@dataclass
class RunPoints:
    """All that is kept of a run: small, however long its log."""

    sampled: Sampled = field(default_factory=Sampled)
    constants: dict[str, Uncertain] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    traces: dict[str, Trace] = field(default_factory=dict)
    curve_fits: list[CurveFit | None] = field(default_factory=list)
    hashes: dict[Path, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    # Why the run was skipped, if it was.
    problems: tuple[str, ...] = ()


_libraries = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """Threaded linear algebra adds in an order that depends on the cores, and so would the results' last digits."""
    return _libraries().limit(limits=1, user_api="blas")


def read_points(study: Study, run: Run) -> RunPoints:
    with ThreadPoolExecutor(1) as beside, one_thread():
        hashes = {path: beside.submit(sha256, path) for path in run.logs}
        found = _read_points(study, run)
    # Of a file that cannot be opened, the reader has said why.
    found.hashes = {path: digest.result() for path, digest in hashes.items() if not digest.exception()}
    return found


def _read_points(study: Study, run: Run) -> RunPoints:
    try:
        log = read_run(run.logs, run.setup.reading)
    except InputError as error:
        return RunPoints(problems=error.problems)
    try:
        return points_of(study, run, log)
    except InputError as error:
        return RunPoints(
            problems=tuple(f"{study.path}: {problem} (Log: {run.logs[0].name})" for problem in error.problems)
        )


def points_of(study: Study, run: Run, log: Log) -> RunPoints:
    signals = make_signals(log, run.setup, study.kind)
    method = run.setup.method
    rates = {
        *study.kind.rates,
        *(name.removesuffix("_rate") for name in study.used_by_formulas if name.endswith("_rate")),
    }
    if method.type == "rows":
        sampled = rows.sample(signals)
    else:
        sampled = (steady if method.type == "steady" else transient).sample(signals, method, run.name, rates)
    notices = [replace(notice, run=run.name) for notice in dict.fromkeys([*signals.notices, *sampled.notices])]
    drawn = (
        []
        if method.type == "rows"
        else [name for name in (*run.setup.sensors, *signals.heaters) if name in signals.logged]
    )
    traces = {name: Trace(*thin(signals.time, signals.values(name)), signals.units[name]) for name in drawn}
    curves = [_fit_curve(study, run, signals, scans) for scans in sampled.curves]
    return RunPoints(sampled, signals.constants, signals.units, traces, curves, notices=notices)


def _fit_curve(study: Study, run: Run, signals: Signals, scans: slice) -> CurveFit | None:
    if "wall" not in study.kind.rates or "wall" not in signals.logged:
        return None
    size = 1 + (scans.stop - scans.start) // 1000
    values = {name: np.array(value) for name, value in run.setup.values.items()}
    values |= {name: item.value for name, item in signals.constants.items()}
    values |= {name: in_bins(item.value[scans], size) for name, item in signals.logged.items()}
    return fit_curve(in_bins(signals.time[scans], size), values, lambda x: solve(study, run.setup, x)[1])
