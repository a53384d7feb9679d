"""Bring prices into the warehouse. Whatever their source, they pass the same validation."""

import logging
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from vspsh.data.feeds import ENERGY, PRICE_FEEDS, REAL_TIME, Feed, Series, optional_feeds, series_of
from vspsh.data.files.options import ReadOptions
from vspsh.data.files.price_file import PriceTable, read_price_file
from vspsh.data.pjm import PjmClient
from vspsh.data.pjm_http import DataMiner
from vspsh.data.rows import parse_rows
from vspsh.data.synthetic import synthetic_prices
from vspsh.data.validation import HOUR_COUNT, Validation, describe_fault, validate_prices
from vspsh.errors import BadPricesError, PjmError, PriceFileError
from vspsh.market.calendar import (
    DAY,
    HOUR,
    DaySpan,
    bidding_time,
    day_of,
    days_between,
    describe_days,
    hours_of,
    offers_close,
    spans_of,
)
from vspsh.pipeline.awards import keep_awards
from vspsh.pipeline.market_data import days_to_pull
from vspsh.plant import Plant
from vspsh.settings import load_settings
from vspsh.strategies import strategy_for
from vspsh.warehouse import batches
from vspsh.warehouse.batches import Source
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.forecasts import store_forecasts
from vspsh.warehouse.prices import StoredCounts, load_prices, store_prices
from vspsh.warehouse.rate_limit import book_request

RECENT_DAYS = 3  # PJM may still fill a hole that is this young, so it fails a pull. An older one is a warning.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Imported:
    batch_id: int
    validation: Validation
    counts: StoredCounts


def import_file(
    warehouse: Warehouse, path: Path, options: ReadOptions | None = None, *, replace: bool = False
) -> list[tuple[PriceTable, Imported]]:
    """Store a batch for each sheet or member. Gaps and bad rows don't stop it, but a refused file stores nothing.

    `replace` lets the file's price win where the warehouse has another for the same hour and version.
    """
    tables = read_price_file(path, load_settings().reserve_price_column, options)
    validations = [_validate_table(table) for table in tables]
    stored = []
    with warehouse.write() as connection:
        for table, validation in zip(tables, validations, strict=True):
            origin = path.name + table.origin.name.removeprefix(str(path))
            imported = _store(connection, Source.FILE, origin, table.feed, validation)
            # Where a feed has no versions, another price is the only form that a correction can take.
            if imported.counts.repriced and table.has_versions and not replace:
                raise _clash_with_stored(table, imported.counts.repriced)
            stored.append((table, imported))
    return stored


def _clash_with_stored(table: PriceTable, stored_prices: Mapping[int, float]) -> PriceFileError:
    number = min(stored_prices)
    row = table.rows.loc[number]
    others = f" So it is in {len(stored_prices) - 1:,} more rows." if len(stored_prices) > 1 else ""
    return table.origin.refusal(
        number,
        f"two different prices for one hour and version: {row['price_text']!r} here, and {stored_prices[number]} in "
        f"the warehouse, for {row['location']} at {row['time_text']}.{others} If this file is right, use --replace.",
    )


def _validate_table(table: PriceTable) -> Validation:
    validation = validate_prices(table.feed, table.rows)
    if validation.good.empty:
        cause = f"{describe_fault(validation.bad.iloc[0])}. Every row failed validation, so the file holds no prices."
        raise table.origin.refusal(validation.bad.index[0], cause)
    return validation


def import_synthetic(warehouse: Warehouse, series: Series, first_day: date, last_day: date) -> Imported:
    """Make up the series on these days, and store it. A forecast is issued at 05:45 on the day before each."""
    values = synthetic_prices(series.feed, days_between(first_day, last_day))
    cells = pd.DataFrame({"time": map(str, values), "price": map(str, values.values()), "location": series.location})
    cells["issued"] = [str(bidding_time(day_of(hour)) - 2.25 * HOUR) for hour in values]
    validation = validate_prices(series.feed, parse_rows(series.feed, cells))
    with warehouse.write() as connection:
        return _store(connection, Source.SYNTHETIC, "synthetic", series.feed, validation)


def _store(connection: Connection, source: Source, origin: str, feed: Feed, validation: Validation) -> Imported:
    batch_id = batches.add_batch(connection, source, origin, feed)
    batches.record_validation(connection, batch_id, validation)
    return Imported(batch_id, validation, _store_and_clear(connection, batch_id, feed, validation))


def _store_and_clear(connection: Connection, batch_id: int, feed: Feed, validation: Validation) -> StoredCounts:
    """Store the prices. Awards are kept before, so that a correction can't change them, and after, if new."""
    hours = validation.good["hour_beginning_utc"]
    if hours.empty:
        return StoredCounts(0, 0, 0)
    if feed.is_forecast:
        return store_forecasts(connection, batch_id, feed, validation.good)
    if feed not in PRICE_FEEDS:  # no day-ahead award depends on it
        return store_prices(connection, batch_id, feed, validation.good)
    days = day_of(hours.min()), day_of(hours.max())
    keep_awards(connection, None, *days)
    counts = store_prices(connection, batch_id, feed, validation.good)
    keep_awards(connection, None, *days)
    return counts


def connect_to_pjm(warehouse: Warehouse, key: str | None = None) -> PjmClient | None:
    """Return a client, or None if there is no key. `key` serves if the environment has none."""
    settings = load_settings()
    if not (key := settings.pjm_key or key):
        return None

    def book() -> float:
        with warehouse.write() as connection:
            return book_request(connection, time.time(), settings.pjm_requests_per_minute)

    return PjmClient(
        DataMiner(settings.pjm_url, key, book_request=book), reserve_price_column=settings.reserve_price_column
    )


