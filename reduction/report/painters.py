"""Drawing figures on several cores. A figure is the same bytes whoever draws it.

The helpers are plain subprocesses, not multiprocessing's, so a script needs no main guard. What one of them fails to
draw is drawn here.
"""

import gc
import json
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

Files = dict[str, bytes]
Drawings = Mapping[str, Callable[[], Any]]
_PROGRAM = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {__name__} import serve; serve()"
# Each takes 150 MB, and a second to start. In that time this process draws about so many figures.
_MOST_HELPERS, _FIGURES_WORTH_ONE = 5, 8
_USUAL_HELPERS = 3
_log = logging.getLogger(__name__)
_started: list["subprocess.Popen[bytes]"] = []


@contextmanager
def starting_early() -> Iterator[None]:
    """For a command that will draw: the helpers load matplotlib while it reduces."""
    with ExitStack() as stack:
        stack.callback(_started.clear)
        if "matplotlib" not in sys.modules:
            _started.extend(_start(stack, _USUAL_HELPERS))
        yield


def paint(drawings: Drawings, meanwhile: Callable[[], object] = lambda: None) -> dict[str, Files]:
    """Each figure in each format. `meanwhile` is this process's own work, which it does first."""
    waiting: SimpleQueue[str] = SimpleQueue()
    returned: SimpleQueue[tuple[str, Files | None]] = SimpleQueue()
    for name in drawings:
        waiting.put(name)
    painted: dict[str, Files] = {}
    with ExitStack() as stack:
        helpers = [*_started]
        _started.clear()
        helpers += _start(stack, len(drawings) // _FIGURES_WORTH_ONE, beside=len(helpers))
        # Something in a kind of the user's own may not pickle.
        with suppress(pickle.PicklingError, AttributeError, TypeError):
            orders = pickle.dumps(dict(drawings)) if helpers else b""
            for helper in helpers:
                threading.Thread(target=_keep_busy, args=(helper, orders, waiting, returned), daemon=True).start()
        meanwhile()
        while len(painted) < len(drawings):
            _log.info("Drawing figures: %d of %d", len(painted) + returned.qsize(), len(drawings))
            try:
                name, files = waiting.get_nowait(), None
            except Empty:
                name, files = returned.get()
            painted[name] = files or _render(drawings[name])
    return {name: painted[name] for name in drawings}


def _start(stack: ExitStack, wanted: int, beside: int = 0) -> Iterator["subprocess.Popen[bytes]"]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # Where Python is embedded, the executable is the program around it.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    for _ in range((min(wanted, cores - 1, _MOST_HELPERS) - beside) * is_python):
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, json.dumps([*map(str, sys.path)])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            stack.callback(_dismiss, helper)
            yield helper


def _dismiss(helper: "subprocess.Popen[bytes]") -> None:
    helper.kill()
    helper.wait()
    for pipe in filter(None, (helper.stdin, helper.stdout)):
        with suppress(OSError):
            pipe.close()


def _keep_busy(
    helper: "subprocess.Popen[bytes]",
    orders: bytes,
    waiting: SimpleQueue[str],
    returned: SimpleQueue[tuple[str, Files | None]],
) -> None:
    """It takes a figure only once it is ready, so that nothing waits for a helper that is slow to start."""

    def ask(message: bytes) -> Any:
        assert helper.stdin and helper.stdout
        helper.stdin.write(message)
        helper.stdin.flush()
        return pickle.load(helper.stdout)

    with suppress(Exception):
        ask(orders)
        while True:
            name, files = waiting.get_nowait(), None
            try:
                files = ask(pickle.dumps(name))
            finally:
                returned.put((name, files))


def _render(draw: Callable[[], Any]) -> Files:
    from reduction.analysis.runs import one_thread
    from reduction.report import style

    with one_thread(), style.house_style():
        return style.render(draw())


def serve() -> None:
    """A helper's program. It ends with its input."""
    orders, replies, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    gc.set_threshold(100_000)  # as the command does
    import matplotlib.backends.backend_pdf  # noqa: F401

    import reduction.report.gallery  # noqa: F401

    drawings, files = pickle.load(orders), None
    while True:
        pickle.dump(files, replies)
        replies.flush()
        files = _render(drawings[pickle.load(orders)])
