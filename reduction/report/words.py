"""The study's identifiers as a reader would say them, and sentences with symbols in them."""

import re
from collections.abc import Callable, Iterator, Sequence

from reduction.report import symbols

# Around a name in a sentence. Each medium then sets it as it can.
_OPEN, _CLOSE = "\ue000", "\ue001"
_INPUTS = {
    r"rig\.(?P<name>\w+)": "{name}",
    r"fluid\.(?:u\.)?(?P<name>\w+)": "fluid's {name}",
    r"sensors\.(?P<name>\w+)\.u(?:_channel)? \((?P<channel>.*)\)": "{name} sensor, channel {channel}",
    r"sensors\.(?P<name>\w+)\.u(?:_channel)?": "{name} sensor",
    r"sensors\.(?P<name>\w+)\.u_common": "{name} sensor, all channels",
    r"sensors\.(?P<name>\w+)\.value": "{name}, as typed",
    r"sensors\.(?P<name>\w+)\.steps\[(?P<channel>\d+)\]": "{name} in step {channel}",
    r"sensors\.(?P<name>\w+)\.(?P<part>\w+)": "{part} of the {name} sensor",
    r"method\.u_zeroed \((?P<name>.*)\)": "{name} sensor, after zeroing",
}


def symbol(name: str) -> str:
    """For a sentence or a cell."""
    return f"{_OPEN}{name}{_CLOSE}"


def pieces(sentence: str) -> Iterator[tuple[str, bool]]:
    """Each, and whether it is the name of a symbol."""
    parts = re.split(f"{_OPEN}([^{_OPEN}{_CLOSE}]*){_CLOSE}", sentence)
    return ((part, bool(i % 2)) for i, part in enumerate(parts) if part)


def set_with(sentence: str, text: Callable[[str], str], name: Callable[[str], str]) -> str:
    return "".join((name if is_symbol else text)(part) for part, is_symbol in pieces(sentence))


def plain(sentence: str) -> str:
    return set_with(sentence, str, symbols.as_text)


def spaced(name: str) -> str:
    """`heat_capacity` is two words, but `T_hot` is a symbol."""
    return name if symbols.split_symbol(name) else name.replace("_", " ")


def group_name(group: str | None) -> str:
    """Like `fill ratio = 30 %`."""
    return re.sub(r"\w+", lambda found: spaced(found[0]), group or "")


def input_name(label: str, runs: Sequence[str] = ()) -> str:
    """From a line of the budget, like `runs[2].sensors.wall.u (101)`. `runs` names the study's `[[runs]]`."""
    if own := re.fullmatch(r"runs\[(\d+)\]\.(.*)", label):
        number = int(own[1])
        return f"{input_name(own[2])}, in {runs[number - 1] if number <= len(runs) else f'run {number}'}"
    for pattern, words in _INPUTS.items():
        if found := re.fullmatch(pattern, label):
            return words.format_map(
                {key: part if key == "channel" else spaced(part) for key, part in found.groupdict().items()}
            )
    return label
