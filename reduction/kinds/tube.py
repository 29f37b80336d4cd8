"""A fluid that is heated or cooled as it flows through a tube or an annulus."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from instruments.arrays import Floats
from reduction.kinds import balance
from reduction.kinds.fit_spec import FitSpec
from reduction.kinds.kind import ForAnalysis, ForPoints, ForReport, ForStudy, Kind, Lumped, true_coefficient
from reduction.kinds.terms import Assumed, Choice, Finding, Input, Inputs, Output, Plot, Role, Values
from reduction.physics.correlations import tubes
from reduction.physics.correlations.entry import Prediction
from reduction.physics.means import area_weights, logarithmic_mean
from reduction.physics.properties.fluid import Fluid
from reduction.quantities.uncertain import Uncertain

_BALANCED = (0.8, 1.05)  # of the heater's power: what an insulated tube's fluid usually gains
_ACCELERATION = 0.03  # of the pressure drop


@dataclass(frozen=True)
class Passage:
    """In SI: the cross-section of the flow, its hydraulic diameter, and the heated area."""

    section: Floats
    diameter: Floats
    area: Floats
    # In K/W, from the sensors on the outside to the wetted surface.
    wall_resistance: Floats | float


def _passage(x: Inputs) -> Passage:
    bore, rod, length = x["diameter"], x.get("rod_diameter", 0.0), x["heated_length"]
    heated = x["rod_diameter"] if "rod_diameter" in x and x.choices["heated"] == "rod" else bore
    resistance = (
        np.log(x["outer_diameter"] / bore) / (2 * np.pi * x["wall_conductivity"] * length)
        if "wall_conductivity" in x
        else 0.0
    )
    return Passage(np.pi / 4 * (bore**2 - rod**2), bore - rod, np.pi * heated * length, resistance)


def _flow(x: Inputs, outlet: Floats) -> Values:
    """All that does not depend on the wall."""
    passage, bulk = _passage(x), (x["inlet"] + outlet) / 2
    fluid = x.fluid.at(bulk)
    M = x["mass_flow"] if "mass_flow" in x else x["volume_flow"] * x.fluid.at(x["inlet"]).rho
    G = M / passage.section
    return {
        "T_bulk": bulk,
        "Re": G * passage.diameter / fluid.mu,
        "Pr": fluid.Pr,
        "capacity": M * fluid.cp,
        "mass flux": G,
        "h_per_Nu": fluid.k / passage.diameter,
        "drop_per_f": x["tap_distance"] / passage.diameter * G**2 / (2 * fluid.rho),
    }


def _bulk_at(x: Inputs, outlet: Floats, place: str) -> Floats:
    return x["inlet"] + (outlet - x["inlet"]) * x[f"wall_position{place}"] / x["heated_length"]


def _mean_bulk(x: Inputs) -> Floats:
    """Weighted as the wall's channels are, which may not stand evenly about the middle."""
    places = x.numbered("wall")
    if not places:
        return (x["inlet"] + x["outlet"]) / 2
    positions = np.array([np.ravel(x[f"wall_position{place}"])[0] for place in places])
    weights = area_weights(positions, (0, float(np.median(x["heated_length"]))))
    return x["inlet"] + (x["outlet"] - x["inlet"]) * (weights @ positions) / x["heated_length"]


def model(x: Inputs) -> Values:
    passage, out = _passage(x), _flow(x, x["outlet"])
    Q = out["capacity"] * (x["outlet"] - x["inlet"])
    drop = Q * passage.wall_resistance
    wall = x["wall"] - drop
    dT = wall - _mean_bulk(x) if "power" in x else logarithmic_mean(wall - x["inlet"], wall - x["outlet"])
    h = Q / (passage.area * dT)
    out |= {"T_wall": wall, "dT": dT, "Q": Q, "h": h, "Nu": h / out["h_per_Nu"]}
    if "pressure_drop" in x:
        out["f"] = x["pressure_drop"] / out["drop_per_f"]
    if "power" not in x:
        return out
    for place in x.numbered("wall"):
        bulk = _bulk_at(x, x["outlet"], place)
        local = Q / (passage.area * (x[f"wall{place}"] - drop - bulk))
        out |= {f"h{place}": local, f"Nu{place}": local * passage.diameter / x.fluid.at(bulk).k}
    return out | {"Q_in": x["power"], "heat_balance": Q / x["power"]}


