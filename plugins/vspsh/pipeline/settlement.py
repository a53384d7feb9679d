"""Pay the ledger's deliveries at the newest prices, and keep the stored settlements current."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import NamedTuple

import sqlalchemy as sa

from vspsh.common.types import HourlyValues
from vspsh.market.calendar import DAY, describe_days, hours_of
from vspsh.market.clearing import MarketHour, with_real_time
from vspsh.market.settlement import Settlement, estimated_from, pay
from vspsh.pipeline.awards import keep_awards
from vspsh.pipeline.ledger import LedgerDay, first_changed_day, read_ledger
from vspsh.plant import Plant
from vspsh.series.feeds import PRICE_FEEDS, REAL_TIME_PRICES, Series, series_of
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.ledgers import LedgerMark, changed_plants, load_mark, save_mark
from vspsh.warehouse.prices import load_prices
from vspsh.warehouse.records import leave_out_dead_storage
from vspsh.warehouse.runs import InitialStateSource, Run, current_runs, day_span
from vspsh.warehouse.settlements import OpeningSource, delete_settlement, save_settlement

LONGEST_TRANSACTION = 60 * DAY  # of settling, so that other writers get their turn
_SOURCES = {InitialStateSource.INITIAL: OpeningSource.RUN_START, InitialStateSource.MEASURED: OpeningSource.MEASURED}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SettledDay:
    """What a day earned. Every page, command and stored row takes its figures from this."""

    market: list[MarketHour]
    settlement: Settlement
    estimated_from: list[str]

    @property
    def profit_usd(self) -> float:
        return self.settlement.profit_usd

    @property
    def undelivered_mwh(self) -> float:
        return self.settlement.dispatch.undelivered_mwh

    @property
    def has_real_time_prices(self) -> bool:
        """Until it has, its profit is never called realized."""
        return self.settlement.balancing_usd is not None


class DayResult(NamedTuple):
    run: Run
    settled: SettledDay | None  # None while the day lacks an energy price


def pay_days(connection: sa.Connection, entries: Sequence[LedgerDay]) -> dict[date, SettledDay]:
    """Pay the days that have all their energy prices, at the newest prices and the ratios that they cleared with."""

    @cache
    def prices_of(series: Series) -> HourlyValues:
        return load_prices(connection, series, entries[0].day, entries[-1].day)

    settled = {}
    for entry in entries:
        hours, ratios = hours_of(entry.day), entry.awards.utilization_ratios
        real_time, energy, *zone = map(prices_of, series_of(entry.plant, (REAL_TIME_PRICES, *PRICE_FEEDS)))
        if all(hour in energy for hour in hours):
            reserve = zone[0] if zone else {}
            market = [MarketHour(hour, energy[hour], reserve.get(hour), ratios.get(hour, 0.0)) for hour in hours]
            settlement = pay(entry.plant, entry.dispatch, market := with_real_time(market, real_time))
            settled[entry.day] = SettledDay(market, settlement, _assumptions_of(entry, settlement))
    return settled


def day_results(warehouse: Warehouse, plant: Plant, first_day: date, last_day: date) -> list[DayResult]:
    with warehouse.read() as connection:
        entries = list(read_ledger(connection, plant, first_day, last_day).values())
        settled = pay_days(connection, entries)
    return [DayResult(entry.run, settled.get(entry.day)) for entry in entries if entry.run]


def note_plant_file(connection: sa.Connection, plant: Plant) -> None:
    """Keep the plant as its file describes it, so that a change can be settled by whoever makes it."""
    if (mark := load_mark(connection, plant.name)) is None:
        leave_out_dead_storage(connection, plant)
    if mark is None or mark.plant != plant:
        save_mark(connection, LedgerMark(plant, first_changed_day(mark, plant)))


def settle_plant(warehouse: Warehouse, plant: Plant) -> None:
    with warehouse.write() as connection:
        note_plant_file(connection, plant)
    renewed = settle_changes(warehouse, plant.name)
    log.info("%s: %s", plant.name, f"settled {describe_days(renewed)}" if renewed else "nothing new to settle")


def settle_all_changes(warehouse: Warehouse) -> None:
    with warehouse.read() as connection:
        plants = changed_plants(connection)
    for plant in plants:
        settle_changes(warehouse, plant)


def settle_changes(warehouse: Warehouse, plant: str, *, through: date = date.max) -> list[date]:
    """Settle again from the first day that a change has touched. Return the days whose stored figures moved."""
    renewed = list[date]()
    while True:
        with warehouse.write() as connection:
            if not (mark := load_mark(connection, plant)) or not mark.changed_from or mark.changed_from > through:
                return renewed
            left = None
            if (span := day_span(connection, plant)) and mark.changed_from <= span[1]:
                first_day = max(mark.changed_from, span[0])
                last_day = max(first_day, min(span[1], through, first_day + LONGEST_TRANSACTION))
                renewed += _store_days(connection, mark.plant, first_day, last_day)
                left = last_day + DAY if last_day < span[1] else None
            save_mark(connection, LedgerMark(mark.plant, left))


def _store_days(connection: sa.Connection, plant: Plant, first_day: date, last_day: date) -> list[date]:
    keep_awards(connection, current_runs(connection, plant.name, first_day, last_day))
    ledger, renewed = read_ledger(connection, plant, first_day - DAY, last_day), []
    settled = pay_days(connection, [entry for entry in ledger.values() if entry.run])
    for day, entry in ledger.items():
        if day < first_day or not entry.run:
            continue
        if day not in settled:  # PJM may have withdrawn a price that the day was settled at
            delete_settlement(connection, entry.run.run_id)
            continue
        carried = OpeningSource.PREVIOUS_SETTLEMENT if day - DAY in settled else OpeningSource.AFTER_UNSETTLED_DAY
        paid, unknown = settled[day], entry.opening_unknown_hours
        source = _SOURCES.get(entry.source, carried)
        if save_settlement(connection, entry.run, paid.market, paid.settlement, source, paid.estimated_from, unknown):
            renewed.append(day)
    return renewed


def _assumptions_of(entry: LedgerDay, settlement: Settlement) -> list[str]:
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
    with_reserve = [(run.day, settled.market) for run, settled in results if settled and run.plant.market.reserve_zone]
    if days := [day for day, market in with_reserve if any(hour.reserve_usd_per_mwh is None for hour in market)]:
        log.warning("%s: some hours have no reserve price, and award no reserve: %s", plant, describe_days(days))
