"""What holds in particular hours: outages, inflow, and levels that must be kept."""

from datetime import UTC, date, datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vspsh.market.calendar import DAY, HOUR, beginning_of, day_of, describe_moment, hour_ending, parse_moment
from vspsh.plant.config_types import Amount, ConfigModel, Day, Integer, KeyFault, Number

Moment = Annotated[datetime, BeforeValidator(parse_moment)]
DirectionName = Literal["generating", "pumping"]
ByMonth = Number | Annotated[tuple[Number, ...], Field(min_length=12, max_length=12)]  # all year, or from January

NO_END = datetime(2099, 12, 31, tzinfo=UTC)  # of an outage whose end is not known


def in_hour(by_month: ByMonth, hour: datetime) -> float:
    return by_month[day_of(hour).month - 1] if isinstance(by_month, tuple) else by_month


class Period(ConfigModel):
    """It holds for every hour that it touches."""

    begins: Moment
    ends: Moment

    @model_validator(mode="after")
    def _require_order(self) -> Self:
        if self.ends <= self.begins:
            raise KeyFault(
                "ends", f"is {describe_moment(self.ends)}, but must be after {describe_moment(self.begins)}."
            )
        return self

    def touches(self, hour: datetime) -> bool:
        return self.begins < hour + HOUR and hour < self.ends

    def overlaps(self, first_day: date, last_day: date) -> bool:
        return self.begins < beginning_of(last_day + DAY) and beginning_of(first_day) < self.ends

    def __str__(self) -> str:
        ends = "further notice" if self.ends == NO_END else describe_moment(self.ends)
        return f"from {describe_moment(self.begins)} until {ends}"


class Outage(Period):
    """With `max_mw` it is a derating. Bids allow for it in every hour that it touches, and dispatch by the minute."""

    ends: Moment = NO_END
    max_mw: Amount = 0.0
    direction: DirectionName | None = None  # unset, both

    def limits(self, direction: str, hour: datetime) -> bool:
        return self.direction in (None, direction) and self.touches(hour)

    def __str__(self) -> str:
        what = f"is derated to {self.max_mw:g} MW" if self.max_mw else "is out"
        direction = f" for {self.direction}" if self.direction else ""
        return f"{what}{direction} {super().__str__()}"


class InflowForecast(Period):
    mwh_per_hour: Number  # negative is a loss

    def __str__(self) -> str:
        return f"the inflow is {self.mwh_per_hour:,g} MWh an hour {super().__str__()}"


class RequiredLevel(ConfigModel):
    """A floor or a ceiling on the level at the end of an hour. Each unset time stands for all."""

    min_mwh: Amount = 0.0
    max_mwh: Amount | None = None
    hour_ending: Integer | None = None
    day: Day | None = None
    months: tuple[Integer, ...] = ()

    def holds_after(self, hour: datetime) -> bool:
        """Say whether it applies at the hour's end. The spring day's hour 2 also stands for its hour 3."""
        first, last, day = hour_ending(hour), max(hour_ending(hour), hour_ending(hour + HOUR) - 1), day_of(hour)
        is_on_day = self.day in (None, day) and day.month in (self.months or (day.month,))
        return is_on_day and first <= (self.hour_ending or first) <= last

    def __str__(self) -> str:
        floor = [f"at least {self.min_mwh:,.0f}"] if self.min_mwh or self.max_mwh is None else []
        ceiling = [] if self.max_mwh is None else [f"at most {self.max_mwh:,.0f}"]
        hour = f"hour {self.hour_ending}" if self.hour_ending else "every hour"
        days = f" on {self.day}" if self.day else f" in months {', '.join(map(str, self.months))}" * bool(self.months)
        return f"it must hold {' and '.join(floor + ceiling)} MWh after {hour}{days}"
