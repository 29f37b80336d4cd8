"""`heatrig report` and `heatrig demo`, which start their painters before anything else is loaded."""

from argparse import Namespace

from reduction.cli import load
from reduction.report.painters import starting_early


def report(options: Namespace) -> int:
    with starting_early():
        return int(load("reduction.cli.reducing").reduce(options, with_report=True))


def demo(options: Namespace) -> int:
    with starting_early():
        return int(load("reduction.cli.examples").demo(options))
