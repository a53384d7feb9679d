"""Offer curves and the plant's state. Data only, because the optimizer and its independent check both use it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from vspsh.operating_day import describe_moment

ENERGY_PRICE_CAP_USD_PER_MWH = 1000.0
RESERVE_PRICE_CAP_USD_PER_MWH = 0.02


class Mode(StrEnum):
    CHARGE = "charge"
    DISCHARGE = "discharge"
    CONTINUOUS = "continuous"
    OFF = "off"


class Direction(StrEnum):
    PUMPING = "pumping"
    GENERATING = "generating"

    @staticmethod
    def of(mw: float) -> "Direction | None":
        return Direction.GENERATING if mw > 0 else Direction.PUMPING if mw < 0 else None


@dataclass(frozen=True)
class Segment:
    mw: float  # negative is pumping
    price_usd_per_mwh: float


@dataclass(frozen=True)
class Offer:
    """One unit's bid for one hour."""

    unit: str
    hour_beginning_utc: datetime
    mode: Mode
    energy: tuple[Segment, ...]
    reserve: tuple[Segment, ...] = ()

    @property
    def economic_min_mw(self) -> float:
        return self.energy[0].mw

    @property
    def economic_max_mw(self) -> float:
        return self.energy[-1].mw

    @property
    def commit_status(self) -> str:
        """The first segment clears at any price, which holds only if the owner commits the unit."""
        return "Unavailable" if self.mode is Mode.OFF else "Must Run"

    @property
    def price_taking_mw(self) -> float:
        """The MW that clear whatever the price: negative if bought, and 0 if the curve reaches rest or crosses it."""
        return max(self.economic_min_mw, min(self.economic_max_mw, 0.0))


@dataclass(frozen=True)
class PlantState:
    level_mwh: float
    running: Mapping[str, Direction] = field(default_factory=dict)  # by unit; a unit at rest is absent
    owed_hours: Mapping[str, int] = field(default_factory=dict)  # by unit: what is left of a minimum run or rest


@dataclass(frozen=True)
class Measurement:
    at: datetime
    level_mwh: float

    def __str__(self) -> str:
        return f"the level was measured as {self.level_mwh:,g} MWh at {describe_moment(self.at)}"
