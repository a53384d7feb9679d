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

from vspsh.errors import BadPricesError, PjmError, PriceFileError
from vspsh.operating_day import DAY, day_of, days_between, describe_days, hours_of, spans_of
from vspsh.pipeline.awards import keep_awards
from vspsh.pipeline.known_prices import days_to_pull
from vspsh.plant import Plant
from vspsh.prices.files import Description, PriceTable, read_price_file
from vspsh.prices.pjm import PjmClient
from vspsh.prices.pjm_http import DataMiner
from vspsh.prices.rows import parse_rows
from vspsh.prices.series import Product, Series, series_of
from vspsh.prices.synthetic import synthetic_prices
from vspsh.prices.validation import HOUR_COUNT, Validation, describe_fault, validate_prices
from vspsh.settings import Settings
from vspsh.warehouse import batches
from vspsh.warehouse.batches import Source
from vspsh.warehouse.database import Warehouse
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
    warehouse: Warehouse, path: Path, settings: Settings, *, replace: bool = False
) -> list[tuple[Description, Imported]]:
    """A batch for each sheet or member. Gaps and bad rows don't stop an import. A refused file stores nothing.

    `replace` lets the file's price win where the warehouse has another for the same hour and version.
    """
    tables = read_price_file(path, settings.reserve_price_column)
    validations = [_validate_table(table) for table in tables]
    stored = []
    with warehouse.write() as connection:
        for table, validation in zip(tables, validations, strict=True):
            origin = path.name + table.description.origin.name.removeprefix(str(path))
            imported = _store(connection, Source.FILE, origin, table.product, validation)
            # Where a feed has no versions, another price is the only form that a correction can take.
            if imported.counts.repriced and table.has_versions and not replace:
                raise _clash_with_stored(table, imported.counts.repriced)
            stored.append((table.description, imported))
    return stored


def _clash_with_stored(table: PriceTable, stored_prices: Mapping[int, float]) -> PriceFileError:
    number = min(stored_prices)
    row = table.rows.loc[number]
    others = f" So it is in {len(stored_prices) - 1:,} more rows." if len(stored_prices) > 1 else ""
    return table.description.origin.refusal(
        number,
        f"two different prices for one hour and version: {row['price_text']!r} here, and {stored_prices[number]} in "
        f"the warehouse, for {row['location']} at {row['time_text']}.{others} If this file is right, use --replace.",
    )


def _validate_table(table: PriceTable) -> Validation:
    validation = validate_prices(table.product, table.rows)
    if validation.good.empty:
        cause = f"{describe_fault(validation.bad.iloc[0])}. Every row failed validation, so the file holds no prices."
        raise table.description.origin.refusal(validation.bad.index[0], cause)
    return validation


def import_synthetic(warehouse: Warehouse, series: Series, first_day: date, last_day: date) -> Imported:
    prices = synthetic_prices(series.product, days_between(first_day, last_day))
    cells = pd.DataFrame({"time": map(str, prices), "price": map(str, prices.values()), "location": series.location})
    validation = validate_prices(series.product, parse_rows(series.product, cells))
    with warehouse.write() as connection:
        return _store(connection, Source.SYNTHETIC, "synthetic", series.product, validation)


def _store(connection: Connection, source: Source, origin: str, product: Product, validation: Validation) -> Imported:
    batch_id = batches.add_batch(connection, source, origin, product)
    batches.record_validation(connection, batch_id, validation)
    return Imported(batch_id, validation, _store_and_clear(connection, batch_id, product, validation))


def _store_and_clear(connection: Connection, batch_id: int, product: Product, validation: Validation) -> StoredCounts:
    """Keep the awards of the days that these prices reach: first in case they are corrections, then if they are new."""
    hours = validation.good["hour_beginning_utc"]
    if hours.empty:
        return StoredCounts(0, 0, 0)
    days = day_of(hours.min()), day_of(hours.max())
    keep_awards(connection, None, *days)
    counts = store_prices(connection, batch_id, product, validation.good)
    keep_awards(connection, None, *days)
    return counts


def connect_to_pjm(warehouse: Warehouse, settings: Settings, key: str | None = None) -> PjmClient | None:
    """None when there is no key. `key` serves if the environment has none."""
    key = settings.pjm_key or key
    if not key:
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
    """As `pull_days` for one day, but return no batches until PJM has posted its energy prices.

    Reserve results can come a day later. They are taken if they are there, and otherwise left to the next pull.
    """
    fetched = {}
    for series in series_of(plant):
        if rows := client.fetch(series, day, day):
            fetched[series] = rows
            continue
        log.info("%s: %s is not posted yet", series, day)
        if series.product is Product.ENERGY:
            client.require_live(series, day)
            return []
    with warehouse.write() as connection:
        return [batches.add_pull(connection, series, day, day, rows, None) for series, rows in fetched.items()]


def _reaches(rows: Iterable[Mapping[str, str]], day: date) -> bool:
    return any(row["time"] >= f"{hours_of(day)[-1]:%Y-%m-%dT%H}" for row in rows)


def pull_history(
    warehouse: Warehouse, client: PjmClient, plant: Plant, first_bid_day: date, last_bid_day: date
) -> None:
    """All at once: a request for each day would spend most of a backfill waiting on the rate limit."""
    wanted = days_to_pull(warehouse, plant, first_bid_day, last_bid_day)
    validate_pulls(warehouse, pull_days(warehouse, client, wanted))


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
    product, validation = pull.series.product, None
    if items:
        rows = parse_rows(product, pd.DataFrame(items, index=range(1, len(items) + 1)))
        validation = validate_prices(product, rows, location=pull.series.location)
    with warehouse.write() as connection:
        batches.record_validation(connection, batch_id, validation)
        if validation:
            log.info("%s: %s", pull.series, _store_and_clear(connection, batch_id, product, validation))
    unposted = set(days_between(pull.first_day, pull.last_day)) - (_days_in(rows) if items else set())
    if unposted:
        advice = "" if items or pull.first_day >= day_of(datetime.now(UTC)) else ". Is the node or zone right?"
        log.warning("%s: not posted yet, or not held by PJM: %s%s", pull.series, describe_days(unposted), advice)


def _days_in(rows: pd.DataFrame) -> set[date]:
    return {day_of(hour) for hour in rows["hour_beginning_utc"].dropna()}
