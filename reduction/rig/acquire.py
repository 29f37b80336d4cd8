"""Acquiring one run of a study, into its folder."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Protocol

from instruments.acquisition.by_hand import CANNOT_SWITCH_OFF, CampaignByHand
from instruments.acquisition.campaign import Campaign
from instruments.acquisition.journal import Journal
from instruments.acquisition.replay import Replay, set_up_of
from instruments.acquisition.safeguards.guard import Guard
from instruments.acquisition.safeguards.limits import interval_problems, limit_problems, powered, sensor_problems
from instruments.acquisition.scanning import Scanning
from instruments.acquisition.schedule import Judge, Row, Schedule, Specimen, Step, Stopped
from instruments.acquisition.scribe import Scribe
from instruments.acquisition.station import Station
from instruments.acquisition.stopping import StopRequest
from instruments.acquisition.switching_off import StillOn
from instruments.acquisition.trials import LoggerTrials, supply_trials
from instruments.clocks import VirtualClock
from instruments.drivers.errors import InstrumentError
from instruments.drivers.logger import Logger
from instruments.messages import InputError, located
from instruments.models import SUPPLIES
from instruments.transcripts import Event, HeldRecorder
from reduction.rig import resuming
from reduction.rig.folder import STOP, WATCHDOG, Files, Folder, forget_stop
from reduction.rig.sources import Source
from reduction.rig.specimens import specimens_of
from reduction.rig.wiring import Wiring
from reduction.study.study import Run, Study


class Observer(Protocol):
    """Whoever watches the run. `tell` and `warn` are used only while the heaters are off."""

    def tell(self, message: str) -> None:
        """Say what was found."""

    def warn(self, message: str) -> None:
        """Say what looks wrong."""

    def alarm(self, message: str) -> None:
        """Call someone to the rig, without waiting for anything."""

    def judge(self, study: Study, run: Run, apart: bool) -> Judge:
        """The run's judge. One that is `apart` works in another process, and cannot hold this one up."""


def runs_to_acquire(study: Study) -> list[Run]:
    """The runs that name no log; failing those, the study's own rig."""
    planned = [run for run in study.runs if not run.has_data]
    if not planned and not study.setup:
        raise InputError(
            f"{study.path}: [rig] is not whole without a run's overrides. Add a [[runs]] with them and no `log`."
        )
    runs = [Run("log", (), study.setup)] if study.setup and not planned else planned
    if not all(run.setup.acquisition for run in runs):
        raise InputError(
            f"{study.path}: acquire: is missing. It names the logger, the supply, the powers and the limits."
        )
    return runs


def wire(study: Study, run: Run) -> tuple[Wiring, Schedule]:
    """Raises `InputError` if the run cannot be acquired."""
    assert run.setup.acquisition
    try:
        wiring = Wiring(study.kind, run.setup, run.setup.acquisition)
        if problems := list(limit_problems(schedule := wiring.schedule())):
            raise InputError(*problems)
        if run.setup.method.type == "rows":
            raise InputError('method.type: "rows" is for tables of points. To acquire, use "steady" or "transient".')
    except InputError as error:
        raise located(study.path, error) from None
    return wiring, schedule