def _heat_laws(x: Inputs, out: Values, is_flux: bool) -> Iterator[Prediction]:
    Re, Pr, slenderness = out["Re"], out["Pr"], x["heated_length"] / _passage(x).diameter
    flow, is_laminar = {"Re": Re, "Pr": Pr, "L/D": slenderness, "Gz": Re * Pr / slenderness}, Re < tubes.LAMINAR
    for law in (tubes.GNIELINSKI, tubes.DITTUS_BOELTER):
        yield law.predict("Nu", **flow, dT=out["dT"]).only_where(~is_laminar)
    if "rod_diameter" not in x:  # a laminar flow depends on more than the hydraulic diameter
        ratio = x.fluid.at(out["T_bulk"]).mu / x.fluid.at(out["T_wall"]).mu
        for law in (tubes.LAMINAR_FLUX,) if is_flux else (tubes.HAUSEN, tubes.SIEDER_TATE):
            yield law.predict("Nu", **flow, viscosity_ratio=ratio).only_where(is_laminar)


def _friction_laws(x: Inputs, Re: Floats) -> Iterator[Prediction]:
    roughness = x.get("roughness", 0.0) / _passage(x).diameter
    yield tubes.COLEBROOK.predict("f", Re=Re, relative_roughness=roughness).only_where(Re >= tubes.LAMINAR)
    yield tubes.BLASIUS.predict("f", Re=Re).only_where(Re >= tubes.LAMINAR)
    if "rod_diameter" not in x:
        yield tubes.POISEUILLE.predict("f", Re=Re).only_where(Re < tubes.LAMINAR)


def compare(x: Inputs, out: Values) -> Iterator[Prediction]:
    yield from _heat_laws(x, out, "power" in x)
    yield from _friction_laws(x, out["Re"])


def respond(x: Inputs) -> Values:
    """With one h all along the tube. With no heater, something holds the wall at its temperature."""
    passage, is_flux, outlet = _passage(x), "held wall" not in x, x["inlet"]
    for _ in range(5):  # the properties depend on the outlet, but only a little
        out = _flow(x, outlet) | {"T_wall": x["wall"], "dT": x["wall"] - x["inlet"]}
        h = true_coefficient(x, _heat_laws(x, out, is_flux), out["h_per_Nu"])
        units = 1 / ((1 / (h * passage.area) + passage.wall_resistance) * out["capacity"])
        outlet = x["inlet"] + out["dT"] * (units / (1 + units / 2) if is_flux else -np.expm1(-units))
    rough, _, *laminar = (law.values for law in _friction_laws(x, out["Re"]))
    found = {"outlet": outlet, "pressure_drop": np.fmax(rough, laminar[0] if laminar else np.nan) * out["drop_per_f"]}
    if not is_flux:
        return found | {"surplus_wall": x["held wall"] - x["wall"]}
    above = x["wall"] - (x["inlet"] + outlet) / 2
    found |= {f"wall{place}": _bulk_at(x, outlet, place) + above for place in x.numbered("wall_position")}
    return found | {"surplus_wall": x["power"] - out["capacity"] * (outlet - x["inlet"]), "hottest": outlet + above}


def conditions(given: Mapping[str, float], fluid: Fluid, sensors: set[str]) -> dict[str, float]:
    """A flow at Re = 10,000."""
    inlet = given.get("inlet", 294.15)
    at_inlet = fluid.given({name: np.array(value) for name, value in given.items()}).at(np.array(inlet))
    M = float(1e4 * at_inlet.mu * np.pi * (given["diameter"] + given.get("rod_diameter", 0)) / 4)
    flow = {"mass_flow": M} if "mass_flow" in sensors else {"volume_flow": M / float(at_inlet.rho)}
    return (
        {"inlet": inlet}
        | flow
        | ({} if sensors & {"power", "voltage"} else {"held wall": given.get("wall", inlet + 40)})
    )


