"""Writing down what a run does: in its log, and in its transcript, from which a replay writes the same log again."""

import math
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

from instruments.acquisition.journal import Journal, begins, is_done
from instruments.acquisition.schedule import Judge, Row, Step
from instruments.transcripts import Event, Recorder


def step_note(step: Step) -> Event:
    """JSON has no infinity, so a step with no time limit has None."""
    return {"step": asdict(step) | {"time_limit": step.time_limit if math.isfinite(step.time_limit) else None}}


def scan_note(time: float, row: Row) -> Event:
    """The readings are text, in the order of the log's columns: JSON has no NaN either."""
    return {"scan": time, "row": " ".join(map(repr, row.values()))}


class Scribe:
    """`journal_for` gives a step's log. The `judge` hears of each step and each warning."""

    def __init__(self, first: Step, journal_for: Callable[[Step], Journal], recorder: Recorder, judge: Judge) -> None:
        self._journal_for, self._recorder, self._judge = journal_for, recorder, judge
        self._journal = journal_for(first)
        self._calendar = datetime.min
        # Where the log went, if its own folder failed.
        self.rescued: Path | None = None

    def start_at(self, calendar: datetime) -> None:
        """The instant from which the scans are timed."""
        self._calendar = calendar
        self._recorder.note(start=calendar.isoformat())

    def begin(self, step: Step) -> None:
        """Before its powers are set."""
        self._recorder.note(**step_note(step))
        self._journal = self._journal_for(step)
        self._journal.note(begins(step))
        self._judge.begin(step)

    def end(self, step: Step, as_planned: bool) -> None:
        """A step that is marked done is not done again on resuming."""
        if step.completes:
            self.remark(is_done(step, as_planned))

    def scan(self, time: float, row: Row) -> None:
        """It is on disk when this returns."""
        self._journal.add(self._calendar, time, row)
        self._recorder.note(**scan_note(time, row))

    def remark(self, text: str) -> None:
        """Among the scans."""
        self._journal.note(text)
        self._recorder.note(remark=text)

    def warn(self, code: str, message: str) -> None:
        """The log's reader passes it on, so it reaches the report too."""
        self._judge.warn(message)
        self.remark(f"warning {code}: {message}")

    def outcome(self, stopped: bool, why: str, off: bool) -> None:
        """How the run ended: `why` is empty if it ended well or on request. `off` is what the heaters read back."""
        self._recorder.note(ended=why, stopped=stopped, off=off)
        if why:
            self._journal.note(f"warning stopped: The run was stopped: {why}.")

    def refuse_failure(self) -> None:
        """Raises the transcript's `OSError`, if it has had one."""
        if self._recorder.failure:
            raise self._recorder.failure

    def move_to_safety(self) -> None:
        """The log cannot be written where it is."""
        self._journal.move_to_safety()
        self.rescued = self._journal.path
