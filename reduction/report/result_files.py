"""The result files: points.csv, budget.csv and results.json. The same inputs give the same bytes."""

import csv
import hashlib
import io
import json
import logging
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from instruments.files import as_text
from instruments.messages import Notice
from reduction.analysis.fitting.comparison import Comparison
from reduction.analysis.fitting.fit import Fit, centred
from reduction.analysis.reduced import Reduced
from reduction.quantities.cache import version
from reduction.quantities.uncertain import Estimate
from reduction.report.provenance import RESULTS_FORMAT

LIBRARIES = ("numpy", "scipy", "CoolProp", "pint", "pyarrow")
_PREFIXES = ("u_", "U95_", "mc_u_", "mc_low_", "mc_high_")


def column_names(studies: Sequence[Reduced]) -> dict[str, str]:
    """Each output's column. A user's own `u_Nu` gets an underscore after it if Nu's uncertainty needs that name."""
    outputs = list(dict.fromkeys(name for reduced in studies for name in reduced.outputs))
    prefixes = _PREFIXES if any(reduced.monte_carlo for reduced in studies) else _PREFIXES[:2]
    taken: set[str] = set()
    columns = {}
    for name in sorted(outputs, key=len):
        column = name
        while taken & (wanted := {prefix + column for prefix in ("", *prefixes)}) or column in {*outputs} - {name}:
            column += "_"
        columns[name], taken = column, taken | wanted
    return {name: columns[name] for name in outputs}


def renamed_columns(studies: Sequence[Reduced], reduced: Reduced) -> list[Notice]:
    """The warnings for one of the studies that share a points.csv."""
    renamed = {name: column for name, column in column_names(studies).items() if name != column}
    told = "In points.csv, {0} is an uncertainty that heatrig worked out. The study's own {0} is in the column {1}."
    return [Notice("column_renamed", told.format(*names)) for names in renamed.items() if names[0] in reduced.outputs]


def point_columns(studies: Sequence[Reduced]) -> dict[str, list[Any]]:
    names = column_names(studies)
    sampled = {n for r in studies if r.monte_carlo for summary in r.monte_carlo.points.values() for n in summary}
    headings = ["study", "run", "point", "t_start", "t_end", "n", "flags"]
    headings += [prefix + column for column in names.values() for prefix in ("", *_PREFIXES[:2])]
    headings += [prefix + column for name, column in names.items() if name in sampled for prefix in _PREFIXES[2:]]
    columns: dict[str, list[Any]] = {heading: [] for heading in headings}
    for reduced in studies:
        for batch in reduced.batches:
            size = len(batch)
            found: dict[str, Any] = {
                "study": [reduced.study.name] * size,
                "run": [batch.run.name] * size,
                "flags": batch.flags,
            }
            arrays = {
                "point": batch.numbers,
                "t_start": batch.points.t_start,
                "t_end": batch.points.t_end,
                "n": batch.points.n,
            }
            for name, output in batch.outputs.items():
                if column := names.get(name):
                    arrays |= {column: output.value, f"u_{column}": output.u, f"U95_{column}": output.U95}
            for name, rows in (reduced.monte_carlo.points[batch] if reduced.monte_carlo else {}).items():
                arrays |= dict(zip((prefix + names[name] for prefix in _PREFIXES[2:]), rows, strict=True))
            found |= {heading: array.tolist() for heading, array in arrays.items()}
            for heading, cells in columns.items():
                cells += found.get(heading) or [math.nan] * size
    return columns


BUDGET_HEADINGS = ("study", "run", "point", "quantity", "input", "contribution", "share")


def budget_rows(studies: Sequence[Reduced]) -> Iterator[tuple[str, str, int, str, str, float, float]]:
    for reduced in studies:
        for batch in reduced.batches:
            lines = []
            for name in filter(batch.outputs.__contains__, reduced.outputs):
                output = batch.outputs[name]
                for label, contribution in output.budget().items():
                    with np.errstate(all="ignore"):
                        lines.append((name, label, contribution.tolist(), ((contribution / output.u) ** 2).tolist()))
            for i, number in enumerate(batch.numbers.tolist()):
                for name, label, contributions, shares in lines:
                    if shares[i] > 1e-16:
                        yield reduced.study.name, batch.run.name, number, name, label, contributions[i], shares[i]


def to_csv(headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(as_text, headings))
    writer.writerows(
        [as_text(cell) if type(cell) is str else cell if cell == cell else "" for cell in row] for row in rows
    )
    return _encoded(buffer.getvalue())


def budget_csv(studies: Sequence[Reduced]) -> bytes:
    """It can have a million rows, but only a few different texts, so each is quoted once."""

    @cache
    def quoted(*texts: str) -> str:
        return to_csv(texts, ()).decode("utf-8-sig").removesuffix("\n")

    rows = (
        f"{quoted(study, run)},{point},{quoted(name, label)},{contribution!r},{share!r}\n"
        for study, run, point, name, label, contribution, share in budget_rows(studies)
    )
    buffer = io.StringIO()
    buffer.writelines(chain([",".join(BUDGET_HEADINGS) + "\n"], rows))
    return _encoded(buffer.getvalue())


