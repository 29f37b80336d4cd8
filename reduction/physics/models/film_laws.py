"""The film heater's simple models of convection, SM1 to SM3, as a mean h for each cell up a face."""

import numpy as np

from instruments.arrays import Floats
from reduction.physics.correlations import bodies, plates
from reduction.physics.properties.fluid import SinglePhase

# In place of a law: the flow around the plate is solved.
FLOW = "flow"
MODELS = ("SM1", "SM2", "SM3", "SM2_uniform")


def cell_means(model: str, air: SinglePhase, rise: Floats, y: Floats, areas: Floats) -> Floats:
    """Exact over each cell, since the local h is infinite at the lower edge. `y` holds the cells' edges."""

    def integral(height: Floats) -> Floats:
        """Of Nu over ln y."""
        Ra = air.rayleigh(rise, height)
        if model == "SM1":
            return 4 / 3 * plates.plate_local_isothermal(Ra, air.Pr)
        if model == "SM3":
            B = bodies.churchill_chu_term(Ra, air.Pr)
            return (1.65 + B) * B
        if model == "SM2":  # with each cell's own flux, Ra* = Ra Nu
            return 4 / 3 * plates.plate_local_isoflux(Ra, air.Pr) ** 1.25
        return 5 / 4 * plates.plate_local_isoflux(air.rayleigh(height / air.k, height), air.Pr)  # at 1 W/m²

    h = air.k * (integral(y[1:]) - integral(y[:-1])) / np.diff(y)
    if model == "SM2_uniform":  # h goes as the fifth root of the mean flux, which is the mean of h times the rise
        return h * np.average(h * rise, weights=areas) ** 0.25
    return h
