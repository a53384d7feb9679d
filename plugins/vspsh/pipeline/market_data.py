"""Load the series that bids read, and work out which of their days are still to pull."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime

from vspsh.day.strategies import strategy_for
from vspsh.forecast.protocol import ForecastInputs
from vspsh.market.calendar import DAY, HOUR, bidding_time, day_of, days_between, hours_of, offers_close
from vspsh.pjm.client import ARCHIVE_AGE
from vspsh.plant import Plant
from vspsh.plant.options import StrategyOptions
from vspsh.series.as_of import MarketData
from vspsh.series.feeds import Feed, Series, required_feeds, series_of
from vspsh.series.history import WINDOW_DAYS
from vspsh.warehouse.batches import days_answered
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.forecasts import load_issues
from vspsh.warehouse.prices import load_prices, load_vintages

ASK_AGAIN_FOR = 12 * HOUR


def load_market_data(warehouse: Warehouse, plants: Sequence[Plant], first_day: date, last_day: date) -> MarketData:
    """Load all that bids for these days can read, and the days' own prices. The plants differ only in strategy."""
    base_days, data = [plant.strategy.base_day for plant in plants if plant.strategy.base_day], {}
    with warehouse.read() as connection:
        for series in series_of(plants[0]):
            feed, oldest = series.feed, min([first_day - series.feed.history_days * DAY, *base_days])
            load = load_issues if feed.is_forecast else load_vintages
            data[feed] = load(connection, series, oldest, last_day + max(0, feed.days_ahead) * DAY)
    return data


def load_inputs(warehouse: Warehouse, plant: Plant, day: date) -> ForecastInputs:
    return inputs_now(load_market_data(warehouse, [plant], day, day), day)


def inputs_now(data: MarketData, day: date) -> ForecastInputs:
    """Return what a bid knows. Until offers close that includes forecasts issued by now, and later those of 08:00."""
    now = datetime.now(UTC)
    return ForecastInputs(data, day, issued_by=now if now < offers_close(day) else None)


def days_to_pull(
    warehouse: Warehouse, plant: Plant, first_bid_day: date, last_bid_day: date, feeds: Iterable[Feed] | None = None
) -> dict[Series, list[date]]:
    """Return the incomplete days that these bids would use, by series.

    Another try asks for them all again. Another morning asks again only for the newest, so that one lasting hole
    in PJM's data can't fail every run. The price DAG asks again for the last week.
    """
    wanted, strategy = {}, plant.strategy
    strategy_for(plant).require_suitable(first_bid_day)
    for series in series_of(plant, required_feeds() if feeds is None else feeds):
        last_day, base_day = series.feed.last_day_issued(bidding_time(last_bid_day)), strategy.base_day
        if series.feed.is_forecast:  # the history feed has nothing yet for the days to come
            last_day = min(last_bid_day, day_of(datetime.now(UTC)))
        used = sorted(
            {*days_between(_first_to_pull(strategy, series.feed, first_bid_day), last_day), base_day or last_day}
        )
        with warehouse.read() as connection:
            if series.feed.is_forecast:
                held = load_issues(connection, series, used[0], last_day).as_of(datetime.now(UTC), used[0])
            else:
                held = load_prices(connection, series, used[0], last_day)
            asked = days_answered(connection, series, used[0], last_day, before=datetime.now(UTC) - ASK_AGAIN_FOR)
        days = (day for day in used if day in (last_day, base_day) or day not in asked)
        wanted[series] = [day for day in days if any(hour not in held for hour in hours_of(day))]
    return wanted


def _first_to_pull(strategy: StrategyOptions, feed: Feed, bid_day: date) -> date:
    """Return the oldest day to pull. The archive can't be asked for one node, so it gives only the last weeks."""
    first_day, first_needed = bid_day - feed.pull_days * DAY, bid_day - WINDOW_DAYS * DAY
    if feed.zones:
        return first_day
    outside_archive = day_of(datetime.now(UTC) - ARCHIVE_AGE) + 2 * DAY
    return min(max(first_day, outside_archive), first_needed) if strategy.uses_forecaster else first_needed
