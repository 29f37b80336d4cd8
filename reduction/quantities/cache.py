"""Remembering answers from libraries that are slow to start. A missing, damaged or read-only cache only costs time."""

import hashlib
import json
import logging
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from importlib.metadata import distribution
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar, cast

from instruments.files import write_whole

Function = TypeVar("Function", bound=Callable[..., Any])
_log = logging.getLogger(__name__)


@cache
def version(library: str) -> str:
    """Without parsing the rest of its metadata, which holds whole licences."""
    found = distribution(library)
    line = re.search(r"^Version: (.+)", found.read_text("METADATA") or "", re.MULTILINE)
    return line[1].strip() if line else found.version


def _folder() -> Path:
    if chosen := os.environ.get("HEATRIG_CACHE"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return (Path(base) if base else Path.home() / ".cache") / "heatrig"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def as_file(content: bytes, suffix: str) -> Path:
    """For a library that wants a path. Where the cache cannot be written, it is in a temporary folder."""
    name = f"{hashlib.sha256(content).hexdigest()[:32]}{suffix}"
    with suppress(OSError, RuntimeError):
        path = _folder() / name
        if not (path.is_file() and path.read_bytes() == content):
            write_whole({path: content})
        return path
    path = Path(_scratch().name, name)
    path.write_bytes(content)
    return path


@cache
def _scratch() -> "TemporaryDirectory[str]":
    """One for all, since a PDF's fonts stand in the order of their paths."""
    return TemporaryDirectory(prefix="heatrig-", ignore_cleanup_errors=True)


def remembered(library: str, revision: int = 1) -> Callable[[Function], Function]:
    """Keep a function's JSON result on disk, by the library's version. Raise `revision` if the function changes."""

    def decorate(function: Function) -> Function:
        @cache
        @wraps(function)
        def recall(*arguments: Any) -> Any:
            key = json.dumps([function.__name__, revision, library, version(library), arguments])
            path = None
            with suppress(OSError, ValueError, RuntimeError):
                path = _folder() / f"{_digest(key)[:32]}.json"
                check, _, text = path.read_text(encoding="ascii").partition(" ")
                if check == _digest(key + text):
                    return json.loads(text)
            if library == "CoolProp" and library not in sys.modules:
                _log.info("Tabulating the fluid's properties, which is done once", extra={"is_long": True})
            text = json.dumps(function(*arguments))
            if path:
                with suppress(OSError):
                    write_whole({path: f"{_digest(key + text)} {text}".encode()})
            return json.loads(text)

        return cast(Function, recall)

    return decorate
