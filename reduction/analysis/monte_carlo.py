"""Monte Carlo propagation (JCGM 101) through the same equations and fits, and doubts about first order without it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from instruments.arrays import Floats
from instruments.messages import InputError, Notice, some, which_points
from reduction.analysis.evaluation import Batch, solve
from reduction.analysis.fitting import solver
from reduction.analysis.fitting.fit import Fit
from reduction.quantities.uncertain import Estimate, Source, Uncertain
from reduction.study.load import MAX_DRAWS
from reduction.study.study import Study

# First order is taken to agree if both ends of its interval are within this many standard uncertainties.
_TOLERANCE = 0.25
_MOST_VALUES = 20_000_000  # draws times points
_BLOCK = 100_000


@dataclass(frozen=True)
class MonteCarlo:
    """What the draws gave at the points. What they gave for a fit is on the fit."""

    draws: int
    seed: int
    # For each batch and output: rows of standard deviation, and the ends of the probabilistically symmetric interval.
    points: Mapping[Batch, Mapping[str, Floats]]


class _Draws:
    """Unit random variables. A shared source is drawn once, and remembered."""

    def __init__(self, count: int, seed: int) -> None:
        self.count = count
        self.generator = np.random.Generator(np.random.SFC64(seed))
        self.shared: dict[Source, Floats] = {}

    def unit(self, source: Source, shape: tuple[int, ...], dof: Floats | float) -> Floats:
        """The last axis is the draws, and the one before it the source's variables."""
        if source.rectangular:
            return self.generator.uniform(-math.sqrt(3), math.sqrt(3), shape)
        normal = self.generator.standard_normal(shape, np.float32)
        if np.min(dof) > 60:
            return normal
        # An uncertainty that was itself estimated gives Student's t (JCGM 101, 6.4.9).
        dof = np.minimum(dof, 1e6)
        return normal * np.sqrt(dof / self.generator.chisquare(dof, (*shape[:-2], 1, shape[-1])))

    def inputs(self, inputs: Mapping[str, Uncertain], rows: slice, size: int) -> dict[str, Floats]:
        """Each with a row for each point, or one for all, and a column for each draw."""
        local: dict[Source, Floats] = {}
        drawn = {}
        for name, x in inputs.items():
            x = x.take(rows) if len(x.value) > 1 else x
            values = x.value[:, None]
            for source, part in x.parts.items():
                width = part.loadings.shape[1]
                if source.independent:
                    if source not in local:
                        local[source] = self.unit(source, (size, width, self.count), np.reshape(part.dof, (-1, 1, 1)))
                    values = values + (part.loadings[:, None, :].astype(local[source].dtype) @ local[source])[:, 0]
                else:
                    if source not in self.shared:
                        self.shared[source] = self.unit(source, (width, self.count), float(np.median(part.dof)))
                    shift = part.loadings * self.shared[source] if width == 1 else part.loadings @ self.shared[source]
                    values = values + shift
            drawn[name] = values
        return drawn


def checked_outputs(study: Study, batch: Batch) -> list[str]:
    fitted = [name for spec in study.fits or study.kind.analysis.fits for name in (spec.y, *spec.x)]
    wanted = {*(study.kind.report.headline or batch.outputs), *study.formulas, *fitted}
    return [name for name in batch.outputs if name in wanted]


