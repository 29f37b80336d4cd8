"""A study, checked and in SI."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from instruments.logs.log import Options
from reduction.kinds.fit_spec import FitSpec
from reduction.kinds.kind import Kind
from reduction.kinds.terms import Assumed, Plot
from reduction.physics.correlations.entry import Correlation
from reduction.physics.properties.fluid import Fluid
from reduction.quantities.uncertain import Uncertain
from reduction.study.acquire_table import Acquisition, Simulation
from reduction.study.formulas import Formula
from reduction.study.sensor_table import Sensor
from reduction.study.written import Quantity, Spread

FORMAT = 1


@dataclass(frozen=True)
class Method:
    """The `[method]` table, with times in seconds."""

    type: str = "steady"
    max_drift: float | None = None  # K/s
    window: float | None = None
    windows: tuple[tuple[float, float], ...] = ()
    skip: tuple[tuple[float, float], ...] = ()
    zero: bool = False
    u_zeroed: Spread | None = None
    per: str = "point"


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The rig as it stood for one run."""

    quantities: Mapping[str, Quantity]  # those of [rig], and of [fluid] as `fluid.<name>`
    choices: Mapping[str, str]
    sensors: Mapping[str, Sensor]
    fluid: Fluid
    method: Method
    reading: Options = field(default_factory=Options)
    assumed: Mapping[str, Assumed] = field(default_factory=dict)
    acquisition: Acquisition | None = None
    simulation: Simulation = field(default_factory=Simulation)

    @property
    def values(self) -> dict[str, float]:
        """Of the rig's and the fluid's quantities, the assumed ones included."""
        return {name: item.value for name, item in self.assumed.items()} | {
            name: q.value for name, q in self.quantities.items()
        }

    @property
    def inputs(self) -> dict[str, Uncertain]:
        """The same, with their uncertainties."""
        assumed = {name: Uncertain.of(float(item.value)) for name, item in self.assumed.items()}
        return assumed | {name: quantity.uncertain for name, quantity in self.quantities.items()}

    def is_constant(self, sensor: str) -> bool:
        """Whether a sensor has one value for the whole run."""
        if formula := self.sensors[sensor].formula:
            return all(self.is_constant(name) for name in formula.names if name in self.sensors)
        return bool(self.sensors[sensor].value)

    def heater_sensors(self, prefix: str) -> tuple[str, ...]:
        """Those that give a heater's power; none if it has no heater."""
        power, voltage, current = (f"{prefix}{name}" for name in ("power", "voltage", "current"))
        if power in self.sensors:
            return (power,)
        if voltage in self.sensors and current in self.sensors:
            return voltage, current
        return (voltage,) if voltage in self.sensors and f"{prefix}resistance" in self.quantities else ()


@dataclass(frozen=True)
class Companion:
    """A log that another program kept during a run."""

    logs: tuple[Path, ...]
    reading: Options
    # Seconds by which its clock is ahead of the run's own.
    clock_ahead: float = 0.0


@dataclass(frozen=True)
class Run:
    """One log, or one that is still to be acquired, and how the rig stood for it."""

    name: str
    logs: tuple[Path, ...]
    setup: Setup
    group: str | None = None
    # The numbers of the points that the user leaves out.
    exclude: tuple[int, ...] = ()
    # Whether it finds the loss conductance, and gives no points of its own.
    calibration: bool = False
    # Its table in the study file.
    written: Mapping[str, Any] = field(default_factory=dict)
    companions: tuple[Companion, ...] = ()
    # A table typed in the study, in place of logs.
    readings: str | None = None
    # Which of the file's `[[runs]]` it is from, counted from 0. A pattern makes several runs of one.
    table: int = 0

    @property
    def has_data(self) -> bool:
        """False if it is still to be acquired."""
        return bool(self.logs or self.readings)

    @property
    def files(self) -> tuple[Path, ...]:
        """Every log that the run reads."""
        return (*self.logs, *(path for companion in self.companions for path in companion.logs))


@dataclass(frozen=True)
class OwnCorrelation:
    """A correlation that the user compares with."""

    entry: Correlation
    quantity: str
    # None for one from the catalogue, whose arguments are then the outputs of the same names.
    formula: Formula | None


@dataclass(frozen=True, kw_only=True)
class Study:
    """A whole study file."""

    path: Path
    name: str
    title: str
    text: str
    sha256: str
    kind: Kind
    setup: Setup | None  # before any run's overrides; None if that is not a whole rig
    runs: tuple[Run, ...]
    formulas: dict[str, Formula] = field(default_factory=dict)
    fits: tuple[FitSpec, ...] = ()
    correlations: tuple[OwnCorrelation, ...] = ()
    plots: tuple[Plot, ...] = ()
    draws: int = 0
    seed: int = 0

    @property
    def used_by_formulas(self) -> set[str]:
        """The names that its formulas and its own correlations use."""
        formulas = [*self.formulas.values(), *(own.formula for own in self.correlations if own.formula)]
        return {name for formula in formulas for name in formula.names}
