"""What slow work is doing, on standard error. The library logs each stage; quick work shows none of them."""

import logging
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Seconds. With the program's own start, the first line comes within two.
_QUIET, _TICK = 1.2, 0.2
_BETWEEN_LINES = 3.0  # where the line cannot be written over, as in a file


class _Teller(logging.Handler):
    def __init__(self, stage: str) -> None:
        super().__init__()
        self._stream, self._began = sys.stderr, time.monotonic()
        self._stage, self._told = stage, ""
        self._due = self._began + _QUIET

    def emit(self, record: logging.LogRecord) -> None:
        self._stage = " ".join(record.getMessage().split())
        # A library that is loading lets no other thread run, so its stage cannot wait for the clock.
        self.tell(at_once=getattr(record, "is_long", False))

    def tell(self, at_once: bool = False) -> None:
        now = time.monotonic()
        if now < self._due and not at_once:
            return
        if self._stream.isatty():
            self._write_over(f"{self._stage} ({now - self._began:.0f} s)"[: shutil.get_terminal_size().columns - 1])
            self._due = now + _TICK / 2
        elif self._stage != self._told:
            self._write(f"{self._stage}\n")
            self._told, self._due = self._stage, now + _BETWEEN_LINES

    def tick(self, ended: threading.Event) -> None:
        while not ended.wait(_TICK):
            with self.lock or threading.Lock():
                self.tell()
        if self._told and self._stream.isatty():
            self._write_over("")

    def _write_over(self, line: str) -> None:
        self._write(f"\r{line.ljust(len(self._told))}\r")
        self._told = line

    def _write(self, text: str) -> None:
        with suppress(OSError):
            print(text, end="", file=self._stream, flush=True)


@contextmanager
def progress(stage: str = "Working") -> Iterator[None]:
    """Nothing else may print until it ends. On a terminal its one line is then wiped."""
    logger, teller, ended = logging.getLogger("reduction"), _Teller(stage), threading.Event()
    clock = threading.Thread(target=teller.tick, args=[ended], daemon=True)
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(teller)
    clock.start()
    try:
        yield
    finally:
        logger.removeHandler(teller)
        logger.setLevel(level)
        ended.set()
        clock.join()