def check(x: Inputs, out: Mapping[str, Uncertain]) -> Iterator[Finding]:
    Q, dT, wall = out["Q"], out["dT"], out["T_wall"].value
    yield Finding("no_flow", (stopped := out["Re"].value <= 3 * out["Re"].u), "the flow is not clearly above zero")
    message = (
        f"{x.fluid.name} has no properties at this temperature and pressure. Check the units, or give them in [fluid]"
    )
    yield Finding("no_properties", np.isnan(out["Re"].value * out["Pr"].value), message)
    faint = ~stopped & (np.abs(Q.value) <= 3 * Q.u)
    yield Finding("no_heat_flow", faint, "the fluid's rise is not more than three times its own uncertainty")
    heats = x["power"] > 0 if "power" in x else wall > x["inlet"]
    backwards = ~stopped & ~faint & (Q.value * np.where(heats, 1, -1) < 0)
    message = "the fluid changes against the heat that it is given. The inlet and the outlet may be swapped"
    yield Finding("reversed", backwards, message)
    is_sound = ~(stopped | faint | backwards)
    yield from (_check_heater(x, out, is_sound) if "power" in x else ())
    crossed = is_sound & ((wall - (_mean_bulk(x) if "power" in x else x["outlet"])) * Q.value <= 0)
    message = "the outlet has passed the wall's temperature. Check those two sensors"
    yield Finding("outlet_past_wall", crossed, message)
    yield balance.check_difference("dT", dT, is_sound & ~crossed)
    yield from _check_phase(x, wall)
    if "pressure_drop" in x:
        swelling = 1 / x.fluid.at(x["outlet"]).rho - 1 / x.fluid.at(x["inlet"]).rho
        pushes = np.abs(out["mass flux"].value ** 2 * swelling) > _ACCELERATION * np.abs(x["pressure_drop"])
        message = "part of the pressure drop changes the fluid's speed as it expands, and is counted in f"
        yield Finding("acceleration", is_sound & pushes, message, flag=False)


def _check_heater(x: Inputs, out: Mapping[str, Uncertain], is_sound: np.ndarray) -> Iterator[Finding]:
    """Under a uniform flux the outlet may rightly pass the wall's mean, but never the wall beside it."""
    share = out["heat_balance"]
    is_off = is_sound & (np.abs(share.value - share.value.clip(*_BALANCED)) > share.U95)
    message = "the fluid gains far more or less than the heater gives. Check the flow, the outlet and the losses"
    yield Finding("heat_balance", is_off, message, flag=False)
    if places := x.numbered("wall"):
        below = np.any([out[f"h{place}"].value <= 0 for place in places], axis=0)
        message = "the fluid is hotter than the wall beside it. Check the positions, and which end they start from"
        yield Finding("outlet_past_wall", is_sound & below, message)
        return
    past = is_sound & (x["outlet"] > out["T_wall"].value)
    yield Finding(
        "outlet_past_wall", past & is_off, "the outlet is hotter than the wall, and the heat does not balance"
    )
    message = "the outlet is hotter than the wall, which is right only if `wall` is the mean over the heated length"
    yield Finding("outlet_past_wall", past & ~is_off, message, flag=False)


def _check_phase(x: Inputs, wall: Floats) -> Iterator[Finding]:
    boils = x.fluid.boiling_point(x.fluid.pressure)
    side = np.sign(x["inlet"] - boils)
    message = (
        "the fluid's boiling point lies between the inlet and the {}. If it is under pressure, give fluid.pressure"
    )
    yield Finding("phase_change", (crossed := side * (x["outlet"] - boils) < 0), message.format("outlet"))
    yield Finding("phase_change", (side * (wall - boils) < 0) & ~crossed, message.format("wall"), flag=False)


def verify(rig: Mapping[str, float], choices: Mapping[str, str], sensors: set[str]) -> Iterator[tuple[str, str]]:
    if ("mass_flow" in sensors) == ("volume_flow" in sensors):
        yield "mass_flow", "or `volume_flow` is needed, and not both."
    if rig.get("rod_diameter", 0) >= rig["diameter"]:
        yield "rod_diameter", "must be less than rig.diameter, the bore of the tube around it."
    if rig.get("outer_diameter", np.inf) <= rig["diameter"]:
        yield "outer_diameter", "must be more than rig.diameter, which is the bore."
    if "wall_conductivity" in rig and "outer_diameter" not in rig:
        yield "outer_diameter", "is needed with `wall_conductivity`."
    if "wall_conductivity" in rig and "rod_diameter" in rig and choices["heated"] == "rod":
        yield "wall_conductivity", "is for a heated tube, and here the rod is heated."


