"""Replaying an acquisition: its transcript's notes are written to a log again. No driver takes part."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from instruments.acquisition import replay_format1
from instruments.acquisition.schedule import Gauges, Judge, Schedule, Step, Stopped, Unsafe
from instruments.acquisition.scribe import Scribe
from instruments.messages import InputError
from instruments.transcripts import Event, ReplayError, read_events


def set_up_of(schedule: Schedule) -> Event:
    """What a transcript's header keeps of a study, and a replay must agree with."""
    return {
        "interval": round(schedule.interval, 3),
        "channels": {str(number): repr(function) for number, function in sorted(schedule.channels.items())},
        "supplies": list(schedule.supplies),
    }


class Replay:
    """Raises `ReplayError` unless the transcript was acquired with this schedule."""

    def __init__(self, path: Path, schedule: Schedule, gauges: Gauges) -> None:
        self._path, self._schedule, self._gauges = path, schedule, gauges
        self.header = next(read_events(path))[1]
        if "calendar" not in self.header:
            raise InputError(
                f'{path}: was recorded by a script, and not by `heatrig acquire`. Give that script "{path}@heatrig" as '
                "its library."
            )
        try:
            if self.header["format"] == 1:
                self.header |= replay_format1.header_of(path, schedule)
            for key, ours in set_up_of(schedule).items():
                if self.header.get(key, ours) != ours:
                    raise self._differs(f"its {key} {self.header[key]}, and the study {ours}")
            # All of it now, so that a transcript that is refused leaves no files.
            self.steps = [self._step(note["step"]) for note in self._notes() if "step" in note]
        except replay_format1.Differs as error:
            raise self._differs(str(error)) from None
        except (KeyError, TypeError, IndexError, AttributeError):
            raise InputError(f"{path}: is damaged.") from None
        if not self.steps:
            raise InputError(f"{path}: ends before its first step.")

    def _differs(self, what: str) -> ReplayError:
        return ReplayError(
            f"{self._path}: the replay differs. The transcript has {what}. Replay it with the study that recorded it."
        )

    def _notes(self) -> Iterator[Event]:
        if self.header["format"] == 1:
            return replay_format1.notes_of(self._path, self._schedule, self._gauges)
        return (event for line, event in read_events(self._path) if line > 1 and "address" not in event)

    def _step(self, noted: Event) -> Step:
        step = replace(Step(**noted), powers=tuple(noted["powers"]), time_limit=noted["time_limit"] or math.inf)
        planned = {(ours.number, ours.powers) for ours in self._schedule.steps}
        if step.powers and (step.number, step.powers) not in planned:
            raise self._differs(f"step {step.number} at {step.powers[0]:g} W, which the study has not")
        return step

    def play(self, scribe: Scribe, judge: Judge) -> None:
        """Ends as the recorded run did, by raising `Stopped` or `Unsafe` if that was stopped."""
        ids = [channel.id for channel in self._schedule.columns]
        judge.begin(self.steps[0])  # by hand, scans come before the first step
        ending: Event = {"ended": "the transcript breaks off here", "stopped": False}
        for note in self._notes():
            if "start" in note:
                scribe.start_at(datetime.fromisoformat(note["start"]))
            elif "step" in note:
                scribe.begin(self._step(note["step"]))
            elif "scan" in note:
                row = dict(zip(ids, map(float, note["row"].split()), strict=True))
                scribe.scan(note["scan"], row)
                judge.add(note["scan"], row)
            elif "remark" in note:
                scribe.remark(note["remark"])
            elif "ended" in note:
                ending = note
        scribe.outcome(ending["stopped"], ending["ended"], ending.get("off", False))
        if ending["stopped"]:
            raise Stopped
        if ending["ended"]:
            raise Unsafe(ending["ended"])
