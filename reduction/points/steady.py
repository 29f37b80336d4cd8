"""A point for each plateau."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np

from instruments.messages import Notice, duration
from reduction.kinds.terms import Finding
from reduction.points.averaging import average
from reduction.points.sampling import Sampled, scans_of, unbroken
from reduction.points.settling import REMAINING, Verdict, Watch, drift_of, judge, judge_power, judge_window, watch
from reduction.points.signals import Signals
from reduction.points.steps.causes import unexplained
from reduction.points.steps.finding import Step
from reduction.points.steps.rest import at_rest
from reduction.quantities.units import ZERO_CELSIUS
from reduction.study.study import Method

# With a heat capacity, a step need not settle. It must last so many time constants, for the specimen to warm as one
# body; or, if the log does not show its start, store no more than this share of its power.
_ONE_BODY, _MOST_STORED = 1.5, 0.15
_SAME_LEVEL = 0.02  # of the rise
_SAME_POWER = 0.001  # early and late in a step; beyond this, a controller may still have been settling


@dataclass(frozen=True)
class _Plateau:
    step: Step
    verdict: Verdict
    rows: slice
    # Not steady, but of use once the heat that it is storing is taken off.
    storing: bool = False

    @property
    def usable(self) -> bool:
        return self.verdict.steady or self.storing

    @property
    def scans(self) -> int:
        return self.rows.stop - self.rows.start


def sample(
    signals: Signals, steps: list[Step], method: Method, run: str, rates: Collection[str], capacity: float | None
) -> Sampled:
    """`capacity` is the heat capacity, if the equations take the stored heat off."""
    sampled = Sampled()
    watches = [watch(signals, step.rows) for step in steps]
    tau = _usual_tau(watches)
    judged = tau or _length_of_ramp(signals, watches)
    if method.windows:
        plateaus = [
            _chosen(signals, scans_of(w, signals.time, sampled.notices), steps, method, judged) for w in method.windows
        ]
    else:
        plateaus = [_found(signals, *pair, method, judged) for pair in zip(steps, watches, strict=True)]
    if capacity and not method.max_drift:
        # Where the rig moved with no change in the power, that power is no ground for a heat balance.
        provoked = [new for old, new in pairwise([None, *steps]) if new and _is_provoked(old, new, signals)]
        plateaus = [_allowing_for_storage(plateau, provoked, signals, method, tau, capacity) for plateau in plateaus]
    if method.windows:
        idle = [bool(signals.heaters) and not signals.is_powered(plateau.rows) for plateau in plateaus]
        sampled.notices += [Notice("no_heat_flow", "A window in which the heater is off gives no point.")] * any(idle)
    else:
        plateaus = _one_for_each_state(plateaus, signals, sampled.notices)
        idle = at_rest(signals, [plateau.step for plateau in plateaus])
        sampled.notices += _doubts(plateaus, idle, signals, tau or method.max_drift)
    if not plateaus:
        return sampled
    # With no time constant to go by, a drift may be the room's wandering, and is counted as noise.
    storing = [plateau.storing and bool(tau) for plateau in plateaus]
    # The heat capacity accounts for what the specimen stores, but not for what its surroundings do.
    unsettled = [p.verdict.slow + (0.0 if capacity else p.verdict.remaining) for p in plateaus]
    points = average(signals, [plateau.rows for plateau in plateaus], storing, unsettled, run, rates)
    points = replace(points, findings=list(_findings(plateaus, signals)))
    if not all(idle):
        sampled.batches.append(points.take(~np.array(idle)))
    still = np.array([rests and _has_cooled(plateau, signals) for rests, plateau in zip(idle, plateaus, strict=True)])
    sampled.unpowered = points.take(still) if still.any() else None
    return sampled


def _usual_tau(watches: list[list[Watch]]) -> float | None:
    shown = [w.approach.tau for step in watches for w in step if w.shows_time_constant and w.approach.tau < w.length]
    return float(np.median(shown)) if shown else None


def _length_of_ramp(signals: Signals, watches: list[list[Watch]]) -> float | None:
    """A rig that moves during its steps, and never settles, is at least as slow as its whole log."""
    moved = sum(step[0].approach.change(step[0].time) for step in watches)
    return float(np.ptp(signals.time)) if moved > np.ptp(signals.rise(next(iter(signals.watched)))) / 2 else None


def _found(signals: Signals, step: Step, watches: list[Watch], method: Method, tau: float | None) -> _Plateau:
    powers = [signals.values(name)[step.rows] for name in signals.heaters]
    controlled = not step.held or any(abs(x.mean() - x[len(x) // 2 :].mean()) > _SAME_POWER * x.mean() for x in powers)
    verdict = judge(watches, method, tau, controlled)
    rows = slice(step.rows.start + verdict.start, step.rows.start + verdict.stop)
    for name in signals.heaters if verdict.steady and not step.held else ():
        verdict = judge_power(verdict, name, signals.time[step.rows], signals.values(name)[step.rows])
    return _Plateau(step, verdict, _longest_part(signals, rows, method))


def _longest_part(signals: Signals, rows: slice, method: Method) -> slice:
    return max(unbroken(signals.time, rows, method.skip), key=lambda part: part.stop - part.start)


def _chosen(signals: Signals, rows: slice, steps: list[Step], method: Method, tau: float | None) -> _Plateau:
    """The user's own window is used as it is, but must still be steady. The step around it shows that best."""
    middle = (rows.start + rows.stop) // 2
    step = next((step.rows for step in steps if step.rows.start <= middle < step.rows.stop), rows)
    around = slice(min(step.start, rows.start), max(step.stop, rows.stop))
    inside = slice(rows.start - around.start, rows.stop - around.start)
    return _Plateau(Step(rows, 0, held=True), judge_window(watch(signals, around), inside, method, tau), rows)


