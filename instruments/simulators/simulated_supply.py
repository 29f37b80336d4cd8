"""The simulated supplies, with a heater as the load. What sets one model apart is in `models.py`."""

import math
import random
import re
from dataclasses import dataclass, replace
from functools import partial

from instruments.models import SUPPLIES
from instruments.simulators.arps import Arps
from instruments.simulators.device import Device, Execution
from instruments.simulators.scpi import Refused, boolean, choice, command, end_of, number
from instruments.simulators.simulated_rigs import Rig

_CV, _CC, _AWAITING = 256, 1024, 32
_OVER_VOLTAGE, _OVER_CURRENT, _UNREGULATED = 1, 2, 1024
_OFFSET_SHARES = (0.25, 0.6)  # of what the specification allows a readback


@dataclass
class Settings:
    """What a supply is set to, and *SAV keeps: in V, A and s. `protection` is the over-voltage level."""

    voltage: float = 0.0
    current: float = 0.0
    output: bool = False
    protection: float = 0.0
    trip_on_current: bool = False
    delay: float = 0.2
    triggered_voltage: float | None = None
    triggered_current: float | None = None
    low_limit: float = 0.0
    # ARPS alone has these.
    most_voltage: float = math.inf
    most_current: float = math.inf
    foldback: int = 0
    hold: int = 0
    service: int = 0
    unmask: int = 0


