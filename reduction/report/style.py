"""The look of the figures: a journal's column width, and series that differ in shape as well as in colour."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from reduction.report.palette import COLOURS

COLUMN = 88 / 25.4  # inches
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "h", "p")
HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "++++")
FORMATS = ("svg", "pdf", "png")
# Beyond this many, points are drawn as a picture inside the vector file, and without error bars.
MANY = 400
_EAST_ASIAN = (
    "Malgun Gothic", "Microsoft YaHei", "Yu Gothic", "Apple SD Gothic Neo", "PingFang SC", "Hiragino Sans",
    "Noto Sans CJK KR", "Noto Sans CJK JP", "Noto Sans CJK SC", "NanumGothic", "WenQuanYi Zen Hei",
)  # fmt: skip


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _EAST_ASIAN if name in installed)]


@contextmanager
def house_style() -> Iterator[None]:
    settings: dict[str, Any] = {
        "font.family": _fonts(),
        "font.size": 8,
        "axes.linewidth": 0.6,
        "axes.titlesize": 8,
        "axes.formatter.useoffset": False,
        "axes.formatter.use_mathtext": True,
        "axes.formatter.limits": (-3, 5),
        "lines.linewidth": 1,
        "lines.markersize": 3.6,
        "lines.markeredgewidth": 0.7,
        "hatch.linewidth": 0.4,
        "legend.fontsize": 6.5,
        "legend.frameon": False,
        "legend.columnspacing": 1.2,
        "svg.hashsalt": "heatrig",
        "pdf.fonttype": 42,
    }
    for axis, side in (("xtick", "top"), ("ytick", "right")):
        settings |= {f"{axis}.direction": "in", f"{axis}.{side}": True, f"{axis}.labelsize": 7}
        settings |= {f"{axis}.major.width": 0.6, f"{axis}.minor.width": 0.4}
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no font for a label is no reason to alarm anyone
        yield


def new_figure(rows: int = 1, height: float = 2.55) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(COLUMN, height), layout="constrained")
    axes = figure.subplots(rows, sharex=True, squeeze=False, height_ratios=[2.2, *[1] * (rows - 1)])
    return figure, list(axes[:, 0])


def series_style(index: int) -> dict[str, Any]:
    colour = COLOURS[index % len(COLOURS)]
    return {
        "color": colour,
        "marker": MARKERS[index % len(MARKERS)],
        "markerfacecolor": "white" if index % 2 else colour,
    }


def add_legend(figure: Figure) -> None:
    """Under the axes, where it hides no data. The figure grows to make room."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        longest = max(len(label.replace("\\mathrm", "")) for label in entries)
        across = min(1 if longest > 26 else 2 if longest > 14 else 3, len(entries))
        figure.set_figheight(figure.get_figheight() + 0.08 + 0.135 * -(-len(entries) // across))
        figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=across)


def log_axes(axes: Axes, x: bool = True, y: bool = True) -> None:
    """Call once the data are in. Over less than a few decades, powers of ten alone would leave an axis bare."""
    for wanted, axis, set_scale in ((x, axes.xaxis, axes.set_xscale), (y, axes.yaxis, axes.set_yscale)):
        if wanted:
            set_scale("log")
            axes.autoscale_view()
            _label_ticks(axis)


def _label_ticks(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    decades = np.log10(high / low) if low > 0 else np.inf
    if decades > 2.5:
        return
    plain = 1e-3 < high < 1e5
    if decades > 0.75:
        close = decades < 1.2 and axis.axis_name == "y"
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 3, 5, 7) if close else (1, 2, 5) if decades < 1.8 else (1, 3))
        )
    else:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())

    def label(value: float, _: object) -> str:
        mantissa, power = f"{value:e}".split("e")
        return (
            f"{value:g}"
            if plain
            else rf"${float(mantissa):g}{{\times}}10^{{{int(power)}}}$".replace(r"$1{\times}", "$")
        )

    axis.set_major_formatter(ticker.FuncFormatter(label))
    axis.set_minor_formatter(ticker.NullFormatter())


def render(figure: Figure, formats: tuple[str, ...] = FORMATS, title: str = "") -> dict[str, bytes]:
    """With no dates in the files, so that the same figure gives the same bytes."""
    metadata: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    named = {"Title": title} if title else {}
    files = {}
    with house_style():
        for form in formats:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=form, dpi=300, metadata=metadata.get(form, {}) | named)
            figure.set_layout_engine("none")  # laid out once, for all formats
            files[form] = buffer.getvalue()
    return files
