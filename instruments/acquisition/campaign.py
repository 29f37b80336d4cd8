"""The loop that scans, guards and writes. It does nothing else: it never prints, draws, imports or reduces."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from instruments.acquisition.heater import Heater
from instruments.acquisition.safeguards.guard import Guard
from instruments.acquisition.scanning import Scanning
from instruments.acquisition.schedule import Gauges, Judge, Row, Schedule, Step, Stopped, Unsafe
from instruments.acquisition.scribe import Scribe
from instruments.acquisition.station import Station
from instruments.acquisition.stopping import StopRequest
from instruments.acquisition.switching_off import StillOn
from instruments.drivers.errors import InstrumentError, LinkError
from instruments.drivers.languages import Readback
from instruments.messages import duration

_POLL = 0.25  # seconds, at most, between two looks for a scan
_LATE = 1.0  # seconds past its interval, after which a scan is overdue
_MOST_BEHIND = 200  # scans that a step's end waits for the loop to catch up


@dataclass(kw_only=True)
class Campaign:
    """One run through a schedule's steps."""

    schedule: Schedule
    station: Station
    scanning: Scanning
    scribe: Scribe
    guard: Guard
    gauges: Gauges
    judge: Judge
    stop: StopRequest
    # For a log that is played back: the scans end by themselves, and the heaters are not ours to set.
    follows: bool = False

    def run(self) -> None:
        """Raises `Stopped`, `Unsafe` or whatever else ended it, once the heaters are off; `StillOn` if they are not."""
        limits, self._clock = self.schedule.limits, self.station.clock
        supplies = () if self.follows else self.station.supplies
        self._heaters = [Heater(supply, limits, self._clock) for supply in supplies if limits]
        self._written: float | None = None
        self._supplies_failed_at: float | None = None
        self._said: set[str] = set()
        with self._left_off():
            self.station.before_sending = self._keep_watch
            self._go_through_steps()

    def _go_through_steps(self) -> None:
        for heater in self._heaters:
            heater.arm()
        for step in self.schedule.steps:
            self._hold(step)

    def _keep_watch(self) -> None:
        """Before each message to an instrument, and in each pause."""
        if self.stop.is_made:
            raise Stopped
        self.station.refuse_unwatched()
        scanning = self.scanning
        if scanning.trouble or scanning.waited > self.schedule.interval + _LATE:
            # The next question may go unanswered for a whole time-out.
            self.guard.unseen_until((scanning.last or 0) + scanning.waited + self.station.logger_timeout)

    # A step

    def _hold(self, step: Step) -> None:
        self._step = step
        self.scribe.begin(step)
        self._set_powers(step)
        began, behind, content = None, 0, False
        while self._await_scan():
            is_newest = self.scanning.is_up_to_date
            time, row = self._take_in(is_newest)
            content = self.judge.add(time, row) and self.guard.lets_step_end(time)
            began = time if began is None else began
            # Scans that wait in the logger belong to this step, so it ends on a fresh one if it can.
            behind = 0 if is_newest else behind + 1
            may_end = (is_newest or behind > _MOST_BEHIND) and self._supplies_failed_at is None
            if may_end and (content or time - began >= step.time_limit):
                break
        self._end(step, content)

    def _end(self, step: Step, content: bool) -> None:
        if not content and step.purpose == "steady":
            limit = duration(step.time_limit)
            self.scribe.warn("time_limit", f"Step {step.number} had not settled at its time limit of {limit}.")
        self.scribe.end(step, content)

    def _set_powers(self, step: Step) -> None:
        scanning, before = self.scanning, self._clock.now()
        for heater, power in zip(self._heaters, step.powers, strict=False):
            heater.target, heater.is_set = power, False
        if scanning.has_begun:
            self.guard.begin(step.powers, scanning.last or 0)
            self._tend_supplies()
        else:
            self._tend_supplies()
            self.guard.begin(step.powers, before - self._clock.now())
            scanning.begin()

    def _await_scan(self) -> bool:
        """False at the end of a log that is played back."""
        scanning, interval = self.scanning, self.schedule.interval
        if not self.station.is_real and scanning.last is not None and not self._is_behind:
            self._clock.sleep(interval - scanning.waited)  # simulated time need not be polled through
        while not scanning.in_hand:
            troubled = scanning.trouble
            if not scanning.poll():
                if self.follows:
                    return False
                scanning.restart()
            if scanning.trouble and not troubled:
                self.judge.warn(f"{scanning.trouble} Trying again.")
            if not scanning.in_hand:
                self._refuse_silence("logger", scanning.waited - interval, scanning.trouble)
                self._pause(min(interval / 4, _POLL))
        return True

    @property
    def _is_behind(self) -> bool:
        return bool(self.scanning.in_hand) or not self.scanning.is_up_to_date

    def _pause(self, seconds: float) -> None:
        self._clock.sleep(seconds)
        self.station.pulse()
        if self._supplies_failed_at is not None:
            self._tend_supplies()

    def _refuse_silence(self, instrument: str, seconds: float, trouble: LinkError | None) -> None:
        if seconds > self.schedule.silence:
            raise Unsafe(f"the {instrument} has been silent for {duration(self.schedule.silence)}. {trouble or ''}")

    # A scan

    def _take_in(self, is_newest: bool) -> tuple[float, Row]:
        """The temperatures are guarded first, since a supply may keep us waiting."""
        scan = self.scanning.in_hand[0]
        if not self.gauges.needs_readback:
            self._guard(self.schedule.row(scan.readings), scan.time)
        # The supplies can only say what they do now, which is nothing to a scan that has waited in the logger.
        readbacks = self._tend_supplies() if is_newest or self.follows else []
        row = self._write([(found.voltage, found.current) for found in readbacks], self._step.powers)
        if self.gauges.needs_readback:
            self._guard(row, scan.time)
        with self._through_failure():
            for heater, shown, found in zip(self._heaters, self.gauges.electrics(row), readbacks, strict=False):
                heater.regulate(shown, found)
        self._pass_on_doubts()
        self.scribe.refuse_failure()
        return scan.time, row | dict.fromkeys(self.guard.dead, math.nan)

    def _guard(self, row: Row, time: float) -> None:
        self.guard.check(self.gauges.temperatures(row), row, time)

    def _write(self, outputs: Sequence[tuple[float, float]] = (), powers: Sequence[float] = ()) -> Row:
        """The scan that has been longest in hand. It stays there unless it reaches the disk."""
        scan = self.scanning.in_hand[0]
        if self._written is not None and not self.follows:
            self.scanning.warn_of_gap(self._written, scan.time)
        row = self.schedule.row(scan.readings, outputs, powers)
        self.scribe.scan(scan.time, row)
        self._written = self.scanning.in_hand.popleft().time
        return row

    def _tend_supplies(self) -> list[Readback]:
        """Set any that is not set, and read them all. Nothing is returned while one is out of reach."""
        with self._through_failure():
            for heater in self._heaters:
                if not heater.is_set:
                    heater.aim(heater.target)
            readbacks = [source.read() for source in self._heaters or self.station.supplies]
            self._supplies_failed_at = None
            return readbacks
        return []

    @contextmanager
    def _through_failure(self) -> Iterator[None]:
        """The scans are still guarded while a supply is out of reach, for as long as `silence` allows."""
        began = self._clock.now()
        try:
            yield
        except LinkError as error:
            if self._supplies_failed_at is None:
                self._supplies_failed_at = began
                self.judge.warn(f"{error} Trying again.")
            self._refuse_silence("supply", self._clock.now() - self._supplies_failed_at, error)

    def _pass_on_doubts(self) -> None:
        """Each once."""
        number = self._step.number
        for channel in sorted(self.guard.dead - self._said):
            self._said.add(channel)
            self.judge.warn(f"Channel {channel} has come open, and is no longer trusted.")
        doubts = {f"wall_doubtful {i}": doubt for i, doubt in enumerate(self.guard.doubts)}
        for i, heater in enumerate(self._heaters):
            if heater.agreement.doubt:
                doubts[f"power_disagrees {i}"] = heater.agreement.doubt
            if heater.is_limited:
                doubts[f"power_limited {number}"] = "it cannot reach its power within the limits, and runs at them"
        for key in doubts.keys() - self._said:
            self._said.add(key)
            self.scribe.warn(key.split()[0], f"In step {number}, {doubts[key]}.")

    # The end

    @contextmanager
    def _left_off(self) -> Iterator[None]:
        cause: BaseException | None = None
        try:
            yield
        except BaseException as error:
            cause = error
        try:
            self._switch_off(cause)
        except StillOn as error:
            raise error from cause
        finally:
            self._close_log(cause)
        if cause:
            raise cause

    def _switch_off(self, cause: BaseException | None) -> None:
        self.station.switch_off()

    def _close_log(self, cause: BaseException | None) -> None:
        if self.scanning.has_begun:
            with suppress(InstrumentError):  # what the logger keeps is saved by the next run
                self.scanning.end()
        stopped = isinstance(cause, Stopped)
        why = "" if stopped or not cause else str(cause).strip().rstrip(".") or type(cause).__name__
        try:
            self._write_the_rest(stopped, why)
        except OSError:
            with suppress(OSError):
                self.scribe.move_to_safety()
                self._write_the_rest(stopped, why)
            if not cause:
                raise

    def _write_the_rest(self, stopped: bool, why: str) -> None:
        self._write_in_hand()
        self.scribe.outcome(stopped, why, self.station.heaters_are_off)

    def _write_in_hand(self) -> None:
        while self.scanning.in_hand:
            time = self.scanning.in_hand[0].time
            self.judge.add(time, self._write())  # the plot should show the scan that stopped the run
