"""Keep the stored settlements current."""

import logging
from collections.abc import Sequence
from datetime import date

import sqlalchemy as sa

from vspsh.day.facts import describe_unpriced_services
from vspsh.market.calendar import DAY, describe_days
from vspsh.pipeline.ledger import LedgerDay, first_changed_day, read_ledger
from vspsh.pipeline.stored_days import keep_awards
from vspsh.plant import Plant
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.ledgers import LedgerMark, changed_plants, load_mark, save_mark
from vspsh.warehouse.records import leave_out_dead_storage
from vspsh.warehouse.runs import InitialStateSource, current_runs, day_span
from vspsh.warehouse.settlements import OpeningSource, delete_settlement, save_settlement

LONGEST_TRANSACTION = 60 * DAY  # of settling, so that other writers get their turn
_SOURCES = {InitialStateSource.INITIAL: OpeningSource.RUN_START, InitialStateSource.MEASURED: OpeningSource.MEASURED}

log = logging.getLogger(__name__)


def day_results(warehouse: Warehouse, plant: Plant, first_day: date, last_day: date) -> list[LedgerDay]:
    """Return the days that have published bids."""
    with warehouse.read() as connection:
        return [entry for entry in read_ledger(connection, plant, first_day, last_day).values() if entry.run]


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
    for day, entry in ledger.items():
        if day < first_day or not entry.run:
            continue
        if not (paid := entry.settled):  # PJM may have withdrawn a price that the day was settled at
            delete_settlement(connection, entry.run.run_id)
            continue
        carried = OpeningSource.PREVIOUS_SETTLEMENT if ledger[day - DAY].settled else OpeningSource.AFTER_UNSETTLED_DAY
        if save_settlement(
            connection, entry.run, paid, _SOURCES.get(entry.source, carried), entry.opening_unknown_hours
        ):
            renewed.append(day)
    return renewed


def warn_of_gaps(plant: Plant, days: Sequence[LedgerDay]) -> None:
    if unsettled := describe_days(entry.day for entry in days if not entry.settled):
        log.warning("%s: not settled, for lack of energy prices: %s. Import or pull them.", plant.name, unsettled)
    for described in dict.fromkeys(entry.plant.market for entry in days):
        markets = {
            entry.day: entry.settled.market for entry in days if entry.settled and entry.plant.market == described
        }
        for warning in describe_unpriced_services(plant.changed(market=described), markets):
            log.warning("%s: %s", plant.name, warning)
