"""Bring prices into the warehouse. Whatever their source, they pass the same validation."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from vspsh.errors import BadPricesError
from vspsh.files.options import ReadOptions
from vspsh.files.price_file import PriceTable, read_price_file
from vspsh.files.rows import parse_rows
from vspsh.files.table_checks import validate_table
from vspsh.market.calendar import (
    DAY,
    HOUR,
    bidding_time,
    day_of,
    days_between,
    describe_days,
    hours_of,
)
from vspsh.pipeline.stored_days import keeping_awards
from vspsh.series.expectations import great_expectations_finder
from vspsh.series.feeds import Feed, Series, required_feeds, series_of
from vspsh.series.frames import as_series
from vspsh.series.synthetic import synthetic_prices
from vspsh.series.validation import HOUR_COUNT, Validation, validate_rows
from vspsh.settings import load_settings
from vspsh.warehouse import batches
from vspsh.warehouse.batches import Source
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.forecasts import load_issues, store_forecasts
from vspsh.warehouse.prices import StoredCounts, load_prices, store_prices
from vspsh.warehouse.runs import current_runs

RECENT_DAYS = 3  # PJM may still fill a hole that is this young, so it fails a pull. An older one is a warning.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Imported:
    batch_id: int
    validation: Validation
    counts: StoredCounts


def import_file(
    warehouse: Warehouse, path: Path, options: ReadOptions | None = None, *, replace: bool = False, trust: bool = False
) -> list[tuple[PriceTable, Imported]]:
    """Store a batch for each sheet or member. Gaps and bad rows don't stop it, but a refused file stores nothing.

    `replace` lets the file's price win where the warehouse has another for the same hour and version.
    `trust` leaves out the checks of what is plausible.
    """
    tables = read_price_file(path, load_settings().reserve_price_column, options)
    validations = [
        validate_table(table, trust=trust, stored=_stored_issues(warehouse, table.feed, table.rows)) for table in tables
    ]
    stored = []
    with warehouse.write() as connection:
        for table, validation in zip(tables, validations, strict=True):
            origin = path.name + table.origin.name.removeprefix(str(path))
            imported = _store(
                connection, Source.FILE, origin, table.feed, validation, is_guess=table.is_guess, replaces=replace
            )
            if not replace:
                _require_no_clash(table, imported.counts)
            stored.append((table, imported))
    return stored


def _require_no_clash(table: PriceTable, counts: StoredCounts) -> None:
    """Refuse a file that changes stored prices. In PJM's export with no versions, that is how a correction looks."""
    if (clashes := counts.repriced) and (table.is_guess or "version" in table.layout.columns):
        others = f"So it is in {len(clashes) - 1:,} more rows. " if len(clashes) > 1 else ""
        doubt = "What this file holds is a guess, so it replaces nothing. " if table.is_guess else ""
        advice = f"{others}{doubt}If this file is right, use --replace."
        raise table.clash(min(clashes), f"{clashes[min(clashes)]} in the warehouse", advice)


def _stored_issues(warehouse: Warehouse, feed: Feed, rows: pd.DataFrame) -> pd.Series | None:
    """Return a forecast's newest values around the rows' hours, because an issue may revise only a few."""
    if not feed.is_forecast or len(feed.zones) != 1 or (hours := rows["hour_beginning_utc"].dropna()).empty:
        return None
    first_day, last_day = day_of(hours.min()) - DAY, day_of(hours.max()) + DAY
    with warehouse.read() as connection:
        issues = load_issues(connection, Series(feed, *feed.zones), first_day, last_day)
    return as_series(issues.as_of(datetime.max.replace(tzinfo=UTC), first_day), feed.product)


def import_synthetic(warehouse: Warehouse, series: Series, first_day: date, last_day: date) -> Imported:
    """Make up the series on these days, and store it. A forecast is issued at 05:45 on the day before each."""
    values = synthetic_prices(series.feed, days_between(first_day, last_day))
    cells = pd.DataFrame({"time": map(str, values), "value": map(str, values.values()), "location": series.location})
    cells["issued"] = [str(bidding_time(day_of(hour)) - 2.25 * HOUR) for hour in values]
    validation = validate_rows(series.feed, parse_rows(series.feed, cells))
    with warehouse.write() as connection:
        return _store(connection, Source.SYNTHETIC, "synthetic", series.feed, validation)


