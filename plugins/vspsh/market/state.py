"""The plant's physical state between two hours."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from vspsh.market.calendar import describe_moment
from vspsh.plant import Direction, Unit


class UnitClock(NamedTuple):
    """What a unit's run times and its limit on starts depend on, as an hour begins."""

    direction: Direction | None  # None is rest
    remaining_hours: int
    starts_today: int = 0

    def allows(self, unit: Unit, direction: Direction | None) -> bool:
        if direction is self.direction:
            return True
        if self.remaining_hours:
            return False
        must_rest = self.direction and unit.min_rest_hours
        return direction is None or (self.starts_today < (unit.max_starts_per_day or math.inf) and not must_rest)

    def after(self, unit: Unit, direction: Direction | None, *, ends_day: bool = False) -> "UnitClock":
        """Return the clock after an hour in that direction."""
        if direction is self.direction:
            hours, starts = self.remaining_hours, self.starts_today
        else:
            hours = unit.min_run_hours if direction else unit.min_rest_hours
            starts = self.starts_today + bool(direction)
        return UnitClock(direction, max(0, hours - 1), 0 if ends_day else starts)


@dataclass(frozen=True)
class PlantState:
    level_mwh: float
    commitment: Mapping[str, Direction] = field(default_factory=dict)  # by unit; a unit at rest is absent
    remaining_hours: Mapping[str, int] = field(default_factory=dict)  # by unit, of a minimum up or down time

    def clock(self, unit: str, starts_today: int = 0) -> UnitClock:
        return UnitClock(self.commitment.get(unit), self.remaining_hours.get(unit, 0), starts_today)


@dataclass(frozen=True)
class KnownState:
    """The plant's state at the end of the last hour whose dispatch is known."""

    at: datetime
    state: PlantState
    starts_today: Mapping[str, int]  # by unit


@dataclass(frozen=True)
class Measurement:
    at: datetime
    level_mwh: float

    def __str__(self) -> str:
        return f"the level was measured as {self.level_mwh:,g} MWh at {describe_moment(self.at)}"
