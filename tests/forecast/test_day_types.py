from datetime import date

from vspsh.forecast.day_types import DayType, day_type_of, is_holiday
from vspsh.market.calendar import days_between


def holidays(year):
    return [f"{day:%m-%d}" for day in days_between(date(year, 1, 1), date(year, 12, 31)) if is_holiday(day)]


def test_the_six_holidays():
    assert holidays(2025) == ["01-01", "05-26", "07-04", "09-01", "11-27", "12-25"]


def test_one_on_a_sunday_is_kept_on_the_monday_but_one_on_a_saturday_does_not_move():
    assert holidays(2022) == ["01-01", "05-30", "07-04", "09-05", "11-24", "12-26"]


def test_the_friday_after_thanksgiving_is_like_a_saturday():
    assert [day_type_of(date(2025, 11, day)) for day in (26, 27, 28)] == [
        DayType.WORKING,
        DayType.LIKE_SUNDAY,
        DayType.LIKE_SATURDAY,
    ]
