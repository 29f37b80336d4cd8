"""A published correlation: a pure function, and beside it the facts needed to use it rightly."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from instruments.arrays import Floats, Mask

CONFIRMATION = {
    "S": "confirmed in a secondary source",
    "H": "equal to the ht library",
    "D": "derived, or solved numerically",
    "P": "printed in the source paper only",
    "R": "from memory, unconfirmed",
}
_HEATED = "a wall warmer than the fluid"


@dataclass(frozen=True)
class Reference:
    """The originals of the older works were not consulted: check a citation before printing it."""

    authors: str  # joined by " and "
    year: int | None
    where: str
    title: str = ""
    doi: str = ""
    # Whether its title, its year or its pages are from memory.
    recalled: bool = False

    def __str__(self) -> str:
        cited = ", ".join(filter(None, [self.authors, self.title, self.where]))
        return cited + (f" ({self.year})" if self.year else "") + (f", doi:{self.doi}" if self.doi else "")


@dataclass(frozen=True)
class Prediction:
    """What a correlation gives for one of a kind's outputs."""

    correlation: "Correlation"
    quantity: str
    values: Floats
    # For each limited variable, whether the point lies within its range.
    within: Mapping[str, Mask]

    def limited(self, condition: str, holds: Mask) -> "Prediction":
        """With one more condition on where it holds."""
        return replace(self, within={**self.within, condition: holds})

    def only_where(self, applies: Mask) -> "Prediction":
        """With no value elsewhere: for a law of another regime, which is not worth comparing with."""
        return replace(self, values=np.where(applies, self.values, np.nan))

    def in_fluid(self, names: Collection[str | None], is_heated: Mask | bool) -> "Prediction":
        """With the conditions that its correlation sets on the fluid, known by any of these names, and on its sense."""
        entry, within = self.correlation, dict(self.within)
        if entry.fluids:
            within[entry.in_fluids] = np.full(np.shape(self.values), any(name in entry.fluids for name in names))
        if entry.heated:
            within[_HEATED] = np.ones(np.shape(self.values), bool) & is_heated
        return replace(self, within=within)


@dataclass(frozen=True, kw_only=True)
class Correlation:
    """One entry of the catalogue. `ranges` gives each limited variable's least and greatest value, in SI."""

    name: str
    title: str
    equation: str
    function: Callable[..., Floats] = field(repr=False)
    ranges: Mapping[str, tuple[float, float]]
    # The only fluids that it was made for, by CoolProp's names; and whether it is only for a wall that is warmer.
    fluids: tuple[str, ...] = ()
    heated: bool = False
    length_scale: str
    reference_temperature: str = "film"
    source: Reference
    confirmed: str  # letters from CONFIRMATION, for the equation; a range is from memory unless `note` says otherwise
    accuracy: str = "not established"
    note: str = ""

    def predict(self, quantity: str, factor: Floats | float = 1.0, /, **variables: object) -> Prediction:
        """`variables` holds the function's arguments and whatever has a range. `factor` converts the result."""
        wanted = inspect.signature(self.function).parameters
        values = self.function(**{name: value for name, value in variables.items() if name in wanted})
        within = {
            name: (np.asarray(variables[name]) >= low * (1 - 1e-9)) & (np.asarray(variables[name]) <= high * (1 + 1e-9))
            for name, (low, high) in self.ranges.items()
            if name in variables
        }
        return Prediction(self, quantity, values * factor, within)

    @property
    def short_title(self) -> str:
        """Its authors, without what it is for."""
        return self.title.split(",")[0] if self.confirmed else self.title

    def limits(self, name: str) -> str:
        """One variable's range in words, like `0.1 ≤ Ra ≤ 1e+12`. An open end is left out."""
        low, high = self.ranges[name]
        return (
            f"{name} ≥ {low:g}"
            if high == math.inf
            else f"{name} ≤ {high:g}"
            if low <= 0
            else f"{low:g} ≤ {name} ≤ {high:g}"
        )

    @property
    def in_fluids(self) -> str:
        """Like `in water or ethanol`."""
        return f"in {' or '.join(name.lower() if name.isalpha() else name for name in self.fluids)}"

    @property
    def validity(self) -> str:
        """All the ranges in words, or "none stated"."""
        conditions = [*map(self.limits, self.ranges), self.in_fluids * bool(self.fluids), _HEATED * self.heated]
        return "; ".join(filter(None, conditions)) or "none stated"

    @property
    def confirmation(self) -> str:
        """How the equation was checked: the letters of `confirmed`, spelt out."""
        return "; ".join(CONFIRMATION[mark] for mark in self.confirmed) or "given by the user"
