"""From points to quantities: the kind's equations, the user's formulas and the correlations, with their checks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from instruments.arrays import Floats, Mask
from instruments.messages import Notice, Span, spans, which_points
from reduction.kinds.terms import OWN, Finding, Inputs, Values, stations
from reduction.physics.correlations.entry import Prediction
from reduction.physics.means import line_through
from reduction.physics.properties.fluid import Fluid
from reduction.points.sampling import Points
from reduction.quantities.uncertain import Uncertain, propagate
from reduction.study.study import Run, Setup, Study

_STRAIGHT = 0.01  # of the span of a profile


@dataclass(frozen=True)
class Predicted:
    """A correlation's prediction at the points of a batch."""

    prediction: Prediction
    # Measured over predicted, in which an error that moves both alike cancels.
    ratio: Uncertain


@dataclass(frozen=True, eq=False)
class Batch:
    """Points of one run, fully reduced."""

    run: Run
    first: int  # the number of its first point within the run
    points: Points
    inputs: dict[str, Uncertain]
    outputs: dict[str, Uncertain]
    predicted: list[Predicted]
    findings: list[Finding]

    def __len__(self) -> int:
        return len(self.points.n)

    @property
    def numbers(self) -> np.ndarray:
        """Of the points, counted from 1 through their run."""
        return self.first + np.arange(len(self))

    @property
    def usable(self) -> Mask:
        """Which points have no flag."""
        return ~np.any(
            [np.zeros(len(self), bool), *(finding.where for finding in self.findings if finding.flag)], axis=0
        )

    @property
    def flags(self) -> list[str]:
        """Each point's, joined by semicolons."""
        codes: list[dict[str, None]] = [{} for _ in range(len(self))]
        for finding in self.findings:
            for i in np.flatnonzero(finding.where & finding.flag):
                codes[i][finding.code] = None
        return [";".join(found) for found in codes]

    def quantity(self, name: str) -> Uncertain:
        """An output or an input; NaN if this run has none of that name."""
        found = self.outputs.get(name) or self.inputs.get(name) or Uncertain.of(np.nan)
        return found.spread_over(len(self))

    def notices(self) -> list[Notice]:
        """A warning for each finding, which names its points."""
        notices = []
        for finding in self.findings:
            which = which_points(self.numbers[finding.where]) + " (flagged)" * finding.flag
            when = self.windows(finding.where)
            notices.append(Notice(finding.code, f"{which}: {finding.message}.", self.run.name, when=when))
        return notices

    def windows(self, rows: Mask | slice = slice(None)) -> tuple[Span, ...]:
        """The stretches of the log that some of the points rest on."""
        return spans(self.points.t_start[rows], self.points.t_end[rows])


def solve(study: Study, setup: Setup, values: Mapping[str, Floats]) -> tuple[Inputs, Values]:
    """Every equation of the study, on plain arrays."""
    own = {name: value for name, value in values.items() if OWN + name in values}
    choices = {**setup.choices, "method": setup.method.type, "method.per": setup.method.per}
    x = Inputs({name: value for name, value in values.items() if name not in own}, choices, setup.fluid)
    out = study.kind.model(x) | own if study.kind.outputs else {name: x[name] for name in setup.sensors}
    for name, formula in study.formulas.items():
        out[name] = formula({**x, **out}, x.fluid)
    return x, out


def is_output(study: Study, name: str) -> bool:
    return not study.kind.outputs or study.kind.output(name) is not None or name in study.formulas


def predictions(study: Study, x: Inputs, out: Values) -> list[Prediction]:
    found = list(study.kind.analysis.compare(x, out))
    known = {**x, **out}
    for own in study.correlations:
        given = {"value": own.formula(known, x.fluid)} if own.formula else {}
        if not any(p.correlation is own.entry and p.quantity == own.quantity for p in found):
            found.append(own.entry.predict(own.quantity, **known | given))
    names, is_heated = (x.fluid.name, x.fluid.known_as), np.nan_to_num(out.get("dT", 1.0)) > 0
    return [prediction.in_fluid(names, is_heated) for prediction in found if prediction.quantity in out]


