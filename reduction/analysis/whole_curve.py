"""Judging the points of a curve by the whole of it: by their own scatter, and by a fit that takes no slopes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from instruments.arrays import Floats, in_bins
from instruments.messages import Notice, duration
from reduction.analysis.constant_h import GUSTS, Model, rate_terms, whole_point
from reduction.analysis.evaluation import solve
from reduction.kinds.terms import LUMPED_H, Values
from reduction.points.sampling import Points, Sampled
from reduction.points.signals import Signals
from reduction.quantities.noise import matrix_root
from reduction.quantities.rounding import percent
from reduction.quantities.uncertain import Source, Uncertain, propagate
from reduction.study.study import Run, Study

MISMATCH = 0.03  # of h: a still room does less
_FEWEST_POINTS = 6


@dataclass(frozen=True)
class CurveFit:
    """h = `coefficient` |dT|^`exponent`."""

    coefficient: float
    exponent: float
    time: Floats
    residuals: Floats  # measured minus fitted wall temperature

    def h(self, dT: Floats) -> Floats:
        """In W/(m² K), at a difference in kelvin."""
        return self.coefficient * np.abs(dT) ** self.exponent

    @property
    def rms_residual(self) -> float:
        """In kelvin."""
        return float(np.sqrt(np.mean(self.residuals**2)))


def lumped_model(study: Study, run: Run) -> Model:
    """The kind's h, as that of a body at one temperature."""

    def model(x: Mapping[str, Floats]) -> Values:
        out = solve(study, run.setup, x)[1]
        return {"h": out.get(LUMPED_H, out["h"]), "dT": x["wall"] - x["ambient"]}

    return model


def judge_curves(study: Study, run: Run, signals: Signals, sampled: Sampled) -> Iterator[CurveFit | None]:
    """The fit to each curve. Its points in `sampled` gain their scatter, or give way to one for the whole curve."""
    model, is_constant = lumped_model(study, run), run.setup.method.per == "curve"
    fixed = {name: np.array([value]) for name, value in run.setup.values.items()}
    fixed |= {name: item.value for name, item in signals.constants.items()}
    for i, scans in enumerate(sampled.curves):
        size = 1 + (scans.stop - scans.start) // 1000
        logged = {name: in_bins(item.value[scans], size) for name, item in signals.logged.items()}
        yield _fit_curve(in_bins(signals.time[scans], size), fixed | logged, model, is_constant)
        key = f"{run.name} {scans.start}"
        sampled.batches[i], scatter = _with_scatter(sampled.batches[i], fixed, model, key)
        if is_constant:
            sampled.batches[i] = whole_point(sampled.wholes.pop(0), sampled.batches[i], fixed, model, key)
        if scatter > MISMATCH:
            message = (
                f"Along the curve from {duration(signals.time[scans.start])}, h scatters by {percent(scatter)} about a "
                "smooth law, which is in its uncertainty. Look for a draught, or a sensor that lags or has moved."
            )
            sampled.notices.append(Notice("curve_mismatch", message, when=(signals.span(scans),)))


def _fit_curve(time: Floats, values: Mapping[str, Floats], model: Model, is_constant: bool) -> CurveFit | None:
    """Fit T(t) = T0 + ∫ dT/dt, with the dT/dt at which the kind's own model gives h = c |dT|^m."""
    at_zero_h, per_h = rate_terms(model, values)
    dT = values["wall"] - values["ambient"]
    known = np.isfinite(at_zero_h)
    # Over a long gap there is nothing to integrate.
    if known.sum() < 8 or np.diff(time).max() > max(np.ptp(time) / 20, 3 * np.median(np.diff(time))):
        return None
    time, per_h, at_zero_h, wall, dT = (x[known] for x in (time, per_h, at_zero_h, values["wall"], dT))

    def integral(rate: Floats) -> Floats:
        steps = (rate[..., 1:] + rate[..., :-1]) / 2 * np.diff(time)
        total = np.concatenate([np.zeros((*rate.shape[:-1], 1)), np.cumsum(steps, axis=-1)], axis=-1)
        return total - total.mean(axis=-1, keepdims=True)

    exponents = np.zeros(1) if is_constant else np.linspace(-0.25, 0.75, 401)
    target = wall - wall.mean() - integral(at_zero_h)
    shapes = integral(per_h * np.abs(dT) ** exponents[:, None])
    coefficients = shapes @ target / np.einsum("ij,ij->i", shapes, shapes)
    residuals = target - coefficients[:, None] * shapes
    best = int(np.argmin(np.einsum("ij,ij->i", residuals, residuals)))
    return CurveFit(float(coefficients[best]), round(float(exponents[best]), 4), time, residuals[best])


