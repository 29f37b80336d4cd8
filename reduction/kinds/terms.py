"""The terms in which a kind is declared: its inputs, sensors and outputs, and what its checks and figures are."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from instruments.arrays import Floats, Mask
from reduction.physics.properties.fluid import Fluid

Values = dict[str, Floats]
# An input with this before a sensor's name says that it is the user's own, though the kind has one of that name.
OWN = "own."
# Where a model's h is not linear in the wall's rate, it also gives that of a lump, by which curves are judged.
LUMPED_H = "lumped h"


@dataclass(frozen=True)
class Input:
    """A quantity in `[rig]`."""

    unit: str
    meaning: str
    example: str
    # What is done without it; None if it is required.
    omitted: str | None = None
    least: float = math.ulp(0)
    most: float = math.inf
    whole: bool = False


@dataclass(frozen=True)
class Choice:
    """A word in `[rig]`."""

    options: tuple[str, ...]
    meaning: str
    default: str | None = None
    # Then any of CoolProp's names will do, and the options are examples.
    is_fluid: bool = False
    # Whether the report states even its default. Not if that may not apply to the rig.
    always_stated: bool = True


@dataclass(frozen=True)
class Role:
    """A sensor that the kind knows."""

    unit: str
    meaning: str
    optional: bool = False
    # Where the surface begins and ends, from the rig's values: the channels' `positions` then weight their mean.
    span: Callable[[Mapping[str, float]], tuple[float, float]] | None = None
    # Whether each channel is also an input of its own, `<sensor>_1` and so on, when positions are given.
    profile: bool = False
    # If the equations use the positions themselves: how many they need. Any that are given must then lie in `span`.
    fewest_positions: int | None = None
    # Whether a plateau also gives `<sensor>_swing`, the largest standard deviation of a channel, and `<sensor>_spread`,
    # the range of the channels' means.
    swings: bool = False


@dataclass(frozen=True)
class Assumed:
    """The value of an input that the study leaves out. The report prints it."""

    value: float
    basis: str


@dataclass(frozen=True)
class Output:
    """A result of the kind's model, in SI."""

    unit: str
    meaning: str
    # A temperature, as opposed to a difference: shown in °C.
    absolute: bool = False

    @property
    def shown_unit(self) -> str:
        """In plain text."""
        return "°C" if self.absolute else self.unit


@dataclass(frozen=True)
class Finding:
    """Something wrong with some points. A `flag` makes them unfit for use."""

    code: str
    where: Mask
    message: str
    flag: bool = True


@dataclass(frozen=True)
class Plot:
    """A figure that the kind's literature is used to."""

    y: str
    x: str
    log: bool = False
    # An input that tells the series apart; by default, whatever differs between the runs.
    by: str | None = None
    # `y` and `x` are then the stems of numbered outputs and of their positions.
    profile: bool = False
    published: bool = True
    # For the film heater: the stems of predicted profiles, and whether its design model is drawn.
    beside: tuple[str, ...] = ()
    design: bool = False
    caption: str = ""
    # Of a profile: what its positions are, and the curve through them from the values of one point.
    along: str = "height"
    fitted: Callable[[Mapping[str, Floats], Floats], Floats] | None = None
    # The only runs to draw, if not all.
    runs: tuple[str, ...] = ()


class Inputs(dict[str, Floats]):
    """Everything a model may use, in SI: sensors and rig quantities by name, and the fluid and the choices."""

    def __init__(self, values: Mapping[str, Floats], choices: Mapping[str, str], fluid: Fluid) -> None:
        super().__init__(values)
        self.choices = choices
        self.fluid = fluid.given(values)

    def numbered(self, name: str) -> list[str]:
        """The suffixes of a profile's inputs."""
        return _numbered(self, name)


def _numbered(values: Mapping[str, Floats], name: str) -> list[str]:
    return [key.removeprefix(name) for key in values if re.fullmatch(rf"{name}_\d+", key)]


def stations(values: Mapping[str, Floats], name: str) -> tuple[list[Floats], list[Floats]]:
    """The positions and the readings of a sensor's live channels."""
    places = [place for place in _numbered(values, name) if f"{name}_position{place}" in values]
    return [values[f"{name}_position{place}"] for place in places], [values[name + place] for place in places]
