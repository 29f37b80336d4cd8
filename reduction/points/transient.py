"""Points along a heating or cooling curve, from cubics fitted over overlapping windows.

Each estimate is a weighted sum of scans, so the correlation between the points of a curve is known exactly.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from instruments.arrays import Floats, in_bins
from instruments.messages import InputError, Notice, duration
from reduction.kinds.terms import Finding
from reduction.points.approach import Approach, fit_approach
from reduction.points.sampling import (
    SCATTER,
    Points,
    Sampled,
    WholeCurve,
    matched_level,
    rounding_error,
    scans_of,
    unbroken,
    weigh,
)
from reduction.points.signals import Signals
from reduction.points.steps.finding import Step
from reduction.quantities.noise import Noise, estimate_noise, white_noise
from reduction.quantities.uncertain import Part, Source, Uncertain
from reduction.study.study import Method

_FEWEST_SCANS = 8
_MOST_SCANS = 2000
_MOST_POINTS = 20
_LEAST_MOVE = 0.02  # of the log's range
# After so many time constants only the room moves the rig.
_TAIL = 5
# One h for a whole curve stops sooner, where a twentieth is left: the rest would tell only of the ambient's error.
_WHOLE_TAIL = 3
# Points stop where what is still to come is this share of the curve, or so many times its noise.
_LAST_SHARE, _LAST_NOISES = 0.04, 6
# A curve is under way when its speed is within these factors of what follows. Radiation hastens a start, but less.
_PACES = (0.8, 1.5)
# A window is as narrow as gives the slope to this share, within these half-widths in time constants. Over the widest,
# a cubic misses the slope of an exponential by 0.03 %.
_SLOPE_NOISE = 0.002
_HALF_WIDTHS = (0.1, 0.6)
_COARSE = 0.3  # time constants between scans, at which a cubic through seven of them misses the first slope by 1.5 %


def sample(
    signals: Signals, steps: list[Step], method: Method, run: str, rates: Collection[str], lag: float = 0.0
) -> Sampled:
    """`lag` is how many seconds to leave out once a curve is under way, unless the user chose its window."""
    sampled = Sampled()
    for rows in list(_stretches(signals, steps, method, sampled.notices)):
        name = max(signals.watched, key=lambda name: np.ptp(signals.rise(name, rows)) / signals.scale(name))
        start, end = signals.time[rows][[0, -1]]
        if rows.stop - rows.start < _FEWEST_SCANS:
            if rows.start or method.windows or rows.stop == len(signals.time):  # else it is only a lead-in
                message = f"The stretch from {duration(start)} to {duration(end)} has too few scans for a slope."
                sampled.notices.append(Notice("too_short", message, when=(signals.span(rows),)))
            continue
        if not method.windows:
            rows = _curve_proper(signals, name, rows, lag, _WHOLE_TAIL if method.per == "curve" else _TAIL)
        curve = _thinned(signals, rows)
        approach = _course(curve.time, curve.values(name))
        moves = approach.change(curve.time) > (0 if method.windows else _LEAST_MOVE * signals.scale(name))
        # A typed power says nothing of a stretch at rest.
        powered = signals.is_powered(rows) and (signals.logs_power or rows == slice(0, len(signals.time)))
        if moves or powered or method.windows:
            scatter = Source(SCATTER, f"{run} {rows.start}", random=True)
            points = _along(curve, name, approach if moves else None, method.window, scatter, rates)
            if moves and method.per != "curve":
                points.findings.append(_too_coarse(curve.time, approach.tau, len(points.n)))
            if method.per == "curve":
                sampled.wholes.append(_as_a_whole(curve, name, approach.tau, scatter, rates, rows.stop - rows.start))
            for sensor, probes in signals.probes.items():
                rounding = Source(f"resolution of {sensor}", scatter.key, rectangular=True, random=True)
                if error := rounding_error(probes, rows):
                    for each in (points, *(whole.point for whole in sampled.wholes[-1:])):
                        each.inputs[sensor] = each.inputs[sensor].plus(rounding, np.array([error]))
            sampled.batches.append(replace(points, n=points.n * ((rows.stop - rows.start) // len(curve.time))))
            sampled.curves.append(rows)
    if signals.heaters and not (signals.logs_power or method.windows) and signals.is_powered(slice(None)):
        _flag_cooling(sampled, signals)
    return sampled


def _too_coarse(time: Floats, tau: float, count: int) -> Finding:
    message = 'the scans are too far apart for a slope, which may be some per cent out. per = "curve" needs none'
    return Finding("coarse_curve", np.full(count, np.median(np.diff(time)) > _COARSE * tau), message, flag=False)


def _flag_cooling(sampled: Sampled, signals: Signals) -> None:
    """One typed power cannot be that of a rig that both heats up and cools down."""
    changes = [np.diff(signals.rise(signals.liveliest, rows)[[0, -1]])[0] for rows in sampled.curves]
    message = "the rig cools after it heated, but the power is one typed value. Give it `steps`"
    for points, change in zip(sampled.batches, changes, strict=True):
        if change < 0 < max(changes):
            points.findings.append(Finding("unexplained_step", np.ones(len(points.n), bool), message))


def _stretches(signals: Signals, steps: list[Step], method: Method, notices: list[Notice]) -> Iterator[slice]:
    """The user's windows as they are, or else the steps. No curve reaches over a skip."""
    if method.windows:
        for window in method.windows:
            try:
                yield from unbroken(signals.time, scans_of(window, signals.time, notices), method.skip)
            except InputError as error:  # the same windows may serve runs of different lengths
                notices.append(Notice("window_cut", str(error)))
        return
    for step in steps:
        # The first scan may straddle the change, and an acquisition trims the power in the next few.
        margin = 3 if len(signals.set_powers) else int(step.rows.start > 0)
        start = min(step.rows.start + margin, step.rows.stop - 1)
        yield from unbroken(signals.time, slice(start, step.rows.stop), method.skip)