@dataclass
class Acquirer:
    """Of one run. A source's station is entered by the caller."""

    run: Run
    folder: Folder
    observer: Observer
    stop: StopRequest

    def __post_init__(self) -> None:
        self.wiring, self.schedule = wire(self.folder.study, self.run)
        for message in self.wiring.warnings:
            self.observer.warn(message)
        if self.schedule.is_by_hand:
            self.observer.warn(f"{CANNOT_SWITCH_OFF} At the limit it only sounds an alarm, so stay within earshot.")
        # Where the log went, if its folder failed.
        self.rescued: Path | None = None

    def check(self, source: Source) -> None:
        """Each exchange that a run relies on, and then all that `acquire` checks. No power is applied."""
        station, limits = source.station, self.schedule.limits
        logger = self._open_logger(station)
        of_supplies = (supply_trials(supply, limits, station.clock) for supply in station.supplies if limits)
        failed = []
        for trial in () if source.logged else chain(*of_supplies, LoggerTrials(logger, self.schedule, station.clock)):
            verdict = "FAILED" if trial.failure else "ok"
            self.observer.tell(f"{verdict:7}{trial.model}: {trial.exchange}. {trial.failure}".rstrip())
            failed += [f"the {trial.model}, {trial.exchange}"] if trial.failure else []
        if failed:
            raise InstrumentError(f"not answered as expected: {'; '.join(failed)}")
        self._specimens(station, self._scan_at_rest(source, logger))

    def acquire(self, source: Source) -> None:
        """The steps that the folder does not have yet."""
        station, follows = source.station, source.logged is not None
        done = self.folder.steps_done(self.run)
        left = [step for step in self.schedule.steps if step.number not in done or not step.powers]
        schedule = replace(self.schedule, steps=[Step(1, (), math.inf, "logging")] if follows else left)
        files = self.folder.new_files(self.run)
        logger = self._open_logger(station)
        self._save_leftovers(logger, files)
        at_rest = self._scan_at_rest(source, logger)
        specimens = [] if follows else self._specimens(station, at_rest)
        guard = Guard(schedule, specimens, self.wiring.temperatures(at_rest))
        if source.logged:
            source.logged.row = -1  # the check has used its first row
        header = {
            "calendar": source.calendar.isoformat(),
            "simulated": source.simulated,
            "identities": [logger.identity, *(supply.identity for supply in station.supplies)],
        }
        if source.played_back:
            header["played_back"] = source.played_back
        self._refuse_if_stopped()
        judge = self.observer.judge(self.folder.study, self.run, apart=station.is_real)
        with ExitStack() as stack:
            writing = self._writing(files, schedule.steps, station.recorder, header, judge, durable=station.is_real)
            scribe = stack.enter_context(writing)
            stack.callback(forget_stop, files)
            stack.enter_context(self.stop.watching(files.named(STOP)))
            if station.is_real:
                stack.enter_context(self._awake())
            campaign = (self._by_hand(source) if schedule.is_by_hand and not follows else Campaign)(
                schedule=schedule,
                station=station,
                scanning=Scanning(schedule, logger, station.clock, source.calendar, scribe),
                scribe=scribe,
                guard=guard,
                gauges=self.wiring,
                judge=judge,
                stop=self.stop,
                follows=follows,
            )
            station.allow_heating(self.folder.path / WATCHDOG)
            campaign.run()

    def _by_hand(self, source: Source) -> Callable[..., Campaign]:
        ohms = [self.run.setup.values.get(f"{prefix}resistance") for prefix in self.schedule.supplies]
        return partial(CampaignByHand, ohms=ohms, alarm=self.observer.alarm, hand=source.hand)

    def replay(self, replay: Replay) -> None:
        """Write a transcript's log again."""
        header = {key: replay.header.get(key, "") for key in ("calendar", "simulated", "identities", "played_back")}
        judge = self.observer.judge(self.folder.study, self.run, apart=False)
        files, recorder = self.folder.new_files(self.run), HeldRecorder(VirtualClock())
        with closing(recorder), self._writing(files, replay.steps, recorder, header, judge, durable=False) as scribe:
            replay.play(scribe, judge)

    def _refuse_if_stopped(self) -> None:
        if self.stop.is_made:
            raise Stopped

    def _open_logger(self, station: Station) -> Logger:
        station.before_sending = self._refuse_if_stopped
        for message in station.warnings:
            self.observer.warn(message)
        return station.open_logger()

    def _save_leftovers(self, logger: Logger, files: Files) -> None:
        """Setting the logger up would erase what a run that was killed left in its memory."""
        path = files.named(".txt", "left-in-logger")
        self.folder.path.mkdir(parents=True, exist_ok=True)
        for reply in logger.leftovers():
            with path.open("a", encoding="latin-1") as file:
                file.write(f"{reply}\n")
        if path.exists():
            self.observer.warn(
                f"The logger still held readings. They are saved in {path}, which `heatrig inspect` reads."
            )

    def _specimens(self, station: Station, at_rest: Row) -> list[Specimen]:
        specimens = specimens_of(self.wiring, self.schedule.steps, at_rest)
        if station.is_real and any(not specimen.is_stated for specimen in specimens):
            self.observer.tell(
                "With rig.heat_capacity, even a rough one, a loose sensor would be noticed in good time."
            )
        return specimens

    def _scan_at_rest(self, source: Source, logger: Logger) -> Row:
        """A timed scan and one look at each supply, with nothing turned on."""
        schedule, tell = self.schedule, self.observer.tell
        modules = ", ".join(f"{name} in slot {slot}" for slot, name in logger.modules.items())
        tell(f"Logger: {logger.identity}, with {modules}")
        outputs = []
        for supply in source.station.supplies:
            found, trips_at = supply.read(), supply.protection_voltage()
            outputs.append((found.voltage, found.current))
            tell(f"Supply: {supply.identity or supply.model}, in {supply.language}; the output is {found.mode}")
            is_fixed = not SUPPLIES[supply.model].programmable_protection
            if schedule.limits and is_fixed and trips_at < schedule.limits.voltage:
                where = "The level is set on its front panel."
                self.observer.warn(f"The {supply.model} will trip at {trips_at:.3g} V, below the limit. {where}")
        logger.configure(schedule.channels)
        # Back to back, so that the logger's own clock times a scan.
        scans = list(logger.scan(0, 1 if source.logged else 2))
        if not scans:
            raise InstrumentError(f"The {logger.model} ended its scan without readings.")
        row, sweep = schedule.row(scans[-1].readings, outputs), scans[-1].time - scans[0].time
        readings = (f"{name} {row[str(c)]:.5g} {schedule.channels[c].unit}" for c, name in schedule.names.items())
        tell(f"Sensors: {', '.join(readings)}")
        problems = list(sensor_problems(schedule, row, self.wiring))
        problems += interval_problems(schedule, sweep, logger.seconds_to_fetch)
        if schedule.is_by_hand and (on := next(powered(schedule, row, self.wiring), None)):
            self.observer.warn(is_on := f"The heater is already on, at {abs(on.power):.3g} W.")
            if problems and not source.logged:
                raise StillOn(f"{is_on} {CANNOT_SWITCH_OFF}") from InputError(" ".join(problems).rstrip("."))
        if problems and not source.logged:
            raise InputError(*problems)
        return row

    @contextmanager
    def _awake(self) -> Iterator[None]:
        from wakepy import keep

        with keep.running(on_fail="pass") as mode:
            if not mode.active:
                self.observer.tell("This computer could not be kept awake. See that it is not set to sleep.")
            yield

    @contextmanager
    def _writing(
        self, files: Files, steps: Sequence[Step], recorder: HeldRecorder, header: Event, judge: Judge, durable: bool
    ) -> Iterator[Scribe]:
        """Every log is opened now, so that the loop has only to write to them."""
        folder = self.folder
        folder.begin(bool(header["simulated"]))
        changes = resuming.changes(folder)
        remarks = self._remarks(header, resuming.told(changes))
        recorder.keep_in(files.named(".jsonl"), **header, **set_up_of(self.schedule))
        with ExitStack() as stack:
            journals = {}
            for part in dict.fromkeys(_part_of(step) for step in steps):
                register = (lambda: None) if part else lambda: folder.add_run(self.run, files, changes)
                journal = Journal(files.named(".csv", part), self.schedule.columns, remarks, durable, register)
                journals[part] = stack.enter_context(closing(journal))
            scribe = Scribe(steps[0], lambda step: journals[_part_of(step)], recorder, judge)
            try:
                yield scribe
            finally:
                self.rescued = scribe.rescued

    def _remarks(self, header: Event, changed: list[str]) -> list[str]:
        logger, *supplies = header["identities"]
        for message in changed:
            self.observer.warn(message)
        return [
            f"{self.folder.study.title}; acquired by heatrig {version('heatrig')}",
            f"run: {self.run.name}",
            f"logger: {logger}",
            *(f"supply: {identity}" for identity in supplies),
            *(f"channel {channel}: {function}" for channel, function in sorted(self.schedule.channels.items())),
            *(f"warning probe_assumed: {message}" for message in self.wiring.warnings),
            *(f"warning study_changed: {message}" for message in changed),
            *([f"warning played_back: {header['played_back']}"] if header.get("played_back") else []),
            *([f"warning simulated: {header['simulated']}"] if header["simulated"] else []),
        ]


def _part_of(step: Step) -> str:
    """Heating that is only there to be cooled from goes into a log of its own."""
    return "preheating" if step.purpose == "preheating" else ""
