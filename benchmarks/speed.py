"""heatrig's speed, beside the script that a user would write instead:    python benchmarks/speed.py [FOLDER]"""

import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

from processes import HEATRIG, in_turn

USUAL = (sys.executable, Path(__file__).with_name("usual_script.py"))
READ = """import sys, time, pandas, instruments
read = instruments.read_log
began = time.perf_counter()
read(sys.argv[1]).data
print(time.perf_counter() - began)"""
STUDY = """kind = "body"
[rig]
shape = "vertical_plate"
length = "100 mm ± 0.1 mm"
area = "200 cm^2 ± 0.5 %"
emissivity = "0.1 ± 0.02"
loss_conductance = "12 mW/K ± 10 %"
[sensors]
wall = { channels = ["101", "102", "103"], u = "0.2 K" }
ambient = { channels = "104", u = "0.2 K" }
voltage = { channels = "105", u = "0.05 %" }
current = { channels = "106", shunt = "1 ohm ± 0.1 %" }
"""


def write_log(path, scans, steady=False, sweeps=1):
    """A simulated BenchLink export of 20 channels: sweeps of six steps, or else a plateau in each row."""
    import numpy as np
    from simulated_plate import ROOM, Plate

    generator, plate = np.random.default_rng(scans), Plate()
    if steady:
        time, wall = np.arange(scans, dtype=float), ROOM + np.linspace(5, 70, scans)
        power = plate.loss(wall)
    else:
        record = plate.sweep((6, 12, 20, 32, 48, 70) * sweeps, hold=10_000.0, interval=60_000 * sweeps / scans)
        time, wall, power = record.time, record.wall, record.power
    readings = wall[:, None] - 273.15 + generator.normal(0, 0.015, (len(time), 20))
    readings[:, 3] += ROOM - wall
    readings[:, 4:6] = np.sqrt(power[:, None] * [25, 1 / 25]) * generator.normal(1, 1e-5, (len(time), 2))
    units = ["VDC" if i in (4, 5) else "C" for i in range(20)]
    row = ",".join("%.7g,0" if unit == "VDC" else "%.3f,0" for unit in units)
    start = datetime(2021, 3, 14, 9)
    with path.open("w", encoding="utf-16", newline="\r\n") as file:
        file.write(
            "Name:,Simulated\nOwner:,\nComments:,simulated\nAcquisition Date:,3/14/2021 09:00:00\nTotal Channels:,20\n"
        )
        file.write("Scan,Time," + ",".join(f"{n} <T{n}> ({u}),Alarm {n}" for n, u in enumerate(units, 101)) + "\n")
        for scan, (seconds, values) in enumerate(zip(time.tolist(), readings, strict=True), 1):
            stamp = f"{start + timedelta(seconds=seconds):%m/%d/%Y %H:%M:%S:%f}"[:-3]
            file.write(f"{scan},{stamp},{row % tuple(values.tolist())}\n")


def study(folder, scans, logs=1, method="steady", sweeps=1):
    name = f"{method}-{scans}" + (f"-{sweeps}-sweeps" if sweeps > 1 else "")
    log, path = folder / f"{name}.csv", folder / f"{name}-{logs}.toml"
    if not log.exists():
        # In another process: a child's peak memory would otherwise start from this one's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_log, log, scans, method == "rows", sweeps).result()
    path.write_text(f'{STUDY}[method]\ntype = "{method}"\n' + f'[[runs]]\nlog = "{log.name}"\n' * logs, "utf-8")
    return path


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    os.environ["HEATRIG_CACHE"] = str(folder / "cache")

    def reducing(*described, **more):
        return HEATRIG, "reduce", study(folder, *described, **more)

    def show(work, ours, other=None, ratio=""):
        cells = [f"{c.seconds:.2f} s, {c.megabytes:.0f} MB" if c else "" for c in (ours, other)]
        print(f"| {work} | {' | '.join(cells)} | {ratio} |", flush=True)

    print("| Work | heatrig | Compared with | Ratio |\n|---|---|---|---|")
    for command, scans in (("report", 5_000), ("reduce", 5_000), ("reduce", 200_000)):
        log = folder / f"steady-{scans}.csv"
        ours, usual = in_turn((HEATRIG, command, study(folder, scans)), (*USUAL, log), rounds=7)
        show(
            f"`{command}`, {scans:,} scans, against the script",
            ours,
            usual,
            f"{usual.seconds / ours.seconds:.1f} × as fast",
        )
    ours, usual = in_turn((sys.executable, "-c", READ, log), (*USUAL, log, "--read"), rounds=11, own_clock=True)
    show("Reading that log, against pandas", ours, usual, f"{usual.seconds / ours.seconds:.1f} × as fast")
    for work, many, few in (
        ("1,000,000 scans, against 100,000", reducing(1_000_000), reducing(100_000)),
        ("600 steps of 200 scans, against 60", reducing(120_000, sweeps=100), reducing(12_000, sweeps=10)),
        ("100 logs of 5,000 scans, against 10", reducing(5_000, 100), reducing(5_000, 10)),
        ("20,000 points, against 2,000", reducing(20_000, method="rows"), reducing(2_000, method="rows")),
        ("100 logs with `--jobs 2`, against 1", (*reducing(5_000, 100), "--jobs", 2), reducing(5_000, 100)),
    ):
        more, fewer = in_turn(many, few, rounds=2)
        show(work, more, fewer, f"{more.seconds / fewer.seconds:.1f} × the time")
    for work, command, rounds in (
        ("100,000 Monte Carlo draws of 50 points, with the fit", (*reducing(50, method="rows"), "--monte-carlo"), 3),
        ("`report`, 1,000,000 scans", (HEATRIG, "report", study(folder, 1_000_000)), 1),
        ("`report`, 20,000 points", (HEATRIG, "report", study(folder, 20_000, method="rows")), 1),
        ("`heatrig --help`", (HEATRIG, "--help"), 5),
    ):
        show(work, *in_turn(command, rounds=rounds))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
