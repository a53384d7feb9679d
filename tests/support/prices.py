"""Synthetic prices in the forms that tests need."""

import csv
from datetime import date

import sqlalchemy as sa

from tests.support.plants import NODE
from vspsh.forecast.protocol import ForecastInputs
from vspsh.market.calendar import DAY, EASTERN, day_of, days_between
from vspsh.series.as_of import Version, Vintages
from vspsh.series.feeds import ENERGY_PRICES, REAL_TIME_PRICES, REGULATION_PRICES, RESERVE_PRICES, Series
from vspsh.series.synthetic import synthetic_prices
from vspsh.warehouse import tables
from vspsh.warehouse.batches import Source, add_batch
from vspsh.warehouse.ledgers import mark_changed

RTO = "PJM RTO Reserve Zone"
DAY_OF_BIDS = date(2025, 6, 10)


def energy(first, last):
    return synthetic_prices(ENERGY_PRICES, days_between(first, last))


def reserve(first, last):
    return synthetic_prices(RESERVE_PRICES, days_between(first, last))


def regulation(first, last):
    return synthetic_prices(REGULATION_PRICES, days_between(first, last))


def regulation_items(prices):
    return [
        {"datetime_beginning_utc": hour, "datetime_beginning_ept": hour.astimezone(EASTERN), "rmccp": price, "rmpcp": 0}
        for hour, price in prices.items()
    ]


def real_time(first, last):
    return synthetic_prices(REAL_TIME_PRICES, days_between(first, last))


def real_time_items(prices, **cells):
    return [{key.replace("_da", "_rt"): cell for key, cell in item.items()} for item in lmp_items(prices, **cells)]


def lmp_items(prices, **cells):
    usual = {"pnode_id": NODE, "pnode_name": "HILL", "type": "HUB", "row_is_current": True, "version_nbr": 1}
    return [{"datetime_beginning_utc": hour, "total_lmp_da": price} | usual | cells for hour, price in prices.items()]


def reserve_items(prices, **cells):
    usual = {"locale": RTO, "service": "Synchronized Reserve"}
    return [
        {"datetime_beginning_utc": hour, "mcp": price + 1, "mcp_capped": price} | usual | cells
        for hour, price in prices.items()
    ]


def write_csv(path, items):
    """As Data Miner exports it."""

    def pjm_time(moment):
        return f"{moment.month}/{moment.day}/{moment.year} {moment.hour % 12 or 12}:{moment:%M:%S %p}"

    rows = []
    for item in items:
        hour = item["datetime_beginning_utc"]
        times = {"datetime_beginning_utc": pjm_time(hour), "datetime_beginning_ept": pjm_time(hour.astimezone(EASTERN))}
        rows.append(times | item | times)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


def store(warehouse, prices, feed=ENERGY_PRICES, *, version=1, received_at=None, is_current=True, location=None):
    """Straight into the tables, for tests that are not about validation."""
    location = location or ("RTO" if feed.zones else str(NODE))
    with warehouse.write() as connection:
        batch_id = add_batch(
            connection, Source.FILE, "test", feed, **({"received_at": received_at} if received_at else {})
        )
        shared = {
            "product": feed.product,
            "location": location,
            "version": version,
            "batch_id": batch_id,
            "is_current": is_current,
        }
        rows = [{"hour_beginning_utc": hour, "price_usd_per_mwh": price} for hour, price in prices.items()]
        connection.execute(sa.insert(tables.prices).values(shared), rows)
        mark_changed(connection, None, day_of(min(prices)))


def store_history(warehouse, day=DAY_OF_BIDS, *, days_before=20, days_after=0):
    first, last = day - days_before * DAY, day + (days_after - 1) * DAY
    store(warehouse, energy(first, last))
    store(warehouse, reserve(first, last), RESERVE_PRICES)


def query(warehouse, sql):
    with warehouse.read() as connection:
        return [tuple(row) for row in connection.exec_driver_sql(sql)]


def market_data(prices, others=None):
    """Energy prices in memory, and any `others` by feed, each in one version."""
    return {
        feed: Vintages(Series(feed, str(NODE)), {hour: [Version(price)] for hour, price in by_hour.items()})
        for feed, by_hour in ({ENERGY_PRICES: prices} | (others or {})).items()
    }


def inputs_for(day, prices, reserve_prices=None):
    return ForecastInputs(market_data(prices, reserve_prices and {RESERVE_PRICES: reserve_prices}), day)
