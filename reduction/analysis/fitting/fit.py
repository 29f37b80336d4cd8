"""A fitted law: its constants, its bands, and its equation as text."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from instruments.arrays import Floats
from reduction.analysis.fitting.selection import Propagated, Selection
from reduction.analysis.fitting.solver import Curve
from reduction.kinds.fit_spec import FitSpec
from reduction.quantities.rounding import exponent_text, like
from reduction.quantities.uncertain import Estimate, coverage_factor


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """y = C x1^a x2^b ..., or a polynomial with `coefficients` from the constant term up."""

    spec: FitSpec
    selection: Selection
    # ln C and the free exponents, or the coefficients.
    beta: Floats
    errors: Propagated
    residuals: Floats
    # Residuals over their own standard deviation, each judged without itself.
    studentised: Floats
    scatter: float
    chi2_per_dof: float | None
    point_covariance: Floats
    monte_carlo: dict[str, Estimate] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """As the study gives it, or like `Nu-Ra`."""
        return self.spec.title

    @property
    def group(self) -> str | None:
        """The runs that it is for; None if it is for all."""
        return self.selection.group

    @property
    def y(self) -> str:
        """The name of the fitted output."""
        return self.spec.y

    @property
    def x(self) -> list[str]:
        """The names of the variables, in the order that `predict` and `band` take them."""
        return list(self.spec.x)

    @property
    def estimator(self) -> str:
        """`log`, `nonlinear`, `weighted` or `york`."""
        return self.spec.estimator

    @property
    def n_points(self) -> int:
        """How many points it rests on."""
        return len(self.residuals)

    @property
    def parameters(self) -> list[str]:
        """The names of what was fitted: `ln C` and the free exponents' variables, or `c0`, `c1` and so on."""
        return ["ln C", *self.spec.free] if self.spec.degree is None else [f"c{i}" for i in range(len(self.beta))]

    @property
    def covariance(self) -> Floats:
        """Of `parameters`."""
        return self.errors.covariance

    @property
    def working_estimates(self) -> list[Estimate]:
        """Of `parameters`."""
        rows = np.array([self.beta, self.errors.u, self.errors.U95, self.errors.dof]).T.tolist()
        return [Estimate(value, u, (value - U, value + U), dof) for value, u, U, dof in rows]

    @property
    def C(self) -> Estimate | None:
        """The power law's constant, in SI; None for a polynomial. Its interval is symmetric in ln C."""
        if self.spec.degree is not None:
            return None
        log = self.working_estimates[0]
        value, low, high = np.exp(np.clip([log.value, *log.ci95], -700, 700)).tolist()
        return Estimate(value, value * log.u, (low, high), log.dof)

    @property
    def exponents(self) -> dict[str, Estimate]:
        """By variable, the fixed ones included. A polynomial has none."""
        if self.spec.degree is not None:
            return {}
        fixed = {name: Estimate(value, 0.0, (value, value)) for name, value in self.spec.exponents.items()}
        found = fixed | dict(zip(self.spec.free, self.working_estimates[1:], strict=True))
        return {name: found[name] for name in self.spec.x}

    @property
    def coefficients(self) -> list[Estimate]:
        """Of a polynomial, from the constant term up. A power law has none."""
        return [] if self.spec.degree is None else self.working_estimates

    @property
    def valid_range(self) -> dict[str, tuple[float, float]]:
        """The least and the greatest value of each variable among the points."""
        return {name: (float((x := self.selection.values(name)).min()), float(x.max())) for name in self.spec.x}

    @property
    def relative_errors(self) -> Floats:
        """(measured - fitted)/fitted."""
        measured = self.selection.values(self.y)
        with np.errstate(divide="ignore", invalid="ignore"):
            return measured / self.predict(*map(self.selection.values, self.spec.x)) - 1

    @property
    def mean_abs_error(self) -> float:
        """Of the points from the curve, as a share of it."""
        return float(np.abs(self.relative_errors).mean())

    @property
    def max_abs_error(self) -> float:
        """Of any point from the curve, as a share of it."""
        return float(np.abs(self.relative_errors).max())

    @property
    def outliers(self) -> list[tuple[str, int]]:
        """The run and number of each point that chance would put so far out in fewer than 1 fit in 100."""
        spare = self.n_points - len(self.beta) - 1
        chance = 0.005 / self.n_points
        if spare < 2 or np.abs(self.studentised).max() < max(_below_t(spare, chance), 3):
            return []
        from scipy.special import stdtrit

        far = np.abs(self.studentised) > stdtrit(spare, 1 - chance)
        return [label for label, is_far in zip(self.selection.labels, far, strict=True) if is_far]

    def predict(self, *x: Any) -> Floats:
        """The fitted y, at a value or an array for each x."""
        return self.band(*x, k=0.0)[0]

    def band(self, *x: Any, prediction: bool = False, k: float | None = None) -> tuple[Floats, Floats]:
        """The 95 % confidence band of the curve, or the prediction band of a new point."""
        curve = Curve(self.spec)
        X = curve.working(np.stack(np.broadcast_arrays(*map(np.atleast_1d, x)), axis=-1).astype(float))
        design = curve.design(X)
        variance, reach = self.errors.variance_of(design), self.errors.reach(design, self.errors.known_dof.min())
        if prediction:
            on_values = curve.is_power_law and self.estimator == "nonlinear"
            of_point = self.scatter / (np.exp(curve.at(X, self.beta)) if on_values else 1)
            variance, reach = variance + of_point**2, np.hypot(reach, coverage_factor(self.errors.dof.min()) * of_point)
        reach = reach if k is None else k * np.sqrt(variance)
        low, high = (curve.at(X, self.beta) + sign * reach for sign in (-1, 1))
        shape = np.broadcast_shapes(*map(np.shape, x))
        if curve.is_power_law:
            low, high = np.exp(np.minimum(low, 700)), np.exp(np.minimum(high, 700))
        return low.reshape(shape), high.reshape(shape)

    def __repr__(self) -> str:
        return f"<Fit {equation(self)}{f' ({self.group})' if self.group else ''}>"


