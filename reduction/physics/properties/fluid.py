"""The fluid as a model sees it: CoolProp's values, the user's overrides, and the uncertainty of either."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from instruments.arrays import Floats
from reduction.physics.constants import ATMOSPHERE, GRAVITY
from reduction.physics.properties import coolprop

_CLEAR_OF_BOILING = 0.1  # K
_NO_GLIDE = 1e-3  # K: less is the error of the tables
_LIGHTEST_LIQUID = 600.0  # kg/m³, of those that have such tables
# Unprefixed names are the liquid's, where a fluid is saturated.
UNITS = {
    "density": "kg/m^3",
    "specific_heat": "J/(kg K)",
    "viscosity": "Pa s",
    "conductivity": "W/(m K)",
    "expansion": "1/K",
    "vapour_density": "kg/m^3",
    "vapour_viscosity": "Pa s",
    "latent_heat": "J/kg",
    "surface_tension": "N/m",
    "saturation_pressure": "Pa",
}


@dataclass(frozen=True)
class SinglePhase:
    """A gas or a liquid at one state: rho in kg/m³, cp in J/(kg K), mu in Pa s, k in W/(m K) and beta in 1/K."""

    rho: Floats
    cp: Floats
    mu: Floats
    k: Floats
    beta: Floats

    @property
    def nu(self) -> Floats:
        """The kinematic viscosity, in m²/s."""
        return self.mu / self.rho

    @property
    def alpha(self) -> Floats:
        """The thermal diffusivity, in m²/s."""
        return self.k / (self.rho * self.cp)

    @property
    def Pr(self) -> Floats:
        """The Prandtl number, nu over alpha."""
        return self.mu * self.cp / self.k

    def rayleigh(self, dT: Floats, length: Floats) -> Floats:
        """Ra on `length` in m, for a difference `dT` in K. The signs of `dT` and beta do not count."""
        return GRAVITY * np.abs(self.beta * dT) * length**3 / (self.nu * self.alpha)


@dataclass(frozen=True)
class Saturated:
    """The liquid (_l) and the vapour (_v) at saturation, in the units of `SinglePhase`.

    The latent heat h_fg is in J/kg, the surface tension sigma in N/m and the pressure p in Pa.
    """

    rho_l: Floats
    cp_l: Floats
    mu_l: Floats
    k_l: Floats
    rho_v: Floats
    mu_v: Floats
    h_fg: Floats
    sigma: Floats
    p: Floats

    @property
    def Pr_l(self) -> Floats:
        """The liquid's Prandtl number."""
        return self.mu_l * self.cp_l / self.k_l

    @property
    def capillary_length(self) -> Floats:
        """The length at which surface tension and buoyancy balance, in m: the correlations' b."""
        return np.sqrt(self.sigma / (GRAVITY * (self.rho_l - self.rho_v)))


@dataclass(frozen=True)
class Tabulated:
    """A property from outside CoolProp: one value for all temperatures, or a table that is never extrapolated."""

    temperatures: tuple[float, ...]
    values: tuple[float, ...]
    source: str
    liquid_only: bool = False

    def at(self, temperature: Floats) -> Floats:
        """The value in SI at a temperature in K; NaN outside the table."""
        if not self.temperatures:
            return np.where(np.isnan(temperature), np.nan, self.values[0])
        if min(self.values) <= 0:
            return np.interp(temperature, self.temperatures, self.values, np.nan, np.nan)
        # Viscosity and vapour pressure are nearly straight in their logarithms, and the others do not mind.
        return np.exp(np.interp(temperature, self.temperatures, np.log(self.values), np.nan, np.nan))


