"""One tab's work on a study. Each change is saved at once, and what is shown is what the saved bytes give."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from instruments.logs.log import Log
from instruments.messages import InputError, Span, some, which_points
from reduction.report.result_files import relative_path
from reduction.study.editing import Changes, edited, repeated, tables_of
from reduction.study.load import read_bytes, text_of
from reduction.study.study import FORMAT, Run
from reduction.study.template import quoted
from reduction.workbench import windows
from reduction.workbench.reducer import Outcome
from reduction.workbench.study_file import encoded_like
from reduction.workbench.workspace import Workspace


class Bench:
    """Its changes return what there is to tell, and raise `InputError` or `OSError` if nothing was changed."""

    def __init__(self, workspace: Workspace, study: Path, log: Path | None = None) -> None:
        """`log` is the one that was opened, for which the study may be still to write."""
        self.workspace, self.path, self._opened = workspace, study, log
        self.file = workspace.file(study)
        self.outcome = Outcome()
        self.is_new = bool(log) and not study.exists()
        # The run whose log is shown; or why that cannot be.
        self.run: Run | None = None
        self.log: Log | None = None
        self.unreadable = ""

    @property
    def is_stale(self) -> bool:
        """Whether the study or a log has changed since it was read."""
        if self.is_new:
            return False
        with suppress(InputError):
            return read_bytes(self.path) != self.outcome.raw or self.outcome.logs_have_changed
        return bool(self.outcome.raw)

    def refresh(self) -> str:
        """From the disk."""
        before, last_sound = self.outcome, self._last_sound
        self._take(Outcome() if self.is_new else self.workspace.reducer.outcome(self.path))
        told = []
        if before.raw and before.raw != self.outcome.raw:
            told.append(f"{self.path.name} was changed elsewhere, and is shown as it now stands.")
        if shifted := [run.name for run, _, _ in windows.renumbered(last_sound, self.outcome, {})]:
            told.append(f"In {some(shifted)}, `exclude` now names other points. Check them.")
        return " ".join(told)

    @property
    def _last_sound(self) -> Outcome:
        return self.workspace.last_sound.get(self.path, Outcome())

    def look_at(self, name: str) -> str:
        """A run."""
        self._turn_to(next((run for run in self.outcome.runs if run.name == name), self.run))
        return ""

    def begin(self, kind: str) -> str:
        """Write the study of the log that was opened."""
        assert self._opened
        method = "rows" if self.log and self.log.elapsed is None else "steady"
        self.file.create(
            f"format = {FORMAT}\ntitle = {quoted(self._opened.stem)}\nkind = {quoted(kind)}\n\n[rig]\n\n[sensors]\n\n"
            f'[method]\ntype = "{method}"\n\n[[runs]]\nlog = {quoted(relative_path(self._opened, self.path.parent))}\n'
        )
        self.is_new = False
        self.refresh()
        return f"Wrote {self.path.name}. Each change is saved to it."

    def change(self, changes: Changes) -> str:
        """Of any keys."""
        return self._save(edited(text_of(self.outcome.raw), changes))

    def restretch(self, run: str, sort: windows.Sort, old: Span | None, new: Span | None) -> str:
        """Add, move or remove a window or a skip."""
        self.look_at(run)
        if not self.log or self.log.elapsed is None:
            raise InputError("This log has no time, so it has no windows.")
        time, moved = self.log.elapsed, {old: new} if old and new and sort == "windows" else {}
        return self._change_run(run, partial(windows.restretched, sort=sort, time=time, old=old, new=new), moved)

    def find_windows(self, run: str) -> str:
        """Give the choice of them back to heatrig."""
        return self._change_run(run, partial(windows.listed, sort="windows", entries=[]), {})

    def toggle(self, run: str, point: int) -> str:
        """Leave a point out, or take it in again."""
        return self._change_run(run, partial(windows.toggled, point=point), {})

    def undo(self) -> str:
        """The last change from any tab."""
        self.file.undo(self.outcome.raw)
        self.refresh()
        return "Undone."

    def redo(self) -> str:
        """What was last undone."""
        self.file.redo(self.outcome.raw)
        self.refresh()
        return "Redone."

    def _change_run(self, name: str, changes: Callable[[Outcome, Run], Changes], moved: dict[Span, Span]) -> str:
        outcome, told = self.outcome, ""
        run = _run_named(outcome, name)
        if run.exclude and not outcome.reduced:
            raise InputError(
                "Mend the study first: until then, the points that this run leaves out cannot be followed."
            )
        siblings = [each for each in outcome.runs if each.table == run.table]
        if len(siblings) > 1:
            outcome = self._outcome_of(self._parted(siblings))
            told = f" Each log of {run.written['log']} is now a run of its own, so a new one must be added."
        return self._save(edited(text_of(outcome.raw), changes(outcome, _run_named(outcome, name))), moved) + told

    def _parted(self, runs: list[Run]) -> str:
        """The study with a table for each of the runs that one pattern made."""
        first = runs[0]
        text = repeated(text_of(self.outcome.raw), windows.table_of(self.outcome, first), len(runs))
        for table, run in enumerate(runs, first.table):
            own = {"log": relative_path(run.logs[0], self.path.parent)}
            if "name" in run.written:
                own["name"] = run.name
            text = edited(text, {("runs", table, key): value for key, value in own.items()})
        return text

    def _save(self, text: str, moved: dict[Span, Span] | None = None) -> str:
        outcome, told = self._outcome_of(text), ""
        for run, numbers, lost in list(windows.renumbered(self._last_sound, outcome, moved or {})):
            text = edited(text, {(*windows.table_of(outcome, run), "exclude"): numbers or None})
            outcome = self._outcome_of(text)
            told += f" Gone, and so no longer left out: {which_points(lost).lower()} of {run.name}." if lost else ""
        if len(tables_of(outcome.document, "runs")) < len(tables_of(self.outcome.document, "runs")):
            told += " The run was removed; Undo brings it back."
        if text != text_of(self.outcome.raw):
            self.file.save(outcome.raw, over=self.outcome.raw)
            self._take(outcome)
        return f"Saved.{told}"

    def _outcome_of(self, text: str) -> Outcome:
        return self.workspace.reducer.outcome(self.path, encoded_like(text, self.outcome.raw))

    def _take(self, outcome: Outcome) -> None:
        known = {run.name for run in self.outcome.runs}
        self.outcome = outcome
        if outcome.reduced:
            self.workspace.last_sound[self.path] = outcome
        if self.run and outcome.document is None:
            return  # while an editor has the file half written, the log stays
        added = [run for run in outcome.runs if known and run.name not in known]
        same = [run for run in outcome.runs if (run.name == self.run.name if self.run else self._opened in run.files)]
        self._turn_to(next(iter([*added, *same, *outcome.runs]), None))

    def _turn_to(self, run: Run | None) -> None:
        reducer = self.workspace.reducer
        try:
            log = reducer.log_of(run) if run else reducer.log_alone(self._opened) if self._opened else None
            self.run, self.log, self.unreadable = run, log, ""
        except InputError as error:
            self.run, self.log, self.unreadable = run, None, str(error)


def _run_named(outcome: Outcome, name: str) -> Run:
    for run in outcome.runs:
        if run.name == name:
            return run
    raise InputError(f"The study no longer has a run {name}.")
