from datetime import date

import pytest

from vspsh.errors import HistoryError
from vspsh.market.calendar import DAY, hours_of
from vspsh.market.clearing import MarketHour, market_hours

TODAY = date(2025, 6, 1)
HOURS = hours_of(TODAY)


def test_ratios_come_from_earlier_days_and_an_hour_with_no_reserve_price_has_none():
    reserve = dict.fromkeys(hours_of(TODAY - DAY), 40) | {HOURS[0]: 10, HOURS[1]: 500, hours_of(TODAY + DAY)[0]: 900}
    assert market_hours(TODAY, dict.fromkeys(HOURS, 30), reserve)[:3] == [
        MarketHour(HOURS[0], 30, 10, 0.25),
        MarketHour(HOURS[1], 30, 500, 1),
        MarketHour(HOURS[2], 30, None, 0),
    ]


def test_a_missing_energy_price_is_refused():
    with pytest.raises(HistoryError, match="2025-06-01 lacks 1 of its 24 energy prices"):
        market_hours(TODAY, dict.fromkeys(HOURS[1:], 30), {})