def _is_provoked(old: Step | None, new: Step, signals: Signals) -> bool:
    if signals.logs_power:
        return not old or old.setting != new.setting or not new.held
    return not old or at_rest(signals, [old, new])[0]


def _allowing_for_storage(
    plateau: _Plateau, steps: list[Step], signals: Signals, method: Method, tau: float | None, capacity: float
) -> _Plateau:
    time, rows = signals.time, plateau.rows
    step = next((step.rows for step in steps if step.rows.start <= rows.start < step.rows.stop), None)
    sloped = not (plateau.verdict.steady or plateau.verdict.too_short) and plateau.scans >= 3
    if not (sloped and step and rows.stop <= step.stop + 1):
        return plateau
    power = sum(signals.values(name)[rows].mean() for name in signals.heaters)
    stored = capacity * sum(abs(drift_of(time[rows], signals.values(name)[rows])[0]) for name in signals.watched)
    lasted = time[rows.stop - 1] - time[step.start]
    if not (lasted > _ONE_BODY * tau if tau else stored < _MOST_STORED * power):
        return plateau
    if not method.windows:  # as much as gives a good slope
        start = time.searchsorted(time[rows.stop - 1] - (min(tau, lasted / 2) if tau else lasted))
        rows = _longest_part(signals, slice(min(int(start), rows.start), rows.stop), method)
    return replace(plateau, rows=rows, storing=True)


def _one_for_each_state(plateaus: list[_Plateau], signals: Signals, notices: list[Notice]) -> list[_Plateau]:
    """However often a door or a loose lead cut it."""
    kept: list[_Plateau] = []
    for plateau in plateaus:
        recent = range(len(kept) - 1, max(len(kept) - 12, -1), -1)
        twin = next((i for i in recent if _resumes(plateau, kept[i], signals)), None)
        if twin is not None:
            left, back = signals.time[[kept[twin].step.rows.stop, plateau.step.rows.start]].tolist()
            message = f"The readings stray at {duration(left)} and come back; that part is left out."
            notices.append(Notice("disturbance", message, when=((left, max(left, back)),)))
            # The later has had longer to settle, but a brief return is not worth a long plateau.
            kept[twin:] = [kept[twin] if plateau.scans * 3 < kept[twin].scans else plateau]
        elif kept and not kept[-1].usable and plateau.step.held and kept[-1].step.setting == plateau.step.setting:
            kept[-1] = plateau
        else:
            kept.append(plateau)
    return kept


