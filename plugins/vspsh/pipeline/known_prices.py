"""The prices that a bid may use. Every read for a bid goes through here, so that none sees the future."""

from datetime import UTC, date, datetime

from vspsh.errors import HistoryError
from vspsh.operating_day import DAY, HOUR, bidding_time, day_of, days_between, hours_of
from vspsh.plant import Plant
from vspsh.prices.pjm import ARCHIVE_AGE
from vspsh.prices.series import Product, Series, series_of
from vspsh.scenarios import forecast, history, utilization
from vspsh.scenarios.history import HourlyPrices
from vspsh.warehouse.batches import days_answered
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.prices import PriceRecord, load_prices

# How far back a bid reads, and how much of that it pulls by itself: what one request can fetch.
READ_DAYS = {Product.ENERGY: forecast.TRAINING_DAYS, Product.RESERVE: utilization.WINDOW_DAYS}
LOOKBACK = {Product.ENERGY: 364 * DAY, Product.RESERVE: utilization.WINDOW_DAYS * DAY}
ASK_AGAIN_FOR = 12 * HOUR


class PriceBook:
    """All that a plant's bids for some days can read, loaded once, with those days' own prices."""

    def __init__(self, warehouse: Warehouse, plant: Plant, first_day: date, last_day: date) -> None:
        oldest = min(plant.strategy.paper.base_day or first_day, first_day)
        with warehouse.read() as connection:
            self._records = {
                series: PriceRecord(
                    connection, series, min(oldest, first_day - READ_DAYS[series.product] * DAY), last_day
                )
                for series in series_of(plant)
            }

    def known(self, series: Series, day: date, lookback_days: int) -> HourlyPrices:
        """As `known_prices`."""
        return self._records[series].prices(day - lookback_days * DAY, day - DAY, known_by=bidding_time(day))

    def actual(self, series: Series, first_day: date, last_day: date) -> HourlyPrices:
        """The newest prices. They are for settling a bid, and never for making one."""
        return self._records[series].prices(first_day, last_day)


def known_prices(warehouse: Warehouse, series: Series, day: date, lookback_days: int) -> HourlyPrices:
    """At 08:00 on the day before `day`, PJM has posted that day's prices, and none of `day`'s."""
    with warehouse.read() as connection:
        return load_prices(connection, series, day - lookback_days * DAY, day - DAY, known_by=bidding_time(day))


def base_day_of(plant: Plant, day: date) -> date | None:
    """The day whose prices the `paper` strategy takes for its base profiles, if the plant file names one."""
    base_day = plant.strategy.paper.base_day if plant.strategy.name == "paper" else None
    if base_day and base_day >= day:
        raise HistoryError(
            f"base day {base_day} is not before {day}, so its prices would not be known in time. "
            f"Name an earlier base day, or an operating day from {base_day + DAY} on."
        )
    return base_day


def days_to_pull(
    warehouse: Warehouse, plant: Plant, first_bid_day: date, last_bid_day: date
) -> dict[Series, list[date]]:
    """The incomplete days that these bids would use.

    Another try asks for them all again. Another morning asks again only for the newest, so that one lasting hole
    in PJM's data can't fail every run. The price DAG asks again for the last week.
    """
    wanted, last_day, base_day = {}, last_bid_day - DAY, base_day_of(plant, first_bid_day)
    for series in series_of(plant):
        used = sorted({*days_between(_first_to_pull(plant, series, first_bid_day), last_day), base_day or last_day})
        with warehouse.read() as connection:
            held = load_prices(connection, series, used[0], last_day)
            asked = days_answered(connection, series, used[0], last_day, before=datetime.now(UTC) - ASK_AGAIN_FOR)
        days = (day for day in used if day in (last_day, base_day) or day not in asked)
        wanted[series] = [day for day in days if any(hour not in held for hour in hours_of(day))]
    return wanted


def _first_to_pull(plant: Plant, series: Series, bid_day: date) -> date:
    """PJM's archive can't be asked for one node, so it gives only the weeks that a bid can't do without."""
    first_day, first_needed = bid_day - LOOKBACK[series.product], bid_day - history.WINDOW_DAYS * DAY
    if series.product is Product.RESERVE:
        return first_day
    outside_archive = day_of(datetime.now(UTC) - ARCHIVE_AGE) + 2 * DAY
    return min(max(first_day, outside_archive), first_needed) if plant.strategy.uses_forecast else first_needed