def _course(time: Floats, values: Floats) -> Approach:
    """A curve with a kink is still a curve, though what one exponential misses of it looks like a large noise."""
    approach = fit_approach(time, values)
    missed = np.sign(approach.amplitude) * replace(approach, evident=True).remaining(time) - values
    return replace(approach, evident=approach.evident or missed.std() < values.std() / 3)


def _curve_proper(signals: Signals, name: str, rows: slice, lag: float, tail: float) -> slice:
    """From where it is under way, after any handling and any lag of the sensor, to the end of its tail."""
    time = signals.time[rows]
    approach = _course(time, signals.rise(name, rows))
    if approach.change(time) <= _LEAST_MOVE * signals.scale(name):
        return rows
    time = time[: max(int(time.searchsorted(time[0] + _TAIL * approach.tau)), 3 * _FEWEST_SCANS)]
    values = signals.values(name)[rows][: len(time)]
    scans_in_tau = min(int(time.searchsorted(time[0] + approach.tau)), len(time) // 2)
    # Short blocks place the start well, and long ones see it through noise.
    start = 0
    for size in sorted({1 + scans_in_tau // 40, 1 + scans_in_tau // 10}):
        start += size * _under_way(time[start:], values[start:], size, approach.tau, signals.grain(name))
    start = int(time.searchsorted(time[min(start, len(time) - 1)] + lag))
    stop = len(time)
    if tail < _TAIL and start < stop:
        stop = min(max(int(time.searchsorted(time[start] + tail * approach.tau)), start + 3 * _FEWEST_SCANS), stop)
    return slice(rows.start + min(start, stop - _FEWEST_SCANS), rows.start + stop)


def _under_way(time: Floats, values: Floats, size: int, tau: float, grain: float) -> int:
    """The first block of scans from which the curve moves as fast as its next stretch says that it should."""
    t, means = in_bins(time - time[0], size), in_bins(values, size)
    decay = np.maximum(-np.diff(np.exp(-t / tau)), 1e-12)
    pace, noise = np.diff(means) / decay, 3 * max(white_noise(means), grain / 3) / decay
    ahead = max(int(t.searchsorted(0.4 * min(tau, t[-1] / 2))), 4)
    for first in range(len(pace) // 3):
        bounds = np.sort(np.median(pace[first + 2 : first + 2 + ahead]) * np.array(_PACES))
        if (np.abs(pace - pace.clip(*bounds)) <= noise)[first : first + 2].all():
            return first + (first > 0)
    return 0


def _thinned(signals: Signals, rows: slice) -> Signals:
    """The stretch alone, with fast scans averaged in blocks far shorter than any window."""
    size = 1 + (rows.stop - rows.start - 1) // _MOST_SCANS

    def thin(signal: Uncertain) -> Uncertain:
        parts = {
            s: Part(in_bins(p.loadings.T, size).T, p.dof) if len(p.loadings) > 1 else p for s, p in signal.parts.items()
        }
        return Uncertain(in_bins(signal.value, size), parts)

    logged = {name: thin(signal.take(rows)) for name, signal in signals.logged.items()}
    return replace(signals, time=in_bins(signals.time[rows], size), logged=logged)


def _noise_about_curve(curve: Signals, tau: float) -> Noise:
    """From the residuals about a polynomial in the exponential, which follows any smooth approach."""
    elapsed = curve.time - curve.time[0]
    degree = int(np.clip(len(elapsed) // 6, 2, 6))
    progress = np.expm1(-elapsed / (1.5 * tau)) / np.expm1(-elapsed[-1] / (1.5 * tau))
    basis = np.polynomial.chebyshev.chebvander(2 * progress - 1, degree)
    values = np.array([signal.value for signal in curve.logged.values()])
    values = values - values.mean(axis=1, keepdims=True)
    residuals = values - (basis @ np.linalg.lstsq(basis, values.T, rcond=None)[0]).T
    return estimate_noise(residuals, fitted=degree + 1)


def _along(
    curve: Signals, name: str, approach: Approach | None, window: float | None, scatter: Source, rates: Collection[str]
) -> Points:
    time = curve.time
    length = time[-1] - time[0]
    tau = min(approach.tau, 2 * length) if approach else length
    noise = _noise_about_curve(curve, tau)
    level = float(noise.level[list(curve.logged).index(name)])
    if approach:
        centres = _clear_of_gaps(time, _centres(time, approach, tau, level), tau)
        speeds = approach.remaining(centres) / approach.tau
        intervals = np.interp(centres, time[1:], np.diff(time))
        # The slope of a cubic over ±w has the variance 75 σ² Δt / (8 w³).
        needed = np.cbrt(75 / 8 * intervals * (level / np.maximum(_SLOPE_NOISE * speeds, 1e-300)) ** 2)
        # A ramp has no time constant to go by, so its own length sets the limits.
        narrowest, widest = _HALF_WIDTHS[0] * min(tau, length / 4), _HALF_WIDTHS[1] * min(tau, length / 2)
        half_widths = np.full(len(centres), window / 2) if window else np.clip(needed, narrowest, widest)
    else:
        centres, half_widths = np.array([time.mean()]), np.array([length])
    fits = [
        _local_fit(time, centre, half, 3 if approach else 1) for centre, half in zip(centres, half_widths, strict=True)
    ]
    levels, slopes = (np.array(weights) for weights in zip(*fits, strict=True))
    used = slopes != 0
    first, last = used.argmax(axis=1), len(time) - 1 - used[:, ::-1].argmax(axis=1)
    inputs = weigh(curve, slice(None), levels, slopes, noise, scatter, rates)
    # A cubic's slope is set by the middle half of its window.
    overlap = max(float(np.sum(last - first + 1) / used.any(axis=0).sum()) / 2, 1.0)
    return Points(time[first], time[last], last - first + 1, inputs, overlap=overlap)


def _as_a_whole(
    curve: Signals, name: str, tau: float, scatter: Source, rates: Collection[str], scans: int
) -> WholeCurve:
    """With a constant h the wall is a straight line in the integral of its rise. These weights give its slope."""
    time, rise = curve.time, np.abs(curve.rise(name))
    exposure = np.append(0, np.cumsum((rise[1:] + rise[:-1]) / 2 * np.diff(time)))
    slope = exposure - exposure.mean()
    slope /= slope @ time
    level = matched_level(time, slope)
    # A mean over scans is that of straight lines between them, which run outside an exponential. So must its rate.
    half = np.maximum(level @ np.gradient(time) / (2 * tau), 1e-9)
    slope *= half / np.tanh(half)
    noise = _noise_about_curve(curve, min(tau, 2 * np.ptp(time)))
    inputs = weigh(curve, slice(None), level[None, :], slope[None, :], noise, scatter, rates)
    point = Points(time[:1], time[-1:], np.array([scans]), inputs)
    return WholeCurve(point, time, level, {key: signal.value for key, signal in curve.logged.items()})


def _centres(time: Floats, approach: Approach, tau: float, noise: float) -> Floats:
    """Evenly spaced in temperature, clear of the ends, and stopping where the change is lost in the noise."""
    inset = min(0.1 * tau, (time[-1] - time[0]) / 8)
    first, last = max(time[0] + inset, time[2]), min(time[-1] - inset, time[-3])
    highest, lowest = approach.remaining(np.array([first, last]))
    lowest = min(max(lowest, _LAST_SHARE * highest, _LAST_NOISES * noise), highest)
    count = (
        int(np.clip(np.count_nonzero(approach.remaining(time) >= lowest) // 5, 3, _MOST_POINTS))
        if lowest < highest
        else 1
    )
    remaining = np.linspace(highest, lowest, count)
    return approach.start - approach.tau * np.log(np.maximum(remaining, 1e-300) / abs(approach.amplitude))


def _clear_of_gaps(time: Floats, centres: Floats, tau: float) -> Floats:
    """A slope is not made up where the sensor was blank."""
    after = time.searchsorted(centres).clip(1, len(time) - 1)
    gaps = time[after] - time[after - 1]
    clear = gaps <= max(_HALF_WIDTHS[0] * tau, 3 * np.percentile(np.diff(time), 90))
    return centres[clear] if clear.any() else centres[:1]


def _local_fit(time: Floats, centre: float, half_width: float, degree: int) -> tuple[Floats, Floats]:
    """The weights that give a polynomial's value and slope at `centre`."""
    distance = np.abs(time - centre)
    # A window that is cut off on one side is biased, so near an end it is narrowed as well.
    half_width = min(half_width, 2 * min(centre - time[0], time[-1] - centre)) if degree > 1 else half_width
    half_width = max(half_width, np.partition(distance, 6)[6])
    inside = distance <= half_width * (1 + 1e-9)
    basis = np.vander((time[inside] - centre) / half_width, degree + 1, increasing=True)
    solution = np.linalg.pinv(basis)
    level, slope = np.zeros((2, len(time)))
    slope[inside] = solution[1] / half_width
    # The polynomial's own value, and whatever it misses weighted as the slope weights it.
    matched = matched_level(time[inside], slope[inside])
    level[inside] = solution[0] + matched - matched @ basis @ solution
    return level, slope
