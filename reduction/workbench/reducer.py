"""The command line's reduction, with a memory: a change to one run reads no log again, and redoes no other run."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from instruments.logs.log import Log, Options
from instruments.logs.reader import read_run
from instruments.messages import InputError
from reduction import kinds
from reduction.analysis.pipeline import problems_with_logs, reduce_study
from reduction.analysis.reduced import Reduced
from reduction.analysis.runs import RunPoints, points_of, try_on_log
from reduction.kinds.kind import Kind, kind_named
from reduction.points.channels.companions import read_logs
from reduction.results import with_column_warnings
from reduction.study.load import StudyError, load_study, parse_toml, read_bytes, text_of
from reduction.study.section import one_of
from reduction.study.study import Run, Study

Stamps = tuple[tuple[int, int], ...]
_LOGS_KEPT = 4
# These tables act only once there are points.
_AFTERWARDS = ("title", "runs", "fits", "plots", "uncertainty", "exclude")


@dataclass(frozen=True)
class Outcome:
    """What some bytes of a study give. With mistakes in them, there is as much as could be made out."""

    raw: bytes = b""
    # None if they are not TOML.
    document: dict[str, Any] | None = None
    kind: Kind | None = None
    runs: tuple[Run, ...] = ()
    problems: tuple[str, ...] = ()
    reduced: Reduced | None = None
    # The logs, and the folders in which a pattern may come to match more, as they stood.
    stamps: dict[Path, tuple[int, int]] = field(default_factory=dict)

    @property
    def logs_have_changed(self) -> bool:
        """Since they were read."""
        return stamps_of(self.stamps) != tuple(self.stamps.values())


def stamps_of(paths: Iterable[Path]) -> Stamps:
    """When each was written, and its size."""
    return tuple(map(_stamp, paths))


def _stamp(path: Path) -> tuple[int, int]:
    with suppress(OSError, ValueError):
        return (found := path.stat()).st_mtime_ns, found.st_size
    return 0, -1


class Reducer:
    """For one thread at a time."""

    def __init__(self) -> None:
        self._logs: dict[object, Log] = {}
        self._points: dict[tuple[Path, str], tuple[object, RunPoints]] = {}
        self._read_alone = lru_cache(1)(lambda path, _: read_run([path], Options()))

    def outcome(self, path: Path, raw: bytes | None = None) -> Outcome:
        """Of the file, or of bytes that are meant for it."""
        outcome = Outcome()
        try:
            outcome = Outcome(read_bytes(path) if raw is None else raw)
            document = parse_toml(text_of(outcome.raw))
            outcome = replace(outcome, document=document)
            with suppress(InputError):  # load_study tells of it
                outcome = replace(outcome, kind=kind_named(one_of(kinds.NAMES)(document.get("kind"))))
            study = load_study(path, outcome.raw)
            outcome = _with_runs(replace(outcome, kind=study.kind), study.runs)
            reduced = reduce_study(study, read=partial(self._points_of, document))
            return replace(outcome, reduced=with_column_warnings([reduced])[0])
        except StudyError as error:
            outcome = _with_runs(outcome, error.runs)
            problems = (*error.problems, *problems_with_logs(path, error.runs, self.log_of))
        except InputError as error:
            problems = error.problems
        return replace(outcome, problems=tuple(dict.fromkeys(each.removeprefix(f"{path}: ") for each in problems)))

    def log_of(self, run: Run) -> Log:
        """Raises `InputError` if it cannot be read."""
        key = run.logs, run.readings, run.setup.reading, run.companions, stamps_of(run.files)
        log = self._logs.pop(key, None) or read_logs(run)
        self._logs = dict([*self._logs.items(), (key, log)][-_LOGS_KEPT:])
        return log

    def log_alone(self, path: Path) -> Log:
        """One that no study describes."""
        return self._read_alone(path, _stamp(path))

    def _points_of(self, document: dict[str, Any], study: Study, run: Run) -> RunPoints:
        tables = [
            {key: value for key, value in each.items() if key not in _AFTERWARDS} for each in (document, run.written)
        ]
        rests_on = repr(tables), study.kind.yielded, run.table, run.files, stamps_of(run.files)
        known, points = self._points.get((study.path, run.name), (None, RunPoints()))
        if known != rests_on:
            points = try_on_log(study.path, run, partial(points_of, study, run), self.log_of)
            self._points[study.path, run.name] = rests_on, points
        return points


def _with_runs(outcome: Outcome, runs: tuple[Run, ...]) -> Outcome:
    files = [path for run in runs for path in run.files]
    folders = [path.parent for run in runs for path in run.logs if set("*?[") & set(str(run.written["log"]))]
    watched = list(dict.fromkeys([*files, *folders]))
    stamps = dict(zip(watched, stamps_of(watched), strict=True))
    return replace(outcome, runs=tuple(run for run in runs if run.has_data), stamps=stamps)
