"""Timing whole processes. The peak memory comes from wait4, so this needs Linux."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

HEATRIG = Path(sys.executable).with_name("heatrig")


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    output: str = ""


def once(*command):
    began = time.perf_counter()
    process = subprocess.Popen(
        [*map(str, command)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, encoding="utf-8"
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed.")
    return Cost(time.perf_counter() - began, usage.ru_maxrss / 1024, output)


def in_turn(*commands, rounds=5, own_clock=False):
    """The median of each, after a round that fills the caches. With `own_clock`, each prints its own seconds."""
    costs = [[once(*command) for command in commands] for _ in range(rounds + 1)][1:]
    return [
        Cost(median(float(c.output) if own_clock else c.seconds for c in each), median(c.megabytes for c in each))
        for each in zip(*costs, strict=True)
    ]
