"""The look of the figures: a journal's column width, and series that differ in shape as well as in colour."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from reduction.report import fonts, ticks
from reduction.report.palette import COLOURS

COLUMN, PAGE = 88 / 25.4, 180 / 25.4  # inches
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "h", "p")
HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "++++")
FORMATS = ("svg", "pdf", "png")
# Beyond this many, points are drawn as a picture inside the vector file, and without error bars.
MANY = 400
_DPI = 300
_MOST_TICKS, _LETTERS_IN_AN_INCH = 7, 13


@contextmanager
def house_style() -> Iterator[None]:
    settings: dict[str, Any] = {
        "font.family": fonts.families(),
        "mathtext.fontset": "custom",
        "mathtext.fallback": "stixsans",
        "mathtext.it": f"{fonts.FAMILY}:oblique",
        **{f"mathtext.{face}": fonts.FAMILY for face in ("rm", "sf", "tt", "cal", "bf", "bfit")},
        "font.size": 8,
        "axes.linewidth": 0.6,
        "axes.titlesize": 8,
        "axes.formatter.useoffset": False,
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
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no font for a label is no reason to alarm anyone
        yield


class _PlainNumbers(ticker.Formatter):  # type: ignore[misc]
    """As text, since mathtext takes milliseconds for each label."""

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        """Those out of view are left blank, and have no say in how the others are written."""
        low, high = sorted(self.axis.get_view_interval())
        slack = 1e-9 * (high - low)
        seen = [value for value in values if low - slack <= value <= high + slack]
        is_linear = self.axis.get_scale() == "linear"
        texts = dict(
            zip(seen, ticks.tick_texts([0.0 if is_linear and abs(x) < slack else x for x in seen]), strict=True)
        )
        # Where they would run into each other, only some are written.
        letters = sum(len(text) + 1 for text in texts.values()) if self.axis.axis_name == "x" else 0
        kept = seen[:: 1 + int(letters / (_LETTERS_IN_AN_INCH * self.axis.get_figure().get_figwidth()))]
        return [texts[value] if value in kept else "" for value in values]

    def __call__(self, value: float, place: int | None = None) -> str:
        return ticks.tick_texts([value])[0]


class _RoundNumbers(ticker.Locator):  # type: ignore[misc]
    """Of a logarithmic axis."""

    def __call__(self) -> list[float]:
        low, high = sorted(self.axis.get_view_interval())
        has_long_labels = self.axis.axis_name == "x" and not 1e-1 < high < 1e4
        return ticks.log_ticks(low, high, _MOST_TICKS - 2 * has_long_labels)


def new_figure(rows: int = 1, height: float = 2.55, width: float = COLUMN) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width, height), dpi=_DPI, layout="constrained")
    axes = figure.subplots(rows, sharex=True, squeeze=False, height_ratios=[2.2, *[1] * (rows - 1)])
    for each in axes[:, 0]:
        each.xaxis.set_major_formatter(_PlainNumbers())
        each.yaxis.set_major_formatter(_PlainNumbers())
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
        in_a_column = 1 if longest > 26 else 2 if longest > 14 else 3
        across = min(in_a_column * round(figure.get_figwidth() / COLUMN), len(entries))
        figure.set_figheight(figure.get_figheight() + 0.08 + 0.135 * -(-len(entries) // across))
        figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=across)


def log_axes(axes: Axes, x: bool = True, y: bool = True) -> None:
    """Call once the data are in."""
    for wanted, axis, set_scale in ((x, axes.xaxis, axes.set_xscale), (y, axes.yaxis, axes.set_yscale)):
        if wanted:
            set_scale("log")
            axes.autoscale_view()
            axis.set_major_locator(_RoundNumbers())
            axis.set_major_formatter(_PlainNumbers())
            axis.set_minor_locator(ticker.NullLocator())
            axis.set_minor_formatter(ticker.NullFormatter())


def render(figure: Figure, formats: tuple[str, ...] = FORMATS, title: str = "") -> dict[str, bytes]:
    """With no dates in the files, so that the same figure gives the same bytes."""
    metadata: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    options = {"png": {"pil_kwargs": {"compress_level": 1}}}  # a tenth larger, in two thirds of the time
    named = {"Title": title} if title else {}
    files = {}
    with house_style():
        # Laid out once. While a figure has an engine, each format draws it twice.
        FigureCanvasAgg(figure)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        for form in formats:
            buffer = io.BytesIO()
            figure.savefig(
                buffer, format=form, dpi=_DPI, metadata=metadata.get(form, {}) | named, **options.get(form, {})
            )
            files[form] = buffer.getvalue()
    return files
