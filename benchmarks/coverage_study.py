"""How often do heatrig's 95 % intervals hold the truth?    python benchmarks/coverage_study.py [CAMPAIGNS]

Each campaign is the same simulated plate, measured afresh: new noise, new sensor offsets, and new errors in the
values that the study states. Beside heatrig stands the usual practice: s/√n for h, and the regression's own interval.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy import stats
from simulated_plate import ROOM, Plate

import reduction

PLATE = Plate()
STUDY = """
kind = "body"
[rig]
shape = "vertical_plate"
length = "{length} m ± {length_u} m"
area = "{area} m^2 ± {area_u} m^2"
emissivity = "{emissivity} ± {emissivity_u}"
loss_conductance = "{loss_conductance} W/K ± {loss_conductance_u} W/K"
{capacity}
[sensors]
wall = {{ channels = "wall", u = "{offset_u} K" }}
ambient = {{ channels = "air", u = "{offset_u} K" }}
power = {{ channels = "power", u = "{gain_u} %" }}
[method]
type = "{method}"
[[runs]]
log = "plate.csv"
"""
RIG_ERRORS = {"length": 1e-4, "area": 1e-4, "emissivity": 0.02, "loss_conductance": 1.2e-3, "heat_capacity": 2.0}


@dataclass(frozen=True)
class Scenario:
    method: str
    systematic: bool
    noise: float
    memory: float = 0.0


SCENARIOS = {
    "steady, systematic errors": Scenario("steady", True, 0.02),
    "steady, autocorrelated noise": Scenario("steady", False, 0.1, 0.9),
    "transient, systematic errors and noise": Scenario("transient", True, 0.05),
    "transient, noise alone": Scenario("transient", False, 0.05),
}


@cache
def truth(method):
    if method == "steady":
        return PLATE.sweep((10, 18, 28, 40, 55, 75), hold=10_800, interval=20)
    return PLATE.sweep((0,), hold=2400, interval=4, start=ROOM + 70)


def campaign(scenario, seed):
    """For h (as a share of the points), C and the exponent: whether heatrig's interval held, then the usual one."""
    generator = np.random.default_rng([seed, 1])
    size = float(scenario.systematic)
    stated = {name: getattr(PLATE, name) + size * u * generator.standard_normal() for name, u in RIG_ERRORS.items()}
    stated |= {f"{name}_u": size * u for name, u in RIG_ERRORS.items()}
    clean = truth(scenario.method)
    record = clean.noisy(seed, scenario.noise, scenario.memory)
    wall, ambient, gain = size * generator.standard_normal(3) * (0.2, 0.2, 0.001)
    record = replace(record, wall=record.wall + wall, ambient=record.ambient + ambient, power=record.power * (1 + gain))
    capacity = 'heat_capacity = "{heat_capacity} J/K ± {heat_capacity_u} J/K"'.format(**stated)
    text = STUDY.format(
        **stated,
        capacity=capacity if scenario.method == "transient" else "",
        offset_u=0.2 * size,
        gain_u=0.1 * size,
        method=scenario.method,
    )
    with tempfile.TemporaryDirectory() as folder:
        record.write(Path(folder, "plate.csv"))
        Path(folder, "study.toml").write_text(text, encoding="utf-8")
        results = reduction.reduce(Path(folder, "study.toml"))
    points, fit = results.points[results.points["flags"] == ""], results.fits[0]

    windows = [
        (clean.time >= start) & (clean.time <= end) for start, end in zip(points.t_start, points.t_end, strict=True)
    ]
    if scenario.method == "steady":
        true_h = PLATE.h(np.array([clean.wall[rows].mean() for rows in windows]))
        plain_U = [2 * stats.sem((record.wall - record.ambient)[rows]) for rows in windows] * points.h / points.dT
    else:
        true_h = PLATE.h(points.T_wall.to_numpy() - wall)
        slopes = [stats.linregress(record.time[rows], record.wall[rows]) for rows in windows]
        plain_U = [2 * line.stderr / abs(line.slope) for line in slopes] * points.h
    line = stats.linregress(np.log(points.Ra), np.log(points.Nu))
    t = stats.t.ppf(0.975, len(points) - 2)
    off = np.abs(points.h - true_h)
    return [
        np.mean(off <= points.U95_h),
        fit.C.ci95[0] <= PLATE.C <= fit.C.ci95[1],
        fit.exponents["Ra"].ci95[0] <= PLATE.n <= fit.exponents["Ra"].ci95[1],
        np.mean(off <= plain_U),
        abs(line.intercept - np.log(PLATE.C)) <= t * line.intercept_stderr,
        abs(line.slope - PLATE.n) <= t * line.stderr,
    ]


def coverage(scenario, campaigns, mapper=map):
    return np.mean(list(mapper(campaign, [scenario] * campaigns, range(campaigns))), axis=0)


if __name__ == "__main__":
    campaigns = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print("| Campaigns | h | C | Exponent | Usual h | Usual C | Usual exponent |\n|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for name, scenario in SCENARIOS.items():
            print(
                f"| {name} | "
                + " | ".join(f"{100 * share:.1f}" for share in coverage(scenario, campaigns, pool.map))
                + " |",
                flush=True,
            )
