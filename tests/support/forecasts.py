"""Synthetic forecasts of load and of prices, in the forms that tests need."""

import csv

from tests.support.plants import NODE
from vspsh.market.calendar import DAY, EASTERN, HOUR, bidding_time, day_of, days_between
from vspsh.series.as_of import Issues
from vspsh.series.feeds import LOAD, Series
from vspsh.series.synthetic import synthetic_prices


def load(first, last):
    return synthetic_prices(LOAD, days_between(first, last))


def issued_daily(values, *, days=1):
    """(issue time, hour, value), with an issue at 06:00 on each morning for that many days ahead."""
    return [
        (bidding_time(day_of(hour) - ahead * DAY) - 2 * HOUR, hour, value)
        for hour, value in values.items()
        for ahead in range(days)
    ]


def issues(feed, rows):
    return {feed: Issues(Series(feed, "RTO" if feed is LOAD else str(NODE)), rows)}


def history_items(rows, area="RTO"):
    return [
        {
            "evaluated_at_utc": issued_at,
            "forecast_hour_beginning_utc": hour,
            "forecast_hour_beginning_ept": hour.astimezone(EASTERN),
            "forecast_area": area,
            "forecast_load_mw": mw,
        }
        for issued_at, hour, mw in rows
    ]


def live_items(issued_at, values, area="RTO_COMBINED"):
    shared = {"evaluated_at_datetime_utc": issued_at, "forecast_area": area}
    return [shared | {"forecast_datetime_beginning_utc": hour, "forecast_load_mw": mw} for hour, mw in values.items()]


def price_items(rows):
    return [
        {"issued_at_utc": issued_at, "hour_beginning_utc": hour, "pnode_id": NODE, "price_usd_per_mwh": price}
        for issued_at, hour, price in rows
    ]


def write_items(path, items):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, items[0])
        writer.writeheader()
        writer.writerows(items)
    return path
