"""The film heater's design model, and its flow solution, drawn beside the measurements."""

import logging
import warnings
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from instruments.arrays import Floats
from instruments.messages import InputError
from reduction.analysis.evaluation import Batch
from reduction.analysis.reduced import Reduced
from reduction.kinds.film_heater import MODELS, design_model
from reduction.physics.models.film_laws import FLOW
from reduction.report import palette, style
from reduction.report.flow_figure import plume_figure

if TYPE_CHECKING:  # they load SciPy, which no other report needs
    from reduction.physics.models.film import Field, FilmHeater

LINES = (("black", "-"), (palette.GREY, "--"), ("#999999", "-."))
# Of the highest power. Each flow solution takes a second, and a power law runs through three of them.
_SHARES, _FLOW_SHARES = np.linspace(0.05, 1, 9), np.array([0.15, 0.45, 1.0])


@lru_cache(maxsize=16)
def _steady(heater: "FilmHeater", power: float) -> "Field":
    if heater.convection == FLOW:
        logging.getLogger(__name__).info("Solving the flow around the heater at %.3g W", power)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the points have their own
        return heater.steady(power=power)


def _field(reduced: Reduced, batch: Batch, point: int, convection: str, share: float = 1.0) -> "Field":
    """At a share of the heat that the point loses by convection and radiation."""
    setup, out = batch.run.setup, batch.outputs
    rig = {name: value for name, value in setup.values.items() if name not in reduced.study.kind.yielded}
    heater = design_model(rig, setup.fluid, float(out["T_ambient"].value[point]), convection, setup.choices)
    return _steady(heater, float(share * (out["Q_conv"].value + out["Q_rad"].value)[point]))


def hottest_point(reduced: Reduced) -> tuple[Batch, int] | None:
    """Of those that are usable."""
    points = [(batch, int(i)) for batch in reduced.batches for i in np.flatnonzero(batch.usable)]
    return max(points, key=lambda point: point[0].outputs["dT"].value[point[1]], default=None)


def wants_flow(batch: Batch) -> bool:
    return batch.run.setup.choices.get("flow_solution") == "drawn"


def plume(reduced: Reduced, batch: Batch, point: int) -> Figure:
    """Or in its place, why there is none."""
    try:
        flow = _field(reduced, batch, point, FLOW).flow
    except InputError as error:
        figure = Figure(figsize=(style.COLUMN, 0.7))
        figure.text(0.02, 0.5, str(error), wrap=True, va="center", parse_math=False)
        return figure
    assert flow
    return plume_figure(flow)


def draw_design(axes: Axes, reduced: Reduced, batch: Batch, point: int, quantity: str | None) -> None:
    """`quantity` against the flux, up to that of the point; or with None, the rise over the height at the point."""
    looks: dict[str, tuple[str, Any]] = dict(zip(MODELS, LINES, strict=True))
    if wants_flow(batch):
        looks[FLOW] = (palette.COLOURS[1], (0, (1, 1)))
    for name, (colour, dashes) in looks.items():
        try:
            x, y = _curve(reduced, batch, point, name, quantity)
        except InputError:
            if name != FLOW:
                raise
            x, y, name = np.zeros(0), np.zeros(0), "flow: no solution"
        axes.plot(x, y, linewidth=1.4 if name == FLOW else 0.9, label=name, color=colour, linestyle=dashes)


def _curve(reduced: Reduced, batch: Batch, point: int, name: str, quantity: str | None) -> tuple[Floats, Floats]:
    ambient, whole = batch.outputs["T_ambient"].value[point], _field(reduced, batch, point, name)
    if not quantity:
        return 1000 * whole.y, whole.profile - ambient
    heights = [item.value[0] for key, item in batch.inputs.items() if key.startswith("wall_position_")]
    shares = _FLOW_SHARES if name == FLOW else _SHARES
    fields = [_field(reduced, batch, point, name, share) for share in shares]
    if quantity == "spread":
        values = np.array([np.ptp(np.interp(heights, field.y, field.profile)) for field in fields])
    else:
        values = np.array([field.mean - ambient for field in fields])
    if name == FLOW:
        smooth = np.linspace(shares[0], 1, 20)
        shares, values = smooth, np.exp(np.polyval(np.polyfit(np.log(shares), np.log(values), 2), np.log(smooth)))
    return shares * (batch.outputs["q"].value[point] or whole.power / whole.areas.sum()), values