def _below_t(dof: int, chance: float) -> float:
    """At most the t that is passed with this chance, so that SciPy is seldom loaded (A&S 26.7.5)."""
    z = -NormalDist().inv_cdf(chance)
    return z + (z**3 + z) / (4 * dof) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * dof**2)


def constants(fit: Fit) -> tuple[list[str], dict[str, str]]:
    """The coefficients and the exponents, with enough figures that the printed equation still gives the fitted curve.

    C and an exponent are so closely correlated that rounding each to its own uncertainty would shift the line.
    """
    if not fit.C:
        reach = max(map(abs, fit.valid_range[fit.x[0]]))
        scatter = fit.scatter or math.inf
        places = [min(c.u, max(scatter / reach**i, 1e-11 * abs(c.value))) for i, c in enumerate(fit.coefficients)]
        return [like(c.value, place) for c, place in zip(fit.coefficients, places, strict=True)], {}
    exponents = {}
    for name, estimate in fit.exponents.items():
        lever = max(abs(math.log(end)) for end in fit.valid_range[name])
        exponents[name] = exponent_text(Estimate(estimate.value, min(estimate.u, 0.05 / lever), estimate.ci95))
    return [like(fit.C.value, min(fit.C.u, 0.05 * fit.C.value))], exponents


@dataclass(frozen=True)
class Centred:
    """A power law as y = y0 (x/x0)^n, in which y0 is as good as the data. C is its value at x = 1, often far away."""

    x0: dict[str, float]
    y0: Estimate


def centred(fit: Fit) -> Centred | None:
    """About the geometric mean of each variable, rounded. None if no exponent was fitted, so that C will do."""
    if not (fit.C and fit.spec.free):
        return None
    x0 = {}
    for name, (low, high) in fit.valid_range.items():
        mean = float(np.exp(np.log(fit.selection.values(name)).mean()))
        rounded = (float(f"{mean:.{count}g}") for count in range(2, 16))
        x0[name] = next((x for x in rounded if abs(math.log(x / mean)) <= math.log(high / low) / 10), mean)
    value, above = (float(fit.band(*x0.values(), k=k)[1]) for k in (0, 1))
    low, high = map(float, fit.band(*x0.values()))
    return Centred(x0, Estimate(value, value * math.log(above / value), (low, high), fit.C.dof))


def equation(fit: Fit) -> str:
    coefficients, exponents = constants(fit)
    if fit.C:
        return " ".join([fit.y, "=", coefficients[0], *(f"{name}^{power}" for name, power in exponents.items())])
    powers = ["", f" {fit.x[0]}", *(f" {fit.x[0]}^{i}" for i in range(2, len(coefficients)))]
    return f"{fit.y} = " + " + ".join(c + x for c, x in zip(coefficients, powers, strict=False)).replace("+ -", "- ")
