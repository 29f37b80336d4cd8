"""First-order propagation (JCGM 100) on arrays.

An uncertain array holds, for each source of error, how far one standard deviation of that source moves each element.
A source that several elements share therefore stays shared, in storage that grows with the number of elements.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from instruments.arrays import Floats, Ints, Mask
from reduction.quantities.cache import remembered


@dataclass(frozen=True)
class Source:
    """A cause of error. Equal sources are the same random variable, wherever they turn up."""

    label: str  # its line in a budget
    key: str = ""  # tells apart sources that share a line
    rectangular: bool = False
    # Drawn afresh for each element, where other sources are drawn once for all.
    independent: bool = False
    random: bool = False


@dataclass(frozen=True)
class Part:
    """`loadings[i, j]` is the shift of element i for one standard deviation of the source's j-th variable.

    A single row stands for every element.
    """

    loadings: Floats
    dof: Floats | float = math.inf

    @property
    def variance(self) -> Floats:
        """That the source gives each element."""
        return np.einsum("ij,ij->i", self.loadings, self.loadings)


@dataclass(frozen=True, eq=False)
class Uncertain:
    """An array of values, with what each source of error does to each."""

    value: Floats
    parts: Mapping[Source, Part] = field(default_factory=dict)

    @classmethod
    def of(cls, value: float, u: float = 0.0, source: Source | None = None, dof: float = math.inf) -> "Uncertain":
        """One number, which stands for every element of whatever it is combined with."""
        return cls(np.array([value]), {source: Part(np.array([[u]]), dof)} if source and u else {})

    @cached_property
    def u(self) -> Floats:
        """The standard uncertainty of each element."""
        variance = sum((part.variance for part in self.parts.values()), np.zeros(len(self.value)))
        return np.where(np.isfinite(self.value), np.sqrt(variance), np.nan)

    @property
    def random_u(self) -> Floats:
        """The part of `u` that scatter in the log gives."""
        return np.sqrt(
            sum((part.variance for source, part in self.parts.items() if source.random), np.zeros(len(self.value)))
        )

    @property
    def dof(self) -> Floats:
        """Effective degrees of freedom (Welch-Satterthwaite)."""
        with np.errstate(all="ignore"):
            shares = ((part.variance / self.u**2) ** 2 / part.dof for part in self.parts.values())
            return 1 / np.nan_to_num(sum(shares, np.zeros(len(self.value))))

    @cached_property
    def U95(self) -> Floats:
        """Half the 95 % interval of each element."""
        return coverage_factor(self.dof) * self.u

    def budget(self) -> dict[str, Floats]:
        """Each line's contribution: signed for a single variable, else the root of a sum of squares."""
        lines: dict[str, list[Part]] = {}
        for source, part in self.parts.items():
            lines.setdefault(source.label, []).append(part)
        ones = np.ones(len(self.value))
        return {
            label: ones * parts[0].loadings[:, 0]
            if len(parts) == 1 and parts[0].loadings.shape[1] == 1
            else ones * np.sqrt(sum(part.variance for part in parts))
            for label, parts in lines.items()
        }

    def take(self, rows: Ints | Mask | slice) -> "Uncertain":
        """Only some of the elements."""

        def pick(array: Floats) -> Floats:
            return array[rows] if len(array) == len(self.value) else array

        parts = {
            source: Part(pick(part.loadings), pick(part.dof) if isinstance(part.dof, np.ndarray) else part.dof)
            for source, part in self.parts.items()
        }
        return Uncertain(self.value[rows], parts)

    def spread_over(self, size: int) -> "Uncertain":
        """One number as so many elements, which share its errors."""
        return replace(self, value=np.broadcast_to(self.value, size))

    def plus(self, source: Source, loadings: Floats, dof: Floats | float = math.inf) -> "Uncertain":
        """With one more source of error."""
        part = Part(loadings.reshape(len(loadings), -1), dof)
        return combine(self.value, [(1.0, self), (1.0, Uncertain(self.value, {source: part}))])

    def as_shared(self, key: str) -> "Uncertain":
        """One element, made fit to correct many others: its own random error is then common to them all."""
        shared = {replace(s, key=key, independent=False) if s.independent else s: p for s, p in self.parts.items()}
        return Uncertain(self.value, shared)


@dataclass(frozen=True)
class Estimate:
    """A constant, its standard uncertainty and its 95 % interval. A fixed one has u = 0."""

    value: float
    u: float
    ci95: tuple[float, float]
    dof: float = np.inf


@remembered("scipy")
def _student_series() -> list[float]:
    """ln t as a Chebyshev series in 1/dof, good to 1e-10. Kept on disk, it spares most runs the import of SciPy."""
    from scipy.special import stdtrit

    return chebyshev.chebinterpolate(lambda x: np.log(stdtrit(2 / (x + 1), 0.975)), 24).tolist()


def coverage_factor(dof: Floats | float) -> Floats:
    """Student's t for 95 %."""
    dof = np.asarray(dof, float)
    if np.any(dof < 1 - 1e-6):
        from scipy.special import stdtrit

        return np.asarray(stdtrit(np.minimum(dof, 1e12), 0.975))
    return np.asarray(np.exp(chebyshev.chebval(2 / dof - 1, _student_series())))


