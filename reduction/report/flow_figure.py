"""The plume of a plate, from the flow solution."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from reduction.physics.models.flow.mesh import centres
from reduction.report import palette, style

# In heights of the plate.
_BESIDE, _BELOW, _ABOVE = 0.75, 0.3, 1.0

if TYPE_CHECKING:
    from reduction.physics.models.flow.plate import PlateFlow


def plume_figure(flow: "PlateFlow") -> Figure:
    """The rise above ambient in colour, and streamlines."""
    figure, (axes,) = style.new_figure(height=3.5)
    mesh, height = flow.mesh, 1000 * flow.lengths.sum()
    x, y = 1000 * mesh.x, 1000 * mesh.y
    filled = axes.contourf(centres(x), centres(y), flow.rises.clip(min=0).T, levels=12, cmap="YlOrRd")
    in_view = flow.stream[np.abs(x) < _BESIDE * height][:, y < (1 + _ABOVE) * height]
    levels = np.linspace(-1, 1, 14) * np.abs(in_view).max()
    axes.contour(x, y, flow.stream.T, levels, colors=palette.GREY, linewidths=0.4, linestyles="solid")
    thickness = np.diff(x)[mesh.solid.any(axis=1)].sum()
    axes.add_patch(Rectangle((0, 0), thickness, height, fill=False, linewidth=0.5, zorder=3))
    axes.set(xlim=(-_BESIDE * height, _BESIDE * height), ylim=(-_BELOW * height, (1 + _ABOVE) * height))
    axes.set(xlabel="across [mm]", ylabel="height [mm]", aspect="equal")
    figure.colorbar(filled, ax=axes, label="rise [K]", shrink=0.8)
    return figure
