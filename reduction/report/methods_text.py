"""A methods paragraph, written from the study itself."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from instruments.messages import count, duration
from reduction.analysis.reduced import Reduced
from reduction.kinds.fit_spec import ESTIMATORS
from reduction.kinds.kind import Kind
from reduction.physics.correlations.entry import Reference
from reduction.points.settling import REMAINING
from reduction.quantities.cache import version
from reduction.quantities.rounding import figures, percent
from reduction.study.formulas import SATURATED, SINGLE_PHASE
from reduction.study.study import Setup

_GUM = Reference(
    "JCGM", 2008, "JCGM 100", "Evaluation of measurement data: guide to the expression of uncertainty in measurement"
)
_SAMPLING = Reference("JCGM", 2008, "JCGM 101", "Propagation of distributions using a Monte Carlo method")
_COOLPROP = Reference(
    "Bell, I. H. and Wronski, J. and Quoilin, S. and Lemort, V.",
    2014,
    "Ind. Eng. Chem. Res. 53, 2498",
    (
        "Pure and pseudo-pure fluid thermophysical property evaluation and the open-source thermophysical "
        "property library CoolProp"
    ),
)
# A name like "[1]" must not be taken for a citation.
_NO_CITATION = str.maketrans("[]", "()")
Cite = Callable[[Reference], str]


@dataclass(frozen=True)
class Methods:
    """The text cites its references as [1], [2]."""

    before: str
    equations: tuple[str, ...]
    formulas: tuple[str, ...]
    after: str
    references: list[Reference]


def write_methods(reduced: Reduced) -> Methods:
    study = reduced.study
    references: list[Reference] = []

    def cite(reference: Reference) -> str:
        if reference not in references:
            references.append(reference)
        return f"[{references.index(reference) + 1}]"

    total, usable = sum(map(len, reduced.batches)), sum(int(batch.usable.sum()) for batch in reduced.batches)
    before = [f"The data of {count(len(study.runs), 'run')} were reduced with heatrig {version('heatrig')}."]
    before += dict.fromkeys(sentence for run in study.runs for sentence in _sampling(run.setup, study.kind))
    flagged = f", of which {total - usable} were flagged and left out" if usable < total else ""
    before.append(f"This gave {count(total, 'point')}{flagged}.")
    absent = {*study.kind.outputs, *study.kind.yielded} - (reduced.outputs.keys() - study.kind.yielded)
    equations = tuple(text for text in study.kind.report.equations if text.partition(" =")[0] not in absent)
    source = study.kind.report.source
    if equations or study.formulas:
        before.append(f"The results follow from these equations{f' {cite(source)}' if source else ''}:")
    after = [*_properties(reduced, cite), *_statistics(reduced, cite)]
    formulas = tuple(f"{name} = {formula.text}" for name, formula in study.formulas.items())
    return Methods(" ".join(before), equations, formulas, " ".join(after), references)


def _sampling(setup: Setup, kind: Kind) -> Iterator[str]:
    method = setup.method
    if method.type == "rows":
        yield "Each row of the table was taken as one point."
    elif method.per == "curve":
        yield "Each curve gave one point, with the constant h whose heat balance fits its temperatures best."
    elif method.type == "transient":
        width = f"of {duration(method.window)}" if method.window else "chosen from the noise of the log"
        yield f"Temperatures and their rates of change came from cubics fitted over overlapping windows {width}."
    elif method.windows:
        yield "The readings were averaged over windows chosen by the experimenter."
    else:
        limit = (
            f"the temperature drifted by no more than {figures(3600 * method.max_drift)} K/h beyond what its "
            "noise explains"
            if method.max_drift
            else f"less than {percent(REMAINING)} of the temperature difference was still to come"
        )
        yield f"The readings were averaged over the end of each step, which counted as steady when {limit}."
        if kind.points.rates and "heat_capacity" in setup.values and not method.max_drift:
            yield "Any step cut short after 1.5 time constants was also used, less the heat that it was storing."
    if method.skip:
        yield "Some stretches of the log were left out by the experimenter."
    if method.zero:
        yield "The temperature sensors were zeroed against each other with the heater off."


def _properties(reduced: Reduced, cite: Cite) -> Iterator[str]:
    study = reduced.study
    of_sensors = (sensor.formula for run in study.runs for sensor in run.setup.sensors.values() if sensor.formula)
    in_formulas = any(f.functions & {*SINGLE_PHASE, *SATURATED} for f in (*study.formulas.values(), *of_sensors))
    for fluid in (
        {run.setup.fluid.name: run.setup.fluid for run in study.runs}.values()
        if study.kind.study.properties or in_formulas
        else ()
    ):
        sources: dict[str, list[str]] = {}
        for name in dict.fromkeys([*study.kind.study.properties, *fluid.tables]):
            if name in fluid.tables:
                sources.setdefault(fluid.tables[name].source, []).append(name.replace("_", " "))
        given = [f"its {', '.join(names)}: {source}" for source, names in sources.items()]
        if fluid.known_as and (in_formulas or set(study.kind.study.properties) - fluid.tables.keys()):
            where = f" {study.kind.report.properties_at}" if study.kind.report.properties_at else ""
            yield (
                f"Properties of {fluid.name}{where} came from CoolProp {version('CoolProp')} {cite(_COOLPROP)}"
                + "".join(f", except {g}" for g in given)
                + "."
            )
        else:
            yield f"Properties of {fluid.name} were taken as follows; {'; '.join(given)}."


def _statistics(reduced: Reduced, cite: Cite) -> Iterator[str]:
    yield (
        f"Uncertainties were propagated to first order {cite(_GUM)}, with each input kept as one random "
        "variable common "
        "to all the points that use it. Intervals are for 95 % coverage, with Welch-Satterthwaite degrees of freedom."
    )
    if any(run.setup.method.type != "rows" for run in reduced.study.runs):
        yield "The random part allows for autocorrelation in the log and for correlation between channels."
    if reduced.monte_carlo:
        yield f"They were checked by {reduced.monte_carlo.draws} Monte Carlo draws {cite(_SAMPLING)}."
    if reduced.fits:
        estimators = " and by ".join(dict.fromkeys(ESTIMATORS[fit.estimator] for fit in reduced.fits))
        yield (
            f"Constants were fitted by {estimators}. Every source of error was passed through the estimator, and only "
            "the scatter that these leave unexplained, between points and between runs, was added from the residuals."
        )
    entries = {c.correlation.name: c.correlation for c in reduced.comparisons}.values()
    names = dict.fromkeys(
        e.short_title.translate(_NO_CITATION) + (f" {cite(e.source)}" if e.source.authors else "") for e in entries
    )
    if names:
        yield f"The points were compared with {'; '.join(names)}."
