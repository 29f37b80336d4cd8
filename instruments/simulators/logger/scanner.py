"""The simulated logger's measuring side: its trigger, its meter and its reading memory."""

import math
import random
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from instruments.models import ADDED_NOISE, NPLC, OVERLOAD, range_for
from instruments.simulators.device import Device
from instruments.simulators.logger.channels import FUNCTIONS, Setup
from instruments.simulators.simulated_rigs import Rig

SCANNING, AWAITING_TRIGGER, PAST_THRESHOLD, OVERFLOWED = 16, 32, 512, 4096
_OVERLOAD_BITS = {"volts": 1, "amperes": 2, "ohms": 512, "celsius": 1024}
BLOCK_TEMPERATURE = 23.0  # °C, of the module's terminals


class Stored(NamedTuple):
    """A reading in the memory. `time` is in seconds; `alarm` is 0, 1 below the lower limit or 2 above the upper."""

    value: float
    unit: str
    time: float  # since the scan began
    channel: int
    alarm: int


@dataclass
class Tally:
    """Of one channel's readings since the scan began."""

    count: int = 0
    total: float = 0.0
    least: float = math.inf
    most: float = -math.inf

    def add(self, value: float) -> None:
        """One more."""
        self.count, self.total = self.count + 1, self.total + value
        self.least, self.most = min(self.least, value), max(self.most, value)


@dataclass
class Trigger:
    """What starts each sweep. `timer` is in seconds, and `count` is the number of sweeps, which may be inf."""

    source: str = "IMM"
    timer: float = 10.0
    count: float = 1


