"""A point for each plateau."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from instruments.arrays import Floats
from instruments.messages import InputError, Notice, duration
from reduction.kinds.kind import Finding
from reduction.methods.sampling import SCATTER, Points, Sampled, has_heat_input, peak_powers, weigh
from reduction.methods.settling import REMAINING, Verdict, Watch, drift_of, judge
from reduction.methods.steps import Step, find_steps, scale_of
from reduction.signals import Signals
from reduction.study.record import Method
from reduction.uncertainty.gum import Source, Uncertain, concatenate
from reduction.uncertainty.noise import estimate_noise, resolution
from reduction.units import ZERO_CELSIUS


@dataclass(frozen=True)
class _Plateau:
    step: Step
    verdict: Verdict

    @property
    def rows(self) -> slice:
        return slice(self.step.start + self.verdict.start, self.step.start + self.verdict.stop)

    @property
    def scans(self) -> int:
        return self.verdict.stop - self.verdict.start


def watch(signals: Signals, rows: slice) -> list[Watch]:
    """The step's temperatures. Their scale is taken at its end, where they are heading."""
    start, stop, _ = rows.indices(len(signals.time))
    end = slice(stop - max((stop - start) // 10, 1), stop)
    scales = {name: scale_of(signals, name, end) for name in signals.watched}
    # An unheated source beside a heated one need only be steady on the scale of the heated one.
    least = 0.3 * max(scales.values())
    time = signals.time[rows]
    return [
        Watch.of(
            name,
            time,
            signals.values(name)[rows],
            signals.values(base)[rows] if base else None,
            max(scales[name], least),
        )
        for name, base in signals.watched.items()
    ]


def sample(signals: Signals, method: Method, run: str, rates: Collection[str]) -> Sampled:
    sampled = Sampled()
    steps = [_trimmed(step, len(signals.time)) for step in find_steps(signals)]
    watches = [watch(signals, step.rows) for step in steps]
    shown = [
        w.approach.tau for group in watches for w in group if w.shows_time_constant and w.approach.tau < np.ptp(w.time)
    ]
    tau = float(np.median(shown)) if shown else None
    if method.windows:
        plateaus = [_chosen(signals, window, method, tau, sampled.notices) for window in method.windows]
    else:
        pairs = zip(steps, watches, strict=True)
        found = [_Plateau(step, judge(group, method, tau, controlled=step.setting is None)) for step, group in pairs]
        plateaus = _tidied(found, signals, sampled.notices)
        if not (tau or method.max_drift) and any(plateau.verdict.steady for plateau in plateaus):
            message = (
                "The log does not show the rig settling, so its time constant is unknown, and steadiness was judged "
                f"as a change of under {REMAINING:.1%} over the whole step. Set method.max_drift to be sure."
            )
            sampled.notices.append(Notice("time_constant_unknown", message))
    peaks = peak_powers(signals)
    powered = np.array([not peaks or has_heat_input(signals, plateau.rows, peaks) for plateau in plateaus])
    points = _average(plateaus, signals, run, rates)
    if powered.any():
        sampled.batches.append(points.take(powered))
    still = ~powered & [_at_rest(plateau, signals) for plateau in plateaus]
    sampled.unpowered = points.take(still) if still.any() else None
    if method.windows and not powered.all():
        sampled.notices.append(Notice("no_heat_flow", "A window in which the heater is off gives no point."))
    return sampled


def _trimmed(step: Step, size: int) -> Step:
    """Without a last scan that may straddle the change: a scan reads its channels one after another."""
    return replace(step, stop=step.stop - 1) if step.stop < size and step.stop - step.start > 8 else step


def _chosen(
    signals: Signals, window: tuple[float, float], method: Method, tau: float | None, notices: list[Notice]
) -> _Plateau:
    """The user's own window is used as it is, but must still be steady."""
    start, stop = np.searchsorted(signals.time, [window[0] - 1e-6, window[1] + 1e-6]).tolist()
    where = f"the window from {duration(window[0])} to {duration(window[1])}"
    if stop - start < 2:
        raise InputError(
            f"method.windows: {where} holds fewer than two scans. The log lasts {duration(signals.time[-1])}."
        )
    if window[1] > signals.time[-1] + 0.1 * (window[1] - window[0]):
        notices.append(Notice("window_cut", f"The log ends at {duration(signals.time[-1])}, inside {where}."))
    verdicts = []
    for item in watch(signals, slice(start, stop)):
        drift, allowance = drift_of(item.time, item.rise)
        limit = method.max_drift or REMAINING * item.scale / (tau or float(np.ptp(item.time)))
        significant = max(abs(drift) - allowance, 0)
        approach = item.approach
        steady = significant <= limit and not (approach.evident and abs(drift) > 3 * limit)
        remaining = abs(drift) * (tau or 0) / max(item.scale, 1e-9) if significant else 0.0
        verdicts.append(Verdict(steady, 0, stop - start, item.name, drift, limit, None, remaining))
    return _Plateau(Step(start, stop, None), min(verdicts, key=lambda verdict: (verdict.steady, -verdict.remaining)))


def _tidied(plateaus: list[_Plateau], signals: Signals, notices: list[Notice]) -> list[_Plateau]:
    """One point for each state of the rig, however often a disturbance cut it."""
    kept: list[_Plateau] = []
    for plateau in plateaus:
        same_setting = [
            i for i in range(max(len(kept) - 6, 0), len(kept)) if kept[i].step.setting == plateau.step.setting
        ]
        twins = (i for i in reversed(same_setting) if _resumes(plateau, kept[i], kept[i + 1 :], signals))
        twin = next(twins, None) if plateau.verdict.steady else None
        if twin is not None:
            if twin < len(kept) - 1:
                start, end = signals.time[[kept[twin].step.stop, plateau.step.start]]
                message = (
                    f"The readings from {duration(start)} to {duration(end)} stray and come back; they were left out."
                )
                notices.append(Notice("disturbance", message))
            # The later has had longer to settle, but a brief return is not worth a long plateau.
            kept[twin:] = [kept[twin] if plateau.scans * 5 < kept[twin].scans else plateau]
        elif same_setting[-1:] == [len(kept) - 1] and not kept[-1].verdict.steady and _is_prelude(kept[-1], plateau):
            kept[-1] = plateau
        else:
            kept.append(plateau)
    return kept


def _is_prelude(unsteady: _Plateau, following: _Plateau) -> bool:
    """Whether an unsettled stretch is only the way into the next, and not a step that was cut short."""
    scans = [plateau.step.stop - plateau.step.start for plateau in (unsteady, following)]
    return (
        unsteady.step.setting is not None
        or scans[0] < max(scans[1] / 10, 12)
        or (not following.verdict.steady and scans[0] < 50)
    )


def _resumes(later: _Plateau, earlier: _Plateau, between: list[_Plateau], signals: Signals) -> bool:
    if not earlier.verdict.steady:
        return False
    away = later.step.start - earlier.step.stop
    # With no power to go by, a long visit to another level may be a step of its own.
    if later.step.setting is None and between and away > (later.step.stop - earlier.step.start - away) / 4:
        return False
    for name in signals.watched:
        first, second = (signals.rise(name)[plateau.rows] for plateau in (earlier, later))
        slack = (0.02 if between else 0.005) * scale_of(signals, name, later.rows)
        if abs(first.mean() - second.mean()) > max(3 * (first.std() + second.std()), slack):
            return False
    return True


def _at_rest(plateau: _Plateau, signals: Signals) -> bool:
    """Whether an unpowered plateau has stopped cooling. Its own temperature difference is no scale for that."""
    drifts = [drift_of(signals.time[plateau.rows], signals.rise(name)[plateau.rows]) for name in signals.watched]
    length = np.ptp(signals.time[plateau.step.rows])
    return plateau.verdict.steady or all((abs(drift) - allowance) * length < 0.02 for drift, allowance in drifts)


def _average(plateaus: list[_Plateau], signals: Signals, run: str, rates: Collection[str]) -> Points:
    scatter = Source(SCATTER, run, independent=True, random=True)
    estimates = []
    for plateau in plateaus:
        time = signals.time[plateau.rows]
        lever = time - time.mean()
        values = np.array([signal.value[plateau.rows] for signal in signals.logged.values()])
        noise = estimate_noise(values - values.mean(axis=1, keepdims=True))
        level, slope = np.full((1, len(time)), 1 / len(time)), lever[None, :] / (lever @ lever or 1)
        estimates.append(weigh(signals, plateau.rows, level, slope, noise, scatter, rates))
    inputs = {name: concatenate([estimate[name] for estimate in estimates]) for name in estimates[0]}
    for name in (name for name, unit in signals.units.items() if unit == "K" and name in signals.logged):
        # With no noise to dither it, a coarse logger's rounding does not average out.
        step = resolution(signals.values(name))
        if 0 < step <= 1.001:
            frozen = np.array([signals.values(name)[plateau.rows].std() < 0.3 * step for plateau in plateaus])
            rounding = Source(f"resolution of {name}", run, rectangular=True, independent=True, random=True)
            inputs[name] = inputs[name].plus(rounding, frozen * step / np.sqrt(12))
    for name, channels in signals.channels.items():
        windows = [channels[:, plateau.rows] for plateau in plateaus]
        inputs[f"{name}_swing"] = Uncertain(np.array([_swing(window) for window in windows]))
        inputs[f"{name}_spread"] = Uncertain(np.array([np.ptp(window.mean(axis=1)) for window in windows]))
    remaining = np.array([plateau.verdict.remaining for plateau in plateaus])
    unsettled = Source("heat still being stored", run, independent=True, random=True)
    inputs["unsettled"] = Uncertain(np.zeros(len(plateaus))).plus(unsettled, remaining)
    first, last = np.array([(plateau.rows.start, plateau.rows.stop - 1) for plateau in plateaus]).T
    return Points(signals.time[first], signals.time[last], last - first + 1, inputs, list(_findings(plateaus, signals)))


def _swing(channels: Floats) -> float:
    """About a parabola, so that a step that is still rising does not count."""
    basis = np.vander(np.linspace(-1, 1, channels.shape[1]), 3)
    return float((channels.T - basis @ np.linalg.lstsq(basis, channels.T, rcond=None)[0]).std(axis=0).max())


def _findings(plateaus: list[_Plateau], signals: Signals) -> Iterator[Finding]:
    for i, plateau in enumerate(plateaus):
        verdict = plateau.verdict
        if verdict.steady:
            continue
        unit = signals.units[verdict.name]
        start, end = signals.time[[plateau.step.start, plateau.step.stop - 1]]
        message = f"the step from {duration(start)} to {duration(end)} "
        if verdict.too_short:
            message += "is shorter than the least window"
        else:
            drift, limit = (f"{3600 * rate:.3g} {unit}/h" for rate in (verdict.drift, verdict.limit))
            message += f"never settled: {verdict.name} drifts {drift} against a limit of {limit}"
        if verdict.heading_for is not None:
            goal = (
                f"{verdict.heading_for - ZERO_CELSIUS:.1f} °C" if unit == "K" else f"{verdict.heading_for:.4g} {unit}"
            )
            message += f", and was heading for {goal}"
        yield Finding("not_steady", np.arange(len(plateaus)) == i, message)