@dataclass(frozen=True)
class Fluid:
    """A fluid by name. Its `tables` take the place of CoolProp's values; a property that neither has is NaN."""

    name: str
    # CoolProp's name for it; None if the user gives every property.
    known_as: str | None
    tables: Mapping[str, Tabulated] = field(default_factory=dict, hash=False)
    # The model's inputs, among which `fluid.pressure`, and a factor `fluid.<property>` for each uncertain property.
    inputs: Mapping[str, Floats] = field(default_factory=dict, compare=False)

    def given(self, inputs: Mapping[str, Floats]) -> "Fluid":
        """A copy that takes its pressure, and the factors on its properties, from these inputs."""
        return replace(self, inputs=inputs)

    @property
    def pressure(self) -> Floats:
        """In Pa: the input `fluid.pressure`, or else one atmosphere."""
        return self.inputs.get("fluid.pressure", np.array(ATMOSPHERE))

    def at(self, temperature: Floats, pressure: Floats | None = None) -> SinglePhase:
        """The properties at a temperature in K and a pressure in Pa, by default the fluid's own."""
        pressure = self.pressure if pressure is None else pressure
        found = coolprop.single_phase(self.known_as, temperature, pressure) if self.known_as else {}
        return SinglePhase(*(self._property(name, found, temperature) for name in coolprop.SINGLE_PHASE))

    def across(self, far: Floats, rise: Floats) -> tuple[SinglePhase, ...]:
        """The properties far from a wall, in its film and at it. In K."""
        return tuple(self.at(far + share * rise) for share in (0, 0.5, 1))

    def short_of_boiling(self, temperature: Floats, start: float) -> Floats:
        """The temperature, held on the side of the boiling point that `start` is on. All in K."""
        boils = self.boiling_point(self.pressure)
        return np.fmin(temperature, boils - _CLEAR_OF_BOILING) if np.all(start < boils) else temperature

    def heat_to_warm(self, start: Floats, end: Floats, pressure: Floats | None = None) -> Floats:
        """In J/kg, from `start` to `end` in K at a pressure in Pa, within one phase."""
        nodes, weights = np.polynomial.legendre.leggauss(6)
        heats = (self.at(start + (end - start) * (node + 1) / 2, pressure).cp for node in nodes)
        return (end - start) * sum(weight / 2 * cp for weight, cp in zip(weights, heats, strict=True))

    def saturated(self, temperature: Floats) -> Saturated:
        """The properties of both phases at a saturation temperature in K."""
        found = coolprop.saturated(self.known_as, temperature) if self.known_as else {}
        return Saturated(*(self._property(name, found, temperature) for name in coolprop.SATURATED))

    def boiling_point(self, pressure: Floats) -> Floats:
        """In K, at a pressure in Pa. From the table of `saturation_pressure` if it has one; NaN if unknown."""
        table = self.tables.get("saturation_pressure")
        pressure = pressure / self.inputs.get("fluid.saturation_pressure", 1.0)
        if table and table.temperatures:
            return np.interp(np.log(pressure), np.log(table.values), table.temperatures, np.nan, np.nan)
        return coolprop.boiling_point(self.known_as, pressure) if self.known_as else pressure * np.nan

    def glide(self, pressure: Floats) -> Floats:
        """By how many K a blend warms as it boils away at a pressure in Pa; 0 for a pure fluid."""
        if not self.known_as or "saturation_pressure" in self.tables:
            return np.zeros(np.shape(pressure))
        dew, bubble = (coolprop.boiling_point(self.known_as, pressure, table) for table in ("dew", "boiling"))
        return np.where(dew - bubble > _NO_GLIDE, dew - bubble, 0.0)

    def source_of(self, name: str) -> str:
        """Where a property's values come from, in words."""
        return self.tables[name].source if name in self.tables else f"CoolProp ({self.known_as})"

    def _property(self, name: str, found: Mapping[str, Floats], temperature: Floats) -> Floats:
        values = self.tables[name].at(temperature) if name in self.tables else found.get(name, temperature * np.nan)
        if name in self.tables and self.tables[name].liquid_only:
            values = np.where(found["density"] > _LIGHTEST_LIQUID, values, np.nan)
        return values * self.inputs[f"fluid.{name}"] if f"fluid.{name}" in self.inputs else values
