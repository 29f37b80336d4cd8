"""A simulated vertical plate whose truth is known. It shares no code with heatrig, so it can be its judge."""

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.signal import lfilter

ROOM = 294.15
SIGMA = 5.670374419e-8
GRAVITY = 9.80665


@cache
def _air():
    from CoolProp.CoolProp import PropsSI

    at = np.arange(200.0, 501.0, 5.0)
    k, mu, rho, cp, beta = (
        PropsSI(key, "T", at, "P", 101325, "Air") for key in (*"LVDC", "isobaric_expansion_coefficient")
    )
    return CubicSpline(at, k), CubicSpline(at, GRAVITY * beta * rho**2 * cp / (mu * k))


@dataclass(frozen=True)
class Plate:
    """Nu = C Ra^n exactly. Its time constant is about 10 min."""

    length: float = 0.1
    area: float = 0.02
    emissivity: float = 0.1
    loss_conductance: float = 0.012
    heat_capacity: float = 100.0
    C: float = 0.55
    n: float = 0.25

    def Ra(self, wall, ambient=ROOM):
        return _air()[1]((wall + ambient) / 2) * np.abs(wall - ambient) * self.length**3

    def h(self, wall, ambient=ROOM):
        return self.C * self.Ra(wall, ambient) ** self.n * _air()[0]((wall + ambient) / 2) / self.length

    def loss(self, wall, ambient=ROOM):
        radiation = self.emissivity * SIGMA * self.area * (wall**4 - ambient**4)
        return (self.h(wall, ambient) * self.area + self.loss_conductance) * (wall - ambient) + radiation

    def steady(self, power):
        return brentq(lambda wall: self.loss(wall) - power, ROOM - 1, 600)

    def sweep(self, rises=(10, 20, 35, 55), hold=7200.0, interval=20.0, start=ROOM, room=lambda t: ROOM + 0 * t):
        """Each of `rises` is the dT that a step heads for; 0 is the heater off. `hold` is one time, or one for each."""
        edges = np.append(0, np.cumsum(np.broadcast_to(hold, len(rises))))
        time = np.arange(0, edges[-1], interval, dtype=float)
        wall, power = np.empty_like(time), np.empty_like(time)
        for rise, begin, end in zip(rises, edges, edges[1:], strict=False):
            heat = float(self.loss(ROOM + rise))

            def rate(t, T, heat=heat):
                return (heat - self.loss(T, room(t))) / self.heat_capacity

            solved = solve_ivp(rate, (begin, end), [start], "LSODA", dense_output=True, rtol=1e-10, atol=1e-8)
            rows = (time >= begin) & (time < end)
            wall[rows], power[rows], start = solved.sol(time[rows])[0], heat, solved.y[0, -1]
        return Record(time, wall, room(time), power)


def noise(generator, size, sd, memory=0.0):
    """First-order autoregressive, with the lag-one correlation `memory`."""
    shocks = generator.standard_normal(size + 500) * sd * np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks)[500:]


@dataclass(frozen=True)
class Record:
    time: np.ndarray
    wall: np.ndarray
    ambient: np.ndarray
    power: np.ndarray
    more: dict = field(default_factory=dict)

    def noisy(self, seed=0, sd=0.02, memory=0.0):
        generator = np.random.default_rng(seed)
        wall, ambient = (x + noise(generator, len(x), sd, memory) for x in (self.wall, self.ambient))
        return replace(self, wall=wall, ambient=ambient, power=self.power * (1 + noise(generator, len(wall), 1e-5)))

    def write(self, path: Path):
        columns = {
            "time (s)": self.time,
            "wall (K)": self.wall,
            "air (K)": self.ambient,
            "power (W)": self.power,
            **self.more,
        }
        np.savetxt(
            path,
            np.column_stack(list(columns.values())),
            "%.9g",
            ",",
            header=",".join(columns),
            comments="",
            encoding="utf-8",
        )