def pull_days(
    warehouse: Warehouse, client: PjmClient, wanted: Mapping[Series, Iterable[date]], *, run_id: int | None = None
) -> list[int]:
    """Fetch the days and park them for `validate_pulls`. Returns the batches."""
    batch_ids = []
    try:
        for series, days in wanted.items():
            for first_day, last_day in spans_of(days):
                rows = client.fetch(series, first_day, last_day)
                with warehouse.write() as connection:
                    batch_ids.append(batches.add_pull(connection, series, first_day, last_day, rows, run_id))
                if not _reaches(rows, last_day):
                    client.require_live(series, last_day)
    except (PjmError, KeyboardInterrupt):
        # No later step will see these batches, so what did arrive is stored now.
        with suppress(BadPricesError):
            validate_pulls(warehouse, batch_ids)
        raise
    return batch_ids


def pull_if_posted(warehouse: Warehouse, client: PjmClient, plant: Plant, day: date) -> list[int]:
    """Fetch one day as `pull_days` does, but return no batches until PJM has posted its energy prices.

    Reserve results can come a day later. They are taken if they are there, and otherwise left to the next pull.
    """
    fetched = {}
    for series in series_of(plant, PRICE_FEEDS):
        if rows := client.fetch(series, day, day):
            fetched[series] = rows
            continue
        log.info("%s: %s is not posted yet", series, day)
        if series.feed is ENERGY:
            client.require_live(series, day)
            return []
    with warehouse.write() as connection:
        return [batches.add_pull(connection, series, day, day, rows, None) for series, rows in fetched.items()]


def _reaches(rows: Iterable[Mapping[str, str]], day: date) -> bool:
    return any(row["time"] >= f"{hours_of(day)[-1]:%Y-%m-%dT%H}" for row in rows)


def pull_history(
    warehouse: Warehouse, client: PjmClient | None, plant: Plant, first_bid_day: date, last_bid_day: date
) -> None:
    """With a client, pull all that these bids lack at once. A request a day would mostly wait on the rate limit."""
    if client:
        wanted = days_to_pull(warehouse, plant, first_bid_day, last_bid_day)
        validate_pulls(warehouse, pull_days(warehouse, client, wanted))
        for warning in pull_inputs_for_bids(warehouse, client, plant, first_bid_day, last_bid_day):
            log.warning("%s", warning)


def pull_inputs_for_bids(
    warehouse: Warehouse, client: PjmClient, plant: Plant, first_bid_day: date, last_bid_day: date
) -> list[str]:
    """Pull what a forecaster can use for these bids besides prices, such as load. Return a warning for each failure."""
    if not strategy_for(plant).uses_forecaster:
        return []
    wanted = days_to_pull(warehouse, plant, first_bid_day, last_bid_day, optional_feeds())
    return pull_inputs(warehouse, client, wanted, newest=datetime.now(UTC) < offers_close(last_bid_day))


def pull_real_time(warehouse: Warehouse, client: PjmClient, plant: Plant, days: Iterable[date], *, again: bool) -> None:
    """Pull the real-time prices of the days that have ended and lack some, or with `again` of all, for corrections.

    They post days late, and no bid needs them, so a failure is only a warning.
    """
    (series,), ended = series_of(plant, [REAL_TIME]), [day for day in days if day < day_of(datetime.now(UTC))]
    with warehouse.read() as connection:
        held = load_prices(connection, series, min(ended), max(ended)) if ended and not again else {}
    wanted = [day for day in ended if not held.keys() >= set(hours_of(day))]
    for warning in pull_inputs(warehouse, client, {series: wanted}, newest=False):
        log.warning("%s", warning)


def pull_inputs(
    warehouse: Warehouse, client: PjmClient, wanted: Mapping[Series, Iterable[date]], *, newest: bool
) -> list[str]:
    """Fetch, validate and store optional series, and with `newest` their live issues. A failure is only a warning."""
    warnings = []
    for series, days in wanted.items():
        live: list[DaySpan | None] = [None] if newest and series.feed.live_name else []
        for span in [*live, *spans_of(days)]:
            try:
                rows = client.fetch(series, *span) if span else client.fetch_issues(series)
                first_day, last_day = span or (day_of(datetime.now(UTC)),) * 2
                with warehouse.write() as connection:
                    batch_id = batches.add_pull(connection, series, first_day, last_day, rows, None)
                validate_pulls(warehouse, [batch_id])
            except BadPricesError as cause:
                warnings.append(str(cause).partition(" To bid around")[0].rstrip("."))
            except PjmError as cause:
                warnings.append(f"{series} could not be pulled, so only stored ones are used: {cause}".rstrip("."))
                break
    return warnings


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
        validation = validate_prices(feed, rows, location=pull.series.location)
    with warehouse.write() as connection:
        batches.record_validation(connection, batch_id, validation)
        if validation:
            log.info("%s: %s", pull.series, _store_and_clear(connection, batch_id, feed, validation))
    unposted = set(days_between(pull.first_day, pull.last_day)) - (_days_in(rows) if items else set())
    if unposted:
        advice = "" if items or pull.first_day >= day_of(datetime.now(UTC)) else ". Is the node or zone right?"
        log.warning("%s: not posted yet, or not held by PJM: %s%s", pull.series, describe_days(unposted), advice)


def _days_in(rows: pd.DataFrame) -> set[date]:
    return {day_of(hour) for hour in rows["hour_beginning_utc"].dropna()}