def _with_scatter(points: Points, fixed: Mapping[str, Floats], model: Model, key: str) -> tuple[Points, float]:
    """The points, with what h does about a smooth law of ΔT as an error of their slopes; and its size, if it leads.

    A draught changes h itself for a minute or two. No noise in the readings shows that, but the whole curve does.
    """
    inputs = {name: Uncertain(value) for name, value in fixed.items()} | points.inputs

    def outputs(x: Mapping[str, Floats]) -> Values:
        out = model(x)
        per_rate = model({**x, "wall_rate": x["wall_rate"] + 1})["h"] - out["h"]
        return {"ln_h": np.log(out["h"]), "ln_dT": np.log(np.abs(out["dT"])), "rate_for_h": out["h"] / per_rate}

    found = propagate(outputs, inputs)
    known = np.isfinite(found["ln_h"].value + found["ln_dT"].value) & (found["ln_h"].random_u < 0.5)
    if known.sum() < _FEWEST_POINTS:
        return points, 0.0
    ln_h, ln_dT = found["ln_h"].take(known), found["ln_dT"].value[known]
    logged = [np.broadcast_to(p.loadings, (len(ln_dT), p.loadings.shape[1])) for s, p in ln_h.parts.items() if s.random]
    noise = np.hstack(logged) @ np.hstack(logged).T
    shared = _overlaps(points)
    # A parabola, since a wrong emissivity or ambient bends the law smoothly, and has its own line in the budget.
    design = np.vander(ln_dT - ln_dT.mean(), 3)
    dof = max(known.sum() / points.overlap - design.shape[1], 2)
    variance = 0.0
    for _ in range(4):  # the weights depend on the answer
        root = 1 / np.sqrt(np.diag(noise) + variance + 1e-6)
        leaves = (np.eye(len(root)) - (root[:, None] * design) @ np.linalg.pinv(root[:, None] * design)) * root
        expected, per_variance = (np.trace(leaves @ c @ leaves.T) for c in (noise, shared[np.ix_(known, known)]))
        # No test is made first: with so few independent points, it would miss one draughty curve in four.
        variance = max(float(np.sum((leaves @ ln_h.value) ** 2)) - expected, 0) / max(per_variance, 1e-300)
    if not variance:
        return points, 0.0
    loadings = np.sqrt(variance) * np.nan_to_num(found["rate_for_h"].value)[:, None] * matrix_root(shared)
    rate = points.inputs["wall_rate"].plus(Source(GUSTS, key, random=True), loadings, dof)
    stands_out = variance > np.median(np.diag(noise))
    return replace(points, inputs=points.inputs | {"wall_rate": rate}), float(np.sqrt(variance) * stands_out)


def _overlaps(points: Points) -> Floats:
    """The covariance that brief gusts give the points, as a share of a typical one's. Narrow windows feel more."""
    # A cubic weights its window much like a Gaussian of this width.
    middle, variance = (points.t_start + points.t_end) / 2, ((points.t_end - points.t_start) / 7) ** 2
    both = variance[:, None] + variance
    return np.sqrt(2 * np.median(variance) / both) * np.exp(-((middle[:, None] - middle) ** 2) / both / 2)
