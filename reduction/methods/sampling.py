"""What every method returns, and the weighted sums over scans that the methods have in common."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from instruments.arrays import Floats, Ints, Mask
from instruments.messages import Notice
from reduction.kinds.kind import Finding
from reduction.signals import Signals
from reduction.uncertainty.gum import Part, Source, Uncertain
from reduction.uncertainty.noise import Noise

SCATTER = "scatter in the log"


@dataclass(frozen=True)
class Points:
    """Points of one run, as the values of its logged signals and of their rates."""

    t_start: Floats
    t_end: Floats
    n: Ints
    inputs: dict[str, Uncertain]
    findings: list[Finding] = field(default_factory=list)
    # How many points share each scan.
    overlap: float = 1.0

    @property
    def sound(self) -> Mask:
        return ~np.any([np.zeros(len(self.n), bool), *(finding.where for finding in self.findings)], axis=0)

    def take(self, rows: Mask) -> "Points":
        return replace(
            self,
            t_start=self.t_start[rows],
            t_end=self.t_end[rows],
            n=self.n[rows],
            inputs={name: x.take(rows) for name, x in self.inputs.items()},
            findings=[replace(finding, where=finding.where[rows]) for finding in self.findings],
        )


@dataclass
class Sampled:
    batches: list[Points] = field(default_factory=list)
    # Steady plateaus with the heaters off, for zeroing.
    unpowered: Points | None = None
    # The scans of each heating or cooling curve, in the order of `batches`.
    curves: list[slice] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def weigh(
    signals: Signals, rows: slice, level: Floats, slope: Floats, noise: Noise, scatter: Source, rates: Collection[str]
) -> dict[str, Uncertain]:
    """Each logged signal at some points. `level` and `slope` have a row of weights over the scans for each point."""
    count = len(level)
    inputs = {}
    errors = noise.loadings(np.vstack([level, slope]))
    for (name, signal), random, dof in zip(signals.logged.items(), errors, noise.dof, strict=True):
        signal = signal.take(rows)
        estimates = [(name, level, random[:count]), (f"{name}_rate", slope, random[count:])]
        for label, weights, loadings in estimates[: 1 + (name in rates)]:
            parts = {scatter: Part(loadings, float(dof))}
            for source, part in signal.parts.items():
                if source.independent:  # the log's own figure for its scatter; here the scatter itself is measured
                    continue
                if len(part.loadings) > 1:
                    parts[source] = Part(weights @ part.loadings, part.dof)
                elif weights is level:  # a constant offset has no slope
                    parts[source] = part
            inputs[label] = Uncertain(weights @ signal.value, parts)
    return inputs


def has_heat_input(signals: Signals, rows: slice, peaks: dict[str, float]) -> bool:
    """A supply that is off still reads a few millivolts."""
    return any(signals.values(name)[rows].mean() > max(1e-4 * peak, 1e-6) for name, peak in peaks.items())


def peak_powers(signals: Signals) -> dict[str, float]:
    return {name: float(signals.values(name).max()) for name in signals.heaters}
