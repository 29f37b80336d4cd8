"""The folder that was opened. Whatever the page names must lie within it."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice
from pathlib import Path, PureWindowsPath

from instruments.messages import InputError
from reduction.rig.onlooker import is_running
from reduction.study.load import StudyError, load_study
from reduction.workbench.reducer import Outcome, Reducer
from reduction.workbench.study_file import StudyFile

# Only for the list: a log of any other name opens from the command line.
_LOGS = re.compile(r"\.(csv|txt|tsv|dat|log|lvm|gtd|xls[xmb]?|ods|parquet|pq|tdms|mat|zip|gz)$", re.IGNORECASE)
_NO_LOGS = ("points.csv", "budget.csv", "plan.csv", "plan-budget.csv", "tables.xlsx", "watchdog.txt", "config.csv")
# So that a home folder, opened by mistake, still lists at once.
_DEEPEST, _MOST_FILES = 3, 5000


class Workspace:
    """It also holds what the browser's tabs share: each study's history, and what has been read."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.reducer = Reducer()
        # What each study last gave with no mistake in it, by which its excluded points are followed.
        self.last_sound: dict[Path, Outcome] = {}
        self._files: dict[Path, StudyFile] = {}

    def inside(self, name: str) -> Path:
        """Raises `InputError` for a name that leads out of the folder, by a link or otherwise."""
        as_on_windows = PureWindowsPath(name)
        if as_on_windows.anchor or ".." in as_on_windows.parts or "\0" in name or not self.holds(self.root / name):
            raise InputError(f"{name} lies outside the folder that was opened, {self.root}.")
        return self.root / name

    def holds(self, path: Path) -> bool:
        """Wherever its links lead."""
        return Path(os.path.realpath(path)).is_relative_to(self.root)

    def name_of(self, path: Path) -> str:
        """From the folder."""
        return path.relative_to(self.root).as_posix()

    def file(self, study: Path) -> StudyFile:
        """The same one for every tab."""
        return self._files.setdefault(study, StudyFile(study))

    def studies(self) -> list[Path]:
        """The nearest first."""
        return [path for path in self._listed() if path.suffix.lower() == ".toml" and is_study(path)]

    def running(self) -> list[Path]:
        """The studies whose folders are being acquired into."""
        return [study for study in self.studies() if is_running(study.parent)]

    def logs(self) -> list[Path]:
        """Files that may be logs, the nearest first."""
        return [path for path in self._listed() if _LOGS.search(path.name) and path.name not in _NO_LOGS]

    def study_of(self, log: Path) -> Path:
        """One that reads this log; or else a name that no file has, for a new one."""
        for study in self.studies():
            if any(os.path.realpath(path) == os.path.realpath(log) for path in _logs_of(study)):
                return study
        names = (log.with_name(f"{log.stem}{f'-{number}' * (number > 1)}.toml") for number in count(1))
        return next(name for name in names if not os.path.lexists(name))

    def _listed(self) -> list[Path]:
        return [path for path in islice(self._walk(), _MOST_FILES) if not path.is_symlink() or self.holds(path)]

    def _walk(self) -> Iterator[Path]:
        level = [self.root]
        for _ in range(_DEEPEST + 1):
            entries = [path for folder in level for path in _entries(folder)]
            yield from filter(os.path.isfile, entries)
            level = [path for path in entries if Path(path).is_dir() and self.holds(path)]


def _entries(folder: Path) -> list[Path]:
    with suppress(OSError):
        if not (folder / "pyvenv.cfg").exists():
            return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    return []


def is_study(path: Path) -> bool:
    """By its name, or by the key that every study has."""
    if path.suffix.lower() == ".toml":
        return path.name != "pyproject.toml"
    with suppress(OSError), path.open("rb") as file:
        return bool(re.search(rb"(?m)^kind *= *[\"']", file.read(4096)))
    return False


def _logs_of(study: Path) -> Iterator[Path]:
    try:
        runs = load_study(study).runs
    except StudyError as error:
        runs = error.runs
    return (path for run in runs for path in run.files)
