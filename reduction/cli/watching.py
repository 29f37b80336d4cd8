"""Who judges and shows a run. For a real rig that is a process of its own, whose program is `main`.

Judging reduces, and showing prints and draws. Any of those may block for ever, hold the interpreter's lock for seconds
as a library loads, or die; and none of that must reach the loop that guards the heater.
"""

import json
import os
import sys
import threading
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Self

from instruments.acquisition.errands import Errands
from instruments.acquisition.helper_process import HelperProcess, ignore_requests_to_stop
from instruments.acquisition.schedule import Judge, Row, Step
from instruments.acquisition.switching_off import StillOn
from reduction.cli import spell_out_signs
from reduction.cli.alarm import Alarm
from reduction.cli.live import LiveView
from reduction.rig.acquire import runs_to_acquire
from reduction.study.load import load_study
from reduction.study.study import Run, Study

# Seconds allowed for the last lines and the last plot, once the run has ended.
_LAST_WORDS, _LAST_PLOT = 1.0, 6.0
_LINES = 1000  # that may wait for a console that is blocked


class Watcher:
    """The acquisition's observer."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._view = folder, LiveView(folder)
        self._apart: JudgeApart | None = None
        self._alarm = Alarm()

    def tell(self, message: str) -> None:
        self._view.tell(message)

    def warn(self, message: str) -> None:
        self._view.warn(message)

    def alarm(self, message: str) -> None:
        self._alarm.sound(message)

    def judge(self, study: Study, run: Run, apart: bool) -> Judge:
        """On a virtual clock it works in this process, since the rig then waits for it."""
        if not apart:
            return self._view.watch(study, run)
        self._apart = JudgeApart(study, run, self._folder)
        return self._apart

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """Let it finish. With an alarm to raise, the plot is not waited for."""
        self._alarm.close()
        if self._apart:
            self._apart.helper.end(_LAST_WORDS + (0 if isinstance(error, StillOn) else _LAST_PLOT + 1))
        self._view.close()


class JudgeApart:
    """Our end of the other process. If that dies, each step is held to its time limit."""

    def __init__(self, study: Study, run: Run, folder: Path) -> None:
        self.helper = HelperProcess(__name__, prints=True)
        self.helper.tell({"path": str(study.path), "text": study.text, "run": run.name, "folder": str(folder)})
        # Steps are counted as they begin. The second is the one that was last said to be done, if it still is.
        self._begun = self._done = 0
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with suppress(OSError, ValueError), self.helper.replies as replies:
            for line in replies:
                self._done = int(line) if line.strip().isdigit() else self._done

    def begin(self, step: Step) -> None:
        self._begun += 1
        self.helper.tell(["begin", astuple(step)])

    def add(self, time: float, row: Row) -> bool:
        self.helper.tell(["add", time, row])
        return self._done == self._begun

    def warn(self, message: str) -> None:
        self.helper.tell(["warn", message])

    def ask(self, message: str) -> None:
        self.helper.tell(["ask", message])


def main() -> None:
    """Its orders come first, and then the calls to the judge. It answers each change of its verdict."""
    ignore_requests_to_stop()
    spell_out_signs()
    verdicts, orders = sys.stdout, json.loads(sys.stdin.readline())
    printing, drawing, posting = Errands(_LINES), Errands(1), Errands(1)
    view = LiveView(Path(orders["folder"]), printing.add, drawing.add, posting.add)
    study = load_study(Path(orders["path"]), orders["text"].encode())
    monitor = view.watch(study, next(run for run in runs_to_acquire(study) if run.name == orders["run"]))
    begun = said = 0
    for line in sys.stdin:
        try:
            call, *arguments = json.loads(line)
            if call == "begin":
                begun += 1
                monitor.begin(Step(*arguments[0]))
            elif call == "warn":
                view.warn(*arguments)
            elif call == "ask":
                monitor.ask(*arguments)
            elif (done := begun * monitor.add(*arguments)) != said:
                print(said := done, file=verdicts, flush=True)
        except Exception as error:  # the next scan may fare better, and the run does not depend on this one
            view.warn(f"A scan could not be judged: {error!r}.")
    view.close()
    printing.finish(_LAST_WORDS)
    posting.finish(_LAST_WORDS / 2)
    drawing.finish(_LAST_PLOT)
    os._exit(0)  # a thread may still hold the lock on a console that is blocked


if __name__ == "__main__":
    main()