def _encoded(text: str) -> bytes:
    # Excel needs the mark to see that a file is UTF-8.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def contents(studies: Sequence[Reduced]) -> dict[str, bytes]:
    logging.getLogger(__name__).info("Writing the points and their budget")
    columns = point_columns(studies)
    tables = {"points.csv": to_csv(columns, zip(*columns.values(), strict=True)), "budget.csv": budget_csv(studies)}
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in tables.items()}
    summary = json.dumps(_finite(describe(studies) | {"files": hashes}), indent=1, allow_nan=False)
    return tables | {"results.json": f"{summary}\n".encode()}


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def relative_path(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def input_files(reduced: Reduced) -> dict[str, str]:
    """The SHA-256 of the study and of each log, by its path from the study's folder."""
    folder = reduced.study.path.parent
    logs = {relative_path(path, folder): digest for run in reduced.runs.values() for path, digest in run.hashes.items()}
    return {reduced.study.path.name: reduced.study.sha256, **logs}


def describe(studies: Sequence[Reduced]) -> dict[str, Any]:
    def each(items: str, describe_one: Any) -> list[dict[str, Any]]:
        return [{"study": r.study.name, **describe_one(item)} for r in studies for item in getattr(r, items)]

    return {
        "format": RESULTS_FORMAT,
        "version": version("heatrig"),
        "libraries": {name: version(name) for name in LIBRARIES},
        "studies": [_study(reduced) for reduced in studies],
        "units": {name: output.unit for reduced in studies for name, output in reduced.outputs.items()},
        "fits": each("fits", _fit),
        "comparisons": each("comparisons", _comparison),
        "constants": each(
            "constants", lambda c: {"name": c.name, "group": c.group, "n_points": c.n_points, **asdict(c.estimate)}
        ),
        "curves": each("curves", _curve),
        "warnings": each("notices", lambda n: {"code": n.code, "run": n.run, "message": n.message}),
        "skipped": [
            {"study": reduced.study.name, "run": name, "problems": list(run.problems.values())}
            for reduced in studies
            for name, run in reduced.runs.items()
            if run.problems
        ],
    }


def _study(reduced: Reduced) -> dict[str, Any]:
    study, sampled = reduced.study, reduced.monte_carlo
    return {
        "name": study.name,
        "title": study.title,
        "kind": study.kind.name,
        "sha256": input_files(reduced),
        "monte_carlo": sampled and {"draws": sampled.draws, "seed": sampled.seed},
        "text": study.text,
    }


def _estimate(estimate: Estimate | None) -> dict[str, Any] | None:
    return asdict(estimate) if estimate else None


def _fit(fit: Fit) -> dict[str, Any]:
    return {
        "name": fit.name,
        "group": fit.group,
        "y": fit.y,
        "x": fit.x,
        "estimator": fit.estimator,
        "n_points": fit.n_points,
        "C": _estimate(fit.C),
        "centred": (about := centred(fit))
        and {"x0": about.x0, "y0": {"value": about.y0.value, "u": about.y0.u, "ci95": about.y0.ci95}},
        "exponents": {name: asdict(estimate) for name, estimate in fit.exponents.items()},
        "fixed": list(fit.spec.exponents),
        "coefficients": [asdict(estimate) for estimate in fit.coefficients],
        "mean_abs_error": fit.mean_abs_error,
        "max_abs_error": fit.max_abs_error,
        "range": fit.valid_range,
        "parameters": fit.parameters,
        "covariance": fit.covariance,
        "chi2_per_dof": fit.chi2_per_dof,
        "outliers": [{"run": run, "point": number} for run, number in fit.outliers],
        "monte_carlo": {name: {"u": e.u, "ci95": e.ci95} for name, e in fit.monte_carlo.items()} or None,
    }


def _comparison(comparison: Comparison) -> dict[str, Any]:
    return {
        "correlation": comparison.correlation.name,
        "group": comparison.selection.group,
        "quantity": comparison.quantity,
        **asdict(comparison.overall),
        "n_outside_range": int(np.count_nonzero(~comparison.inside)),
        "outside": comparison.outside,
        "in_range": comparison.in_range and asdict(comparison.in_range),
        "multiplier": _estimate(comparison.multiplier),
        "exceeds_uncertainty": comparison.differs,
        "n_exceeding_uncertainty": comparison.n_differing,
    }


def _curve(check: Any) -> dict[str, Any]:
    return {
        "run": check.batch.run.name,
        "t_start": float(check.fit.time[0]),
        "t_end": float(check.fit.time[-1]),
        "h_coefficient": check.fit.coefficient,
        "h_exponent": check.fit.exponent,
        "rms_residual": check.fit.rms_residual,
        "points_differ_by": check.difference,
    }
