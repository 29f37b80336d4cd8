"""An array of plate fins in natural convection, after Kim and Lee's microfins."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from instruments.arrays import Floats
from reduction.kinds import balance, block
from reduction.kinds.fit_spec import FitSpec
from reduction.kinds.kind import ForAnalysis, ForPoints, ForReport, ForStudy, Kind, Lumped, true_coefficient
from reduction.kinds.terms import Choice, Finding, Input, Inputs, Output, Plot, Values
from reduction.physics.correlations import fins
from reduction.physics.correlations.entry import Prediction
from reduction.physics.models import fin_profile
from reduction.physics.properties.coolprop import SINGLE_PHASE
from reduction.quantities.uncertain import Uncertain

_MANY_FINS = 20  # with fewer, an endless array is some per cent out
_END_LOSS = 0.03  # of the convection
_FIT = 1.02  # of the width, for sizes that were rounded


def array_emissivity(emissivity: Floats, H: Floats, S: Floats, t: Floats) -> Floats:
    """On the footprint, for long, isothermal, grey and diffuse grooves."""
    view = S / (S + 2 * H)
    groove = emissivity / (emissivity + (1 - emissivity) * view)
    return (S * groove + t * emissivity) / (S + t)


def _fins(x: Inputs) -> Floats:
    """With no count there are taken to be very many, so that the width is a whole number of pitches."""
    return x.get("fin_count", x["width"] / (x["fin_spacing"] + x["fin_thickness"]))


def _wetted_area(x: Inputs, footprint: Floats, efficiency: Floats | float = 1.0) -> Floats:
    return footprint * (1 + 2 * x["fin_height"] * efficiency * _fins(x) / x["width"])


def _emissivity(x: Inputs) -> Floats:
    """On the footprint. Of a few fins, one groove is missing, and the two outer faces see only the room."""
    bare, H, S, t = x["emissivity"], x["fin_height"], x["fin_spacing"], x["fin_thickness"]
    endless = array_emissivity(bare, H, S, t)
    if "fin_count" not in x:
        return endless
    grooved = (x["fin_count"] - 1) * (S + t)
    return (endless * grooved + bare * (x["width"] - grooved + 2 * H)) / x["width"]


def _fin_efficiency(x: Inputs, h: Floats) -> Floats:
    m = np.sqrt(np.maximum(2 * h / (x["conductivity"] * x["fin_thickness"]), 1e-30))
    return fin_profile.efficiency(m, x["fin_height"])


def model(x: Inputs) -> Values:
    H, S, L = x["fin_height"], x["fin_spacing"], x["length"]
    footprint = x.get("specimens", 1.0) * L * x["width"]
    emissivity = _emissivity(x)
    into_block: Floats | float = 0.0
    if "block_thickness" in x:
        steady = x["block_conductivity"] / x["block_thickness"] * (x["wall"] - x["ambient"])
        into_block = footprint * (steady + x.get("block_flux", 0.0))
    Q_rad = balance.radiation(emissivity, footprint, x["wall"], x["ambient"])
    out = balance.heat_balance(x, _wetted_area(x, footprint), Q_rad, more_conduction=into_block)
    if "conductivity" in x:
        for _ in range(25):  # h and the efficiency depend on each other
            out["fin_efficiency"] = _fin_efficiency(x, out["h"])
            out["h"] = out["Q_conv"] / (_wetted_area(x, footprint, out["fin_efficiency"]) * out["dT"])

    fluid = x.fluid.at(balance.film_temperature(x))
    vertical = x.choices["orientation"] == "vertical"
    r = fins.hydraulic_radius(H, S) if x.choices["hydraulic_radius"] == "u_channel" else 2 * H * S / (H + S)
    scale = r if vertical else S
    Ra = fluid.rayleigh(out["dT"], scale)
    return out | {
        "Nu": out["h"] * scale / fluid.k,
        "Ra": Ra,
        "Pr": fluid.Pr,
        "Ra_mod": Ra * ((r / H) ** 4 * (r / L) ** 4 if vertical else (S / H) * (S / L)),
        "Ra_star": Ra * r / L * (1 if vertical else np.nan),
        "Nu_S": out["h"] * S / fluid.k,
        "Ra_S": fluid.rayleigh(out["dT"], S),
        "scale": scale,
        "h_per_Nu": fluid.k / scale,
        "footprint": footprint,
    }


def compare(x: Inputs, out: Values) -> Iterator[Prediction]:
    H, S, L = x["fin_height"], x["fin_spacing"], x["length"]
    geometry = {"H": H, "S": S, "L": L, "S/H": S / H}
    if x.choices["orientation"] == "horizontal":
        yield fins.KIM_LEE_HORIZONTAL.predict("Nu", Ra_S=out["Ra"], **geometry)
        yield fins.JONES_SMITH.predict("Nu", Ra_S=out["Ra"])
        return
    yield fins.KIM_LEE_VERTICAL.predict("Nu", Ra_r=out["Ra"], r=out["scale"], **geometry)
    r = fins.hydraulic_radius(H, S)
    at_wall = replace(x.fluid.at(x["wall"]), beta=x.fluid.at(x["ambient"]).beta)
    Ra_star = at_wall.rayleigh(out["dT"], r) * r / L
    yield fins.VAN_DE_POL_TIERNEY.predict("Nu", at_wall.k / r / out["h_per_Nu"], Ra_star=Ra_star, **geometry)


def respond(x: Inputs) -> Values:
    out = model(x)
    h = true_coefficient(x, compare(x, out), out["h_per_Nu"])
    area = _wetted_area(x, out["footprint"], _fin_efficiency(x, h) if "conductivity" in x else 1.0)
    return {"surplus_wall": out["Q_conv"] - h * area * out["dT"]}


def check(x: Inputs, out: Mapping[str, Uncertain]) -> Iterator[Finding]:
    yield from balance.check_balance(x, out)
    if "fin_count" not in x:
        fitting = (x["width"] + x["fin_spacing"]) / (x["fin_spacing"] + x["fin_thickness"])
        message = f"the area is that of an endless array, but only {np.min(fitting):.0f} fins fit. Give rig.fin_count"
        yield Finding("few_fins", fitting < _MANY_FINS, message, flag=False)
    of_ends = np.abs(out["Q_rad"].value) * 2 * x["fin_height"] / x["length"]
    message = "the grooves are short, and the radiation from their open ends is left out, so h is high by 3 % or more"
    yield Finding("short_fins", of_ends > _END_LOSS * np.abs(out["Q_conv"].value), message, flag=False)
    if "conductivity" in x and "wall_rate" in x and x.choices["method"] == "transient":
        yield balance.check_biot(2 * out["h"].value * x["fin_height"] ** 2 / (x["conductivity"] * x["fin_thickness"]))


def verify(rig: Mapping[str, float], choices: Mapping[str, str], sensors: set[str]) -> Iterator[tuple[str, str]]:
    if rig["fin_spacing"] + 2 * rig["fin_thickness"] > rig["width"]:
        yield "fin_spacing", "two fins and their gap do not fit in rig.width. Check the units."
    elif (rig.get("fin_count", 1) - 1) * (rig["fin_spacing"] + rig["fin_thickness"]) > _FIT * rig["width"]:
        yield "fin_count", "is more than fit in rig.width, with their gaps."
    if any(name in rig for name in block.INPUTS):
        yield from ((name, "is needed too, to describe the block.") for name in block.INPUTS if name not in rig)
        if rig.get("specimens", 1) > 1:
            yield "specimens", "two specimens back to back stand on no block. Remove one or the other."


def usual_exponent(y: str, x: str, _: object, choices: Mapping[str, str]) -> float | None:
    return (0.147 if choices["orientation"] == "vertical" else 0.28) if (y, x) == ("Nu", "Ra_mod") else None


KIND = Kind(
    name="fin_array",
    summary="an array of plate fins in natural convection",
    rig={
        "orientation": Choice(("vertical", "horizontal"), "how the base stands"),
        "fin_height": Input("m", "from the base", "200 ± 2 um"),
        "fin_spacing": Input("m", "the gap between fins", "160 ± 1 um"),
        "fin_thickness": Input("m", "of one fin", "40 ± 1 um"),
        "length": Input("m", "along the fins; along gravity if vertical", "10 mm"),
        "width": Input("m", "across the fins", "16 mm"),
        "fin_count": Input("", "of each specimen; it matters below twenty", "12", "", 2, whole=True),
        "emissivity": balance.EMISSIVITY,
        "specimens": Input("", "2 if back to back; heat flows and losses are then totals", "2", "", 1, 2, whole=True),
        "loss_conductance": balance.LOSS_CONDUCTANCE,
        "heat_capacity": balance.HEAT_CAPACITY,
        "conductivity": Input("W/(m K)", "of the fins", "150 W/(m K)", "The fins' efficiency is taken as 1."),
        "block_thickness": Input("m", "of an insulating block under the specimen", "20 mm", ""),
        "block_conductivity": Input("W/(m K)", "of that block", "0.027 W/(m K) ± 10 %", ""),
        "block_heat_capacity": Input("J/(m^3 K)", "of that block, per volume", "40 kJ/(m^3 K) ± 15 %", ""),
        "hydraulic_radius": Choice(
            ("u_channel", "printed"), "2HS/(2H+S), or the paper's printed 2HS/(H+S)", "u_channel"
        ),
    },
    sensors=balance.SENSORS,
    outputs={
        **balance.OUTPUTS,
        "Ra_mod": Output("", "the bracket of Kim and Lee's correlation"),
        "Ra_star": Output("", "Ra r/L, of a vertical array"),
        "Nu_S": Output("", "Nusselt number on the gap"),
        "Ra_S": Output("", "Rayleigh number on the gap"),
        "fin_efficiency": Output("", "fin efficiency"),
    },
    model=model,
    study=ForStudy(verify=verify, properties=SINGLE_PHASE),
    points=ForPoints(watched={"wall": "ambient"}, rates=("wall",), derive=block.derive),
    analysis=ForAnalysis(
        check=check,
        compare=compare,
        unexplained_heat=balance.unexplained_heat,
        fits=(FitSpec("Nu", ("Ra_mod",)),),
        usual_exponent=usual_exponent,
        splits=("orientation", "hydraulic_radius"),
    ),
    report=ForReport(
        headline=("h", "Nu", "Ra_mod", "dT"),
        equations=(
            "Q_conv = Q_in − Q_rad − Q_cond − Q_stored",
            "Q_rad = ε_array σ A_base (T_wall^4 − T_ambient^4)",
            "h = Q_conv / (A ΔT),  A = A_base (1 + 2 η H N / W),  N = fin_count or W / (S + t)",
            "Nu = h r / k,  Ra_mod = Ra_r (r/H)^4 (r/L)^4  (vertical)",
            "Nu = h S / k,  Ra_mod = Ra_S (S/H) (S/L)  (horizontal)",
        ),
        source=fins.KIM_LEE,
        balance=balance.FLOWS,
        plots=(
            Plot("h", "dT", caption="h on the wetted area, for each array."),
            Plot(
                "Nu_S", "Ra_S", log=True, by="orientation", caption="The two orientations, on the gap between the fins."
            ),
        ),
    ),
    lumped=Lumped(("wall",), respond),
    added=("fin_count", "Ra_star", "tau"),
)
