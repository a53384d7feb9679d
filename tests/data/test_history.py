from datetime import date

import pytest

from vspsh.errors import HistoryError
from vspsh.market.calendar import DAY, clock_hour, days_between, hours_of
from vspsh.series.history import history_before

BID = date(2025, 6, 21)


def prices_for(first, last, *, without=()):
    """100 × the day of the month + the clock hour"""
    days = [day for day in days_between(first, last) if day not in without]
    return {hour: 100.0 * day.day + clock_hour(hour) for day in days for hour in hours_of(day)}


def test_fourteen_days_are_enough_and_are_no_gap():
    history = history_before(BID, prices_for(BID - 14 * DAY, BID - DAY), label="prices")
    assert history.usd_per_mwh.shape == (14, 24)
    assert history.missing_hours == {}


def test_thirteen_days_are_refused_naming_the_missing_one():
    with pytest.raises(HistoryError, match=r"node 7: it needs 14 of the 42 days before, and has 13\. .* 2025-06-07\.$"):
        history_before(BID, prices_for(BID - 13 * DAY, BID - DAY), label="prices at node 7")


def test_nothing_from_the_last_three_days_is_refused_naming_them():
    with pytest.raises(HistoryError, match=r"one of the 3 days before.*2025-06-18 to 2025-06-20"):
        history_before(BID, prices_for(date(2025, 6, 1), BID - 4 * DAY), label="prices")


def test_the_last_two_days_may_be_missing_and_repeat_the_day_before():
    history = history_before(BID, prices_for(date(2025, 6, 1), BID - 3 * DAY), label="prices")
    assert history.usd_per_mwh[-1, 5] == 1805
    assert history.describe_gaps() == "48 missing hours on 2025-06-19 to 2025-06-20"


def test_a_gap_is_bridged_between_the_same_hour_of_its_neighbours():
    prices = prices_for(date(2025, 6, 1), BID - DAY, without=[date(2025, 6, 10), date(2025, 6, 11)])
    history = history_before(BID, prices, label="prices")
    assert history.usd_per_mwh[history.days.index(date(2025, 6, 11)), 7] == pytest.approx(1107)
    assert history.observed.sum() == 18


def test_later_prices_are_not_looked_at():
    history = history_before(BID, prices_for(date(2025, 6, 1), BID + 5 * DAY, without=[BID - DAY]), label="prices")
    assert history.usd_per_mwh.max() == 1923


@pytest.mark.parametrize("change", [date(2025, 3, 9), date(2025, 11, 2)])
def test_a_clock_change_is_no_gap(change):
    history = history_before(change + 3 * DAY, prices_for(change - 15 * DAY, change + 2 * DAY), label="prices")
    assert history.missing_hours == {}
    assert history.usd_per_mwh[-3, 1] == 100 * change.day + 1


def test_an_hour_that_no_day_has_is_refused():
    prices = {hour: price for hour, price in prices_for(date(2025, 6, 1), BID).items() if clock_hour(hour) != 4}
    with pytest.raises(HistoryError, match="hour ending 5"):
        history_before(BID, prices, label="prices")