@dataclass
class Scanner:
    """Sweeps the scan list as time goes by, and stores what the rig shows. Times are the device's, in seconds."""

    device: Device
    rig: Rig
    generator: random.Random
    current_channels: frozenset[int]
    memory: deque[Stored]
    mains: float = 60.0  # hertz
    threshold: int = 1
    tallies: dict[int, Tally] = field(default_factory=dict)
    setups: dict[int, Setup] = field(default_factory=dict)
    scan_list: list[int] = field(default_factory=list)
    trigger: Trigger = field(default_factory=Trigger)
    open_circuits: set[int] = field(default_factory=set)
    began: float = 0.0
    running: bool = False
    # When the present sweep began or the next will; inf while a trigger is awaited.
    _sweep_at: float = math.inf
    _reading_at: float = math.inf
    _sweeps: int = 0
    _place: int = 0
    _early_trigger: bool = False

    def setup(self, channel: int) -> Setup:
        """A channel that was never set up measures DC volts, or DC amperes if it is a current channel."""
        if channel not in self.setups:
            self.setups[channel] = Setup("CURR" if channel in self.current_channels else "VOLT")
        return self.setups[channel]

    def empty_memory(self) -> None:
        """This also clears the overflow bit and the statistics."""
        self.memory.clear()
        self.tallies.clear()
        self.device.questionable.set(0, OVERFLOWED)

    def initiate(self) -> None:
        """Empty the memory, and sweep at once or wait for a trigger, as the source says."""
        self.empty_memory()
        self.began, self.running, self._sweeps, self._early_trigger = self.device.now, True, 0, False
        self._schedule(self.began if self.trigger.source in ("IMM", "TIM") else math.inf)

    def abort(self) -> None:
        """Stop at once, even within a sweep. The readings are kept."""
        self.running = False
        self._schedule(math.inf)

    def resume(self) -> None:
        """After a dip in the mains. A sweep that it cut short is begun again."""
        if self.running:
            self._schedule(self.device.now if self._place else self._sweep_at)

    def bus_trigger(self) -> bool:
        """Whether it was taken. One that comes during a sweep is kept."""
        if not self.running or self.trigger.source != "BUS" or self._early_trigger:
            return False
        if self._sweep_at == math.inf:
            self._schedule(self.device.now)
        else:
            self._early_trigger = True
        return True

    def _schedule(self, at: float) -> None:
        self._sweep_at, self._place = at, 0
        self._reading_at = at + self._seconds(self.scan_list[0]) if at < math.inf else at
        state = (SCANNING | (AWAITING_TRIGGER if at == math.inf else 0)) if self.running else 0
        self.device.operation.set(state, SCANNING | AWAITING_TRIGGER)

    def ends_at(self) -> float:
        """When the last sweep will be over; inf if that is never, or hangs on a trigger."""
        if not self.running:
            return self.device.now
        sweep = sum(map(self._seconds, self.scan_list))
        left = self.trigger.count - self._sweeps - 1
        if left and self.trigger.source not in ("IMM", "TIM") and not (left == 1 and self._early_trigger):
            return math.inf
        period = max(sweep, self.trigger.timer if self.trigger.source == "TIM" else 0)
        return max(self._sweep_at + left * period + sweep, self._reading_at) + 1e-6

    def run_until(self, now: float) -> None:
        """Take every reading that is due by `now`. A full memory loses its oldest."""
        while self._reading_at <= now:
            if not self._place and not self.rig.next_scan():
                self.abort()
                return
            channel, at = self.scan_list[self._place], self._reading_at
            if len(self.memory) == self.memory.maxlen:
                self.device.questionable.set(OVERFLOWED, OVERFLOWED)
            stamp = self.rig.stamp(max(at - self._seconds(channel) - self.began, 0.0), self._sweeps)
            self._store(self.measure(channel, at, stamp))
            self._place += 1
            if self._place < len(self.scan_list):
                self._reading_at += self._seconds(self.scan_list[self._place])
            else:
                self._end_sweep(at)

    def _seconds(self, channel: int) -> float:
        return self.setup(channel).seconds(self.mains)

    def _store(self, reading: Stored) -> None:
        self.memory.append(reading)
        self.tallies.setdefault(reading.channel, Tally()).add(reading.value)
        if len(self.memory) == self.threshold + 1:
            self.device.operation.event |= PAST_THRESHOLD

    def _end_sweep(self, at: float) -> None:
        self._sweeps += 1
        early, self._early_trigger = self._early_trigger, False
        if self._sweeps >= self.trigger.count:
            self.abort()
        elif self.trigger.source == "TIM":  # a timer that is too short just runs the sweeps back to back
            self._schedule(max(self._sweep_at + self.trigger.timer, at))
        else:
            self._schedule(at if early or self.trigger.source == "IMM" else math.inf)

    def measure(self, channel: int, at: float, stamp: float = 0.0) -> Stored:
        """A reading of the rig at the time `at`, with the meter's noise, overloads, scaling and alarms."""
        setup = self.setup(channel)
        _, unit, _, quantity = FUNCTIONS[setup.function]
        value = self.rig.signal(channel, quantity, at)
        if quantity == "celsius":
            value, unit = self._temperature(channel, setup, value), setup.unit
        elif channel in self.open_circuits and quantity == "ohms":
            value = math.inf
        elif setup.ranges and math.isfinite(value):
            size = setup.range or range_for(value, setup.ranges)
            step = size * NPLC[setup.nplc]
            if abs(value) > (size if size == 300 else 1.2 * size):
                value = math.copysign(math.inf, value)
            elif self.rig.noise:
                noise = self.generator.gauss(0, max(step, size * ADDED_NOISE.get(setup.nplc, 0)))
                value = round((value + noise) / step * 10) * step / 10
        if not math.isfinite(value):
            self.device.questionable.event |= _OVERLOAD_BITS.get(quantity, 1)
            self.device.standard.event |= 8
            value = -OVERLOAD if value < 0 else OVERLOAD
        elif setup.scaled:
            value, unit = setup.gain * value + setup.offset, setup.label.strip('"') or unit
        alarm = 2 if setup.upper_on and value > setup.upper else int(setup.lower_on and value < setup.lower)
        return Stored(value, unit, stamp, channel, alarm)

    def _temperature(self, channel: int, setup: Setup, celsius: float) -> float:
        if channel in self.open_circuits:
            # Without the check, an open thermocouple gives numbers that look like readings.
            celsius = math.inf if setup.check or setup.probe != "TC" else self.generator.gauss(BLOCK_TEMPERATURE, 4)
        if self.rig.noise and math.isfinite(celsius):
            if setup.probe == "TC" and setup.junction == "FIX":
                celsius += setup.fixed_junction - self.rig.junction(channel, BLOCK_TEMPERATURE)
            celsius = round(celsius + self.generator.gauss(0, self.rig.noise * (1 if setup.probe == "TC" else 0.1)), 3)
        return celsius if setup.unit == "C" else celsius + 273.15 if setup.unit == "K" else 1.8 * celsius + 32