def _resumes(later: _Plateau, earlier: _Plateau, signals: Signals) -> bool:
    if not (earlier.usable and later.usable and earlier.step.setting == later.step.setting):
        return False
    away = later.step.rows.start - earlier.step.rows.stop
    # With no power to go by, a long visit to another level may be a step of its own.
    if not later.step.held and away > (later.step.rows.stop - earlier.step.rows.start) / 5:
        return False
    for name in signals.watched:
        first, second = signals.rise(name, earlier.rows), signals.rise(name, later.rows)
        slack = _SAME_LEVEL * signals.scale(name, later.rows) * (1 if later.step.held else 0.5)
        if abs(first.mean() - second.mean()) > max(3 * (first.std() + second.std()), slack):
            return False
    return True


def _has_cooled(plateau: _Plateau, signals: Signals) -> bool:
    """Whether an unpowered plateau has stopped cooling. Its own temperature difference is no scale for that."""
    drifts = [drift_of(signals.time[plateau.rows], signals.rise(name, plateau.rows)) for name in signals.watched]
    length = np.ptp(signals.time[plateau.step.rows])
    return plateau.verdict.steady or all((abs(drift) - allowance) * length < 0.02 for drift, allowance in drifts)


def _doubts(plateaus: list[_Plateau], idle: list[bool], signals: Signals, criterion: float | None) -> Iterator[Notice]:
    if not criterion and any(plateau.verdict.steady for plateau in compress(plateaus, np.logical_not(idle))):
        message = (
            "The log does not show the rig settling, so its time constant is unknown, and steadiness was judged "
            f"as a change of under {REMAINING:.1%} over the whole step. Set method.max_drift to be sure."
        )
        yield Notice("time_constant_unknown", message)
    # With a typed power, only the temperatures say that the heater was off.
    known = compress(plateaus, np.logical_not(idle) | signals.logs_power)
    yield from unexplained(signals, [replace(p.step, rows=p.rows) for p in known if p.verdict.steady])


def _findings(plateaus: list[_Plateau], signals: Signals) -> Iterator[Finding]:
    slow = np.array([plateau.verdict.slow * plateau.usable for plateau in plateaus])
    message = (
        f"a slow tail, as from insulation, leaves up to {slow.max():.1%} of the rise still to come. Hold it longer"
    )
    yield Finding("slow_tail", slow > 2 * REMAINING, message, flag=False)
    for i, plateau in enumerate(plateaus):
        if not plateau.usable:
            yield Finding("not_steady", np.arange(len(plateaus)) == i, _why_not(plateau, signals))


def _why_not(plateau: _Plateau, signals: Signals) -> str:
    verdict = plateau.verdict
    unit = signals.units[verdict.name]
    start, end = signals.time[plateau.step.rows][[0, -1]]
    message = f"the step from {duration(start)} to {duration(end)} "
    if verdict.too_short:
        message += "is shorter than the least window"
    else:
        drift, limit = (f"{3600 * rate:.3g} {unit}/h" for rate in (verdict.drift, verdict.limit))
        message += f"never settled: {verdict.name} drifts {drift} against a limit of {limit}"
    if verdict.heading_for is not None:
        goal = f"{verdict.heading_for - ZERO_CELSIUS:.1f} °C" if unit == "K" else f"{verdict.heading_for:.4g} {unit}"
        message += f", and was heading for {goal}"
    return message
