"""The SCPI parser that all the simulators share."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

MESSAGES = {
    0: "No error",
    -101: "Invalid character",
    -102: "Syntax error",
    -103: "Invalid separator",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -131: "Invalid suffix",
    -211: "Trigger ignored",
    -213: "INIT ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data stale",
    -350: "Error queue overflow",
    -410: "Query INTERRUPTED",
    -420: "Query UNTERMINATED",
    111: "Channel list: slot number out of range",
    112: "Channel list: channel number out of range",
    113: "Channel list: empty scan list",
    225: "Not able to execute with DMM disabled",
    251: "Unsupported temperature transducer type",
    261: "Not able to execute while scan initiated",
    291: "Not able to recall state: it is empty",
    301: "Module currently committed to scan",
    302: "No module was detected in this slot",
    305: "Not able to perform requested operation",
    306: "Part of a 4-wire pair",
    307: "Incorrectly configured ref channel",
    308: "Channel not able to perform requested operation",
    309: "Incorrectly formatted channel list",
    514: "Command allowed only with RS-232",
}


class Refused(Exception):
    """A command is not carried out. `code` is the instrument's number for the error."""

    def __init__(self, code: int) -> None:
        self.code = code


@dataclass(frozen=True)
class Later:
    """A reply that holds up its session until a time, which may not be known yet."""

    ready_at: Callable[[], float]
    reply: Callable[[], str | None]


Handler = Callable[..., "str | Later | None"]
H = TypeVar("H", bound=Handler)


def _keyword(spelling: str) -> str:
    short, rest, suffix = re.fullmatch(r"([*A-Z]+)([a-z]*)(\d*)", spelling).groups()  # type: ignore[union-attr]
    return re.escape(short) + (f"(?:{rest.upper()})?" if rest else "") + suffix


def header_pattern(spelling: str) -> re.Pattern[str]:
    """From a manual's `[SENSe:]VOLTage[:DC]:NPLC?`: each keyword in exactly its short or its long form."""
    signs = {"[": "(?:", "]": ")?", "?": r"\?"}
    return re.compile(
        re.sub(r"[*A-Za-z]+\d*|[\[\]?]", lambda found: signs.get(found[0]) or _keyword(found[0]), spelling)
    )


def command(*spellings: str) -> Callable[[H], H]:
    """Marks a method as the handler of these headers. It gets the parameters as strings."""

    def mark(method: H) -> H:
        method.spellings = spellings  # type: ignore[attr-defined]
        return method

    return mark


def _split(text: str, mark: str) -> list[str]:
    """At each mark that is outside quotes and brackets."""
    piece = rf"""(?:"[^"]*"|'[^']*'|\([^)]*\)|[^{mark}])*"""
    return [found[1].strip() for found in re.finditer(rf"(?:^|{mark})({piece})", text)]


@lru_cache(maxsize=1024)
def parse_message(message: str) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Each unit's whole header and its parameters. After `;` a header stays in the subsystem of the one before."""
    units, path = [], ""
    for unit in _split(message, ";"):
        header, rest = re.fullmatch(r"([^\s(]*)\s*(.*)", unit, re.DOTALL).groups()  # type: ignore[union-attr]
        if header and not header.startswith("*"):
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        units.append((header.upper(), tuple(_split(rest, ",")) if rest else ()))
    return tuple(units[:-1] if units[-1] == ("", ()) else units)


def choice(text: str, *spellings: str) -> str:
    """The short form of the keyword that `text` is."""
    for spelling in spellings:
        if re.fullmatch(_keyword(spelling), text.upper()):
            return re.sub("[a-z]", "", spelling)
    raise Refused(-224)


def is_keyword(text: str, *spellings: str) -> bool:
    """Whether `text` is one of these, in its short or its long form."""
    return any(re.fullmatch(_keyword(spelling), text.upper()) for spelling in spellings)


def boolean(text: str) -> bool:
    """From ON, OFF or a number."""
    return choice(text, "ON", "OFF") == "ON" if text[:1].isalpha() else bool(round(number(text)))


def number(text: str, least: float = -1e38, most: float = 1e38, unit: str = "") -> float:
    """From MIN, MAX or a number, which may end in `unit`, with or without a prefix. Refused out of range."""
    if is_keyword(text, "MINimum", "MAXimum"):
        return least if is_keyword(text, "MINimum") else most
    found = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?) *([A-Z]*)", text.upper())
    if not found:
        raise Refused(-224 if text[:1].isalpha() else -104)
    # In SCPI, M is milli, except before OHM.
    prefixes = {"": 1, "K": 1e3, "M": 1e6 if unit == "OHM" else 1e-3, "U": 1e-6} if unit else {}
    scales = {"": 1} | {prefix + unit: scale for prefix, scale in prefixes.items()}
    if found[2] not in scales:
        raise Refused(-131)
    value = float(f"{float(found[1]) * scales[found[2]]:.15g}")
    if not least <= value <= most:
        raise Refused(-222)
    return value


def end_of(text: str, least: float, most: float) -> float:
    """For a query that is given MIN or MAX."""
    return least if choice(text, "MINimum", "MAXimum") == "MIN" else most


def string(text: str) -> str:
    """The text inside the quotes, with doubled quotes made single."""
    if len(text) < 2 or text[0] not in "\"'" or text[-1] != text[0]:
        raise Refused(-104)
    return text[1:-1].replace(text[0] * 2, text[0])


def block(content: str) -> str:
    """As an IEEE 488.2 block of definite length, like `#15hello`."""
    return f"#{len(str(len(content)))}{len(content)}{content}"
