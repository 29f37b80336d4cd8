"""A request to stop, from a signal, from Windows or by a file. It only sets a flag, so it cuts nothing in half."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from instruments.acquisition import windows

_GRACE = 4.5  # seconds: Windows allows five, and then ends the process
_LOOK = 0.2  # seconds between looks for the file


class StopRequest:
    """`is_made` says whether there has been one."""

    def __init__(self) -> None:
        self.is_made = False
        self._finished = threading.Event()

    def _make(self, *_: object) -> None:
        self.is_made = True

    def make_and_wait(self) -> None:
        """For another thread, on whose return the process will be ended."""
        self._make()
        self._finished.wait(_GRACE)

    @contextmanager
    def listening(self) -> Iterator[Self]:
        """Until the block ends, Ctrl-C, a termination, a closed terminal or a logoff makes the request."""
        with ExitStack() as stack:
            if sys.platform == "win32":
                stack.enter_context(windows.on_ending(self.make_and_wait))
            stack.callback(self._finished.set)
            if threading.current_thread() is threading.main_thread():
                for number in _signals():
                    stack.callback(signal.signal, number, signal.signal(number, self._make))
            yield self

    @contextmanager
    def watching(self, path: Path) -> Iterator[None]:
        """Until the block ends, a file of this name makes the request. A thread looks, since a drive may hang."""
        ended = threading.Event()

        def look() -> None:
            while not ended.wait(_LOOK):
                with suppress(OSError):
                    if path.exists():
                        self._make()

        threading.Thread(target=look, daemon=True).start()
        try:
            yield
        finally:
            ended.set()


def _signals() -> Iterator[int]:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        # Under nohup, a hang-up is meant to be ignored.
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            yield number
