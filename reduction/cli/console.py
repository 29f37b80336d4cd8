"""Warnings on standard error, and names with wildcards."""

import glob
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from instruments.messages import Notice
from reduction.analysis.notices import across_runs

_MOST_OF_A_KIND = 8


def warn(notices: Iterable[Notice], kept_in: str | None = "results.json") -> None:
    """Only the first few of a kind, if a file has the rest."""
    seen: Counter[str] = Counter()
    for notice in across_runs(notices):
        seen[notice.code] += 1
        where = f"{notice.run}: " if notice.run else ""
        if notice.code == "skipped":
            print(f"error: the run {where}was skipped: {notice.message}".replace(": was", " was", 1), file=sys.stderr)
        elif not kept_in or seen[notice.code] <= _MOST_OF_A_KIND:
            print(f"warning [{notice.code}] {where}{notice.message}", file=sys.stderr)
    for code, number in seen.items():
        if kept_in and number > _MOST_OF_A_KIND and code != "skipped":
            print(f"warning [{code}] {number - _MOST_OF_A_KIND} more like these are in {kept_in}.", file=sys.stderr)


def expand(paths: Iterable[Path]) -> list[Path]:
    """Windows shells leave `*.csv` for the program to expand."""
    found = [[path] if path.exists() else sorted(map(Path, glob.glob(str(path)))) or [path] for path in paths]  # noqa: PTH207
    return [path for matches in found for path in matches]
