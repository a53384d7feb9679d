"""What a plant file says about particular hours: outages, and levels that must be held."""

from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vspsh.market.calendar import DAY, HOUR, beginning_of, day_of, describe_moment, hour_ending, parse_moment
from vspsh.plant.config_types import Amount, ConfigModel, Day, Integer, KeyFault

Moment = Annotated[datetime, BeforeValidator(parse_moment)]
DirectionName = Literal["generating", "pumping"]


class Outage(ConfigModel):
    """It holds for every hour that it touches. With `max_mw` it is a derating."""

    begins: Moment
    ends: Moment
    max_mw: Amount = 0.0
    direction: DirectionName | None = None  # unset, both

    @model_validator(mode="after")
    def _require_order(self) -> Self:
        if self.ends <= self.begins:
            raise KeyFault(
                "ends", f"is {describe_moment(self.ends)}, but must be after {describe_moment(self.begins)}."
            )
        return self

    def limits(self, direction: str, hour: datetime) -> bool:
        return self.direction in (None, direction) and self.begins < hour + HOUR and hour < self.ends

    def overlaps(self, first_day: date, last_day: date) -> bool:
        return self.begins < beginning_of(last_day + DAY) and beginning_of(first_day) < self.ends

    def __str__(self) -> str:
        what = f"is derated to {self.max_mw:g} MW" if self.max_mw else "is out"
        direction = f" for {self.direction}" if self.direction else ""
        return f"{what}{direction} from {describe_moment(self.begins)} until {describe_moment(self.ends)}"


class RequiredLevel(ConfigModel):
    """The least level at the end of an hour, on every day or on one."""

    hour_ending: Annotated[Integer, Field(ge=1, le=24)]
    min_mwh: Amount
    day: Day | None = None

    def holds_after(self, hour: datetime) -> bool:
        """Say whether it applies at the hour's end. The spring day's hour 2 also stands for its hour 3."""
        first, last = hour_ending(hour), max(hour_ending(hour), hour_ending(hour + HOUR) - 1)
        return first <= self.hour_ending <= last and self.day in (None, day_of(hour))
