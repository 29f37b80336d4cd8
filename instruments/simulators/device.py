"""What every simulated instrument has: its table of commands, and the status model of IEEE 488.2."""

import inspect
import re
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass

from instruments.simulators.scpi import (
    MESSAGES,
    Handler,
    Later,
    Refused,
    command,
    header_pattern,
    number,
    parse_message,
)

# Yields the time that it waits for, and returns the reply.
Execution = Generator[float, None, str | None]


@dataclass
class Register:
    """A status register: the present state, the bits that have risen, and those that reach the status byte."""

    condition: int = 0
    event: int = 0
    enable: int = 0

    def set(self, bits: int, among: int) -> None:
        """Make `bits` the condition within the mask `among`. Each bit that rises is latched as an event."""
        self.event |= bits & ~self.condition
        self.condition = self.condition & ~among | bits


class Device:
    """What every SCPI instrument has: a table of commands, an error queue and the status registers."""

    identity = ""
    error_depth = 20
    # The status byte's bit for "there is an error in the queue", on the models that have one.
    error_bit = 0

    def __init__(self) -> None:
        self.now = 0.0
        self.interface = "gpib"  # of the session whose message is being executed
        self.errors: deque[int] = deque()
        self.standard, self.operation, self.questionable = Register(event=128), Register(), Register()
        self.service_enable = 0
        self._handlers: list[tuple[re.Pattern[str], Handler]] = []
        self._found: dict[str, tuple[Handler, int, int]] = {}
        for name in dir(type(self)):
            for spelling in next(
                filter(None, (getattr(vars(c).get(name), "spellings", None) for c in type(self).__mro__)), ()
            ):
                self.add(spelling, getattr(self, name))
        for name, register in (("OPERation", self.operation), ("QUEStionable", self.questionable)):
            self._add_register(register, f"STATus:{name}[:EVENt]?", f"STATus:{name}:ENABle")
            self.add(f"STATus:{name}:CONDition?", lambda *, register=register: f"{register.condition:+d}")
        self._add_register(self.standard, "*ESR?", "*ESE")

    def add(self, spelling: str, handler: Handler) -> None:
        """Give a header, spelt as in the manual, its handler: for commands that `command` cannot mark."""
        self._handlers.append((header_pattern(spelling), handler))

    def _add_register(self, register: Register, event: str, enable: str) -> None:
        def read() -> str:
            bits, register.event = register.event, 0
            return f"{bits:+d}"

        self.add(event, read)
        self.add(enable, lambda bits: setattr(register, "enable", round(number(bits, 0, 65535))))
        self.add(f"{enable}?", lambda: f"{register.enable:+d}")

    def _handler(self, header: str) -> tuple[Handler, int, int]:
        """With the fewest and the most parameters that it takes."""
        if header not in self._found:
            handler = next((handler for pattern, handler in self._handlers if pattern.fullmatch(header)), None)
            if not handler:
                raise Refused(-113 if re.fullmatch(r"[*\w:]+\??", header) else -103 if "," in header else -102)
            parameters = [p for p in inspect.signature(handler).parameters.values() if p.kind is not p.KEYWORD_ONLY]
            open_ended = any(p.kind is p.VAR_POSITIONAL for p in parameters)
            fewest = sum(p.default is p.empty and p.kind is not p.VAR_POSITIONAL for p in parameters)
            self._found[header] = handler, fewest, 99 if open_ended else len(parameters)
        return self._found[header]

    def execute(self, message: str) -> Execution:
        """Carry out a message's commands in turn. Refusals go to the error queue; replies are joined by `;`."""
        replies = []
        for header, parameters in parse_message(message):
            try:
                handler, fewest, most = self._handler(header)
                if len(parameters) > most or len(parameters) < fewest or "" in parameters:
                    raise Refused(-108 if len(parameters) > most else -109)
                self.admit(header)
                reply = handler(*parameters)
                if isinstance(reply, Later):
                    while (ready := reply.ready_at()) > self.now:
                        yield ready
                    reply = reply.reply()
            except Refused as refusal:
                self.refuse(refusal.code)
                if -200 < refusal.code <= -100:  # the parser has lost its place
                    break
            else:
                if reply is not None:
                    replies.append(reply)
        return ";".join(replies) if replies else None

    def admit(self, header: str) -> None:
        """Called before each command is carried out."""

    def refuse(self, code: int) -> None:
        """Queue an error and set its event bit. In a full queue, the last becomes -350."""
        self.standard.event |= {1: 32, 2: 16, 4: 4}.get(-code // 100, 8)
        if len(self.errors) < self.error_depth:
            self.errors.append(code)
        else:
            self.errors[-1] = -350

    def advance(self, now: float) -> None:
        """Bring the instrument up to the time `now`, in seconds."""
        self.now = now

    def frame(self, reply: str) -> str:
        """The reply with its terminator: CR LF on RS-232, else LF."""
        return reply + ("\r\n" if self.interface == "serial" else "\n")

    def interrupted(self) -> bool:
        """A query was answered before the last reply was read. Returns whether the new reply replaces that."""
        self.refuse(-410)
        return False

    def nothing_to_say(self) -> None:
        """A read came with no query before it."""
        self.refuse(-420)

    def device_clear(self) -> None:
        """The session has emptied its buffers."""

    def power_cycle(self) -> None:
        """The mains has failed and come back: the errors and events are lost, and the power-on bit is set."""
        self.clear_status()
        self.standard.event = 128

    def status_byte(self) -> int:
        """Without the bit for a waiting reply, of which only the session knows."""
        summaries = ((self.questionable, 8), (self.standard, 32), (self.operation, 128))
        bits = sum(bit for register, bit in summaries if register.event & register.enable)
        bits |= self.error_bit if self.errors else 0
        return bits | (64 if bits & self.service_enable else 0)

    def busy_until(self) -> float:
        """The time that *OPC? and *WAI wait for."""
        return self.now

    @command("*IDN?")
    def identify(self) -> str:
        """Maker, model, serial number and firmware, between commas."""
        return self.identity

    @command("*CLS")
    def clear_status(self) -> None:
        """Empties the error queue and the event registers, but keeps the enable masks."""
        self.errors.clear()
        self.standard.event = self.operation.event = self.questionable.event = 0

    @command("STATus:PRESet")
    def preset_status(self) -> None:
        """Zeroes the enable masks of the operation and questionable registers."""
        self.operation.enable = self.questionable.enable = 0

    @command("SYSTem:ERRor?")
    def next_error(self) -> str:
        """Removes the oldest; `+0,"No error"` if there is none."""
        code = self.errors.popleft() if self.errors else 0
        return f'{code:+d},"{MESSAGES[code]}"'

    @command("*STB?")
    def read_status_byte(self) -> str:
        """Reading it clears nothing."""
        return f"{self.status_byte():+d}"

    @command("*SRE")
    def enable_service(self, bits: str) -> None:
        """Chooses the bits of the status byte that request service."""
        self.service_enable = round(number(bits, 0, 255))

    @command("*SRE?")
    def service_enabled(self) -> str:
        """The mask that *SRE set."""
        return f"{self.service_enable:+d}"

    @command("*OPC")
    def note_completion(self) -> None:
        """Sets the event bit for "operation complete" once the instrument is idle."""
        self.standard.event |= 1

    @command("*OPC?")
    def await_completion(self) -> Later:
        """Replies 1 once the instrument is idle, and holds up the session until then."""
        return Later(self.busy_until, lambda: "1")

    @command("*WAI")
    def wait(self) -> Later:
        """Holds up the session until the instrument is idle, with no reply."""
        return Later(self.busy_until, lambda: None)

    @command("*TST?")
    def self_test(self) -> str:
        """Always passes."""
        return "+0"

    @command("SYSTem:VERSion?")
    def version(self) -> str:
        """That of SCPI, not of the firmware."""
        return "1994.0"