def store_recent(warehouse: Warehouse, feed: Feed, items: list[dict[str, str]]) -> None:
    """Validate and store a few hours. They are no whole day, so their hours are not counted."""
    rows = parse_rows(feed, pd.DataFrame(items, index=range(1, len(items) + 1)))
    validation = validate_rows(feed, rows, find_unexpected=great_expectations_finder())
    validation = replace(validation, results=tuple(each for each in validation.results if each.name != HOUR_COUNT))
    with warehouse.write() as connection:
        _store(connection, Source.PJM, str(feed.name), feed, validation)
    for reason in validation.bad["reason"].unique():
        log.warning("%s: a row is set aside, because %s", feed.description, reason)


def _store(
    connection: Connection, source: Source, origin: str, feed: Feed, validation: Validation, **marks: bool
) -> Imported:
    batch_id = batches.add_batch(connection, source, origin, feed, **marks)
    batches.record_validation(connection, batch_id, validation)
    return Imported(batch_id, validation, _store_and_clear(connection, batch_id, feed, validation))


def _store_and_clear(connection: Connection, batch_id: int, feed: Feed, validation: Validation) -> StoredCounts:
    """Store the values, and the awards that day-ahead prices give."""
    hours = validation.good["hour_beginning_utc"]
    if hours.empty:
        return StoredCounts(0, 0, 0)
    if feed.is_forecast:
        return store_forecasts(connection, batch_id, feed, validation.good)
    if feed not in required_feeds():  # no day-ahead award depends on it
        return store_prices(connection, batch_id, feed, validation.good)
    days = day_of(hours.min()), day_of(hours.max())
    priced = {Series(feed, location) for location in validation.good["location"].unique()}
    runs = [run for run in current_runs(connection, None, *days) if priced & {*series_of(run.plant, [feed])}]
    with keeping_awards(connection, runs, feed):
        return store_prices(connection, batch_id, feed, validation.good)


def validate_pulls(warehouse: Warehouse, batch_ids: Sequence[int]) -> None:
    """Store the good rows and set the bad aside. Then fail if any check did, also when called again.

    A hole that is older than three days is only a warning, because asking again would not fill it.
    """
    failures = []
    for batch_id in batch_ids:
        with warehouse.read() as connection:
            pull = batches.load_pull(connection, batch_id)
        if pull.pending_rows is not None:
            _validate_pull(warehouse, batch_id, pull, pull.pending_rows)
        with warehouse.read() as connection:
            failed = batches.failed_checks(connection, batch_id)
            if failed.keys() == {HOUR_COUNT} and not _has_recent_hole(connection, pull):
                log.warning(
                    "%s: PJM's data has a hole, and its other hours are stored: %s", pull.series, *failed.values()
                )
            else:
                failures += [f"{pull.series}: {failure}" for failure in failed.values()]
    if failures:
        raise BadPricesError(
            f"what PJM sent failed validation. {'. '.join(failures)}. The good rows are stored, and "
            "any bad ones are in rejected_prices. To bid around the gaps, use --no-pull, or turn off `pull` in the "
            "DAG's trigger form."
        )


def _has_recent_hole(connection: Connection, pull: batches.Pull) -> bool:
    first_day = max(pull.first_day, day_of(datetime.now(UTC)) - RECENT_DAYS * DAY)
    held = Counter(map(day_of, load_prices(connection, pull.series, first_day, pull.last_day)))
    return any(count < len(hours_of(day)) for day, count in held.items())


def _validate_pull(warehouse: Warehouse, batch_id: int, pull: batches.Pull, items: list[dict[str, str]]) -> None:
    feed, validation = pull.series.feed, None
    if items:
        rows = parse_rows(feed, pd.DataFrame(items, index=range(1, len(items) + 1)))
        stored, finder = _stored_issues(warehouse, feed, rows), great_expectations_finder()
        validation = validate_rows(feed, rows, location=pull.series.location, stored=stored, find_unexpected=finder)
    with warehouse.write() as connection:
        if batches.load_pull(connection, batch_id).pending_rows is None:  # a plant that shares it got there first
            return
        batches.record_validation(connection, batch_id, validation)
        if validation:
            log.info("%s: %s", pull.series, _store_and_clear(connection, batch_id, feed, validation))
    unposted = set(days_between(pull.first_day, pull.last_day)) - (_days_in(rows) if items else set())
    if unposted:
        advice = "" if items or pull.first_day >= day_of(datetime.now(UTC)) else ". Is the node or zone right?"
        log.warning("%s: not posted yet, or not held by PJM: %s%s", pull.series, describe_days(unposted), advice)


def _days_in(rows: pd.DataFrame) -> set[date]:
    return {day_of(hour) for hour in rows["hour_beginning_utc"].dropna()}