def run_monte_carlo(
    study: Study, batches: Sequence[Batch], fits: Sequence[Fit], count: int, notices: list[Notice]
) -> tuple[MonteCarlo, list[Fit]]:
    if not 1000 <= count <= MAX_DRAWS:
        raise InputError(f"Monte Carlo takes from 1000 to {MAX_DRAWS} draws, not {count}.")
    most = max(_MOST_VALUES // sum(map(len, batches)), 1000)
    if count > most:
        notices.append(Notice("monte_carlo", f"With so many points, Monte Carlo was limited to {most} draws."))
    draws = _Draws(min(count, most), study.seed)
    fitted = {name for fit in fits for name in (fit.y, *fit.x)}
    summaries, kept = {}, {}
    with np.errstate(all="ignore"):
        for batch in batches:
            summaries[batch], kept[batch] = _sample_batch(study, batch, draws, fitted)
            notices += _disagreements(batch, summaries[batch], draws.count)
            draws.shared = {
                source: unit for source, unit in draws.shared.items() if not source.random or source.key == "zeroing"
            }
        refitted = [_sample_fit(fit, kept, draws, notices) for fit in fits]
    return MonteCarlo(draws.count, study.seed, summaries), refitted


def _sample_batch(
    study: Study, batch: Batch, draws: _Draws, keep: set[str]
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    names = checked_outputs(study, batch)
    summaries = {name: np.empty((3, len(batch))) for name in names}
    kept = {name: np.full((len(batch), draws.count), np.nan) for name in sorted(keep)}
    step = max(_BLOCK // draws.count, 1)
    for start in range(0, len(batch), step):
        rows = slice(start, min(start + step, len(batch)))
        shape = (rows.stop - start, draws.count)
        x, out = solve(study, batch.run.setup, draws.inputs(batch.inputs, rows, shape[0]))
        for name in names:
            summaries[name][:, rows] = _summarise(np.broadcast_to(out[name], shape))
        for name in kept:
            kept[name][rows] = out.get(name, x.get(name, np.nan))
    return summaries, kept


def _summarise(samples: Floats) -> Floats:
    """The standard deviation and the 95 % interval of each row. Draws outside a function's domain are left out."""
    ordered = np.sort(samples, axis=1)
    valid = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1), 1)
    ends = np.take_along_axis(ordered, np.rint((valid[:, None] - 1) * [0.025, 0.975]).astype(int), axis=1)
    deviations = [row[:size].std() for row, size in zip(ordered, valid, strict=True)]
    return np.vstack([deviations, ends.T])


def _differs(value: Floats, u: Floats, U95: Floats, low: Floats, high: Floats, draws: int) -> np.ndarray:
    # The ends of a sampled interval are themselves uncertain, by 2.7 u/√draws.
    allowed = (_TOLERANCE + 8 / math.sqrt(draws)) * np.maximum(u, U95 / 2) + 1e-12 * np.abs(value)
    return np.maximum(np.abs(value - U95 - low), np.abs(value + U95 - high)) > allowed


def _disagreements(batch: Batch, summaries: Mapping[str, Floats], draws: int) -> Iterator[Notice]:
    differing = {}
    for name, (_, low, high) in summaries.items():
        output = batch.outputs[name]
        if (where := _differs(output.value, output.u, output.U95, low, high, draws) & batch.usable).any():
            differing[name] = where
    if differing:
        numbers = which_points(batch.numbers[np.any(list(differing.values()), axis=0)])
        message = (
            f"{numbers}: for {some(differing)}, Monte Carlo does not agree with the first-order interval. "
            "Quote the Monte Carlo interval, in the columns mc_low and mc_high."
        )
        yield Notice("first_order_disagrees", message, batch.run.name)


def _sample_fit(fit: Fit, kept: Mapping[Batch, Mapping[str, Floats]], draws: _Draws, notices: list[Notice]) -> Fit:
    curve = solver.Curve(fit.spec)
    T = solver.conditioner(curve.design(curve.working(np.column_stack([fit.selection.values(name) for name in fit.x]))))
    step = max(_BLOCK // fit.n_points, 1)
    betas = []
    for start in range(0, draws.count, step):
        block = slice(start, start + step)
        pieces = ([kept[b][name][rows, block] for b, rows in fit.selection.members] for name in (fit.y, *fit.x))
        Y, *X = (curve.working(np.concatenate(variable).T) for variable in pieces)
        betas.append(solver.solve(curve, Y, np.stack(X, axis=-1), fit.point_covariance, T, fit.beta))
    beta = np.concatenate(betas).T
    for label, (_, dof) in fit.errors.scatter.items():
        beta = beta + np.sqrt(fit.errors.variances[label])[:, None] * draws.unit(Source(label), (1, draws.count), dof)
    if (failed := float(np.isnan(beta[0]).mean())) > 0.01:
        message = (
            f"In {failed:.0%} of the Monte Carlo draws the fit {fit.name} had no answer, so its interval is doubtful."
        )
        notices.append(Notice("first_order_disagrees", message))
    u, low, high = _summarise(beta)
    first_order = np.array([estimate.ci95[1] - estimate.value for estimate in fit.working_estimates])
    if _differs(fit.beta, fit.errors.u, first_order, low, high, draws.count).any():
        message = (
            f"For the fit {fit.name}, Monte Carlo does not agree with the first-order interval. Quote Monte Carlo's."
        )
        notices.append(Notice("first_order_disagrees", message))
    rows = np.array([fit.beta, u, low, high]).T
    if curve.is_power_law:
        rows[0] = np.exp(rows[0, 0]), np.exp(rows[0, 0]) * u[0], np.exp(low[0]), np.exp(high[0])
    names = [name.removeprefix("ln ") for name in fit.parameters]
    estimates = (Estimate(value, u, (low, high)) for value, u, low, high in rows.tolist())
    return replace(fit, monte_carlo=dict(zip(names, estimates, strict=True)))


def doubts(study: Study, batches: Sequence[Batch], cure: str) -> Iterator[Notice]:
    """Where a straight line plainly does not describe an output over its own 95 % interval."""
    for batch in batches:
        bent = {name: where for name in checked_outputs(study, batch) if (where := _is_bent(study, batch, name)).any()}
        if bent:
            numbers = which_points(batch.numbers[np.any(list(bent.values()), axis=0)])
            message = (
                f"{numbers}: the equations of {some(bent)} are far from linear over the uncertainties, so the "
                f"first-order interval is doubtful. {cure}"
            )
            yield Notice("first_order_doubtful", message, batch.run.name)


def _is_bent(study: Study, batch: Batch, name: str) -> np.ndarray:
    """Move the inputs two standard deviations each way, in the direction that moves the output most."""
    output = batch.outputs[name]
    with np.errstate(all="ignore"):
        reach = np.array([[2.0], [-2.0]]) / np.where(output.u > 0, output.u, np.inf)
        moved = {}
        for key, x in batch.inputs.items():
            shared = (source for source in x.parts if source in output.parts)
            covariance = sum(
                (x.parts[source].loadings * output.parts[source].loadings).sum(axis=1) for source in shared
            )
            moved[key] = x.value + np.nan_to_num(reach * covariance) if x.parts else x.value
        linear = output.value + np.array([[2.0], [-2.0]]) * output.u
        off = np.abs(solve(study, batch.run.setup, moved)[1][name] - linear)
        bent = ~(off <= 2 * _TOLERANCE * output.u + 1e-9 * np.abs(output.value)).all(axis=0)
    return bent & batch.usable & np.isfinite(output.value)
