"""What the simulated logger's subsystems share: its state, and the checks that their commands make."""

import random
from collections import deque
from collections.abc import Mapping
from datetime import datetime, timedelta

from instruments.models import MODULES, LoggerModel
from instruments.simulators.device import Device
from instruments.simulators.logger.channels import as_reply, parse_channels
from instruments.simulators.logger.scanner import Scanner, Trigger
from instruments.simulators.scpi import Refused, boolean, command
from instruments.simulators.simulated_rigs import Rig

FIELDS = {"UNIT": "UNIT", "TIME": "TIME", "CHAN": "CHANnel", "ALAR": "ALARm"}
_CONFIGURATION_CHANGED = 256


class LoggerState(Device):
    """`modules` names what is in each filled slot. `calendar` is the instant at which its clock reads 0."""

    def __init__(self, rig: Rig, model: LoggerModel, modules: Mapping[int, str], calendar: datetime, seed: int) -> None:
        super().__init__()
        self.model, self.modules, self.calendar = model, dict(modules), calendar
        self.identity, self.error_depth, self.error_bit = model.identity, model.error_depth, model.error_bit
        current = frozenset(slot + n for slot, name in modules.items() for n in MODULES[name].current)
        self.scanner = Scanner(self, rig, random.Random(seed), current, deque(maxlen=model.memory))
        self.completion_asked = False
        self.switches: dict[str, bool] = {}
        self.reset()
        self.add_tables()

    def add_tables(self) -> None:
        """Each subsystem adds those of its commands that are entries in a table, and then calls the next."""

    def _add_switch(self, spelling: str, name: str) -> None:
        self.add(spelling, lambda state: self.switches.update({name: boolean(state)}))
        self.add(f"{spelling}?", lambda: as_reply(self.switches[name]))

    def advance(self, now: float) -> None:
        self.now = now
        self.scanner.run_until(now)
        if self.completion_asked and not self.scanner.running:
            self.completion_asked = False
            self.standard.event |= 1

    def busy_until(self) -> float:
        return self.scanner.ends_at()

    def device_clear(self) -> None:
        self.scanner.abort()

    def power_cycle(self) -> None:
        """The readings and the set-ups are kept and the scan goes on, but the readings lose their labels."""
        super().power_cycle()
        self.scanner.resume()
        self.switches |= dict.fromkeys(FIELDS, False)

    def note_completion(self) -> None:
        self.completion_asked = True
        self.advance(self.now)

    @command("*RST")
    def reset(self) -> None:
        """Ends any scan, and forgets the set-ups, the scan list and the readings. Saved states stay."""
        scanner = self.scanner
        scanner.abort()
        scanner.setups, scanner.scan_list, scanner.trigger = {}, [], Trigger()
        self._changed()
        self.switches |= dict.fromkeys([*FIELDS, "monitor"], False) | {"display": True, "meter": True}
        self.time_type, self.text, self.monitored = "REL", "", 0
        self.closed: set[int] = set()

    def _idle(self) -> None:
        if self.scanner.running:
            raise Refused(261)

    def _changed(self) -> None:
        self.scanner.empty_memory()
        self.operation.event |= _CONFIGURATION_CHANGED

    def _channels(self, text: str | None) -> list[int]:
        channels = self.scanner.scan_list if text is None else parse_channels(text, self.modules)
        if not channels and text is None:
            raise Refused(113)
        return channels

    def _pair(self, channel: int) -> int:
        return MODULES[self.modules[channel // 100 * 100]].pair

    def _is_sense_half(self, channel: int) -> bool:
        source = channel - self._pair(channel)
        return (
            0 < source % 100 <= self._pair(channel)
            and source // 100 == channel // 100
            and self.scanner.setup(source).four_wire
        )

    def _refuse_pairs(self, channels: list[int]) -> None:
        if any(map(self._is_sense_half, channels)):
            self.scanner.scan_list = []
            raise Refused(306)

    def _dated(self, time: float) -> str:
        return f"{self.calendar + timedelta(seconds=time):%Y,%m,%d,%H,%M,%S.%f}"[:-3]

    def admit(self, header: str) -> None:
        bit = self.model.operation_error_bit
        self.operation.set(bit if self.errors else 0, bit)
