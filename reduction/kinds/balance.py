"""The heat balance of a surface in a fluid, which several kinds share."""

from collections.abc import Iterator, Mapping

import numpy as np

from instruments.arrays import Floats, Mask
from reduction.kinds.terms import Finding, Input, Inputs, Output, Role, Values
from reduction.physics.constants import STEFAN_BOLTZMANN
from reduction.quantities.uncertain import Uncertain

# Air is linear within the first share up to a rise of 400 K. The second is how well densities are known.
_LINEAR, _RESOLVED = 0.2, 1e-7
EMISSIVITY = Input("", "of the surface; 0 leaves radiation out", "0.08 ± 0.02", least=0, most=1)
LOSS_CONDUCTANCE = Input(
    "W/K", "of leads, supports and insulation", "12 mW/K ± 10 %", "Conduction loss is taken as zero.", least=0
)
HEAT_CAPACITY = Input(
    "J/K", "of the specimen; the transient method needs it", "150 J/K ± 2 %", "Stored heat is taken as zero."
)
SENSORS = {"wall": Role("K", "the heated surface"), "ambient": Role("K", "the fluid, far from the surface")}
OUTPUTS = {
    "T_wall": Output("K", "wall temperature", absolute=True),
    "T_ambient": Output("K", "ambient temperature", absolute=True),
    "dT": Output("K", "wall minus ambient temperature"),
    "Q_in": Output("W", "electrical power"),
    "Q_rad": Output("W", "radiation"),
    "Q_cond": Output("W", "conduction loss"),
    "Q_stored": Output("W", "stored heat"),
    "Q_conv": Output("W", "convection"),
    "h": Output("W/(m^2 K)", "heat-transfer coefficient"),
    "Nu": Output("", "Nusselt number"),
    "Ra": Output("", "Rayleigh number"),
    "Pr": Output("", "Prandtl number"),
    "tau": Output("s", "time constant of the curve"),
}
FLOWS = ("Q_conv", "Q_rad", "Q_cond", "Q_stored")
EQUATIONS = (
    "Q_conv = Q_in − Q_rad − Q_cond − Q_stored",
    "Q_rad = ε σ A (T_wall^4 − T_ambient^4)",
    "Q_cond = G_loss ΔT",
    "Q_stored = C dT_wall/dt",
    "h = Q_conv / (A ΔT)",
)


def radiation(emissivity: Floats, area: Floats, wall: Floats, ambient: Floats) -> Floats:
    """From a grey body to large surroundings at the ambient temperature."""
    return emissivity * STEFAN_BOLTZMANN * area * ((wall * wall) ** 2 - (ambient * ambient) ** 2)


def heat_balance(
    x: Inputs, area: Floats, Q_rad: Floats, wall: str = "wall", heater: str = "", more_conduction: Floats | float = 0.0
) -> Values:
    dT = x[wall] - x["ambient"]
    nothing = np.zeros(1)
    Q_in = x.get(f"{heater}power", nothing)
    Q_cond = x.get("loss_conductance", nothing) * dT + more_conduction
    # The second term is zero, but uncertain by the share of the rise that the first does not account for.
    Q_stored = x.get("heat_capacity", nothing) * x.get(f"{wall}_rate", nothing) + Q_in * x.get("unsettled", nothing)
    Q_conv = Q_in - Q_rad - Q_cond - Q_stored
    flows = {"Q_in": Q_in, "Q_rad": Q_rad, "Q_cond": Q_cond, "Q_stored": Q_stored, "Q_conv": Q_conv}
    if x.choices.get("method.per") == "curve":
        flows["tau"] = x["heat_capacity"] * dT / (Q_in - Q_stored)
    return {"T_wall": x[wall], "T_ambient": x["ambient"], "dT": dT, **flows, "h": Q_conv / (area * dT)}


def unexplained_heat(out: Values) -> tuple[Floats, Floats]:
    return out["Q_conv"], out["dT"]


def film_temperature(x: Inputs, wall: str = "wall") -> Floats:
    return (x[wall] + x["ambient"]) / 2


def check_difference(name: str, dT: Uncertain, applies: np.ndarray | bool = True) -> Finding:
    message = f"{name} is less than three times its own uncertainty"
    return Finding("dT_uncertain", applies & (np.abs(dT.value) <= 3 * dT.u), message)


def check_balance(x: Inputs, out: Mapping[str, Uncertain], suffix: str = "") -> Iterator[Finding]:
    dT, h = out[f"dT{suffix}"], out[f"h{suffix}"].value
    lost = check_difference(f"dT{suffix}", dT, ~np.isnan(h) | (dT.value == 0) & (not suffix))
    yield lost
    cure = "Check the emissivity, the area, the loss conductance and the heater's sensors"
    yield Finding("losses_exceed_input", (h <= 0) & ~lost.where, f"the losses leave no heat for convection. {cure}")
    yield from check_fluid(x, dT, np.isfinite(h) & np.isnan(out[f"Nu{suffix}"].value * out[f"Ra{suffix}"].value))


def check_fluid(x: Inputs, dT: Uncertain, unknown: Mask) -> Iterator[Finding]:
    """`unknown` is where a property that was needed had no value."""
    message = (
        f"{x.fluid.name} has no properties at this temperature and pressure. Check the units, or give them in [fluid]"
    )
    yield Finding("no_properties", unknown, message)
    boils = x.fluid.boiling_point(x.fluid.pressure)
    sides = np.sign(x["ambient"] - boils)
    message = "the fluid's boiling point lies between the ambient and the {} temperature, so {}"
    crossed = sides * np.sign(x["ambient"] + dT.value / 2 - boils) < 0
    yield Finding("phase_change", crossed, message.format("film", "the properties are those of the wrong phase"))
    at_wall = (sides * np.sign(x["ambient"] + dT.value - boils) < 0) & ~crossed
    yield Finding("phase_change", at_wall, message.format("wall", "it may boil or condense there"), flag=False)
    message = (
        f"the density of {x.fluid.name} is far from linear between the ambient and the wall, so Ra does not measure "
        "the buoyancy, and the published laws may not hold"
    )
    yield Finding("buoyancy_not_linear", _is_not_linear(x, dT.value) & ~crossed & ~at_wall, message, flag=False)


def _is_not_linear(x: Inputs, dT: Floats) -> Mask:
    """β ΔT against Δρ/ρ. Across water's densest point the two agree, but β changes its sign."""
    if x.fluid.tables.keys() & {"density", "expansion"}:
        return np.zeros(1, bool)
    far, film, wall = x.fluid.across(x["ambient"], dT)
    lightness = (far.rho - wall.rho) / film.rho
    departs = np.abs(film.beta * dT - lightness) > _LINEAR * np.abs(lightness) + _RESOLVED
    return departs | (far.beta * wall.beta < 0)


def check_biot(biot: Floats) -> Finding:
    largest = np.nanmax(biot, initial=0)
    message = f"the Biot number reaches {largest:.2g}, above 0.1, so the specimen is not at one temperature"
    return Finding("biot", biot > 0.1, message, flag=False)
