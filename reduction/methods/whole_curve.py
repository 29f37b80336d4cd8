"""A cross-check of the transient method that takes no slopes: the heat balance, integrated over the whole curve."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from instruments.arrays import Floats
from reduction.kinds.kind import Values


@dataclass(frozen=True)
class CurveFit:
    """h = `coefficient` |dT|^`exponent`."""

    coefficient: float
    exponent: float
    time: Floats
    residuals: Floats  # measured minus fitted wall temperature

    def h(self, dT: Floats) -> Floats:
        return self.coefficient * np.abs(dT) ** self.exponent

    @property
    def rms_residual(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))


def fit_curve(
    time: Floats, values: Mapping[str, Floats], model: Callable[[Mapping[str, Floats]], Values]
) -> CurveFit | None:
    """Fit T(t) = T0 + ∫ dT/dt, with the dT/dt at which the kind's own model gives h = c |dT|^m."""
    with np.errstate(all="ignore"):
        still, warming = (model({**values, "wall_rate": np.array(rate)}) for rate in (0.0, 1.0))
        # h is linear in dT/dt.
        per_h = 1 / (warming["h"] - still["h"])
        at_zero_h = -still["h"] * per_h
    known = np.isfinite(at_zero_h)
    if known.sum() < 8:
        return None
    time, per_h, at_zero_h, wall, dT = (x[known] for x in (time, per_h, at_zero_h, values["wall"], still["dT"]))

    def integral(rate: Floats) -> Floats:
        steps = (rate[..., 1:] + rate[..., :-1]) / 2 * np.diff(time)
        total = np.concatenate([np.zeros((*rate.shape[:-1], 1)), np.cumsum(steps, axis=-1)], axis=-1)
        return total - total.mean(axis=-1, keepdims=True)

    exponents = np.linspace(-0.25, 0.75, 401)
    target = wall - wall.mean() - integral(at_zero_h)
    shapes = integral(per_h * np.abs(dT) ** exponents[:, None])
    coefficients = shapes @ target / np.einsum("ij,ij->i", shapes, shapes)
    residuals = target - coefficients[:, None] * shapes
    best = int(np.argmin(np.einsum("ij,ij->i", residuals, residuals)))
    return CurveFit(float(coefficients[best]), round(float(exponents[best]), 4), time, residuals[best])
