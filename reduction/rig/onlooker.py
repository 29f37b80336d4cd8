"""An acquisition as another program sees it: through its folder alone, so that nothing done here can hold it up."""

import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from reduction.rig.folder import STOP, WATCHDOG

_BULLETIN = ".heatrig-progress.json"
# Bytes of a transcript that are read. After its last note come only the few exchanges that close the instruments.
_TAIL = 2**15
# A run that writes nothing for so many intervals, and seconds, is no longer taken to be running.
_MISSED_SCANS, _SLACK = 3, 45.0
_LATE = 4.0  # seconds past its interval


@dataclass(frozen=True)
class Bulletin:
    """What the run's judge last found, in the words of the terminal."""

    facts: list[tuple[str, str]] = field(default_factory=list)
    # The drift, as a multiple of the criterion for steadiness.
    drift: float | None = None
    # Which of the facts are the sensors' readings.
    readings: list[str] = field(default_factory=list)

    def post(self, folder: Path) -> None:
        """A folder that has vanished is not made again."""
        draft = folder / f"{_BULLETIN}.part"
        draft.write_text(json.dumps(asdict(self)), encoding="ascii")
        draft.replace(folder / _BULLETIN)

    @staticmethod
    def withdraw(folder: Path) -> None:
        """When the run has ended."""
        for name in (_BULLETIN, f"{_BULLETIN}.part"):
            (folder / name).unlink(missing_ok=True)

    @classmethod
    def of(cls, folder: Path, interval: float = 0.0) -> "Bulletin":
        """Empty if there is none, or if its judge has missed several scans, so that it would mislead."""
        try:
            if time.time() - _written(folder / _BULLETIN) > _MISSED_SCANS * interval + 2 * _LATE:
                return cls()
            found = json.loads((folder / _BULLETIN).read_bytes())
            facts = [(str(name), str(text)) for name, text in found["facts"]]
            return cls(facts, found["drift"] and float(found["drift"]), list(found["readings"]))
        except (OSError, ValueError, KeyError, TypeError):
            return cls()


@dataclass(frozen=True)
class Sighting:
    """The newest start of a run in a folder."""

    transcript: Path
    interval: float
    has_heaters: bool
    is_simulated: bool
    # Seconds since it last wrote anything.
    silence: float
    has_ended: bool
    was_stopped: bool
    # Why it ended, unless that was as planned or on request.
    trouble: str
    # Whether the heaters read back as off at its end; None if its transcript does not say.
    is_off: bool | None
    # What its watchdog has written since, which it does only if the run died or hung.
    watchdog: str

    @property
    def is_late(self) -> bool:
        """Whether a scan is overdue."""
        return not self.has_ended and self.silence > self.interval + _LATE

    @property
    def is_running(self) -> bool:
        """One that has neither ended nor is running was killed, or hangs."""
        return not (self.has_ended or self.watchdog) and self.silence < _MISSED_SCANS * self.interval + _SLACK

    @property
    def log(self) -> Path:
        """The one that is being written."""
        stem, _, number = self.transcript.stem.rpartition("-")
        own, preheating = (
            self.transcript.with_suffix(".csv"),
            self.transcript.with_name(f"{stem}-preheating-{number}.csv"),
        )
        return max(filter(Path.is_file, (own, preheating)), key=_written, default=own)

    @property
    def is_asked_to_stop(self) -> bool:
        """And has not yet done so."""
        return not self.has_ended and self.transcript.with_suffix(STOP).exists()

    def ask_to_stop(self) -> None:
        """The run then ends as it does on Ctrl-C. There is no way to ask it for anything else."""
        with suppress(FileExistsError):
            self.transcript.with_suffix(STOP).open("xb").close()


def sight(folder: Path) -> Sighting | None:
    """None if nothing was acquired there, or only by the first release, whose transcripts do not note their end."""
    with suppress(OSError):
        for path in sorted(filter(Path.is_file, folder.glob("*.jsonl")), key=_written, reverse=True):
            with suppress(ValueError, KeyError, TypeError):
                return _sighting(path)
    return None


def is_running(folder: Path) -> bool:
    sighting = sight(folder)
    return bool(sighting and sighting.is_running)


def _said_since(report: Path, transcript: Path) -> str:
    """Its last line."""
    with suppress(OSError, IndexError):
        if _written(report) >= _written(transcript):
            return report.read_text("utf-8", "replace").splitlines()[-1]
    return ""


def _written(path: Path) -> float:
    return path.stat().st_mtime


def _sighting(path: Path) -> Sighting:
    with path.open("rb") as file:
        header = json.loads(file.readline(_TAIL))
        file.seek(max(path.stat().st_size - _TAIL, 0))
        tail = file.read()
    endings = (line for line in tail.split(b"\n")[1:-1] if b', "ended": ' in line)
    ending: dict[str, Any] = json.loads(next(endings, b"{}"))
    return Sighting(
        transcript=path,
        interval=float(header["interval"]),
        has_heaters=bool(header["supplies"]),
        is_simulated=bool(header["simulated"]),
        silence=time.time() - _written(path),
        has_ended=bool(ending),
        was_stopped=bool(ending.get("stopped")),
        trouble=str(ending.get("ended", "")),
        is_off=ending.get("off"),
        watchdog=_said_since(path.with_name(WATCHDOG), path),
    )
