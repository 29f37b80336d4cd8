"""The page of a study: the form, the log with its windows, and the results."""

from collections.abc import Callable
from concurrent.futures import Executor

from bokeh import models
from bokeh.document import Document

from instruments.messages import Notice, Span
from reduction.report.result_files import relative_path
from reduction.rig.onlooker import sight
from reduction.workbench import points, windows
from reduction.workbench.bench import Bench
from reduction.workbench.fields import Entry, Field
from reduction.workbench.form import Form, is_lack
from reduction.workbench.study_file import ChangedMeanwhile
from reduction.workbench.views import page, widgets
from reduction.workbench.views.form_view import FormView
from reduction.workbench.views.results_view import ResultsView
from reduction.workbench.views.window_chart import WindowChart

_LOOK = 500  # ms between looks at the files


class BenchPage:
    """It shows the `Bench`, and hands it whatever the user does."""

    def __init__(self, document: Document, bench: Bench, worker: Executor) -> None:
        self._document, self._bench, self._worker = document, bench, worker
        self._name = bench.workspace.name_of(bench.path)
        self._waiting, self._is_first, self._told = 0, True, ""
        self._run_shown: str | None = None
        self._results = ResultsView(self._toggle, self._look_at, self._heed)
        self._windows = WindowChart(document, self._results.source, self._restretch, self._results.select_at)
        self._form = FormView(self._enter, lambda kind: self._act(lambda: bench.begin(kind)), self._redraw_form)
        self._run = widgets.styled(models.Select, visible=False, max_width=200, name="run")
        self._run.on_change("value", lambda attr, old, new: self._look_at(new))
        self._describe = widgets.styled(models.Toggle, label="Describe the rig")
        self._describe.on_change("active", lambda attr, old, new: self._redraw_form())
        self._automatic = widgets.button("Find the windows again", self._find_windows, visible=False)
        self._undo = widgets.button("Undo", lambda: self._act(bench.undo), disabled=True)
        self._redo = widgets.button("Redo", lambda: self._act(bench.redo), disabled=True)
        self._title, self._status, self._banner = (widgets.Text(name=name) for name in ("title", "status", "banner"))
        self._report = widgets.Text(width=84, sizing_mode="fixed")
        actions = models.Row(self._describe, self._undo, self._redo, self._report.div, spacing=6, name="actions")
        tools = [self._run, *self._windows.tools, self._automatic, self._windows.hint]
        toolbar = models.Row(*tools, spacing=6, sizing_mode="stretch_width", name="tools")
        chart, texts = self._windows.chart, (self._title, self._status, self._banner)
        roots = [actions, toolbar, self._form.root, chart.ticks, chart.root, *self._results.roots]
        page.frame(document, "bench.html", bench.path.stem, [*roots, *(text.div for text in texts)])
        self._act(bench.refresh)
        document.add_periodic_callback(self._look, _LOOK)

    # What the user does. A run is named now, since the page may have turned to another by the time it is done.

    def _enter(self, item: Field, entry: Entry) -> None:
        self._act(lambda: self._bench.change(item.changes(entry)))

    def _restretch(self, sort: windows.Sort, old: Span | None, new: Span | None) -> None:
        run = self._run_shown or ""
        self._act(lambda: self._bench.restretch(run, sort, old, new))

    def _find_windows(self) -> None:
        run = self._run_shown or ""
        self._act(lambda: self._bench.find_windows(run))

    def _toggle(self, run: str, point: int) -> None:
        self._act(lambda: self._bench.toggle(run, point))

    def _look_at(self, run: str) -> None:
        if run and run != self._run_shown:
            self._act(lambda: self._bench.look_at(run))

    def _heed(self, notice: Notice) -> None:
        run, places = points.place_of(notice)
        told = "" if places else "That warning is of no one place in the log."
        self._act(lambda: self._bench.look_at(run) or told, lambda: self._windows.lead_to(places))

    def _look(self) -> None:
        if not self._waiting:
            self._show_banner()
            if self._bench.is_stale:
                self._act(lambda: self._bench.refresh() or self._told)

    def _act(self, work: Callable[[], str], afterwards: Callable[[], None] = lambda: None) -> None:
        def guarded() -> str:
            try:
                return work()
            except ChangedMeanwhile:
                self._bench.refresh()
                raise

        def then(result: str | Exception) -> None:
            self._waiting -= 1
            # The widgets stay as they are while more is coming, or they would undo what was typed since.
            if not self._waiting:
                with page.at_once(self._document):
                    self._show()
            afterwards()
            is_error = isinstance(result, Exception)
            if is_error or not self._waiting:
                self._told = page.in_words(result) if isinstance(result, Exception) else result
                self._status.set(widgets.piece("status", self._told, "wrong" if is_error else "done"))

        self._waiting += 1
        self._status.set(widgets.piece("status", "Working…", "busy"))
        page.in_turn(self._document, self._worker, guarded, then)

    # What is shown

    def _show(self) -> None:
        bench, outcome = self._bench, self._bench.outcome
        reduced, name = outcome.reduced, bench.run.name if bench.run else None
        self._show_log(afresh=name != self._run_shown)
        self._run_shown = name
        self._results.show(reduced, name, self._windows.chart.size)
        problems = dict.fromkeys(filter(None, [*outcome.problems, bench.unreadable * (not reduced)]))
        lacks = [problem.partition(": ")[0].rpartition(".")[2] for problem in problems if is_lack(problem)]
        mistakes = [problem for problem in problems if not is_lack(problem)]
        notices = reduced.notices if reduced else bench.log.warnings if bench.log else ()
        self._results.warn(notices, widgets.piece("problems", mistakes, lacks, bench.is_new).strip())
        self._run.update(options=[run.name for run in outcome.runs], value=name or "", visible=len(outcome.runs) > 1)
        self._undo.disabled = not bench.file.can_undo(outcome.raw)
        self._redo.disabled = not bench.file.can_redo(outcome.raw)
        title = (outcome.document or {}).get("title") or bench.path.stem
        self._title.set(widgets.piece("title", str(title), "" if bench.is_new else self._name))
        self._report.set(widgets.piece("report_link", page.address("report", file=self._name), bool(reduced)))
        self._describe.active |= self._is_first and not reduced
        self._is_first = False
        self._show_form()
        self._show_banner()

    def _show_log(self, afresh: bool) -> None:
        bench, run, log = self._bench, self._bench.run, self._bench.log
        names = run.setup.reading.expected if run and bench.outcome.reduced else ()
        used = [channel.id for channel in (log.channels if log else ()) if any(map(channel.is_called, names))]
        self._windows.chart.show(log, used, afresh)
        if afresh:
            self._windows.unmark()
        stretches: dict[windows.Sort, tuple[Span, ...]] = {}
        time = log.elapsed if log else None
        if run and time is not None:
            sorts: list[windows.Sort] = ["skip"] if run.setup.method.type == "rows" else ["windows", "skip"]
            stretches = {sort: windows.stretches_of(bench.outcome, run, sort) for sort in sorts}
        self._windows.show(stretches, (0.0, 0.0 if time is None else float(time[-1])))
        self._automatic.visible = bool(run and run.setup.method.windows)

    def _redraw_form(self) -> None:
        if not self._waiting:
            with page.at_once(self._document):
                self._show_form()

    def _show_form(self) -> None:
        bench, self._form.root.visible = self._bench, self._describe.active
        if self._describe.active and bench.is_new:
            self._form.ask_for_kind()
        elif self._describe.active:
            logs = [relative_path(path, bench.path.parent) for path in bench.workspace.logs()]
            self._form.show(Form(bench.outcome, bench.run, bench.log, logs, self._form.asked))

    def _show_banner(self) -> None:
        sighting = sight(self._bench.path.parent)
        self._banner.set(widgets.piece("banner", sighting, page.address(file=self._name, view="live")).strip())
