"""A vertical plate that hangs free in a large, still fluid."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from instruments.arrays import Floats
from instruments.messages import InputError
from reduction.physics.constants import GRAVITY, STEFAN_BOLTZMANN
from reduction.physics.correlations.bodies import churchill_chu_vertical_plate
from reduction.physics.models.flow.equations import Equations, Problem
from reduction.physics.models.flow.mesh import Mesh, centres, graded
from reduction.physics.models.flow.newton import NoConvergence, Progress, carried_over, converge, from_rest
from reduction.physics.properties.fluid import Fluid, SinglePhase

LAMINAR = 1e9  # the Rayleigh number, on the height, at which a plate's boundary layer turns turbulent
# Below this Grashof number the warm fluid reaches the rim of the mesh, and the answer depends on where that is.
LEAST_GRASHOF = 1e3
# Of the coarse mesh, on which the search begins; each refinement halves its cells.
_CELLS_IN_LAYER, _CELLS_IN_HEIGHT = 12, 8
_GROWTH_ACROSS, _GROWTH_ALONG = 1.25**2, 1.35**2
_BESIDE, _BELOW, _ABOVE = 2, 2, 3  # heights, from the plate to the rim
_ISOTHERMAL = 1e8  # times the fluid's conductivity


@dataclass(frozen=True, kw_only=True)
class Plate:
    """In SI. It is held at `rise` K above the ambient, or else heated by a film on its front.

    At each height above the lower edge, `heat_below` gives the film's heat up to there, in W for each metre of width;
    and `film_conductance` its conductivity times its thickness, in W/K.
    """

    height: float
    thickness: float
    fluid: Fluid
    ambient: float
    emissivity: float = 0.0
    rise: float | None = None
    conductivity: float = 1.0
    heat_below: Callable[[Floats], Floats] = np.zeros_like
    film_conductance: Callable[[Floats], Floats] = np.zeros_like


@dataclass(frozen=True)
class PlateFlow:
    """The solution. The plate's back is at x = 0, and its lower edge at y = 0."""

    mesh: Mesh
    # Of each cell in K, and the stream function at each node in m²/s.
    rises: Floats
    stream: Floats
    # Up the plate: the middle and the length of each cell in m, and the rises of its two faces.
    heights: Floats
    lengths: Floats
    front: Floats
    back: Floats
    # From all four surfaces, in W for each metre of width; and the flux into the fluid up the front, in W/m².
    convection: float
    radiation: float
    front_flux: Floats


def _at_film_temperature(plate: Plate, rise: float) -> SinglePhase:
    fluid = plate.fluid.at(plate.fluid.short_of_boiling(np.array(plate.ambient + rise / 2), plate.ambient))
    if not np.isfinite(fluid.nu * fluid.alpha * fluid.beta) or not fluid.beta > 0:
        why = f"at {plate.ambient + rise / 2:.0f} K {plate.fluid.name} has no properties, or does not rise when warmed"
        raise InputError(f"There is no flow solution: {why}.")
    return fluid


def doubt_of(fluid: Fluid, ambient: float, hottest: float, height: float = 0.0) -> str:
    """Why laminar convection in one phase does not describe this wall, if it does not. In K and m."""
    if ambient < fluid.boiling_point(fluid.pressure) < hottest:
        return f"the wall is above the boiling point of {fluid.name}"
    far, film, wall = fluid.across(np.array(ambient), np.array(hottest - ambient))
    if far.beta * wall.beta < 0:
        return f"{fluid.name} is densest between the ambient and the wall"
    is_turbulent = film.rayleigh(np.array(hottest - ambient), np.array(height)) > LAMINAR
    return "the flow is past the laminar range" if is_turbulent else ""


def _estimate(plate: Plate) -> float:
    """The mean rise, by Churchill and Chu."""
    if plate.rise is not None:
        return plate.rise
    flux, rise, ambient = float(plate.heat_below(np.array(plate.height))) / (2 * plate.height), 10.0, plate.ambient
    for _ in range(30):
        fluid = _at_film_temperature(plate, rise)
        h = churchill_chu_vertical_plate(fluid.rayleigh(np.array(rise), np.array(plate.height)), fluid.Pr)
        h_radiation = plate.emissivity * STEFAN_BOLTZMANN * ((ambient + rise) ** 4 - ambient**4) / rise
        rise = float(np.sqrt(rise * flux / (h * fluid.k / plate.height + h_radiation)))
    return rise


