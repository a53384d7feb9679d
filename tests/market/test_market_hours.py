from datetime import date

from tests.support.offers import market_hour
from vspsh.day.awards import market_hours
from vspsh.market.calendar import DAY, hours_of

TODAY = date(2025, 6, 1)
HOURS = hours_of(TODAY)


def test_ratios_come_from_earlier_days_and_an_hour_with_no_reserve_price_has_none():
    reserve = dict.fromkeys(hours_of(TODAY - DAY), 40) | {HOURS[0]: 10, HOURS[1]: 500, hours_of(TODAY + DAY)[0]: 900}
    assert market_hours(TODAY, dict.fromkeys(HOURS, 30), {"reserve": reserve})[:3] == [
        market_hour(HOURS[0], 30, 10, 0.25),
        market_hour(HOURS[1], 30, 500, 1),
        market_hour(HOURS[2], 30, None, 0),
    ]
