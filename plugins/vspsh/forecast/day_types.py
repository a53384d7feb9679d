"""What the calendar says about a day's demand."""

from calendar import FRIDAY, SATURDAY, SUNDAY
from datetime import date
from enum import IntEnum
from functools import cache

from pandas.tseries.holiday import Holiday, USLaborDay, USMemorialDay, USThanksgivingDay, sunday_to_monday

from vspsh.market.calendar import DAY

YEAR_DAYS = 365.25

_NERC_HOLIDAYS = (
    Holiday("New Year's Day", month=1, day=1, observance=sunday_to_monday),
    USMemorialDay,
    Holiday("Independence Day", month=7, day=4, observance=sunday_to_monday),
    USLaborDay,
    USThanksgivingDay,
    Holiday("Christmas Day", month=12, day=25, observance=sunday_to_monday),
)


class DayType(IntEnum):
    WORKING = 0
    LIKE_SATURDAY = 1
    LIKE_SUNDAY = 2


def is_holiday(day: date) -> bool:
    """Say whether the day is one of NERC's six holidays. One that falls on a Sunday is kept on the Monday."""
    return day in _holidays_in(day.year)


@cache
def _holidays_in(year: int) -> set[date]:
    return {at.date() for holiday in _NERC_HOLIDAYS for at in holiday.dates(date(year, 1, 1), date(year, 12, 31))}


@cache
def day_type_of(day: date) -> DayType:
    if day.weekday() == SUNDAY or is_holiday(day):
        return DayType.LIKE_SUNDAY
    bridges_to_weekend = day.weekday() == FRIDAY and is_holiday(day - DAY)
    return DayType.LIKE_SATURDAY if day.weekday() == SATURDAY or bridges_to_weekend else DayType.WORKING
