"""ARPS, the older language of the simulated 6032A and 6655A."""

import math
import re
from collections.abc import Callable
from typing import Any, Protocol

from instruments.models import SupplyModel
from instruments.simulators.device import Execution
from instruments.simulators.scpi import Refused, boolean, number

_SELF_TEST = 0.5  # seconds


class _Supply(Protocol):
    ratings: SupplyModel
    settings: Any
    now: float
    mode: str
    tripped: int

    def change(self, **settings: object) -> None: ...
    def readback(self, quantity: str) -> float: ...
    def power_cycle(self) -> None: ...
    def clear_protection(self) -> None: ...


class Arps:
    """Carries out a supply's messages. `error` is the last one's code: there is no queue."""

    def __init__(self, supply: _Supply) -> None:
        self._supply = supply
        self.reset()

    def reset(self) -> None:
        """Forget the error, and the settings that wait for a trigger."""
        self.error = 0
        self._held: dict[str, float] = {}

    def execute(self, message: str) -> Execution:
        """Only the last query's answer is kept."""
        reply = None
        for unit in filter(None, map(str.strip, message.upper().split(";"))):
            try:
                reply = self._unit(unit) or reply
            except Refused as refusal:
                self.error = refusal.code
            done = self._supply.now + _SELF_TEST * (unit == "TEST?")
            while self._supply.now < done:
                yield done
        return reply

    def _unit(self, unit: str) -> str | None:
        supply = self._supply
        if re.search(r"[^A-Z0-9 ?.,+\-\r]", unit):
            raise Refused(1)
        word, asks, value = re.fullmatch(r"([A-Z]*) *(\??) *(.*)", unit, re.DOTALL).groups()  # type: ignore[union-attr]
        if asks and not value:
            return self._query(word)
        actions: dict[str, Callable[[], None]] = {"CLR": supply.power_cycle, "RST": supply.clear_protection}
        actions |= dict.fromkeys(("T", "TRG"), self._apply_held)
        if word in actions and not value:
            return actions[word]()
        if word not in self._settings or (word == "OVP" and not supply.ratings.programmable_protection):
            raise Refused(4 if word in actions else 3)
        if asks or not value or "\r" in value:
            raise Refused(4)
        name, most, suffix = self._settings[word]
        try:
            level = float(boolean(value)) if value in ("ON", "OFF") and not suffix else number(value, 0, most, suffix)
        except Refused as refusal:
            raise Refused(5 if refusal.code == -222 else 2) from None
        if level > getattr(supply.settings, f"most_{name}", math.inf):
            raise Refused(6)
        if name.startswith("most_") and level < getattr(supply.settings, name[5:]):
            raise Refused(7)
        if supply.settings.hold and word in ("VSET", "ISET", "FOLD", "UNMASK"):
            self._held[name] = level
        else:
            self._held.pop(name, None)
            supply.change(**{name: level})
        return None

    def _apply_held(self) -> None:
        self._supply.change(**self._held)
        self._held = {}

    @property
    def _settings(self) -> dict[str, tuple[str, float, str]]:
        ratings = self._supply.ratings
        volts, amperes = (ratings.max_voltage, "V"), (ratings.max_current, "A")
        return {
            "VSET": ("voltage", *volts),
            "ISET": ("current", *amperes),
            "VMAX": ("most_voltage", *volts),
            "IMAX": ("most_current", *amperes),
            "OVP": ("protection", ratings.protection.most, "V"),
            "DLY": ("delay", 31.999, "S"),
            "OUT": ("output", 1, ""),
            "FOLD": ("foldback", 2, ""),
            "HOLD": ("hold", 1, ""),
            "SRQ": ("service", 1, ""),
            "UNMASK": ("unmask", 511, ""),
        }

    def _query(self, word: str) -> str:
        supply = self._supply
        if word == "ID":
            return f"ID HP{supply.ratings.name}"
        if word in ("STS", "ASTS", "FAULT", "ERR", "TEST", "UNMASK"):
            status = (
                {"CV": 1, "CC": 2, "unregulated": 4}.get(supply.mode, 0)
                | (8 if supply.tripped else 0)
                | (128 if self.error else 0)
            )
            unmask = int(supply.settings.unmask)
            code = {"ERR": self.error, "TEST": 0, "UNMASK": unmask, "FAULT": status & unmask}.get(word, status)
            self.error = 0 if word == "ERR" else self.error
            return f"{word} {code:3d}"
        if word in ("VOUT", "IOUT"):
            value = supply.readback("voltage" if word == "VOUT" else "current")
        elif word in self._settings:
            name, most, suffix = self._settings[word]
            value = min(getattr(supply.settings, name), most)
            if not suffix:
                return f"{word} {int(value)}"
            step = {"VSET": supply.ratings.volts.step, "ISET": supply.ratings.amperes.step}.get(word, 0.001)
            value = round(value / step) * step
        else:
            raise Refused(3)
        # Five digits and a point, with a minus in the place of the space.
        places = 2 if supply.ratings.max_voltage > 100 and word[0] in "VO" else 3
        return f"{word}{'-' if value < 0 else ' '}{abs(value):6.{places}f}"