def dof_for(factor: Floats) -> Floats:
    """The degrees of freedom that have this coverage factor."""
    inverses = np.linspace(1e-9, 1, 2001)
    return np.round(1 / np.interp(factor, coverage_factor(1 / inverses), inverses), 3)


def left_over(observed: float, expected: float, dof: float) -> float:
    """The part of a sum of squared residuals that the known errors do not account for, even by chance."""
    spread = 2 / (9 * dof)
    chance = (1 - spread + 1.645 * spread**0.5) ** 3  # χ²/dof at 95 % (Wilson and Hilferty)
    return observed - expected if observed > chance * expected else 0.0


def combine(value: Floats, terms: Iterable[tuple[Floats | float, Uncertain]]) -> Uncertain:
    """A value whose error is the sum of other errors, each times its sensitivity."""
    gathered: dict[Source, list[Part]] = {}
    for sensitivity, term in terms:
        factor = np.reshape(sensitivity, (-1, 1))
        if factor.any():
            for source, part in term.parts.items():
                loadings = factor * part.loadings
                if not np.isfinite(loadings).all():  # no sensitivity, no error: even to an input that is missing
                    loadings = np.where(factor == 0, 0.0, loadings)
                gathered.setdefault(source, []).append(Part(loadings, part.dof))
    return Uncertain(value, {source: _sum(parts) for source, parts in gathered.items()})


def _sum(parts: list[Part]) -> Part:
    loadings = sum((part.loadings for part in parts[1:]), parts[0].loadings)
    if all(isinstance(part.dof, float) and part.dof == parts[0].dof for part in parts):
        return Part(loadings, parts[0].dof)
    # Correlated estimates from one log: their degrees of freedom are averaged, never added (Willink 2007).
    total = sum((part.variance for part in parts[1:]), parts[0].variance)
    inverse = sum(part.variance / part.dof for part in parts) / np.where(total > 0, total, 1)
    return Part(loadings, 1 / np.maximum(np.nan_to_num(inverse), 1e-300))


def concatenate(pieces: Sequence[Uncertain]) -> Uncertain:
    """For pieces with much the same sources: each is stored for every element."""
    if len(pieces) == 1:
        return pieces[0]
    widths = {source: part.loadings.shape[1] for piece in pieces for source, part in piece.parts.items()}
    parts = {}
    for source, width in widths.items():
        found = [(piece.parts.get(source, Part(np.zeros((1, width)))), len(piece.value)) for piece in pieces]
        loadings = np.concatenate([np.broadcast_to(part.loadings, (size, width)) for part, size in found])
        parts[source] = Part(loadings, np.concatenate([np.broadcast_to(part.dof, size) for part, size in found]))
    return Uncertain(np.concatenate([piece.value for piece in pieces]), parts)


Model = Callable[[dict[str, Floats]], Mapping[str, Floats]]


def propagate(model: Model, inputs: Mapping[str, Uncertain]) -> dict[str, Uncertain]:
    """Evaluate an element-wise model, and differentiate it by central differences in the same call."""
    size = max(len(x.value) for x in inputs.values())
    varied = [name for name, x in inputs.items() if x.parts]
    arguments = {name: x.value[None, :] for name, x in inputs.items()}
    steps = {}
    for i, name in enumerate(varied):
        x = inputs[name]
        step = np.maximum(1e-4 * np.nan_to_num(x.u), 1e-8 * np.abs(x.value))
        steps[name] = np.where(step > 0, step, 1e-12)
        arguments[name] = np.repeat(arguments[name], 1 + 2 * len(varied), axis=0).astype(float)
        arguments[name][1 + 2 * i] += steps[name]
        arguments[name][2 + 2 * i] -= steps[name]
    results = {}
    with np.errstate(all="ignore"):
        for output, values in model(arguments).items():
            values = np.broadcast_to(np.where(np.isfinite(values), values, np.nan), (1 + 2 * len(varied), size))
            up, down = values[1::2] - values[0], values[0] - values[2::2]
            # At the edge of a function's domain only one side exists.
            change = np.where(np.isnan(up), down, np.where(np.isnan(down), up, (up + down) / 2))
            change = np.where(np.isnan(values[0]), 0.0, change)
            terms = [(change[i] / steps[name], inputs[name]) for i, name in enumerate(varied)]
            results[output] = combine(values[0].copy(), terms)
    return results


def apply(function: Callable[..., Floats], *arguments: Uncertain) -> Uncertain:
    """`propagate` for a function with one result."""
    if not any(argument.parts for argument in arguments):
        with np.errstate(all="ignore"):
            values = function(*np.broadcast_arrays(*(argument.value for argument in arguments)))
        return Uncertain(np.where(np.isfinite(values), values, np.nan))
    inputs = {str(i): argument for i, argument in enumerate(arguments)}
    return propagate(lambda x: {"": function(*x.values())}, inputs)[""]
