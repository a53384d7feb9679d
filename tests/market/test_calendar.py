from datetime import UTC, date, datetime

from vspsh.market.calendar import day_of, describe_days, hour_ending, hours_of, offers_close


def test_the_spring_day_skips_hour_ending_3():
    assert [hour_ending(hour) for hour in hours_of(date(2024, 3, 10))] == [1, 2, *range(4, 25)]


def test_the_autumn_day_has_hour_ending_2_twice():
    hours = hours_of(date(2024, 11, 3))
    assert [hour_ending(hour) for hour in hours] == [1, 2, *range(2, 25)]
    assert (hours[0], hours[-1]) == (datetime(2024, 11, 3, 4, tzinfo=UTC), datetime(2024, 11, 4, 4, tzinfo=UTC))


def test_midnight_utc_is_still_the_day_before_in_the_east():
    assert day_of(datetime(2024, 7, 2, tzinfo=UTC)) == date(2024, 7, 1)


def test_offers_close_at_11_eastern_on_the_day_before():
    assert offers_close(date(2024, 3, 11)) == datetime(2024, 3, 10, 15, tzinfo=UTC)


def test_days_are_described_as_ranges():
    days = [date(2024, 6, day) for day in (3, 1, 2, 9)]
    assert describe_days(days) == "2024-06-01 to 2024-06-03, 2024-06-09"
