"""Devices and their files. This package knows no heat transfer and never imports `reduction`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from instruments.logs.reader import read_log
    from instruments.logs.record import Channel, Log
    from instruments.messages import InputError, Notice

__all__ = ["Channel", "InputError", "Log", "Notice", "read_log"]

_HOMES = {
    "Channel": "logs.record",
    "InputError": "messages",
    "Log": "logs.record",
    "Notice": "messages",
    "read_log": "logs.reader",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a command pays only for the libraries it needs.
    if name not in _HOMES:
        raise AttributeError(f"module 'instruments' has no attribute '{name}'")
    return getattr(import_module(f"instruments.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
