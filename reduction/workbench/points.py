"""Every point of a study as columns, and the figures that they can be drawn in."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from instruments.arrays import Floats
from instruments.messages import Notice, Span, some
from reduction.analysis.fitting.fit import Fit
from reduction.analysis.fitting.selection import Selection
from reduction.analysis.notices import runs_of, said_alike
from reduction.analysis.reduced import Reduced
from reduction.report import curves, series, symbols
from reduction.report.answer import fits_to_quote, has_points, plots_of
from reduction.report.summary import cells

_ROOM_FOR_TAG = 1 / 25  # of the time to the last point


@dataclass(frozen=True)
class Picture:
    """`y` against `x`, or with no `x` against the points in their order."""

    title: str
    y: str
    x: str | None = None
    fit: Fit | None = None
    log: bool = False
    published: bool = True


def pictures_of(reduced: Reduced) -> Iterator[Picture]:
    """The report's, and then each of the main outputs alone."""
    for fit, *_ in fits_to_quote(reduced):
        title = f"{symbols.as_text(fit.y)} against {symbols.as_text(fit.x[0])}, fitted"
        yield Picture(title + f" ({fit.group})" * bool(fit.group), fit.y, fit.x[0], fit, log=bool(fit.C))
    for plot in (plot for plot in plots_of(reduced) if not plot.profile):
        title = f"{symbols.as_text(plot.y)} against {symbols.as_text(plot.x)}"
        yield Picture(title, plot.y, plot.x, log=plot.log, published=plot.published)
    for name in reduced.headline:
        if has_points(reduced, name) or not series.everything(reduced).members:
            yield Picture(f"{symbols.as_text(name)} at each point", name)


def every_point(reduced: Reduced) -> Selection:
    """The flagged ones too, in the order of points.csv."""
    return Selection(None, [(batch, np.ones(len(batch), bool)) for batch in reduced.batches])


def table_columns(reduced: Reduced) -> dict[str, Any]:
    """In the words of the summary."""
    labels = every_point(reduced).labels
    values = {
        f"cell{i}": [
            symbols.with_powers(cell) for b in reduced.batches for cell in cells(b, name, reduced.outputs[name])
        ]
        for i, name in enumerate(reduced.headline)
    }
    flags = [flags.replace(";", ", ") for batch in reduced.batches for flags in batch.flags]
    return {"run": [run for run, _ in labels], "point": [number for _, number in labels], "flags": flags, **values}


def log_columns(reduced: Reduced, run: str | None, size: float) -> dict[str, Any]:
    """Where the points of one run lie in its log, in units of `size` seconds. The others lie nowhere."""
    points = every_point(reduced)
    is_here = points.gather(lambda batch: batch.run.name == run)
    left = np.where(is_here, points.gather(lambda batch: batch.points.t_start), np.nan) / size
    right = np.where(is_here, points.gather(lambda batch: batch.points.t_end), np.nan) / size
    middle = (left + right) / 2
    between = (middle[1:] + middle[:-1]) / 2
    near = np.fmax(left, np.append(np.nan, between)), np.fmin(right, np.append(between, np.nan))
    return {
        "left": left,
        "right": right,
        "middle": middle,
        "near_left": np.where(is_here, near[0], np.nan),
        "near_right": np.where(is_here, near[1], np.nan),
        "tag": list(_tags([number for _, number in points.labels], middle.tolist())),
    }


def _tags(numbers: list[int], times: list[float]) -> Iterator[str]:
    """As many of the points' numbers as there is room for."""
    last, room = -np.inf, _ROOM_FOR_TAG * np.nanmax([0, *times])
    for number, time in zip(numbers, times, strict=True):
        last = time if abs(time - last) >= room else last
        yield str(number) * (last == time)


def drawn(reduced: Reduced, picture: Picture, name: str | None) -> tuple[Floats, Floats]:
    """The values on one of its axes at every point, and their U95. The points of another group's fit have none."""
    points, fit = every_point(reduced), picture.fit
    if name is None:
        return np.arange(1.0, len(points) + 1), np.zeros(len(points))
    values = points.values(name) - shift(reduced, picture, name)
    with np.errstate(all="ignore"):
        divisor = curves.other_factors(fit if name == picture.y else None, points)
    if fit and fit.group:
        runs = {batch.run.name for batch, _ in fit.selection.members}
        values = np.where(points.gather(lambda batch: batch.run.name in runs), values, np.nan)
    return values / divisor, series.shown(reduced, points, name)[1] / divisor


def shift(reduced: Reduced, picture: Picture, name: str) -> float:
    """A temperature is drawn in °C, unless it is in a power law."""
    return 0.0 if picture.fit and picture.fit.C else symbols.offset(series.describe(reduced, name))


def place_of(notice: Notice) -> tuple[str, list[Span]]:
    """The run that a warning is about, and the stretches of its log. Either may be empty."""
    run = notice.about if notice.code == "outlier" else notice.run
    return run or "", [span for span in notice.when if np.isfinite(span).all()]


def one_of_each(notices: Iterable[Notice], run: str | None) -> list[tuple[str, Notice]]:
    """What several runs say alike is said once, with their names. It leads to `run`, if that is among them."""
    return [
        (some(runs_of(group), 3), next((notice for notice in group if notice.run == run), group[0]))
        for group in said_alike(notices)
    ]
