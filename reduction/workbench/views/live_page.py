"""The page of a running acquisition. It reads the run's folder, and can ask for one thing only: to stop."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from bokeh import models
from bokeh.document import Document

from instruments.logs.log import Log
from instruments.logs.reader import read_log
from instruments.messages import InputError, duration
from reduction.rig.onlooker import Bulletin, Sighting, sight
from reduction.study.load import StudyError, load_study
from reduction.study.study import Setup
from reduction.workbench.reducer import Stamps, stamps_of
from reduction.workbench.views import page, widgets
from reduction.workbench.views.log_chart import LogChart
from reduction.workbench.workspace import Workspace

_LOOK = 1000  # ms between looks at the folder


@dataclass(frozen=True)
class _Seen:
    sighting: Sighting | None
    bulletin: Bulletin
    log: Log | None = None
    stamps: Stamps = ()
    # The names of the studies that are being acquired elsewhere, once this run has ended.
    others: tuple[str, ...] = ()


class LivePage:
    """Its reading has threads of its own, so that no other tab's work can keep Stop waiting."""

    def __init__(self, document: Document, workspace: Workspace, study: Path) -> None:
        self._document, self._workspace, self._folder = document, workspace, study.parent
        self._seen, self._is_looking = _Seen(None, Bulletin()), False
        self._chart = LogChart(document, _with_pan)
        self._stop = widgets.button("Stop the run", self._ask_to_stop, button_type="danger", visible=False)
        self._state, self._facts, self._warnings = (widgets.Text(name=n) for n in ("banner", "facts", "warnings"))
        name = workspace.name_of(study)
        title, self._setup = _read(study)
        heading = widgets.Text(widgets.piece("title", title, name), name="title")
        to_points = widgets.Text(
            widgets.piece("bench_link", page.address(file=name, view="bench")), width=130, sizing_mode="fixed"
        )
        actions = models.Row(to_points.div, self._stop, spacing=6, name="actions")
        texts = (heading, self._state, self._facts, self._warnings)
        page.frame(
            document, "live.html", title, [actions, self._chart.ticks, self._chart.root, *(t.div for t in texts)]
        )
        self._look()
        document.add_periodic_callback(self._look, _LOOK)

    def _ask_to_stop(self) -> None:
        """Whichever run is the newest now, and not the one that was last shown."""
        try:
            if (sighting := sight(self._folder)) and not sighting.has_ended:
                sighting.ask_to_stop()
                self._show_state(sighting)
        except OSError as error:
            self._state.set(widgets.piece("cannot_stop", page.in_words(error)))
            self._stop.label = "Not stopped: try again"

    def _look(self) -> None:
        if not self._is_looking:
            self._is_looking = True
            page.in_turn(self._document, None, self._read_folder, self._show)

    def _read_folder(self) -> _Seen:
        sighting, log, stamps = sight(self._folder), self._seen.log, self._seen.stamps
        if sighting and self._workspace.holds(sighting.log) and (now := stamps_of([sighting.log])) != stamps:
            with suppress(InputError):  # it has no scans yet
                log, stamps = read_log(sighting.log), now
        if sighting and sighting.is_running:
            return _Seen(sighting, Bulletin.of(self._folder, sighting.interval), log, stamps)
        return _Seen(sighting, Bulletin(), log, stamps, tuple(map(self._workspace.name_of, self._workspace.running())))

    def _show(self, seen: _Seen | Exception) -> None:
        self._is_looking = False
        if isinstance(seen, Exception):
            return self._warnings.set(page.in_words(seen))
        self._seen, log = seen, seen.log
        self._show_state(seen.sighting)
        self._facts.set(widgets.piece("tiles", seen.bulletin) if seen.bulletin.facts else "")
        channels = log.channels if log else ()
        readbacks = {channel.id for channel in channels if channel.unit in ("V", "A") and "supply" in channel.id}
        self._chart.show(log, [channel.id for channel in channels if channel.id not in readbacks])
        notices = [notice for notice in (log.warnings if log else ()) if notice.code != "torn_line"]
        return self._warnings.set(widgets.piece("live_warnings", notices).strip())

    def _show_state(self, sighting: Sighting | None) -> None:
        acquisition = self._setup and self._setup.acquisition
        is_by_hand = bool(acquisition and any(supply.is_manual for supply in acquisition.supplies.values()))
        silence = duration(round(sighting.silence)) if sighting else ""
        heard = f"{datetime.now() - timedelta(seconds=sighting.silence):%H:%M:%S on %d %b}" if sighting else ""
        others = [(name, page.address(file=name)) for name in self._seen.others]
        self._state.set(widgets.piece("run_state", sighting, is_by_hand, silence, heard, others))
        self._stop.visible = bool(sighting and not (sighting.has_ended or sighting.watchdog))


def _with_pan(plot: models.Plot, is_first: bool) -> None:
    plot.add_tools(models.PanTool(dimensions="width"))


def _read(study: Path) -> tuple[str, Setup | None]:
    """A study with a mistake in it must not keep its run from being stopped."""
    try:
        found = load_study(study)
    except StudyError as error:
        return study.parent.name, error.runs[-1].setup if error.runs else None
    return found.title, found.runs[-1].setup if found.runs else found.setup