def _refuse_outside_range(Ra: float, Pr: float) -> None:
    if Ra > LAMINAR:
        raise InputError(f"There is no flow solution at Ra = {Ra:.2g}: past {LAMINAR:.0g} the flow is not laminar.")
    if Ra / Pr < LEAST_GRASHOF:
        raise InputError(
            f"There is no flow solution at Gr = {Ra / Pr:.2g}: below {LEAST_GRASHOF:g} it depends on the enclosure."
        )


def coarse_mesh(plate: Plate, layer: float, domain: float = 1.0) -> Mesh:
    """For a boundary layer that is `layer` m thick. It is finest at both faces and at both edges."""
    height, thickness, first = plate.height, plate.thickness, layer / _CELLS_IN_LAYER

    def mirrored(length: float, growth: float, largest: float) -> Floats:
        half = graded(length / 2, min(first, length / 2), growth, largest)
        return np.concatenate([half, length - half[-2::-1]])

    beside = graded(domain * _BESIDE * height, first, _GROWTH_ACROSS)[1:]
    below, above = (graded(domain * room * height, first, _GROWTH_ALONG)[1:] for room in (_BELOW, _ABOVE))
    x = np.concatenate([-beside[::-1], mirrored(thickness, 2.0, np.inf), thickness + beside])
    y = np.concatenate([-below[::-1], mirrored(height, _GROWTH_ALONG, height / _CELLS_IN_HEIGHT), height + above])
    across, up = centres(x)[:, None], centres(y)
    return Mesh(x, y, (across > 0) & (across < thickness) & (up > 0) & (up < height))


def _problem(plate: Plate, fluid: SinglePhase) -> Problem:
    is_held = plate.rise is not None
    conductivity = _ISOTHERMAL * float(fluid.k) if is_held else plate.conductivity
    return Problem(
        fluid=fluid,
        ambient=plate.ambient,
        emissivity=plate.emissivity,
        conductivity=lambda x, _: np.full(x.shape, conductivity),
        held=lambda x, _: np.full(x.shape, plate.rise if is_held else np.nan),
        heat_below=lambda x, y: plate.heat_below(y) * (x > plate.thickness / 2),
        film_conductance=lambda x, y: plate.film_conductance(y) * (x > plate.thickness / 2),
    )


def solve_plate(plate: Plate, refinements: int = 1, domain: float = 1.0, progress: Progress | None = None) -> PlateFlow:
    """All properties are at the mean film temperature. One refinement is the standard mesh; `domain` scales its room.

    Raises `InputError` outside the laminar range, or if no steady flow is found.
    """
    tell, rise = progress or (lambda _: None), _estimate(plate)
    fluid = _at_film_temperature(plate, rise)
    Ra, Pr = float(fluid.rayleigh(np.array(rise), np.array(plate.height))), float(fluid.Pr)
    _refuse_outside_range(Ra, Pr)
    mesh = coarse_mesh(plate, plate.height / max(Ra, Ra / Pr) ** 0.25, domain)
    flow_time = float(np.sqrt(plate.height * max(Pr, 1) / (GRAVITY * fluid.beta * rise)))
    problem = _problem(plate, fluid)
    try:
        with np.errstate(all="ignore"):
            equations, state = from_rest(problem, mesh, rise, flow_time)
            for level in range(refinements + 1):
                tell((level + 1) / (refinements + 2))
                mean = np.average(equations.surface_rises(state), weights=equations.surfaces.length)
                problem = replace(problem, fluid=_at_film_temperature(plate, float(mean)))
                finer = Equations(problem, mesh := mesh.refined() if level else mesh, "linear_upwind")
                equations, state = finer, converge(finer, carried_over(state, equations, finer), flow_time)
    except NoConvergence:
        raise InputError(f"There is no flow solution at Ra = {Ra:.2g}: the solver did not converge.") from None
    tell(1.0)
    flow = _solution(plate, equations, state)
    if doubt := doubt_of(plate.fluid, plate.ambient, plate.ambient + flow.front.max()):
        raise InputError(f"There is no flow solution: {doubt}.")
    return flow


def _solution(plate: Plate, equations: Equations, state: Floats) -> PlateFlow:
    surfaces, rises, convection = equations.surfaces, equations.surface_rises(state), equations.convection(state)
    front, back = (surfaces.is_upright & side for side in (surfaces.x > plate.thickness / 2, surfaces.x == 0))
    return PlateFlow(
        equations.mesh,
        equations.rises(state),
        equations.stream(state),
        heights=surfaces.y[front],
        lengths=surfaces.length[front],
        front=rises[front],
        back=rises[back],
        convection=float(convection.sum()),
        radiation=float(equations.radiation(state).sum()),
        front_flux=(convection / surfaces.length)[front],
    )
