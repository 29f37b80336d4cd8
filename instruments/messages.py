"""The two ways of telling a user something: an error that stops the work, and a notice that does not."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import groupby

Span = tuple[float, float]


class InputError(ValueError):
    """Input that the user must mend. `problems` has one message for each mistake."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


@dataclass(frozen=True)
class Notice:
    """A warning. `code` is stable and meant for programs; `message` is for people."""

    code: str
    message: str
    run: str | None = None
    # The channel's id, the correlation's name or an outlier's run, where it is about one.
    about: str = field(default="", repr=False)
    # The stretches of the run's log that it is about, in seconds from the first scan.
    when: tuple[Span, ...] = field(default=(), repr=False, compare=False)


def spans(starts: Iterable[float], ends: Iterable[float] | None = None) -> tuple[Span, ...]:
    """For a notice's `when`. With no `ends`, they are instants."""
    first = list(map(float, starts))
    return tuple(zip(first, first if ends is None else map(float, ends), strict=True))


def some(items: Iterable[object], most: int = 6) -> str:
    """The first few items, and how many more there are."""
    listed = list(items)
    shown = ", ".join(str(item) for item in listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most} more"


def which_points(numbers: Iterable[int]) -> str:
    """Like `Points 1 to 5, 8`."""
    listed = list(numbers)
    spells = [[number for _, number in spell] for _, spell in groupby(enumerate(listed), lambda at: at[1] - at[0])]
    told = (f"{spell[0]} to {spell[-1]}" if len(spell) > 2 else some(spell) for spell in spells)
    return f"Point{'s' * (len(listed) > 1)} {some(told)}"


def on_lines(numbers: Iterable[int]) -> str:
    """Like `line 3` or `lines 3, 8`."""
    listed = list(numbers)
    return f"line{'s' * (len(listed) != 1)} {some(listed)}"


def count(number: int, noun: str) -> str:
    """Like `1 gap` or `2 gaps`."""
    return f"{number} {noun}{'s' * (number != 1)}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """The cure for a word that is not among the known ones."""
    spellings = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold(), spellings, n=1, cutoff=0.65)
    if close:
        return f"Did you mean '{spellings[close[0]]}'?"
    return f"Choose from: {some(spellings.values(), 24)}." if spellings else "Remove it."


def duration(seconds: float) -> str:
    """In words, as s, min or h, whichever suits its size."""
    if abs(seconds) < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.3g} min" if abs(seconds) < 7200 else f"{seconds / 3600:.4g} h"


def located(place: object, error: InputError) -> InputError:
    """The same problems, each opening with the file that it is in."""
    return InputError(*(f"{place}: {problem}" for problem in error.problems))
