"""A resistive film on a vertical substrate: its potential, its Joule heat, and its temperature."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from instruments.arrays import Floats
from instruments.messages import InputError, suggestion
from reduction.physics.constants import STEFAN_BOLTZMANN
from reduction.physics.models.film_laws import FLOW, MODELS, cell_means
from reduction.physics.models.film_pattern import COPPER_CAPACITY, COPPER_CONDUCTIVITY, Pattern
from reduction.physics.models.flow.newton import Progress
from reduction.physics.models.flow.plate import Plate, PlateFlow, doubt_of, solve_plate
from reduction.physics.models.grid import in_plane_links, laplacian
from reduction.physics.properties import coolprop
from reduction.physics.properties.fluid import Fluid

Convection = str | float | tuple[float, float]


@dataclass(frozen=True)
class Field:
    """The heater at one instant. Arrays are indexed across the width, then up the height.

    `x` and `y` are the cells' centres in m, and `areas` their areas in m². `front` and `back` are the faces'
    temperatures in K. `voltage` is in V. `power` is the Joule heat, and `convection` and `radiation` are the losses
    from all surfaces together, all in W. With convection="flow", `flow` has the air's `mesh`, `rises` and `stream`.
    """

    x: Floats
    y: Floats
    front: Floats  # the film's temperature
    back: Floats
    areas: Floats
    voltage: float
    power: float
    convection: float
    radiation: float
    flow: PlateFlow | None = field(default=None, repr=False)

    @property
    def mean(self) -> float:
        """The front face's temperature in K, averaged over its area."""
        return float(np.average(self.front, weights=self.areas))

    @property
    def spread(self) -> float:
        """The front face's hottest cell less its coldest, in K."""
        return float(np.ptp(self.front))

    @property
    def profile(self) -> Floats:
        """The film's mean temperature across the width, in K, at each `y`."""
        return np.average(self.front, axis=0, weights=self.areas)


