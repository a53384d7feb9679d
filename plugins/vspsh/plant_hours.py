"""What a plant file says about particular hours: outages, and levels that must be held."""

from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vspsh.keys import Amount, Day, KeyFault, Table, Whole
from vspsh.operating_day import DAY, HOUR, day_of, describe_moment, hour_ending, parse_moment, start_of

Moment = Annotated[datetime, BeforeValidator(parse_moment)]
Way = Literal["generating", "pumping"]


class Outage(Table):
    """It holds for every hour that it touches. With `max_mw` it is a derating."""

    begins: Moment
    ends: Moment
    max_mw: Amount = 0.0
    direction: Way | None = None  # unset, both

    @model_validator(mode="after")
    def _require_order(self) -> Self:
        if self.ends <= self.begins:
            raise KeyFault(
                "ends", f"is {describe_moment(self.ends)}, but must be after {describe_moment(self.begins)}."
            )
        return self

    def limits(self, way: str, hour: datetime) -> bool:
        return self.direction in (None, way) and self.begins < hour + HOUR and hour < self.ends

    def overlaps(self, first_day: date, last_day: date) -> bool:
        return self.begins < start_of(last_day + DAY) and start_of(first_day) < self.ends

    def __str__(self) -> str:
        what = f"is derated to {self.max_mw:g} MW" if self.max_mw else "is out"
        way = f" for {self.direction}" if self.direction else ""
        return f"{what}{way} from {describe_moment(self.begins)} until {describe_moment(self.ends)}"


class RequiredLevel(Table):
    """The least level at the end of an hour, on every day or on one."""

    hour_ending: Annotated[Whole, Field(ge=1, le=24)]
    min_mwh: Amount
    day: Day | None = None

    def holds_after(self, hour: datetime) -> bool:
        """The spring day has no hour 3, and its hour 2 ends at 03:00."""
        first, last = hour_ending(hour), max(hour_ending(hour), hour_ending(hour + HOUR) - 1)
        return first <= self.hour_ending <= last and self.day in (None, day_of(hour))
