"""The kinds of experiment. Each is one module with a `KIND` in it."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reduction.kinds.kind import Kind

NAMES = ("body", "fin_array", "discrete_sources", "film_heater", "pin_fin_boiling", "heat_pipe", "custom")


def kind_named(name: str) -> "Kind":
    return import_module(f"reduction.kinds.{name}").KIND