class SimulatedSupply(Device):
    """A supply wired to one of the rig's heaters. `language` is "SCPI" or "ARPS"."""

    def __init__(self, rig: Rig, heater: int, model: str, language: str, seed: int) -> None:
        super().__init__()
        self.rig, self.heater, self.ratings, self.language = rig, heater, SUPPLIES[model], language
        self.identity = self.ratings.identity.format(model)
        self.generator = random.Random(seed)
        self._meters = {"voltage": self.ratings.volts, "current": self.ratings.amperes}
        # Of each readback, in V or A. They are the same in each run, as a real unit's are.
        unit = random.Random(f"{model} {heater}")
        self.offsets = {
            quantity: unit.choice((-1, 1)) * unit.uniform(*_OFFSET_SHARES) * meter.offset
            for quantity, meter in self._meters.items()
        }
        self.saved: dict[int, Settings] = {}
        self.arps, self.changed_at, self.comes_back_on = Arps(self), 0.0, False
        self.settings: Settings = Settings()
        self.power_cycle()
        rig.connect(heater, self.operating_point)
        self._add_commands()

    def _add_commands(self) -> None:
        ratings, trip = self.ratings, self.ratings.protection
        for quantity, spelling, most, unit in (
            ("voltage", "VOLTage", ratings.max_voltage, "V"),
            ("current", "CURRent", ratings.max_current, "A"),
        ):
            level = f"[SOURce:]{spelling}[:LEVel]"
            self._add_level(f"{level}[:IMMediate][:AMPLitude]", quantity, 0, most, unit)
            self._add_level(f"{level}:TRIGgered[:AMPLitude]", f"triggered_{quantity}", 0, most, unit)
            self.add(f"MEASure[:SCALar]:{spelling}[:DC]?", partial(self._measure, quantity))
        self._add_level("[SOURce:]VOLTage:PROTection[:LEVel][:AMPLitude]", "protection", trip.least, trip.most, "V")
        self._add_level("OUTPut:PROTection:DELay", "delay", 0, 32.767, "S")
        self._add_switch("OUTPut[:STATe]", "output")
        self._add_switch("[SOURce:]CURRent:PROTection:STATe", "trip_on_current")
        if not ratings.programmable_protection:
            self._add_switch("[SOURce:]CURRent:PROTection:FOLD", "trip_on_current")
        if ratings.has_low_limit:
            self._add_level("[SOURce:]VOLTage:LIMit:LOW", "low_limit", 0, ratings.max_voltage, "V")
        if ratings.restarts:
            self.add("OUTPut:PON:STATe", self._set_power_on_state)
            self.add("OUTPut:PON:STATe?", lambda: "AUTO" if self.comes_back_on else "RST")
        if "ARPS" in ratings.languages:
            self.add("SYSTem:LANGuage", self._set_language)
            self.add("SYSTem:LANGuage?", lambda: "TMSL" if self.language == "SCPI" else "COMP")

    def _add_switch(self, spelling: str, name: str) -> None:
        self.add(spelling, lambda state: self.change(**{name: boolean(state)}))
        self.add(f"{spelling}?", lambda: str(int(getattr(self.settings, name))))

    def _add_level(self, spelling: str, name: str, least: float, most: float, unit: str) -> None:
        def read(end: str | None = None) -> str:
            return f"{end_of(end, least, most) if end else self._level(name):+.5E}"

        if name != "protection" or self.ratings.programmable_protection:
            self.add(spelling, lambda text: self._set_level(name, number(text, least, most, unit)))
        self.add(f"{spelling}?", read)

    def _level(self, name: str) -> float:
        """A triggered level that was never set follows the immediate one."""
        level = getattr(self.settings, name)
        return float(getattr(self.settings, name.removeprefix("triggered_")) if level is None else level)

    def _set_level(self, name: str, level: float) -> None:
        wanted = replace(self.settings, **{name: level})  # type: ignore[arg-type]
        if wanted.voltage * self.ratings.protection.headroom > wanted.protection:
            raise Refused(-221)
        # The manual says only that it is ignored, so a driver must not count on an error.
        if wanted.voltage >= wanted.low_limit:
            self.change(**{name: level})

    def _measure(self, quantity: str) -> str:
        return f"{self.readback(quantity):+.5E}"

    # The output

    def operating_point(self, ohms: float) -> tuple[float, float, str]:
        """Volts, amperes and the mode, into a resistance."""
        settings, ratings = self.settings, self.ratings
        if not settings.output or self.tripped:
            return 0.0, 0.0, "off"
        volts = round(settings.voltage / ratings.volts.step) * ratings.volts.step
        amperes = round(settings.current / ratings.amperes.step) * ratings.amperes.step
        volts, mode = (volts, "CV") if volts <= amperes * ohms else (amperes * ohms, "CC")
        if ratings.envelope and volts / ohms > ratings.envelope[-1][1]:
            while volts / ohms > ratings.most_current(volts):
                volts, mode = 0.999 * volts, "unregulated"
        return volts, volts / ohms, mode

    def readback(self, quantity: str) -> float:
        """The "voltage" in V or the "current" in A: a log's own, or else with the meter's offset, steps and noise."""
        logged = self.rig.readback(self.heater, quantity)
        if logged is not None:
            return logged
        volts, amperes, mode = self.operating_point(self.rig.resistance(self.heater))
        value = (volts if quantity == "voltage" else amperes) + self.offsets[quantity]
        step = self._meters[quantity].step
        return round(value / step + (self.generator.gauss(0, 0.3) if mode != "off" else 0)) * step

    def change(self, **settings: object) -> None:
        """Alter the settings, once the rig has caught up under the old ones. The protection delay restarts."""
        self.rig.supply_changes(self.now)
        self.settings = replace(self.settings, **settings)  # type: ignore[arg-type]
        self.changed_at = self.now
        self.advance(self.now)

    def advance(self, now: float) -> None:
        self.now = now
        volts, _, mode = self.operating_point(self.rig.resistance(self.heater))
        # The delay holds back the status and the over-current trip, but not the over-voltage trip.
        settled = now >= self.changed_at + self.settings.delay
        trips = _OVER_VOLTAGE if volts > self.settings.protection else 0
        trips |= _OVER_CURRENT if settled and mode == "CC" and self.settings.trip_on_current else 0
        if trips:
            self.rig.supply_changes(now)
            self.tripped |= trips
        if settled or self.tripped or mode == "off":
            self.mode = "off" if self.tripped else mode
        self.operation.set({"CV": _CV, "CC": _CC}.get(self.mode, 0), _CV | _CC)
        self.questionable.set(self.tripped | (_UNREGULATED if self.mode == "unregulated" else 0), 0xFFFF)

    def power_cycle(self) -> None:
        super().power_cycle()
        if not self.comes_back_on:
            self.reset()
            self.arps.reset()
            self.change(output=self.language == "ARPS")

    # SCPI

    @command("*RST")
    def reset(self) -> None:
        """The output goes off and to 0 V, any trip is cleared, and the protection level goes to its highest."""
        self.rig.supply_changes(self.now)
        self.tripped, self.mode = 0, "off"
        current = self.ratings.reset_current if self.language == "SCPI" else 0.0
        self.settings = Settings(current=current, protection=self.ratings.protection.most)
        self.operation.set(0, _AWAITING)
        self.change()

    @command("OUTPut:PROTection:CLEar")
    def clear_protection(self) -> None:
        """The output comes back as it was set, and trips again if the cause remains."""
        self.rig.supply_changes(self.now)
        self.tripped = 0
        self.change()

    @command("*SAV")
    def save(self, slot: str) -> None:
        """Keeps the settings, with the output's state, in a slot from 0 to 4."""
        self.saved[round(number(slot, 0, 4))] = self.settings

    @command("*RCL")
    def recall(self, slot: str) -> None:
        """This may turn the output on. A slot that was never saved gives the defaults."""
        defaults = Settings(protection=self.ratings.protection.most)
        self.change(**vars(self.saved.get(round(number(slot, 0, 4)), defaults)))

    @command("INITiate[:IMMediate]")
    def initiate(self) -> None:
        """Arms it for one trigger."""
        self.operation.set(_AWAITING, _AWAITING)

    @command("ABORt")
    def abort(self) -> None:
        """Disarms the trigger, and leaves the output as it is."""
        self.operation.set(0, _AWAITING)

    @command("*TRG", "TRIGger[:IMMediate]")
    def trigger(self) -> None:
        """If it is armed, the triggered levels become the settings. Otherwise nothing happens."""
        if self.operation.condition & _AWAITING:
            self.abort()
            voltage, current = self._level("triggered_voltage"), self._level("triggered_current")
            self.change(voltage=voltage, current=current, triggered_voltage=None, triggered_current=None)

    def _set_power_on_state(self, state: str) -> None:
        """With AUTO it comes back from a power cut as it was, output and all."""
        self.comes_back_on = choice(state, "RST", "AUTO") == "AUTO"

    def _set_language(self, language: str) -> None:
        """TMSL is SCPI, and recalls slot 0. COMPatibility is ARPS, and starts afresh with the output on."""
        self.language = "SCPI" if choice(language, "TMSL", "COMPatibility") == "TMSL" else "ARPS"
        if self.language == "SCPI":
            self.recall("0")
        else:
            self.power_cycle()

    # ARPS

    def execute(self, message: str) -> Execution:
        if self.language == "SCPI" or re.match(r":?SYST(EM)?:LANG", message, re.IGNORECASE):
            return (yield from super().execute(message))
        return (yield from self.arps.execute(message))

    def frame(self, reply: str) -> str:
        if self.language == "SCPI":
            return super().frame(reply)
        blank = "\r\n" if self.ratings.programmable_protection and self.generator.random() < 0.3 else ""
        return f"{blank}{reply}\r\n"

    def interrupted(self) -> bool:
        return self.language == "ARPS" or super().interrupted()

    def nothing_to_say(self) -> None:
        if self.language == "SCPI":
            super().nothing_to_say()
        else:
            self.arps.error = 8
