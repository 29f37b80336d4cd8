"""The `heatrig` command. Nothing else in the product prints."""

import atexit
import codecs
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from instruments.messages import InputError
from reduction.cli.arguments import make_parser

_BETWEEN_COLLECTIONS = 100_000  # new objects
_PLAIN = {"±": "+/-", "≤": "<=", "≥": ">=", "−": "-", "×": "x", "°": "deg", "Δ": "d", "µ": "u", "μ": "u", "Ω": "ohm"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(
        _PLAIN.get(letter) or letter.encode("ascii", "backslashreplace").decode() for letter in letters
    ), error.end


def spell_out_signs() -> None:
    """A console with a legacy code page cannot show every sign."""
    codecs.register_error("heatrig", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="heatrig")


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # it is the whole program
        # Nearly all of its objects are the libraries' own. Going through them, above all at the end, frees nothing.
        gc.set_threshold(_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more would only be started, and never used
    spell_out_signs()
    parser = make_parser()
    options = parser.parse_args(arguments)
    if not options.command:
        parser.print_help()
        return 0
    try:
        # Each command loads only what it needs.
        return int(getattr(import_module(f"reduction.cli.{options.module}"), options.command)(options) or 0)
    except InputError as error:
        for problem in error.problems:
            print(f"error: {problem}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        locked = isinstance(error, PermissionError)
        cure = " Close it if another program has it open, or choose another folder." if locked else ""
        where = f"{error.filename}: " if error.filename else ""
        print(f"error: {where}{str(error.strerror or error).rstrip('.')}.{cure}", file=sys.stderr)
    except Exception as error:
        if os.environ.get("HEATRIG_DEBUG"):
            raise
        print(f"error: a fault in heatrig itself: {error!r}. Set HEATRIG_DEBUG=1 for the details.", file=sys.stderr)
    return 1