@dataclass(frozen=True, kw_only=True)
class FilmHeater:
    """All in SI. The film covers one face, between electrodes on its two `sides` or its two `ends`.

    With `passes`, it is a serpentine track of `track_width` instead, running up and down. `convection` is "SM1", "SM2",
    "SM2_uniform" or "SM3" on both faces, or a fixed h in W/(m² K), or one for the front and one for the back; the
    `edges` are then "insulated" or "exposed". With "flow", the air around a section of the plate is solved for, and its
    lower and upper edges lose heat. `electrode_width` and `electrode_thickness` make the electrodes strips of copper.

    `height`, `width` and `thickness` in m, and `conductivity` in W/(m K), are the substrate's. `emissivity` is that of
    both faces. `sheet_resistance` is in ohms a square, `film_conductance` in W/K, `heat_capacity` in J/K and `ambient`
    in K. Raises `InputError` for a size or a choice that cannot be.
    """

    height: float
    width: float
    thickness: float
    conductivity: float
    emissivity: float
    sheet_resistance: float
    convection: Convection = "SM1"
    electrodes: str = "sides"
    passes: int = 0
    track_width: float = 0.0
    film_conductance: float = 0.0  # the film's conductivity times its thickness
    heat_capacity: float | None = None  # of the whole heater
    ambient: float = 294.15
    fluid: str | Fluid = "air"
    cells: int = 40  # over the height
    layers: int = 3  # of nodes through the substrate
    edges: str = "insulated"
    electrode_width: float = 0.0
    electrode_thickness: float = 0.0

    def __post_init__(self) -> None:
        sizes = ("height", "width", "thickness", "conductivity", "sheet_resistance", "ambient")
        problems = [f"{name} must be more than 0." for name in sizes if not getattr(self, name) > 0]
        if (
            not 0 <= self.emissivity <= 1
            or self.cells < 2
            or self.layers < 2
            or self.electrodes not in ("sides", "ends")
        ):
            problems.append(
                'emissivity must be from 0 to 1, cells and layers at least 2, and electrodes "sides" or "ends".'
            )
        if isinstance(self.convection, str) and self.convection not in (known := (*MODELS, FLOW)):
            problems.append(f"convection cannot be '{self.convection}'. {suggestion(self.convection, known)}")
        if not self.film_conductance >= 0:
            problems.append("film_conductance cannot be negative.")
        if self.edges not in ("insulated", "exposed"):
            problems.append('edges must be "insulated" or "exposed".')
        room = 0 if self.passes else (self.width if self.electrodes == "sides" else self.height) / 2
        has_strips = self.electrode_width or self.electrode_thickness
        if has_strips and not (0 < self.electrode_width < room and self.electrode_thickness > 0):
            problems.append("Strips need an electrode_thickness, an electrode_width that leaves film, and no passes.")
        if self.passes and self._is_flow:
            problems.append('convection="flow" is of one section, so it cannot have a serpentine track.')
        if self.passes and not 0 < self.track_width < min(self.width / self.passes, self.height / 2):
            problems.append(f"{self.passes} passes of that track_width do not fit on the substrate.")
        if problems:
            raise InputError(*problems)

    @property
    def _is_flow(self) -> bool:
        return isinstance(self.convection, str) and self.convection == FLOW

    @cached_property
    def _fluid(self) -> Fluid:
        return self.fluid if isinstance(self.fluid, Fluid) else Fluid(self.fluid, coolprop.identify(self.fluid))

    # The film

    @cached_property
    def _pattern(self) -> Pattern:
        shared = ("height", "width", "sheet_resistance", "electrodes", "passes", "track_width", "cells")
        fields = {name: getattr(self, name) for name in (*shared, "electrode_width", "electrode_thickness")}
        return Pattern(**fields, is_uniform=self.edges == "insulated")

    @property
    def potential(self) -> Floats:
        """Of each cell, as a share of the voltage; NaN where there is no film. Indexed as a `Field` is."""
        return self._pattern.at_one_volt[0]

    @property
    def resistance(self) -> float:
        """Between the electrodes, in ohms. It does not change with temperature."""
        return float(1 / self._pattern.at_one_volt[1].sum())

    def _joule_heat(self, power: float) -> Floats:
        """Of each cell, in W."""
        return power * self.resistance * self._pattern.at_one_volt[1]

    @property
    def _coating(self) -> Floats:
        """What lies on each cell of the front: its conductivity times its thickness."""
        grid = self._pattern.grid
        return grid.film * self.film_conductance + grid.copper * COPPER_CONDUCTIVITY * self.electrode_thickness

    # The substrate

    @property
    def _depths(self) -> Floats:
        """Of each layer of nodes. The first and the last lie on the faces."""
        return self.thickness / (self.layers - 1) * np.array([0.5, *[1] * (self.layers - 2), 0.5])

    @cached_property
    def _conduction(self) -> sparse.csc_matrix:
        grid, links = self._pattern.grid, []
        size = grid.film.size
        for layer, depth in enumerate(self._depths):
            sheet = self.conductivity * depth + self._coating * (layer == 0)
            first, second, conductance = in_plane_links(grid.x, grid.y, sheet)
            links.append((first + layer * size, second + layer * size, conductance))
        above = np.arange(size * (self.layers - 1))
        through = self.conductivity * grid.areas.ravel() * (self.layers - 1) / self.thickness
        links.append((above, above + size, np.tile(through, self.layers - 1)))
        return laplacian(size * self.layers, *(np.concatenate(part) for part in zip(*links, strict=True)))

    def _capacities(self, whole: float) -> Floats:
        """Of each node. The copper has its own, and the rest is spread evenly."""
        grid = self._pattern.grid
        copper = COPPER_CAPACITY * self.electrode_thickness * grid.copper * grid.areas
        if copper.sum() >= whole:
            raise InputError(f"heat_capacity is the whole heater's, and its copper alone has {copper.sum():.3g} J/K.")
        volumes = self._depths[:, None, None] * grid.areas
        capacities = (whole - copper.sum()) * volumes / volumes.sum()
        capacities[0] += copper
        return capacities.ravel()

    @cached_property
    def _rims(self) -> tuple[Floats, Floats]:
        """For each cell of a face, its half of the edges' area: of the sides, and of the lower and the upper end."""
        grid = self._pattern.grid
        sides, ends = np.zeros((2, *grid.film.shape))
        if self.edges == "exposed":
            sides[[0, -1]] = self.thickness / 2 * np.diff(grid.y)
            ends[:, [0, -1]] = self.thickness / 2 * np.diff(grid.x)[:, None]
        return sides, ends

    def _convection(self, temperatures: Floats, face: int) -> Floats:
        """h of each cell of a face."""
        if not isinstance(self.convection, str):
            return np.full(temperatures.shape, np.broadcast_to(self.convection, 2)[face])
        film = self._fluid.short_of_boiling((temperatures + self.ambient) / 2, self.ambient)
        grid, air = self._pattern.grid, self._fluid.at(film)
        rise = np.maximum(np.abs(temperatures - self.ambient), 1e-6)
        return cell_means(self.convection, air, rise, grid.y, grid.areas)

    def _surface(self, temperatures: Floats) -> tuple[Floats, Floats]:
        """The conductance from each node to the surroundings, by convection and by radiation."""
        areas, (sides, ends) = self._pattern.grid.areas, self._rims
        layers = temperatures.reshape(self.layers, *areas.shape)
        convection, radiation = np.zeros((2, *layers.shape))
        for face, layer in enumerate((0, -1)):
            T = layers[layer]
            h = self._convection(T, face)
            # The laws say nothing of the ends, which are given the face's mean.
            convection[layer] = h * (areas + sides) + np.average(h, weights=areas) * ends
            h_radiation = self.emissivity * STEFAN_BOLTZMANN * (T**2 + self.ambient**2) * (T + self.ambient)
            radiation[layer] = h_radiation * (areas + sides + ends)
        return convection.ravel(), radiation.ravel()

    def _solve(self, power: float, rise: Floats, inertia: Floats | float = 0.0, past: Floats | float = 0.0) -> Floats:
        """The rise above ambient at which the heat balances, with `inertia` × (rise - `past`) going into storage."""
        conduction, watts = self._conduction, self._joule_heat(power).ravel()
        heat = np.pad(watts, (0, len(rise) - len(watts)))
        for _ in range(200):
            convection, radiation = self._surface(self.ambient + rise)
            # Nearly Newton's method: the loss grows faster than the rise.
            slope = convection * (1.25 if isinstance(self.convection, str) else 1) + radiation * (
                1 + 1.5 * rise / (self.ambient + rise / 2)
            )
            surplus = heat - conduction @ rise - (convection + radiation) * rise - inertia * (rise - past)
            if not np.isfinite(surplus).all() or not np.any(slope + inertia):
                break
            step = splu(sparse.csc_matrix(conduction + sparse.diags(slope + inertia))).solve(surplus)
            rise = rise + step * min(1, 100 / max(np.abs(step).max(), 1e-30))
            if np.abs(step).max() < 1e-8:
                return rise
        raise InputError(f"The film heater finds no balance at {power:.3g} W: it cannot lose that heat.")

    def _field(self, power: float, rise: Floats) -> Field:
        grid, T = self._pattern.grid, self.ambient + rise
        x, y = ((edges[1:] + edges[:-1]) / 2 for edges in (grid.x, grid.y))
        front, *_, back = T.reshape(self.layers, *grid.film.shape)
        convection, radiation = (float(conductance @ rise) for conductance in self._surface(T)) if power else (0.0, 0.0)
        if isinstance(self.convection, str) and (doubt := doubt_of(self._fluid, self.ambient, T.max(), self.height)):
            warnings.warn(f"{self.convection} does not hold at {power:.3g} W: {doubt}.", stacklevel=3)
        return Field(x, y, front, back, grid.areas, (power * self.resistance) ** 0.5, power, convection, radiation)

    def _with_flow(self, power: float, progress: Progress | None) -> Field:
        """The section has the mean heat across the width, and the coating of the middle."""
        grid = self._pattern.grid
        below = np.cumsum([0, *self._joule_heat(power).sum(axis=0)]) / self.width

        def coating(heights: Floats) -> Floats:
            return self._coating[len(grid.film) // 2][grid.y[1:-1].searchsorted(heights)]

        plate = Plate(
            height=self.height,
            thickness=self.thickness,
            fluid=self._fluid,
            ambient=self.ambient,
            emissivity=self.emissivity,
            conductivity=self.conductivity,
            heat_below=lambda heights: np.interp(heights, grid.y, below),
            film_conductance=coating,
        )
        flow = solve_plate(plate, progress=progress)
        front, back = (self.ambient + rise[None, :] for rise in (flow.front, flow.back))
        areas, voltage = self.width * flow.lengths[None, :], (power * self.resistance) ** 0.5
        losses = self.width * flow.convection, self.width * flow.radiation
        return Field(np.array([self.width / 2]), flow.heights, front, back, areas, voltage, power, *losses, flow)

    def _power(self, power: float | None, voltage: float | None) -> float:
        if (power is None) == (voltage is None) or not (power or 0) >= 0:
            raise InputError("Give either a voltage or a power that is not negative.")
        return power if power is not None else (voltage or 0) ** 2 / self.resistance

    def steady(
        self, *, power: float | None = None, voltage: float | None = None, progress: Progress | None = None
    ) -> Field:
        """The `Field` that it settles to at a `power` in W or a `voltage` in V.

        Raises `InputError` unless just one of them is given, if the power is negative, or if the heater cannot lose
        that heat; with "flow", also outside the laminar range or with no convergence. That takes a second or so, and
        `progress` is called with the share that is done. SM1 to SM3 only warn where they do not hold.
        """
        power = self._power(power, voltage)
        if self._is_flow and power:
            return self._with_flow(power, progress)
        still = np.zeros(self._conduction.shape[0])
        return self._field(power, self._solve(power, still + 10) if power else still)

    def transient(
        self, times: Sequence[float], *, power: float | None = None, voltage: float | None = None
    ) -> list[Field]:
        """A `Field` for each of `times`, in s: from ambient, with a `power` in W or a `voltage` in V turned on at 0.

        Raises `InputError` as `steady` does, and also without a `heat_capacity` or unless `times` rise from 0.
        """
        power = self._power(power, voltage)
        if self._is_flow:
            raise InputError('convection="flow" is steady only. For a transient, use "SM1", "SM2" or "SM3".')
        if not self.heat_capacity or np.any(np.diff(times, prepend=0) < 0):
            raise InputError("A transient needs heat_capacity, and times that rise from 0.")
        capacity = self._capacities(self.heat_capacity)
        rise = np.zeros(len(capacity))
        fields, now = [], 0.0
        for time in times:
            # Implicit Euler, extrapolated to second order, in steps that grow with the time gone by.
            while now < time:
                step = min(time - now, max(now / 10, time / 50))
                whole = self._solve(power, rise, capacity / step, rise)
                half = self._solve(power, rise, 2 * capacity / step, rise)
                rise, now = (
                    2 * self._solve(power, half, 2 * capacity / step, half) - whole,
                    min(now + step * (1 + 1e-12), time),
                )
            fields.append(self._field(power, rise))
        return fields
