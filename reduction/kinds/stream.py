"""A body in a stream of fluid: its Re and Ri, and the laws for it. `body` and `fin` share these."""

from collections.abc import Iterator, Mapping

import numpy as np

from instruments.arrays import Floats
from reduction.kinds.fit_spec import FitSpec
from reduction.kinds.terms import Choice, Finding, Inputs, Output, Role, Values
from reduction.physics.correlations import outer_flow
from reduction.physics.correlations.entry import Correlation, Prediction
from reduction.physics.properties.fluid import Fluid

_MIXED = 0.1  # the Richardson number from which buoyancy counts
FLOW = Choice(
    ("still", "forced"), "of the fluid; a `velocity` sensor also makes it forced", "still", always_stated=False
)
VELOCITY = Role("m/s", "of the stream, if it is forced", optional=True)
OUTPUTS = {"Re": Output("", "Reynolds number"), "Ri": Output("", "Richardson number, Gr/Re^2")}
EQUATIONS = ("Re = U L / ν", "Ri = Ra / (Pr Re^2)")
FITS = (FitSpec("Nu", ("Ra",), unless="Re", when={"flow": "still"}), FitSpec("Nu", ("Re",)))


def is_forced(x: Inputs) -> bool:
    return "velocity" in x or x.choices.get("flow") == "forced"


def numbers(x: Inputs, dT: Floats, length: Floats) -> Values:
    """Of a surface that is `dT` above the ambient, with properties at the film temperature."""
    fluid = x.fluid.at(x["ambient"] + dT / 2)
    out = {"Ra": fluid.rayleigh(dT, length), "Pr": fluid.Pr, "h_per_Nu": fluid.k / length, "buoyancy": fluid.beta * dT}
    if "velocity" not in x:
        return out
    Re = x["velocity"] * length / fluid.nu
    Ri = out["Ra"] / (fluid.Pr * Re**2)
    # The longer names are for the kind's own use: a study may have its own Re.
    return out | {"Re": Re, "Ri": Ri, "film Re": Re, "film Ri": Ri}


def cylinder_laws(x: Inputs, out: Values) -> Iterator[Prediction]:
    Re, Pr = out["film Re"], out["Pr"]
    yield outer_flow.CHURCHILL_BERNSTEIN.predict("Nu", Re=Re, Pr=Pr, Pe=Re * Pr)
    yield outer_flow.HILPERT.predict("Nu", Re=Re, Pr=Pr)
    yield on_free_stream(outer_flow.ZUKAUSKAS, x, out)


def on_free_stream(law: Correlation, x: Inputs, out: Values) -> Prediction:
    """A law whose properties are the free stream's, as the Nu on the film's that gives the same h."""
    far, film, wall = x.fluid.across(x["ambient"], out["dT"])
    stream = {"Re": out["film Re"] * film.nu / far.nu, "Pr": far.Pr}
    return law.predict("Nu", far.k / film.k, **stream, Pr_wall=wall.Pr, viscosity_ratio=far.mu / wall.mu)


def plate_laws(x: Inputs, out: Values) -> Iterator[Prediction]:
    unheated = x.get("unheated_length", 0.0) / x["length"]
    flow, is_laminar = {"Re": out["film Re"], "Pr": out["Pr"]}, out["film Re"] <= outer_flow.TRANSITION
    yield outer_flow.PLATE_LAMINAR.predict("Nu", **flow, unheated=unheated).only_where(is_laminar)
    if "unheated_length" not in x:
        yield outer_flow.PLATE_MIXED.predict("Nu", **flow).only_where(~is_laminar)
    yield outer_flow.PLATE_TURBULENT.predict("Nu", **flow, unheated=unheated)


def check(x: Inputs, Ri: Floats) -> Iterator[Finding]:
    yield Finding("no_flow", (stopped := x["velocity"] <= 0), "the velocity is not positive")
    largest = np.nanmax(np.where(stopped, 0, Ri), initial=0)
    message = f"Ri reaches {largest:.2g}, above {_MIXED}, so buoyancy counts beside the stream"
    yield Finding("mixed_convection", (Ri > _MIXED) & ~stopped, message, flag=False)


def conditions(_: Mapping[str, float], fluid: Fluid, sensors: set[str]) -> dict[str, float]:
    """For the simulated rig."""
    return {"ambient": 294.15} | ({"velocity": 3.0} if "velocity" in sensors else {})
