"""Pay the ledger's deliveries at the newest prices, and store what each published day earned."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from vspsh.data.feeds import PRICE_FEEDS, REAL_TIME, series_of
from vspsh.market.calendar import DAY, describe_days, hours_of
from vspsh.market.clearing import MarketHour, with_real_time
from vspsh.market.settlement import Settlement, estimated_from, pay
from vspsh.pipeline.awards import keep_awards
from vspsh.pipeline.ledger import LedgerDay, read_ledger
from vspsh.plant import Plant
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.prices import load_prices
from vspsh.warehouse.runs import InitialStateSource, Run, current_runs, day_spans
from vspsh.warehouse.settlements import OpeningSource, SettledDay, delete_settlement, load_settlements, save_settlement

_SOURCES = {InitialStateSource.INITIAL: OpeningSource.RUN_START, InitialStateSource.MEASURED: OpeningSource.MEASURED}

log = logging.getLogger(__name__)


class DayResult(NamedTuple):
    run: Run
    settled: SettledDay | None  # None while the day lacks an energy price


def settle_plant(warehouse: Warehouse, plant: Plant) -> list[DayResult]:
    """Work out every published day afresh, in one transaction, and store those that have changed."""
    with warehouse.write() as connection:
        if not (span := day_spans(connection).get(plant.name)):
            return []
        keep_awards(connection, current_runs(connection, plant.name, *span))
        ledger, renewed, unsettled = read_ledger(connection, plant, *span), [], set()
        for day, entry in ledger.items():
            if not (entry.run and (market := payment_prices(connection, entry))):
                unsettled.add(day)
                if entry.run:  # PJM may have withdrawn a price that the day was settled at
                    delete_settlement(connection, entry.run.run_id)
                continue
            carried = OpeningSource.AFTER_UNSETTLED_DAY if day - DAY in unsettled else OpeningSource.PREVIOUS_SETTLEMENT
            settlement = pay(entry.plant, entry.dispatch, market)
            assumptions = assumptions_of(entry, settlement)
            if save_settlement(
                connection, entry.run, market, settlement, _SOURCES.get(entry.source, carried), assumptions
            ):
                renewed.append(day)
        stored = load_settlements(connection, plant.name, *span)
    log.info("%s: %s", plant.name, f"settled {describe_days(renewed)}" if renewed else "nothing new to settle")
    return [DayResult(entry.run, stored.get(entry.run.run_id)) for entry in ledger.values() if entry.run]


def payment_prices(connection: sa.Connection, entry: LedgerDay) -> list[MarketHour] | None:
    """Return the day's newest prices beside the ratios that it cleared with, or None if it lacks an energy price."""
    hours, ratios = hours_of(entry.day), entry.awards.utilization_ratios
    real_time, energy, *zone = (
        load_prices(connection, series, entry.day, entry.day)
        for series in series_of(entry.plant, (REAL_TIME, *PRICE_FEEDS))
    )
    if any(hour not in energy for hour in hours):
        return None
    market = [
        MarketHour(hour, energy[hour], zone[0].get(hour) if zone else None, ratios.get(hour, 0.0)) for hour in hours
    ]
    return with_real_time(market, real_time)


def assumptions_of(entry: LedgerDay, settlement: Settlement) -> list[str]:
    """List what makes the day's profit an estimate."""
    in_real_time = {
        "day-ahead prices in place of real-time ones": settlement.balancing_usd is None,
        "inferred real-time dispatch": bool(entry.real_time.unmetered),
    }
    assumptions = estimated_from(settlement, has_inferred_awards=entry.awards.any_inferred)
    return assumptions + [assumption for assumption, is_used in in_real_time.items() if is_used]


def warn_of_gaps(plant: str, results: Sequence[DayResult]) -> None:
    if days := [run.day for run, settled in results if settled is None]:
        log.warning("%s: not settled, for lack of energy prices: %s. Import or pull them.", plant, describe_days(days))
    if days := [run.day for run, settled in results if settled and settled.missing_reserve_hours]:
        log.warning("%s: some hours have no reserve price, and award no reserve: %s", plant, describe_days(days))
