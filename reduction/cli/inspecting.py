"""`heatrig inspect`, `heatrig convert` and `heatrig init`."""

import json
import re
from argparse import Namespace
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from instruments.files import write_whole
from instruments.logs.log import Account, Log
from instruments.logs.reader import read_log
from instruments.logs.writers import WRITERS
from instruments.messages import InputError, count, duration, on_lines, some
from reduction.cli.arguments import READING_OPTIONS
from reduction.cli.console import expand, warn
from reduction.cli.progress import progress
from reduction.report.columns import columns

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def _reading(options: Namespace) -> dict[str, Any]:
    return {name: value for name in READING_OPTIONS if (value := getattr(options, name)) is not None}


def _read(paths: list[Path], options: Namespace) -> Log:
    with progress("Reading the log"):
        return read_log(paths, **_reading(options))


def _refuse_to_overwrite(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} exists, and is never overwritten. Choose another name with --out, or remove it.")


def _describe(log: Log) -> dict[str, Any]:
    channels = []
    for i, channel in enumerate(log.channels):
        valid = log.valid(i)
        valid = valid[~np.isnan(valid)]
        statistics = {name: float(getattr(valid, name)()) if len(valid) else None for name in ("mean", "min", "max")}
        channels.append(
            {"id": channel.id, "name": channel.name, "unit": channel.unit, "valid": len(valid), **statistics}
        )
    return {
        "dialect": log.dialect,
        "scans": log.scans,
        "start": log.start and log.start.isoformat(),
        "duration_s": None if log.elapsed is None else float(log.elapsed[-1]),
        "warnings": [{"code": notice.code, "message": notice.message} for notice in log.warnings],
        "channels": channels,
        "layout": asdict(log.account),
    }


def _how_it_was_read(account: Account) -> list[str]:
    """The channels are in the table above it."""
    lines = []
    if account.first_scan_line:
        heading = (
            f"The heading is on {on_lines(account.heading_lines)}" if account.heading_lines else "There is no heading"
        )
        cut = f", cut at {_DELIMITERS[account.delimiter]}" if account.delimiter else ""
        lines.append(f"{heading}. The scans start on line {account.first_scan_line}{cut}.")
    rows = [["column", "heading", "became"]]
    for (became, detail), group in groupby(account.columns, lambda fate: (fate.became, fate.detail)):
        fates = list(group)
        numbers = str(fates[0].column) + (f" to {fates[-1].column}" if len(fates) > 1 else "")
        words = f"channel {detail}" if became == "channel" else became + (f": {detail}" if detail else "")
        rows.append([numbers, some(filter(None, (fate.heading for fate in fates)))[:60], words])
    return [*lines, *columns(rows)] if account.columns else lines


def inspect(options: Namespace) -> None:
    log = _read([options.log], options)
    found = _describe(log)
    if options.json:
        print(json.dumps(found, indent=1))
    else:
        when = "with no time" if log.elapsed is None else f"over {duration(log.elapsed[-1])}"
        if log.elapsed is not None and log.scans > 1:
            when += f", every {duration(float(np.median(np.diff(log.elapsed))))}"
        since = f", from {log.start:%Y-%m-%d %H:%M:%S}" if log.start else ""
        print(f"{options.log.name} ({log.dialect}): {count(log.scans, 'scan')} {when}{since}")
        headings = ["id", "name", "unit", "valid", "mean", "min", "max"]
        cells = (["" if channel[key] is None else channel[key] for key in headings] for channel in found["channels"])
        rows = [[f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row] for row in cells]
        print("", *columns([headings, *rows]), "", *_how_it_was_read(log.account), sep="\n", flush=True)
        warn(log.warnings, kept_in=None)
    if options.plot:
        _plot(log, options)


def _plot(log: Log, options: Namespace) -> None:
    from reduction.report import style
    from reduction.report.log_figure import log_figure
    from reduction.report.own_files import write_picture

    path = Path(f"{options.log.stem}.png") if options.plot is True else options.plot
    form = path.suffix.lower().lstrip(".")
    if form not in style.FORMATS:
        raise InputError(f"--plot: {path} must end in .png, .svg or .pdf.")
    if path.resolve() == options.log.resolve():
        raise InputError(f"--plot: {path} is the log itself. Choose another name.")
    with progress("Drawing the log"):
        write_picture(path, log_figure(log, options.log.name))
    if not options.json:
        print(f"\nPlot: {path}")


def convert(options: Namespace) -> None:
    _refuse_to_overwrite(options.out)
    suffix = options.out.suffix.lower()
    if not options.to and suffix not in (".csv", ".txt", ".parquet", ".pq"):
        raise InputError(f"--out: {options.out.name} must end in .csv or .parquet, or --to must name the format.")
    log = _read(expand(options.logs), options)
    warn(log.warnings, kept_in=None)
    with progress(f"Writing {options.out}"):
        write_whole({options.out: WRITERS[options.to or ("parquet" if suffix in (".parquet", ".pq") else "csv")](log)})
    print(f"Wrote {count(log.scans, 'scan')} of {count(len(log.channels), 'channel')} to {options.out}")


def init(options: Namespace) -> None:
    from reduction.kinds.kind import kind_named
    from reduction.report.result_files import relative_path
    from reduction.study.section import BLANK
    from reduction.study.template import write_template

    _refuse_to_overwrite(options.out)
    log = _read([options.log], options) if options.log else None
    path = relative_path(options.log, options.out.parent) if options.log else ""
    text = write_template(kind_named(options.kind), log, path, _reading(options))
    write_whole({options.out: text.encode()})
    warn(log.warnings if log else (), kept_in=None)
    blanks = re.findall(rf'^(\w+) = [^#\n]*"{re.escape(BLANK)}"', text, re.MULTILINE)
    print(f"Wrote {options.out}." + (f' Replace the "{BLANK}" in: {some(blanks, 30)}.' if blanks else ""))
    print(f"Then run: heatrig report {options.out}")
