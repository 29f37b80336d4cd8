"""The folder that an acquisition fills: logs, transcripts, and a study that reduces them. None is overwritten."""

import itertools
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from instruments.acquisition.journal import Contents, read_remarks
from instruments.files import write_whole
from reduction.study.editing import spelt
from reduction.study.study import Run, Study

STUDY, WATCHDOG = "study.toml", "watchdog.txt"
# A file with this suffix, beside a transcript, asks that run to stop.
STOP = ".stop"
_PARTS = ("preheating", "left-in-logger")


def _plain_stem(run: Run) -> str:
    return re.sub(r"[^\w.-]+", "-", run.name).strip(".-")[:80] or "log"


@dataclass(frozen=True)
class Files:
    """The names of what one start of a run writes. They share a stem and a number."""

    folder: Path
    stem: str
    number: int

    def named(self, suffix: str, part: str = "") -> Path:
        """Like `log-1.csv`, or with a `part` like `log-preheating-1.csv`."""
        return self.folder / f"{'-'.join(filter(None, (self.stem, part)))}-{self.number}{suffix}"


def forget_stop(files: Files) -> None:
    with suppress(OSError):
        files.named(STOP).unlink()


class Folder:
    """Where one study's acquisition is kept, and from where it is resumed."""

    def __init__(self, path: Path, study: Study) -> None:
        self.path, self.study = path, study

    @property
    def is_used(self) -> bool:
        """Whether it holds a study or a transcript already."""
        return (self.path / STUDY).exists() or any(self.path.glob("*.jsonl"))

    def _stem(self, run: Run) -> str:
        """The run's name, and a mark if another run's would give the same files, as `A 1` and `a/1` do on Windows."""
        stem = _plain_stem(run)
        others = [_plain_stem(other).casefold() for other in self.study.runs if other.name != run.name]
        taken = {*others, *(f"{other}-{part}" for other in others for part in _PARTS)}
        return f"{stem}-{zlib.crc32(run.name.encode(errors='replace')):08x}" if stem.casefold() in taken else stem

    def new_files(self, run: Run) -> Files:
        """With the first number for which none of them exists."""
        present = {path.name.casefold() for path in self.path.glob("*")}
        choices = (Files(self.path, self._stem(run), number) for number in itertools.count(1))
        names = [(suffix, part) for suffix in (".csv", ".jsonl", ".txt", STOP) for part in ("", *_PARTS)]
        return next(files for files in choices if not present & {files.named(*name).name.casefold() for name in names})

    def journals(self) -> Iterator[tuple[Path, Contents]]:
        """The logs that heatrig acquired here, and what each says of itself."""
        logs = ((path, read_remarks(path)) for path in sorted(self.path.glob("*.csv")) if path.is_file())
        return ((path, contents) for path, contents in logs if contents.is_journal)

    def steps_done(self, run: Run) -> dict[int, str | None]:
        """The powers of each step that the run's logs record as finished, as they word them."""
        done: dict[int, str | None] = {}
        for path, contents in self.journals():
            # A log of the first release does not name its run.
            by_name = contents.run is None and re.fullmatch(rf"{re.escape(_plain_stem(run))}-\d+", path.stem)
            if by_name or contents.run == " ".join(run.name.split()):
                done |= contents.done
        return done

    def begin(self, simulated: bool) -> None:
        """Write the study without its runs, unless it is there."""
        self.path.mkdir(parents=True, exist_ok=True)
        if not (self.path / STUDY).exists():
            document = tomlkit.parse(self.study.text)
            document.pop("runs", None)
            document.setdefault("format", 1)
            title = self.study.title
            document["title"] = f"{title} (simulated)" if simulated and "simulated" not in title.lower() else title
            write_whole({self.path / STUDY: (document.as_string().rstrip() + "\n").encode()})

    def add_run(self, run: Run, files: Files, changes: dict[str, dict[str, Any]]) -> None:
        """Append, so that whatever the user has edited meanwhile stays. `changes` are laid over the study's tables."""
        name = run.name if files.number == 1 else f"{run.name}-{files.number}"
        own = {key: value for key, value in run.written.items() if key not in ("name", "log", "exclude")}
        tables = {table: keys | own.get(table, {}) for table, keys in changes.items()}
        entries = {"name": name, "log": files.named(".csv").name} | own | tables
        with (self.path / STUDY).open("a", encoding="utf-8", newline="\n") as file:
            file.write(
                "\n[[runs]]\n" + "".join(f"{line}\n" for key, value in entries.items() for line in _lines([key], value))
            )


def _lines(keys: list[str], value: Any) -> list[str]:
    """With dotted keys, as users write overrides."""
    if isinstance(value, dict) and len(keys) == 1:
        return [line for key, item in value.items() for line in _lines([*keys, key], item)]
    return [f"{tomlkit.key(keys).as_string()} = {spelt(value)}"]
