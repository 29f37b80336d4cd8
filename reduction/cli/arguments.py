"""The commands and their options. This module imports nothing heavy, so that `--help` is instant."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from reduction import kinds


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"heatrig {version('heatrig')}")
        parser.exit()


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="heatrig",
        description="From heat-transfer rig logs to h, Nu, Ra and correlation fits, with error bars that hold.",
        epilog="New here? Try `heatrig demo`, then `heatrig open YOUR-LOG.csv`.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, module: str, does: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=does, description=f"{does[0].upper()}{does[1:]}.", allow_abbrev=False)
        added.set_defaults(module=module)
        return added

    demo = command("demo", "reporting", "run a simulated example through to its report")
    examples = ", ".join([*kinds.NAMES, "meter_bars", "heat_exchanger", "pool_boiling"])
    demo.add_argument("name", nargs="?", default="body", metavar="NAME", help=f"one of {examples}")
    demo.add_argument("--out", type=Path, metavar="DIR", help="default: heatrig-demo")

    opening = command("open", "opening", "see a log, set its windows or watch a run, in the browser")
    opening.add_argument(
        "path",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="PATH",
        help="a log, a study or a folder (default: this one)",
    )
    opening.add_argument("--port", type=int, default=0, metavar="P", help="default: any that is free")
    opening.add_argument("--no-browser", action="store_true", help="only print the address")

    init = command("init", "inspecting", "write a commented study file, with a log's channels listed")
    init.add_argument("log", nargs="?", type=Path, metavar="LOG")
    init.add_argument(
        "--kind", required=True, choices=kinds.NAMES, metavar="KIND", help=f"one of {', '.join(kinds.NAMES)}"
    )
    init.add_argument("--out", type=Path, default=Path("study.toml"), metavar="FILE", help="default: study.toml")
    _reading_options(init)

    for name, does in (
        ("reduce", "reduce studies to points.csv, budget.csv and results.json"),
        ("report", "reduce studies, and write report.html with its figures and tables"),
    ):
        reducing = command(name, "reducing" if name == "reduce" else "reporting", does)
        reducing.add_argument("studies", nargs="+", type=Path, metavar="STUDY")
        reducing.add_argument(
            "--out", type=Path, metavar="DIR", help="one folder for all (default: results/NAME beside each)"
        )
        reducing.add_argument(
            "--monte-carlo", nargs="?", const=100_000, type=int, metavar="DRAWS", help="also propagate by sampling"
        )

        reducing.add_argument("--jobs", type=int, default=1, metavar="N", help="read the logs in N processes")
        reducing.add_argument("--dask", metavar="ADDRESS", help="read them on the Dask cluster with this scheduler")

    verify = command("verify", "verifying", "say whether a study or its logs have changed since results were written")
    verify.add_argument("results", type=Path, metavar="RESULTS", help="the folder, or its results.json")
    verify.add_argument("--study", type=Path, action="append", default=[], help="if it is not near the results")

    plan = command("plan", "planning", "predict temperatures, settling times and uncertainties before a test")
    plan.add_argument("study", type=Path, metavar="STUDY")
    plan.add_argument("--out", type=Path, metavar="DIR", help="default: results/NAME-plan beside the study")
    plan.add_argument("--powers", metavar="LIST", help='like "1 W,2 W,4 W", in place of those in [acquire]')
    plan.add_argument("--run", metavar="NAME", help="only this run")
    plan.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="INPUT=VALUES",
        help='like "length=50 mm:200 mm" or "length=50 mm,80 mm"; may be repeated',
    )

    inspect = command("inspect", "inspecting", "say what a log holds and what is wrong with it")
    inspect.add_argument("log", type=Path, metavar="LOG")
    inspect.add_argument("--json", action="store_true", help="print JSON")
    inspect.add_argument(
        "--plot", nargs="?", const=True, type=Path, metavar="FILE", help="draw it (default: NAME.png here)"
    )
    _reading_options(inspect)

    convert = command("convert", "inspecting", "rewrite logs as tidy CSV, Parquet or a BenchLink export")
    convert.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="several are joined as one run")
    convert.add_argument("--out", type=Path, required=True, metavar="FILE")
    convert.add_argument("--to", choices=("csv", "parquet", "benchlink"), help="default: by the name of FILE")
    _reading_options(convert)

    acquire = command("acquire", "acquiring", "run the rig from the study's [acquire] table")
    acquire.add_argument("study", type=Path, metavar="STUDY")
    acquire.add_argument(
        "--out", type=Path, metavar="DIR", help="default: a new folder under acquired/ beside the study"
    )
    source = acquire.add_mutually_exclusive_group()
    source.add_argument("--simulate", action="store_true", help="use simulated instruments and a model of the rig")
    source.add_argument("--replay", type=Path, metavar="FILE", help="use a transcript or a log")
    acquire.add_argument("--check", action="store_true", help="try each exchange and sensor, with the heater off")
    acquire.add_argument("--resume", action="store_true", help="carry on with the steps that DIR lacks")

    simulate = command("simulate", "acquiring", "serve the simulated instruments on this computer, for any program")
    simulate.add_argument("study", type=Path, metavar="STUDY")
    simulate.add_argument(
        "--port", type=int, default=5025, metavar="P", help="of the logger; the supply is on the next (default: 5025)"
    )
    simulate.add_argument("--speed", type=float, default=1.0, help="how many times faster than real time")

    correlations = command("correlations", "catalogue", "list the published correlations, or show one")
    correlations.add_argument("name", nargs="?", metavar="NAME")
    return parser


READING_OPTIONS: Sequence[str] = (
    *("date_order", "time_column", "time_unit", "interval", "encoding", "decimal", "sheet"),
    *("cells", "transpose", "fill_down"),
)


def _reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("only where a warning asks for one")
    group.add_argument("--date-order", type=str.upper, choices=("DMY", "MDY", "YMD"))
    group.add_argument("--time-column", metavar="HEADING")
    group.add_argument("--time-unit", metavar="UNIT", help="ms, s, min, h or d")
    group.add_argument("--interval", type=float, metavar="SECONDS", help="between scans, for a log with no time")
    group.add_argument("--encoding", help="such as cp949")
    group.add_argument("--decimal", metavar="MARK", help=". or ,")
    group.add_argument("--sheet", help="of a workbook; or a file in a zip, a TDMS group, a MATLAB variable")
    by_hand = parser.add_argument_group("for a table kept by hand")
    by_hand.add_argument("--cells", metavar="RANGE", help="that holds the heading and the rows, like E7:G10")
    by_hand.add_argument("--transpose", action="store_true", default=None, help="each test is a column")
    by_hand.add_argument("--fill-down", action="append", metavar="CHANNEL", help="its entries hold until the next")
