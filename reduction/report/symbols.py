"""How names, units and equations are typeset. Whatever a user wrote stays text."""

import re

from markupsafe import Markup, escape

from reduction.kinds.terms import Output
from reduction.quantities.units import ZERO_CELSIUS

_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_SYMBOL = re.compile(r"(dT|[A-Za-z]|Nu|Ra|Pr|Gr|Re|Bo|Bi|Ri|theta|tau)(?:_([A-Za-z0-9_]+))?")
_RAISED = r"\^(?:\(([^()]*)\)|(-?[\d.]*\d|\w(?:_\w)?))"
# Only after a short symbol: `heat_capacity` is a key.
_LOWERED = r"(?<![A-Za-z_.])([^\W_]{1,3})_([\w,]*\w)"
_GREEK = {"dT": "ΔT", "theta": "θ", "tau": "τ"}


def unit_text(unit: str) -> str:
    unit = re.sub(r"\^(-?\d+)(?!\.)", lambda found: found[1].translate(_SUPERSCRIPTS), unit)
    return re.sub(r"\bu(?=m\b)", "µ", unit).replace("degC", "°C").replace("ohm", "Ω")


def shown_unit(output: Output) -> str:
    return "°C" if output.absolute else unit_text(output.unit)


def offset(output: Output) -> float:
    """What to subtract from a value before it is shown."""
    return ZERO_CELSIUS * output.absolute


def split_symbol(name: str) -> tuple[str, str] | None:
    """The letter and subscript of a name like `Nu_S`. None for a name that is a word."""
    found = _SYMBOL.fullmatch(name)
    return (_GREEK.get(found[1], found[1]), (found[2] or "").replace("_", ",")) if found else None


def as_html(name: str) -> Markup:
    parts = split_symbol(name)
    if not parts:
        return escape(name.replace("_", " "))
    return Markup("<i>{}</i>").format(parts[0]) + (Markup("<sub>{}</sub>").format(parts[1]) if parts[1] else "")


def as_text(name: str) -> str:
    """Where there are no subscripts."""
    letter, index = split_symbol(name) or (name.replace("_", " "), "")
    return f"{letter} ({index})" if index else letter


def with_powers(number: str) -> str:
    """Plain text, with `e6` as a power of ten."""
    return re.sub(r"e(-?\d+)", lambda found: f"×10{found[1].translate(_SUPERSCRIPTS)}", number).replace("-", "−")


def typeset(text: str) -> Markup:
    """Our own equations, with their subscripts and powers."""
    html = str(escape(text))
    html = re.sub(_RAISED, lambda found: f"<sup>{found[1] or found[2]}</sup>", html)
    html = re.sub(_LOWERED, lambda found: f"{found[1]}<sub>{found[2].replace('_', ',')}</sub>", html)
    return Markup(powers_of_ten(html))


def powers_of_ten(html: str) -> str:
    html = re.sub(r"(?<![\w.])1e\+?(-?)0*(\d+)", r"10<sup>\1\2</sup>", html)
    html = re.sub(r"(?<=[\d)])e\+?(-?)0*(\d+)", r"×10<sup>\1\2</sup>", html)
    return re.sub(r"(?<![\w)])-(?=\d)", "−", html)


def plot_text(text: str) -> str:
    """So that matplotlib neither parses it as mathematics nor hides it from a legend."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return (text if len(text) <= 60 else f"{text[:59]}…").replace("$", r"\$").replace("_", " _", text.startswith("_"))


def plot_symbol(name: str) -> str:
    parts = split_symbol(name)
    if not parts:
        return plot_text(name.replace("_", " "))
    letter = parts[0].replace("Δ", r"\Delta ").replace("θ", r"\theta ").replace("τ", r"\tau ")
    return rf"${letter}_\mathrm{{{parts[1]}}}$" if parts[1] else f"${letter}$"


def axis_label(name: str, output: Output, in_kelvin: bool = False) -> str:
    unit = unit_text(output.unit) if in_kelvin else shown_unit(output)
    return f"{plot_symbol(name)} [{unit}]" if unit else plot_symbol(name)
