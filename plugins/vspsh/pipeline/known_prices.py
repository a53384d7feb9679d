"""The prices that a bid may use. Every read for a bid goes through here, so that none sees the future."""

from datetime import date

from vspsh.operating_day import DAY, days_between, hours_of, offers_close
from vspsh.prices.series import Product, Series
from vspsh.scenarios import history, utilization
from vspsh.scenarios.history import History, HourlyPrices, history_before
from vspsh.warehouse.batches import days_already_pulled
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.prices import load_prices

LOOKBACK = {Product.ENERGY: history.WINDOW_DAYS * DAY, Product.RESERVE: utilization.WINDOW_DAYS * DAY}


def known_prices(warehouse: Warehouse, series: Series, day: date, lookback_days: int) -> HourlyPrices:
    """At 08:00 on the day before `day`, PJM has posted that day's prices, and none of `day`'s."""
    with warehouse.read() as connection:
        return load_prices(connection, series, day - lookback_days * DAY, day - DAY, known_by=offers_close(day))


def known_history(warehouse: Warehouse, series: Series, day: date) -> History:
    return history_before(day, known_prices(warehouse, series, day, history.WINDOW_DAYS), label=str(series))


def days_to_pull(warehouse: Warehouse, series: Series, first_bid_day: date, last_bid_day: date) -> list[date]:
    """The incomplete days that these bids would use.

    PJM is not asked twice for an old day, so that one lasting hole in its data can't fail every morning's run.
    The newest day is always asked for again, and the price DAG asks again for the last week.
    """
    first_day, last_day = first_bid_day - LOOKBACK[series.product], last_bid_day - DAY
    with warehouse.read() as connection:
        held = load_prices(connection, series, first_day, last_day)
        asked = days_already_pulled(connection, series, first_day, last_day) - {last_day}
    incomplete = (day for day in days_between(first_day, last_day) if any(hour not in held for hour in hours_of(day)))
    return [day for day in incomplete if day not in asked]