def assume(rig: Mapping[str, float], choices: Mapping[str, str], fluid: Fluid) -> dict[str, Assumed]:
    return {"tap_distance": Assumed(rig["heated_length"], "the heated length")}


def usual_exponent(y: str, x: str, median: Callable[[str], float], choices: Mapping[str, str]) -> float | None:
    laminar, turbulent = {("Nu", "Re"): (1 / 3, 0.8), ("Nu", "Pr"): (1 / 3, 0.4), ("f", "Re"): (-1, -0.25)}.get(
        (y, x), (None, None)
    )
    return laminar if laminar and median("Re") < tubes.LAMINAR else turbulent


KIND = Kind(
    name="tube",
    summary="a fluid that is heated or cooled in a tube or an annulus",
    rig={
        "diameter": Input("m", "the bore", "8 ± 0.02 mm"),
        "heated_length": Input("m", "along the flow", "1.2 m ± 2 mm"),
        "tap_distance": Input("m", "between the pressure taps", "1 m ± 2 mm", ""),
        "outer_diameter": Input("m", "of the tube", "10 ± 0.02 mm", ""),
        "wall_conductivity": Input(
            "W/(m K)",
            "of the tube, for sensors on its outside",
            "15 W/(m K) ± 5 %",
            "The drop through the wall is taken as zero.",
        ),
        "roughness": Input("m", "of the bore, for Colebrook's friction", "2 um", "", least=0),
        "rod_diameter": Input("m", "of a rod in the tube, which makes an annulus", "4 ± 0.02 mm", ""),
        "heated": Choice(("rod", "tube"), "the wall of an annulus that passes the heat", "rod", always_stated=False),
    },
    sensors={
        "wall": Role(
            "K", "the heated wall", span=lambda rig: (0, rig["heated_length"]), profile=True, fewest_positions=0
        ),
        "inlet": Role("K", "the fluid as it enters"),
        "outlet": Role("K", "the fluid as it leaves, mixed"),
        "mass_flow": Role("kg/s", "through the tube; or else give volume_flow", optional=True),
        "volume_flow": Role("m^3/s", "at the inlet", optional=True),
        "pressure_drop": Role("Pa", "between the taps", optional=True),
    },
    outputs={
        "T_wall": Output("K", "mean temperature of the wetted wall", absolute=True),
        "T_bulk": Output("K", "mean of inlet and outlet", absolute=True),
        "dT": Output("K", "wall minus bulk temperature"),
        "Q_in": balance.OUTPUTS["Q_in"],
        "Q": Output("W", "heat that the fluid gains"),
        "heat_balance": Output("", "Q over the heater's power"),
        **{name: balance.OUTPUTS[name] for name in ("h", "Nu", "Pr")},
        "Re": Output("", "Reynolds number"),
        "f": Output("", "Darcy's friction factor"),
        **{f"{name}_#": Output(balance.OUTPUTS[name].unit, f"local {name}") for name in ("h", "Nu")},
    },
    model=model,
    study=ForStudy(
        verify=verify,
        assume=assume,
        needs_heater=False,
        properties=("density", "specific_heat", "viscosity", "conductivity"),
    ),
    points=ForPoints(watched={"wall": "inlet", "outlet": "inlet"}),
    analysis=ForAnalysis(
        check=check,
        compare=compare,
        fits=(FitSpec("Nu", ("Re",)), FitSpec("f", ("Re",))),
        usual_exponent=usual_exponent,
    ),
    report=ForReport(
        headline=("h", "Nu", "f", "heat_balance", "Re"),
        equations=(
            "Q = M c_p (T_outlet − T_inlet)",
            "h = Q / (A ΔT),  ΔT = T_wall − T_bulk with a heater, or else the logarithmic mean",
            "Nu = h D_h / k,  Re = G D_h / μ",
            "f = 2 ρ Δp D_h / (G^2 L_taps)",
        ),
        properties_at="at the mean of inlet and outlet",
        plots=(
            Plot("Nu", "wall_position", profile=True, along="distance", caption="Local Nu along the heated length."),
        ),
    ),
    lumped=Lumped(("wall",), respond, conditions, "inlet", time_constant=30),
)
