"""What the calendar says about a day's demand."""

from calendar import FRIDAY, MONDAY, SATURDAY, SUNDAY, THURSDAY
from datetime import date
from enum import IntEnum
from functools import cache

from vspsh.market.calendar import DAY

YEAR_DAYS = 365.25

_FIXED_HOLIDAYS = {(1, 1), (7, 4), (12, 25)}
_MOVING_HOLIDAYS = ((5, MONDAY, 25), (9, MONDAY, 1), (11, THURSDAY, 22))  # month, weekday, earliest day of the month


class DayType(IntEnum):
    WORKING = 0
    LIKE_SATURDAY = 1
    LIKE_SUNDAY = 2


def is_holiday(day: date) -> bool:
    """Say whether the day is one of NERC's six holidays. One that falls on a Sunday is kept on the Monday."""
    kept_for = day - DAY if day.weekday() == MONDAY else day
    return bool({(day.month, day.day), (kept_for.month, kept_for.day)} & _FIXED_HOLIDAYS) or any(
        day.month == month and day.weekday() == weekday and earliest <= day.day < earliest + 7
        for month, weekday, earliest in _MOVING_HOLIDAYS
    )


@cache
def day_type_of(day: date) -> DayType:
    if day.weekday() == SUNDAY or is_holiday(day):
        return DayType.LIKE_SUNDAY
    bridges_to_weekend = day.weekday() == FRIDAY and is_holiday(day - DAY)
    return DayType.LIKE_SATURDAY if day.weekday() == SATURDAY or bridges_to_weekend else DayType.WORKING
