"""The plant's physical state between two hours."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from vspsh.market.calendar import describe_moment
from vspsh.plant import Direction


@dataclass(frozen=True)
class PlantState:
    level_mwh: float
    commitment: Mapping[str, Direction] = field(default_factory=dict)  # by unit; a unit at rest is absent
    remaining_hours: Mapping[str, int] = field(default_factory=dict)  # by unit, of a minimum up or down time


@dataclass(frozen=True)
class KnownState:
    """The plant as the last hour begins before which its dispatch is known."""

    at: datetime
    state: PlantState
    starts_today: Mapping[str, int]  # by unit


@dataclass(frozen=True)
class Measurement:
    at: datetime
    level_mwh: float

    def __str__(self) -> str:
        return f"the level was measured as {self.level_mwh:,g} MWh at {describe_moment(self.at)}"
