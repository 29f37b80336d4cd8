"""The live view of an acquisition, and the plot beside its log."""

import math
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from instruments.messages import InputError, duration
from reduction.points.traces import Trace, thin
from reduction.quantities.units import ZERO_CELSIUS
from reduction.report.columns import columns
from reduction.rig.acquire import wire
from reduction.rig.monitor import Monitor, Status
from reduction.rig.onlooker import Bulletin
from reduction.study.study import Run, Study

Later = Callable[[Callable[[], object]], object]
_REDRAW, _PLAIN, _PLOT, _POST = 0.25, 30.0, 20.0, 0.5  # real seconds between updates


def _facts(status: Status) -> list[tuple[str, str]]:
    step, verdict = status.step, status.verdict
    aim = " and ".join(f"{power:g} W" for power in step.powers) or "no supply"
    purpose = "until steady" if step.purpose == "steady" and not status.done else step.purpose
    facts = [("step", f"{step.number} of {status.steps}, {aim}, {purpose}"), ("held", duration(status.held))]
    for name, (value, unit) in status.readings.items():
        facts.append((name, f"{value - ZERO_CELSIUS:.2f} °C" if unit == "K" else f"{value:.5g} {unit}"))
    if verdict:
        facts.append(("drift", f"{3600 * verdict.drift:+.3g} K/h (steady within {3600 * verdict.limit:.3g})"))
    if status.result:
        facts.append((status.result[0], f"{status.result[1]:.4g} {status.result[2]}".strip()))
    if status.done or status.time_left is not None:
        facts.append(("time left", "none" if status.done else f"about {duration(status.time_left or 0)} of this step"))
    return [*facts, ("to do:", status.request)] if status.request else facts


def _title(status: Status, has_ended: bool) -> str:
    step = f"step {status.step.number} of {status.steps}"
    state = "Running" if not has_ended else "Done" if status.done and status.step.number == status.steps else "Ended"
    return f"{state}: {step}, {time.strftime('%d %b %H:%M')}"


def _at_once(errand: Callable[[], object]) -> None:
    with suppress(OSError):  # a closed terminal is no reason to lose a run
        errand()


class LiveView:
    """On a terminal, a block that is redrawn in place; elsewhere, a plain line now and then.

    Whatever is printed goes to `printing`, what is drawn to `drawing`, and the bulletin to `posting`. Any may block.
    """

    def __init__(
        self, folder: Path, printing: Later = _at_once, drawing: Later = _at_once, posting: Later = _at_once
    ) -> None:
        self._folder, self._plot_path = folder, folder / "progress.png"
        self._printing, self._drawing, self._posting = printing, drawing, posting
        self._monitor: Monitor | None = None
        self._limit: float | None = None
        self._due, self._post_due, self._plot_due = 0.0, 0.0, time.monotonic() + 8
        self._step: tuple[object, bool] | None = None
        self._live = None
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live

            self._live = Live(
                console=Console(stderr=True, markup=False, highlight=False, emoji=False), auto_refresh=False
            )

    def watch(self, study: Study, run: Run) -> Monitor:
        """A judge for the run, whose findings are shown."""
        wiring, schedule = wire(study, run)
        self._monitor = Monitor(study, wiring, schedule, self._show, self.warn, self._ask)
        self._limit = schedule.limits.temperature if schedule.limits else None
        return self._monitor

    def tell(self, message: str) -> None:
        """A line above the live block."""
        if live := self._live:
            self._printing(lambda: live.console.print(message))
        else:
            self._printing(lambda: print(message, file=sys.stderr, flush=True))

    def warn(self, message: str) -> None:
        """The same, as a warning."""
        self.tell(f"warning: {message}")

    def _ask(self, message: str) -> None:
        self._printing(lambda: print("\a", end="", file=sys.stderr, flush=True))
        self.tell(message)

    def _show(self, status: Status) -> None:
        now, state = time.monotonic(), (status.step, status.done)
        changed, self._step = state != self._step, state
        if now >= self._due or changed:
            self._due, facts = now + (_REDRAW if self._live else _PLAIN), _facts(status)
            if not self._live or (changed and status.done):
                self.tell(f"{duration(status.time)}: " + "; ".join(map(" ".join, facts)))
            self._printing(lambda: self._redraw(facts))
        if now >= self._post_due or changed:
            self._post_due = now + _POST
            self._post(status)
        if now >= self._plot_due:
            self._plot()
            self._plot_due = time.monotonic() + _PLOT

    def _post(self, status: Status) -> None:
        verdict = status.verdict
        drift = abs(verdict.drift) / verdict.limit if verdict and verdict.limit else None
        bulletin = Bulletin(_facts(status), drift, list(status.readings))
        self._posting(lambda: bulletin.post(self._folder))

    def _redraw(self, facts: list[tuple[str, str]]) -> None:
        if self._live:
            self._live.start()
            self._live.update("\n".join(columns(facts)), refresh=True)

    def _plot(self, has_ended: bool = False) -> None:
        if not self._monitor:
            return
        times, *signals = self._monitor.overview.columns.copy()
        shown = zip(self._monitor.units.items(), signals, strict=True)
        traces = {
            name: Trace(*thin(times, values), unit)
            for (name, unit), values in shown
            if unit not in ("V", "A") and any(map(math.isfinite, values))
        }
        if traces:
            title = _title(self._monitor.status, has_ended)
            self._drawing(lambda: self._draw(traces, title))

    def _draw(self, traces: dict[str, Trace], title: str) -> None:
        from reduction.report import run_figures, style
        from reduction.report.own_files import write_picture

        # A picture of the user's own keeps its name, and a folder that has vanished is not made again.
        if self._plot_path.parent.is_dir():
            with suppress(InputError), style.house_style():
                write_picture(self._plot_path, run_figures.progress_figure(traces, title, self._limit))

    def close(self) -> None:
        """Leave the block on the screen, and bring the plot up to date."""
        if self._live:
            self._printing(self._live.stop)
        if self._monitor:
            self._posting(lambda: Bulletin.withdraw(self._folder))
        self._plot(has_ended=True)
