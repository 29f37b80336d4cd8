"""Has a step settled, and over which scans? The reduction and the acquisition both ask here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from instruments.arrays import Floats
from reduction.methods.approach import Approach, fit_tail, in_bins
from reduction.uncertainty.gum import coverage_factor
from reduction.uncertainty.noise import estimate_noise

# Without `max_drift`, a step is steady once no more than this share of its temperature difference is still to come.
# That is also the share of the heat that is still going into storage.
REMAINING = 0.005
# The window reaches back only as far as the approach is lost in this share, or in the noise of the mean.
_NEGLIGIBLE = 1e-4
_FEWEST_SCANS = 4


@dataclass(frozen=True)
class Watch:
    """One temperature over one step."""

    name: str
    time: Floats
    own: Floats
    # Measured from its reference, where it has one: a wandering room moves both alike.
    rise: Floats
    scale: float

    @cached_property
    def approach(self) -> Approach:
        return fit_tail(self.time, self.rise)

    @property
    def shows_time_constant(self) -> bool:
        ends = self.approach.remaining(self.time[[0, -1]])
        moved = max(
            ends[0] - ends[1], abs(np.median(self.rise[:3]) - np.median(self.rise[-3:])) * self.approach.evident
        )
        return bool(moved > 0.02 * self.scale)


@dataclass(frozen=True)
class Verdict:
    steady: bool
    start: int
    stop: int
    # Of the temperature that is furthest from settled.
    name: str
    drift: float
    limit: float
    heading_for: float | None
    # The share of the temperature difference that was still to come, over the window.
    remaining: float
    too_short: bool = False


def drift_of(time: Floats, values: Floats) -> tuple[float, float]:
    """The slope, and how much of a slope the noise could explain."""
    if len(time) < 3:
        return 0.0, np.inf
    size = 1 + len(time) // 2000
    t, y = in_bins(time, size), in_bins(values, size)
    t, y = t - t.mean(), y - y.mean()
    slope = float(t @ y / (t @ t))
    noise = estimate_noise((y - slope * t)[None, :], fitted=2)
    return slope, float(1.4 * coverage_factor(noise.dof[0]) * noise.level[0] / np.sqrt(t @ t))


def judge(watches: list[Watch], max_drift: float | None, window: float | None, usual_tau: float | None) -> Verdict:
    """`usual_tau` is the rig's time constant, for a step that does not show its own."""
    time = watches[0].time
    length, size = time[-1] - time[0], len(time)
    taus = [w.approach.tau if w.shows_time_constant else usual_tau or length or 1.0 for w in watches]
    limits = [max_drift or REMAINING * w.scale / tau for w, tau in zip(watches, taus, strict=True)]
    shortest = window or min(max(taus) / 2, length / 2)
    latest = max(min(int(np.searchsorted(time, time[-1] - shortest, "right")) - 1, size - _FEWEST_SCANS), 0)
    first = min(max(map(_settled_from, watches, limits)), latest)

    def verdict(start: int, stop: int, longer: list[float] | None = None) -> tuple[Verdict, list[float]]:
        tests = [_test(w, limit, start, stop) for w, limit in zip(watches, limits, strict=True)]
        # A short window hides drift in its noise, so it must show that the drift of a longer one has died down.
        shown = [
            not longer or abs(t.drift) <= t.limit or abs(t.drift) + t.allowance < abs(longer[i])
            for i, t in enumerate(tests)
        ]
        worst = max(range(len(tests)), key=lambda i: (not tests[i].steady, abs(tests[i].drift) / tests[i].limit))
        watch, test = watches[worst], tests[worst]
        approach = watch.approach
        offset = float(np.mean(watch.own[start:stop] - watch.rise[start:stop]))
        found = Verdict(
            steady=all(t.steady for t in tests) and all(shown),
            start=start,
            stop=stop,
            name=watch.name,
            drift=test.drift,
            limit=test.limit,
            heading_for=approach.final + offset if approach.evident and approach.tau < 3 * length else None,
            remaining=max(_remaining(w, tau, start, stop) for w, tau in zip(watches, taus, strict=True)),
            too_short=bool(size < 3 or length < 0.999 * (window or 0)),
        )
        return found, [t.drift for t in tests]

    longest, drifts = verdict(first, size)
    if longest.too_short:
        return Verdict(**{**vars(longest), "steady": False})
    if longest.steady:
        return longest
    shorter = np.unique(np.geomspace(size - first, size - latest, 5).round().astype(int))[-2::-1]
    tried = [verdict(size - int(scans), size, drifts)[0] for scans in shorter]
    # The end of a step may be disturbed, or may be the start of the next.
    stops = (size - (size - first) // part for part in (20, 8, 4, 2))
    tried += [verdict(first, stop, drifts)[0] for stop in stops if size > stop >= first + size - latest]
    return next(
        (found for found in tried if found.steady),
        verdict(latest, size)[0] if not tried else _unsteady(verdict(latest, size)[0], longest),
    )


def _unsteady(last: Verdict, longest: Verdict) -> Verdict:
    return longest if last.steady else last


def _settled_from(watch: Watch, limit: float) -> int:
    approach = watch.approach
    if not approach.evident:
        return 0
    tail = watch.rise[len(watch.rise) // 2 :]
    noise = 0.6 * np.median(np.abs(np.diff(tail, 2))) / np.sqrt(len(tail)) if len(tail) > 2 else 0.0
    negligible = min(max(_NEGLIGIBLE * watch.scale, noise), limit * approach.tau)
    return max(
        int(np.argmax(np.append(approach.remaining(watch.time) <= negligible, True))),
        int(np.searchsorted(watch.time, approach.start)),
        1,
    )


@dataclass(frozen=True)
class _Test:
    steady: bool
    drift: float
    allowance: float
    limit: float


def _test(watch: Watch, limit: float, start: int, stop: int) -> _Test:
    time = watch.time[start:stop]
    drift, allowance = drift_of(time, watch.rise[start:stop])
    if abs(drift) - allowance > limit and watch.own is not watch.rise:
        # A heavy specimen can be at rest while the air around it is not.
        own = drift_of(time, watch.own[start:stop])
        drift, allowance = own if abs(own[0]) + own[1] <= limit else (drift, allowance)
    # The whole step says more about a dying approach than the slope of a short, noisy window can.
    fitted = float(watch.approach.remaining(time).mean() / watch.approach.tau)
    approaching = fitted > limit and (abs(drift) + allowance > limit)
    if approaching and abs(drift) < limit:
        drift = -np.sign(watch.approach.amplitude) * fitted
    return _Test(bool(abs(drift) - allowance <= limit and not approaching), drift, allowance, max(limit, 1e-300))


def _remaining(watch: Watch, tau: float, start: int, stop: int) -> float:
    approach = watch.approach
    return float(
        approach.remaining(watch.time[start:stop]).mean() * min(tau / approach.tau, 1) / max(watch.scale, 1e-9)
    )
