"""A logger and its supplies, wired to one rig, on one clock."""

import heapq
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from weakref import WeakSet

from instruments.clocks import Clock, VirtualClock
from instruments.messages import InputError, suggestion
from instruments.models import FAULTS, LOGGERS
from instruments.simulators.device import Device
from instruments.simulators.logger.mainframe import Mainframe
from instruments.simulators.session import Session, Troubles
from instruments.simulators.simulated_rigs import HeatedBlock, Rig
from instruments.simulators.simulated_supply import SimulatedSupply

LOGGER_ADDRESS = "GPIB0::9::INSTR"
SUPPLY_ADDRESSES = {"6032A": "GPIB0::5::INSTR", "6655A": "GPIB0::6::INSTR"}
CALENDAR = datetime(2025, 1, 15, 9)


class Bench:
    """`supplies` holds each one's address, model, language and heater. `modules` are by slot, like `{100: "901A"}`."""

    def __init__(
        self,
        rig: Rig | None = None,
        *,
        logger: tuple[str, str] = (LOGGER_ADDRESS, "34970A"),
        modules: Mapping[int, str] | None = None,
        supplies: Sequence[tuple[str, str, str, int]] | None = None,
        clock: Clock | None = None,
        calendar: datetime = CALENDAR,
        seed: int = 0,
    ) -> None:
        self.rig, self.clock = rig or HeatedBlock(), clock or VirtualClock()
        model = LOGGERS[logger[1]]
        filled = {slot: model.module_prefix + name[-4:] for slot, name in (modules or {100: "901A"}).items()}
        self.logger = Mainframe(self.rig, model, filled, calendar, seed)
        if supplies is None:
            supplies = [(address, model, "SCPI", i) for i, (model, address) in enumerate(SUPPLY_ADDRESSES.items())]
        self.supplies = [
            SimulatedSupply(self.rig, heater, model, language, seed + 1 + heater)
            for _, model, language, heater in supplies
        ]
        addresses = [logger[0], *(supply[0] for supply in supplies)]
        self.devices: dict[str, Device] = dict(zip(addresses, [self.logger, *self.supplies], strict=True))
        self._troubles = {device: Troubles() for device in self.devices.values()}
        self._sessions: WeakSet[Session] = WeakSet()
        self._pending: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def connect(self, device: Device, interface: str) -> Session:
        """A new session that suffers the device's injected faults. `interface` is as for `Session`."""
        session = Session(device, self._troubles[device], interface)
        self._sessions.add(session)
        return session

    def advance(self) -> None:
        """Bring everything up to the clock's time. The logger goes first, to read the rig as it was."""
        now = self.clock.now()
        while self._pending and self._pending[0][0] <= now:
            at, _, strike = heapq.heappop(self._pending)
            self._advance_to(max(at, self.logger.now))
            strike()
        self._advance_to(now)

    def _advance_to(self, time: float) -> None:
        if time > self.logger.now:
            self.logger.advance(time)
            self.rig.advance(time)
            for supply in self.supplies:
                supply.advance(time)

    def inject(
        self,
        fault: str,
        address: str | None = None,
        *,
        after: float = 0.0,
        seconds: float | None = None,
        channel: int | None = None,
        query: str = "",
    ) -> None:
        """Make a fault strike the instrument at `address`, by default the logger, `after` some seconds.

        timeout: the next reply to a message that holds `query` is `seconds` late, by default 7.
        garbled: the next such reply is garbled.
        lost_link: nothing gets through, for `seconds` or for good.
        open_thermocouple: `channel` comes open.
        power_cycle: the mains fails for an instant.
        """
        if fault not in FAULTS:
            raise InputError(f"There is no fault '{fault}'. {suggestion(fault, FAULTS)}")
        if address is not None and address not in self.devices:
            raise InputError(f"There is no simulated instrument at {address}. {suggestion(address, self.devices)}")
        if (fault == "open_thermocouple") != (channel is not None):
            raise InputError("open_thermocouple takes a `channel`, and the other faults do not.")
        device = self.devices[address] if address else self.logger
        troubles = self._troubles[device]

        def strike() -> None:
            if fault == "timeout":
                troubles.late.append((query.upper(), 7.0 if seconds is None else seconds))
            elif fault == "garbled":
                troubles.garbled.append(query.upper())
            elif fault == "lost_link":
                troubles.down_until = device.now + (math.inf if seconds is None else seconds)
            elif channel is not None:
                self.logger.scanner.open_circuits.add(channel)
            else:
                device.power_cycle()
                for session in (session for session in self._sessions if session.device is device):
                    session.drop()

        self.after(after, strike)

    def after(self, seconds: float, event: Callable[[], None]) -> None:
        """Have something happen on the bench, that long from now."""
        heapq.heappush(self._pending, (self.clock.now() + seconds, next(self._order), event))
