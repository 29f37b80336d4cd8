"""Bokeh's widgets in the workbench's look. Only `Markup` is taken as HTML; any other text is escaped."""

from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from bokeh.models import Button, Div, LinearAxis, Plot
from markupsafe import Markup, escape

from reduction.report.markup import templates

INK, SOFT, RULE, ACCENT, WARN, LIT = "#1c2126", "#5b6570", "#d5dae0", "#0072B2", "#b3261e", "#f2a900"
FONT = 'system-ui, "Segoe UI", sans-serif'


@cache
def asset(name: str) -> str:
    return files("reduction.workbench").joinpath("templates", name).read_text("utf-8")


@cache
def _macros() -> Any:
    loaders = [jinja2.PackageLoader("reduction.workbench"), jinja2.PackageLoader("reduction.report")]
    return templates().overlay(loader=jinja2.ChoiceLoader(loaders)).get_template("pieces.html").module


def piece(name: str, *arguments: Any) -> Markup:
    """A macro of pieces.html."""
    return Markup(getattr(_macros(), name)(*arguments))


class Text:
    """A piece of the page that takes no room while it is empty."""

    def __init__(self, content: str = "", **more: Any) -> None:
        look = {"sizing_mode": "stretch_width", "margin": 0, "stylesheets": [asset("text.css")]}
        self.div = Div(disable_math=True, **look | more)
        self.set(content)

    def set(self, content: str) -> None:
        """Replace what it says."""
        self.div.update(text=str(escape(content)), visible=bool(content))


def styled(widget: type, **more: Any) -> Any:
    return widget(**{"margin": 0, "stylesheets": [asset("controls.css")]} | more)


def button(label: str, on_click: Any, **more: Any) -> Button:
    made = styled(Button, label=label, **more)
    made.on_click(lambda: on_click())
    return made


def chart(**more: Any) -> Plot:
    return Plot(
        toolbar_location=None,
        outline_line_color=RULE,
        context_menu=None,
        stylesheets=[".bk-events { outline: none !important }"],
        margin=0,
        **more,
    )


def axis(sort: type = LinearAxis, **more: Any) -> Any:
    lines = {"axis_line_color": None, "major_tick_line_color": RULE, "minor_tick_line_color": None, "major_tick_in": 0}
    for part, size in (("major_label", "11px"), ("axis_label", "12px")):
        lines |= {f"{part}_text_font": FONT, f"{part}_text_font_size": size, f"{part}_text_color": SOFT}
    return sort(axis_label_text_font_style="normal", axis_label_standoff=3, **lines, **more)
