"""One client's connection to a simulated instrument: its input, its output, and what may go wrong between."""

import math
import re
from collections import deque
from dataclasses import dataclass, field

from instruments.simulators.device import Device, Execution

_LONGEST_MESSAGE = 2**16


@dataclass
class Troubles:
    """Faults that wait for an instrument's next replies. Each is the text that its query must hold."""

    late: list[tuple[str, float]] = field(default_factory=list)
    garbled: list[str] = field(default_factory=list)
    down_until: float = -math.inf


class Session:
    """`interface` is "gpib", where replies wait to be read, or "serial" or "socket", where they stream out."""

    def __init__(self, device: Device, troubles: Troubles, interface: str) -> None:
        self.device, self.troubles, self.interface = device, troubles, interface
        self._input = b""
        self._messages: deque[str] = deque()
        self._running: Execution | None = None
        # Replies, each with the time that it can be read from.
        self._output: deque[tuple[float, bytes]] = deque()
        self._waits_for = math.inf

    @property
    def is_down(self) -> bool:
        """Whether an injected `lost_link` still lasts."""
        return self.device.now < self.troubles.down_until

    def write(self, data: bytes) -> None:
        """Take bytes in, and execute each whole line. On a stream, Ctrl-C is a device clear."""
        if self.interface != "gpib" and b"\x03" in data:
            self.clear()
            data = data.rpartition(b"\x03")[2]
        if self.interface == "gpib" and not data.endswith(b"\n"):
            data += b"\n"  # EOI
        *lines, self._input = (self._input + data)[-_LONGEST_MESSAGE:].split(b"\n")
        self._messages.extend(filter(None, (line.decode("latin-1").strip() for line in lines)))
        self.pump()

    def pump(self) -> None:
        """Execute as far as the present time allows."""
        self.device.interface = self.interface
        while self._messages:
            self._running = self._running or self.device.execute(self._messages[0])
            try:
                self._waits_for = next(self._running)
                return
            except StopIteration as done:
                self._running, self._waits_for = None, math.inf
                self._answer(self._messages.popleft(), done.value)

    def _answer(self, message: str, reply: str | None) -> None:
        if reply is None:
            return
        if self.interface == "gpib" and self._output:
            if not self.device.interrupted():
                return
            self._output.clear()
        ready, troubles = self.device.now, self.troubles
        if late := next((late for late in troubles.late if late[0] in message.upper()), None):
            troubles.late.remove(late)
            ready += late[1]
        if (match := next((match for match in troubles.garbled if match in message.upper()), None)) is not None:
            troubles.garbled.remove(match)
            reply = (
                re.sub(r"\w", "\xfe", reply[: len(reply) // 2 + 2][::-1], count=2)[::-1] + reply[len(reply) // 2 + 2 :]
            )
        self._output.append((ready, self.device.frame(reply).encode("latin-1")))

    def next_reply_at(self) -> float:
        """When a reply can be read, or a waiting command goes on; inf if neither is in sight."""
        return self._output[0][0] if self._output else self._waits_for

    def has_reply(self) -> bool:
        """Whether one can be read now. A late one cannot yet."""
        return bool(self._output) and self._output[0][0] <= self.device.now

    def read(self, count: int, terminator: bytes | None) -> tuple[bytes, bool]:
        """Part of a reply that is ready, and whether the terminator or the reply's end was reached."""
        ready, reply = self._output.popleft()
        end = (reply.find(terminator) + 1 if terminator else 0) or len(reply)
        if rest := reply[min(count, end) :]:
            self._output.appendleft((ready, rest))
        return reply[: min(count, end)], count >= end

    def timed_out(self) -> None:
        """The client gave up a read. On GPIB, the instrument notices if nothing had been asked."""
        if self.interface == "gpib" and not self._messages and not self._output:
            self.device.nothing_to_say()

    def drop(self) -> None:
        """Lose all input and output, and any command under way, without telling the instrument."""
        self._input, self._running, self._waits_for = b"", None, math.inf
        self._messages.clear()
        self._output.clear()

    def clear(self) -> None:
        """Device clear: as `drop`, but the instrument is told."""
        self.drop()
        self.device.device_clear()
