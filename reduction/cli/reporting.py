"""`heatrig report` and `heatrig demo`, which start their painters before anything else is loaded."""

from argparse import Namespace

from reduction.report.painters import starting_early


def report(options: Namespace) -> int:
    with starting_early():
        from reduction.cli import reducing

        return reducing.reduce(options, with_report=True)


def demo(options: Namespace) -> int:
    with starting_early():
        from reduction.cli import examples

        return examples.demo(options)