def evaluate(study: Study, run: Run, points: Points, constants: Mapping[str, Uncertain], first: int) -> Batch:
    size = len(points.n)
    inputs = run.setup.inputs | dict(constants) | points.inputs

    def model(values: dict[str, Floats]) -> Values:
        x, out = solve(study, run.setup, values)
        ratios = {f"/{i}": out[p.quantity] / p.values for i, p in enumerate(predictions(study, x, out))}
        return {name: value for name, value in out.items() if is_output(study, name)} | ratios

    results = propagate(model, inputs)
    outputs = {name: result for name, result in results.items() if not name.startswith("/")}
    with np.errstate(all="ignore"):
        x, out = solve(study, run.setup, {name: np.broadcast_to(item.value, size) for name, item in inputs.items()})
        predicted = [Predicted(p, results[f"/{i}"]) for i, p in enumerate(predictions(study, x, out))]
        helpers = {name: Uncertain(np.broadcast_to(value, size)) for name, value in out.items()}
        findings = [*points.findings, *study.kind.analysis.check(x, helpers | outputs)]
        findings += [*_undefined(study, inputs, outputs), _mixture(x.fluid), *_bent(study, run.setup, x, inputs)]
    if run.calibration:  # nothing is convected, on purpose
        findings = [finding for finding in findings if finding.code != "losses_exceed_input"]
    findings.append(
        Finding("excluded", np.isin(first + np.arange(size), run.exclude), "left out by `exclude` in the study")
    )
    findings = [Finding(f.code, np.broadcast_to(f.where, size), f.message, f.flag) for f in findings if np.any(f.where)]
    return Batch(run, first, points, inputs, outputs, predicted, findings)


def _mixture(fluid: Fluid) -> Finding:
    guessed = "&" in (fluid.known_as or "") and not {"viscosity", "conductivity"} <= fluid.tables.keys()
    message = (
        f"the viscosity and the conductivity of {fluid.name} come from CoolProp's approximate mixing rules, which can "
        'be out by a factor of two or more. For a solution in water, use one like "INCOMP::MEA[0.2]" or '
        '"INCOMP::MEG[0.3]"; or give both in [fluid]'
    )
    return Finding("mixture_properties", np.array(guessed), message, flag=False)


def _bent(study: Study, setup: Setup, x: Inputs, inputs: Mapping[str, Uncertain]) -> Iterator[Finding]:
    """Sensors whose channels do not lie on the line that gradient() and at() take."""
    formulas = [*study.formulas.values(), *(sensor.formula for sensor in setup.sensors.values() if sensor.formula)]
    for name in sorted({name for formula in formulas for name in formula.profiled if x.numbered(name)}):
        positions, values = stations(x, name)
        start, slope = line_through(positions, values)
        stray = np.max(
            [np.abs(value - start - slope * at) for at, value in zip(positions, values, strict=True)], axis=0
        )
        allowed = np.maximum(3 * inputs[name + x.numbered(name)[0]].u, _STRAIGHT * np.ptp(values, axis=0))
        message = f"the channels of {name} stray from their line by more than their errors, which its uncertainty omits"
        yield Finding("profile_mismatch", stray > allowed, message, flag=False)


def _undefined(study: Study, inputs: Mapping[str, Uncertain], outputs: Mapping[str, Uncertain]) -> list[Finding]:
    """Formulas that have no value although all that they use has one."""
    known = {**inputs, **outputs}
    findings = []
    for name, formula in study.formulas.items():
        failed = np.isnan(outputs[name].value)
        for used in formula.names & known.keys():
            failed = failed & np.isfinite(known[used].value)
        why = "a division by zero, the root or logarithm of a negative number, a state without properties, "
        why += "or a missing input"
        findings.append(Finding("undefined", failed, f"the formula {name} has no value, through {why}", flag=False))
    return findings
