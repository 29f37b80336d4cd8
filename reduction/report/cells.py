"""A table and its cells, in a form that the page, the workbook and LaTeX can each set."""

from collections.abc import Sequence
from dataclasses import dataclass

from reduction.analysis.fitting.fit import Fit
from reduction.quantities.rounding import like, plus_minus
from reduction.report.equations import PLAIN, Setter, centred_equation, equation


@dataclass(frozen=True)
class Measured:
    """A cell that holds a value and its uncertainty."""

    value: float
    spread: float

    def __str__(self) -> str:
        return plus_minus(self.value, self.spread)


class Skewed(Measured):
    """One whose interval is symmetric in its logarithm, which ± would hide. It is shown alone, beside that interval."""

    def __str__(self) -> str:
        return like(self.value, min(self.spread, self.value / 10))


@dataclass(frozen=True)
class Equation:
    """A fit, or its form about the middle of the data."""

    fit: Fit
    is_centred: bool = False

    def set_by(self, setter: Setter) -> str:
        """In some medium."""
        return (centred_equation if self.is_centred else equation)(self.fit, setter)

    def __str__(self) -> str:
        return self.set_by(PLAIN)


class Numeric(str):
    """Text that we wrote, with numbers in it to be typeset."""


class Phrase(Numeric):
    """The same, where it is no column of numbers."""


Cell = str | int | Measured | Equation


@dataclass(frozen=True)
class Heading:
    """Of a column, with its unit."""

    text: str
    unit: str = ""
    # Whether `text` is the name of a quantity, and what the ± in its cells is.
    symbol: bool = False
    spread: str = "U95"


@dataclass(frozen=True)
class Table:
    """The same rows for the page, the workbook and LaTeX."""

    name: str
    caption: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Cell]]


def headings_of(*texts: str) -> list[Heading]:
    return list(map(Heading, texts))
