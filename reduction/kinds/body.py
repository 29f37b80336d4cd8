"""A plate, a cylinder or a sphere in still fluid or in a stream."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from instruments.arrays import Floats
from reduction.kinds import balance, centre_probe, stream
from reduction.kinds.kind import ForAnalysis, ForPoints, ForReport, ForStudy, Kind, Lumped, true_coefficient
from reduction.kinds.terms import LUMPED_H, Choice, Finding, Input, Inputs, Output, Values
from reduction.physics.correlations import bodies, outer_flow, plates
from reduction.physics.correlations.entry import Prediction
from reduction.physics.properties.coolprop import SINGLE_PHASE
from reduction.quantities.uncertain import Uncertain

_SERIES = "Bi = h R / k_s, from the first term of the series, which also gives T_wall from the centre's temperature"
_VERTICAL = (bodies.CHURCHILL_CHU_PLATE, bodies.MCADAMS_PLATE)
_RISING, _TRAPPED = (bodies.MCADAMS_UP,), (bodies.MCADAMS_DOWN, bodies.VDI_DOWN)
_SHAPES = {
    "vertical_plate": _VERTICAL,
    "horizontal_plate_up": _RISING + _TRAPPED,
    "horizontal_plate_down": _TRAPPED + _RISING,
    "horizontal_cylinder": (bodies.CHURCHILL_CHU_CYLINDER, bodies.MORGAN_CYLINDER, bodies.KUEHN_GOLDSTEIN_CYLINDER),
    "vertical_cylinder": _VERTICAL,
    "sphere": (bodies.CHURCHILL_SPHERE,),
    "other": (),
}


def _length(x: Inputs) -> Floats:
    """Of Nu. A stream crosses a cylinder however it stands."""
    return centre_probe.diameter(x, x.choices["shape"]) if stream.is_forced(x) else x["length"]


def _balance(x: Inputs) -> Values:
    return balance.heat_balance(x, x["area"], balance.radiation(x["emissivity"], x["area"], x["wall"], x["ambient"]))


def model(x: Inputs) -> Values:
    out = _balance(x)
    if centre_probe.is_used(x.choices):
        surface, Bi = centre_probe.at_surface(x)
        of_centre = {name: out[name] for name in ("tau",) if name in out}
        out = _balance(surface) | of_centre | {"Bi": Bi, LUMPED_H: out["h"]}
    out |= stream.numbers(x, out["dT"], _length(x))
    return out | {"Nu": out["h"] / out["h_per_Nu"]}


def compare(x: Inputs, out: Values) -> Iterator[Prediction]:
    shape = x.choices["shape"]
    if not stream.is_forced(x):
        yield from _in_still_fluid(x, out)
    elif "velocity" in x and shape == "sphere":
        yield stream.on_free_stream(outer_flow.WHITAKER_SPHERE, x, out)
    elif "velocity" in x and shape != "other":
        yield from stream.cylinder_laws(x, out) if shape.endswith("cylinder") else stream.plate_laws(x, out)


def _in_still_fluid(x: Inputs, out: Values) -> Iterator[Prediction]:
    shape, Ra, Pr = x.choices["shape"], out["Ra"], out["Pr"]
    if shape == "vertical_cylinder" and "diameter" in x:
        yield bodies.POPIEL_CYLINDER.predict("Nu", Ra=Ra, Pr=Pr, slenderness=x["length"] / x["diameter"])
    for correlation in _SHAPES[shape]:
        prediction = correlation.predict("Nu", Ra=Ra, Pr=Pr)
        if shape.startswith("horizontal_plate"):
            # A cold face that looks up holds its fluid as a hot face that looks down does.
            rising = (out["buoyancy"] > 0) == shape.endswith("up")
            prediction = prediction.only_where(rising == (correlation in _RISING))
        if shape == "vertical_cylinder":
            thick = centre_probe.diameter(x, shape) / x["length"] >= 35 / (Ra / Pr) ** 0.25
            prediction = prediction.limited("D/L ≥ 35/Gr^(1/4)", thick)
        yield prediction
    if shape == "vertical_plate":
        yield plates.FINITE_PLATE.predict("Nu", Ra=Ra, Pr=Pr)


def respond(x: Inputs) -> Values:
    out = model(x)
    surplus = out["Q_conv"] - true_coefficient(x, compare(x, out), out["h_per_Nu"]) * x["area"] * out["dT"]
    if centre_probe.is_used(x.choices):
        loss = out["Q_in"] - surplus
        surplus = out["Q_in"] - loss * centre_probe.slowing(x, loss / out["dT"])
    return {"surplus_wall": surplus}


def check(x: Inputs, out: Mapping[str, Uncertain]) -> Iterator[Finding]:
    is_forced = stream.is_forced(x)
    yield from (f for f in balance.check_balance(x, out) if not (is_forced and f.code == "buoyancy_not_linear"))
    shape, length, area = x.choices["shape"], x["length"], x["area"]
    if "velocity" in x:
        yield from stream.check(x, out["film Ri"].value)
    if shape.startswith("horizontal_plate") and not is_forced:
        message = "rig.length is too long to be area over perimeter, the length that the published correlations use"
        yield Finding("length_scale", length > 1.02 * np.sqrt(area / (4 * np.pi)), message, flag=False)
    if shape == "sphere":
        message = "rig.area is not π times rig.length squared. The length of a sphere is its diameter"
        yield Finding("length_scale", np.abs(area / (np.pi * length**2) - 1) > 0.1, message, flag=False)
    if centre_probe.is_used(x.choices):
        yield centre_probe.check(x)
    elif "conductivity" in x:
        depth = x["volume"] / area if "volume" in x else centre_probe.radius(x, shape) / centre_probe.dimensions(shape)
        surface = (out["Q_conv"].value + out["Q_rad"].value) / (area * out["dT"].value)
        yield balance.check_biot(surface * depth / x["conductivity"])


def verify(rig: Mapping[str, float], choices: Mapping[str, str], sensors: set[str]) -> Iterator[tuple[str, str]]:
    if "conductivity" in rig and "volume" not in rig and centre_probe.dimensions(choices["shape"]) == 1:
        yield "volume", "is needed with `conductivity`, for the Biot number of a body that is not round."
    if centre_probe.is_used(choices):
        yield from centre_probe.verify(rig, choices, sensors)
    if "unheated_length" in rig and not ("plate" in choices["shape"] and "velocity" in sensors):
        yield "unheated_length", "is for a plate with a `velocity`."
    elif rig.get("unheated_length", 0) >= rig["length"]:
        yield (
            "unheated_length",
            "must be less than rig.length, which is from the leading edge to the end of the heating.",
        )


def usual_exponent(y: str, x: str, median: Callable[[str], float], choices: Mapping[str, str]) -> float | None:
    if (y, x) == ("Nu", "Re") and choices["shape"] != "other":
        if "plate" in choices["shape"]:
            return 0.5 if median("Re") < outer_flow.TRANSITION else 0.8
        return 0.5 if median("Re") < 4000 else 0.6
    if (y, x) != ("Nu", "Ra"):
        return None
    shape, Ra = choices["shape"], median("Ra")
    if shape == "horizontal_cylinder" and Ra < 1e4:
        return 0.058 if Ra < 1e-2 else 0.148 if Ra < 1e2 else 0.188
    if shape.startswith("horizontal_plate") and (median("dT") > 0) != shape.endswith("up"):
        return 1 / 4  # fluid that is trapped against a face stays laminar
    return 1 / 3 if Ra > (1e7 if shape.startswith("horizontal") else 1e9) else 1 / 4


KIND = Kind(
    name="body",
    summary="a plate, cylinder or sphere, in still fluid or in a stream",
    rig={
        "shape": Choice(tuple(_SHAPES), "the body and how it stands"),
        "length": Input(
            "m",
            "of Nu and Ra: height if vertical, diameter if round, area/perimeter of a horizontal plate; in a stream, "
            "a plate's length along it",
            "100 ± 0.1 mm",
        ),
        "area": Input("m^2", "that convects and radiates", "200 cm^2 ± 0.5 %"),
        "emissivity": balance.EMISSIVITY,
        "loss_conductance": balance.LOSS_CONDUCTANCE,
        "heat_capacity": balance.HEAT_CAPACITY,
        "diameter": Input("m", "of a vertical cylinder, for the effect of its curvature", "25 ± 0.1 mm", ""),
        "conductivity": Input("W/(m K)", "of the specimen, for the Biot number", "200 W/(m K)", ""),
        "volume": Input("m^3", "of the specimen, for the Biot number", "60 cm^3", ""),
        "flow": stream.FLOW,
        "unheated_length": Input("m", "of a plate in a stream, from its leading edge", "50 mm", "", least=0),
        "probe_at": Choice(
            ("surface", "centre"),
            "where the wall's sensor is, in a body with no heater",
            "surface",
            always_stated=False,
        ),
    },
    sensors={
        **balance.SENSORS,
        "wall": replace(balance.SENSORS["wall"], span=lambda rig: (rig.get("unheated_length", 0), rig["length"])),
        "velocity": stream.VELOCITY,
    },
    outputs={**balance.OUTPUTS, **stream.OUTPUTS, "Bi": Output("", "Biot number, on the radius or half the thickness")},
    model=model,
    study=ForStudy(verify=verify, properties=SINGLE_PHASE),
    points=ForPoints(watched={"wall": "ambient"}, rates=("wall",), lag=centre_probe.lag),
    analysis=ForAnalysis(
        check=check,
        compare=compare,
        unexplained_heat=balance.unexplained_heat,
        fits=stream.FITS,
        usual_exponent=usual_exponent,
        splits=("shape",),
    ),
    report=ForReport(
        headline=("h", "Nu", "Re", "Ra", "dT"),
        equations=(*balance.EQUATIONS, "Nu = h L / k", "Ra = g β |ΔT| L^3 / (ν α)", *stream.EQUATIONS, _SERIES),
        balance=balance.FLOWS,
    ),
    lumped=Lumped(("wall",), respond, stream.conditions),
    added=("flow", "unheated_length", "probe_at", "velocity", "Re", "Ri", "Bi", "tau"),
)
