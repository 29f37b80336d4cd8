"""Where an instrument is, and how far its heater may go. A study is read with these and no driver loaded."""

from dataclasses import dataclass

# Ends the id of the channel that holds the power a heater was set to.
SET_POWER = "set_power"


@dataclass(frozen=True)
class Connection:
    model: str
    address: str
    library: str = ""
    adapter: str | None = None
    timeout: float | None = None
    baud_rate: int = 57600
    language: str = "SCPI"


@dataclass(frozen=True)
class Limits:
    temperature: float  # K
    voltage: float
    current: float
