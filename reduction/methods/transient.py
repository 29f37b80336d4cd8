"""Points along a heating or cooling curve, from cubics fitted over overlapping windows.

Each estimate is a weighted sum of scans, so the correlation between the points of a curve is known exactly.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from instruments.arrays import Floats
from instruments.messages import Notice, duration
from reduction.methods.approach import Approach, fit_approach, in_bins
from reduction.methods.sampling import SCATTER, Points, Sampled, has_heat_input, peak_powers, weigh
from reduction.methods.steps import find_steps, scale_of
from reduction.signals import Signals
from reduction.study.record import Method
from reduction.uncertainty.gum import Part, Source, Uncertain
from reduction.uncertainty.noise import Noise, estimate_noise

_FEWEST_SCANS = 8
_MOST_SCANS = 2000
_MOST_POINTS = 20
# A window is as narrow as gives the slope to this share, within these half-widths in time constants. Over the widest,
# a cubic misses the slope of an exponential by 0.03 %.
_SLOPE_NOISE = 0.002
_HALF_WIDTHS = (0.1, 0.6)


def sample(signals: Signals, method: Method, run: str, rates: Collection[str]) -> Sampled:
    sampled = Sampled()
    peaks = peak_powers(signals)
    for rows in _stretches(signals, method):
        start, end = signals.time[[rows.start, rows.stop - 1]]
        if rows.stop - rows.start < _FEWEST_SCANS:
            if rows.start or rows.stop == len(signals.time):  # a few scans before the start are only a lead-in
                message = f"The stretch from {duration(start)} to {duration(end)} has too few scans for a slope."
                sampled.notices.append(Notice("too_short", message))
            continue
        curve = _thinned(signals, rows)
        name = max(curve.watched, key=lambda name: np.ptp(curve.values(name)))
        approach = fit_approach(curve.time, curve.values(name))
        change = -np.diff(approach.remaining(curve.time[[0, -1]]))[0]
        moves = change > 0.02 * scale_of(signals, name)
        if moves or (peaks and has_heat_input(signals, rows, peaks)):
            scatter = Source(SCATTER, f"{run} {rows.start}", random=True)
            points = _along(curve, name, approach if moves else None, method.window, scatter, rates)
            sampled.batches.append(replace(points, n=points.n * ((rows.stop - rows.start) // len(curve.time))))
            sampled.curves.append(rows)
    return sampled


def _stretches(signals: Signals, method: Method) -> list[slice]:
    """Each is smooth: no window may reach over the kink where the power changed."""
    size = len(signals.time)
    steps = find_steps(signals)
    # Beside a cut found from the temperatures alone, a few scans may belong to the other side.
    margins = [1 if step.setting is not None else 1 + (step.stop - step.start) // 100 for step in steps]
    # An acquisition trims the power in the first scans of each step.
    trimmed = 3 if signals.settings else 0
    spans = [
        (s.start + max(m * (s.start > 0), trimmed), s.stop - m * (s.stop < size))
        for s, m in zip(steps, margins, strict=True)
    ]
    chosen = [np.searchsorted(signals.time, [a - 1e-6, b + 1e-6]).tolist() for a, b in method.windows] or [(0, size)]
    cut = ((max(start, first), min(stop, last)) for first, last in chosen for start, stop in spans)
    return [slice(start, stop) for start, stop in cut if stop > start]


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
        centres = _centres(time, approach, tau, level)
        speeds = approach.remaining(centres) / approach.tau
        intervals = np.interp(centres, time[1:], np.diff(time))
        # The slope of a cubic over ±w has the variance 75 σ² Δt / (8 w³).
        needed = np.cbrt(75 / 8 * intervals * (level / np.maximum(_SLOPE_NOISE * speeds, 1e-300)) ** 2)
        half_widths = np.full(len(centres), window / 2) if window else np.clip(needed, *(tau * np.array(_HALF_WIDTHS)))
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


def _centres(time: Floats, approach: Approach, tau: float, noise: float) -> Floats:
    """Evenly spaced in temperature, clear of the ends, and stopping where the change is lost in the noise."""
    inset = min(0.1 * tau, (time[-1] - time[0]) / 8)
    first, last = max(time[0] + inset, time[2]), min(time[-1] - inset, time[-3])
    highest, lowest = approach.remaining(np.array([first, last]))
    lowest = min(max(lowest, 0.04 * highest, 5 * noise), highest)
    count = (
        int(np.clip(np.count_nonzero(approach.remaining(time) >= lowest) // 5, 3, _MOST_POINTS))
        if lowest < highest
        else 1
    )
    remaining = np.linspace(highest, lowest, count)
    return approach.start - approach.tau * np.log(np.maximum(remaining, 1e-300) / abs(approach.amplitude))


def _local_fit(time: Floats, centre: float, half_width: float, degree: int) -> tuple[Floats, Floats]:
    """The weights that give a polynomial's value and slope at `centre`."""
    distance = np.abs(time - centre)
    # A window that is cut off on one side is biased, so near an end it is narrowed as well.
    half_width = min(half_width, 2 * min(centre - time[0], time[-1] - centre)) if degree > 1 else half_width
    half_width = max(half_width, np.partition(distance, 6)[6])
    inside = distance <= half_width * (1 + 1e-9)
    solution = np.linalg.pinv(np.vander((time[inside] - centre) / half_width, degree + 1, increasing=True))
    level, slope = np.zeros((2, len(time)))
    level[inside], slope[inside] = solution[0], solution[1] / half_width
    return level, slope
