"""A batch is one file or one pull. It records where prices came from, and what validation made of them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import StrEnum

import sqlalchemy as sa

from vspsh.errors import WarehouseError
from vspsh.market.calendar import DAY, beginning_of, day_of, days_between
from vspsh.series.feeds import FEEDS, Feed, Series
from vspsh.series.validation import Validation
from vspsh.warehouse.tables import price_batches, prices, rejected_prices, run_pulls, validation_results

SYNTHETIC_CAUTION = "these bids come from synthetic prices, and must not be submitted"


class Source(StrEnum):
    FILE = "file"
    PJM = "pjm"
    SYNTHETIC = "synthetic"


@dataclass(frozen=True)
class Pull:
    series: Series
    first_day: date
    last_day: date
    pending_rows: list[dict[str, str]] | None  # None once validated


@dataclass(frozen=True)
class CheckTotal:
    name: str
    checked: int
    failed: int
    details: list[str]  # one for each batch in which it failed


def add_batch(connection: sa.Connection, source: Source, origin: str, feed: Feed, **columns: object) -> int:
    """Begin a batch and return its id. A warehouse never holds both real and synthetic prices."""
    kinds = (connection.scalar(sa.select(price_batches.c.source).limit(1)) or source, source)
    held, offered = ("synthetic" if kind == Source.SYNTHETIC else "real" for kind in kinds)
    if held != offered:
        raise WarehouseError(
            f"this warehouse holds {held} prices, so it takes no {offered} ones. Use another VSPSH_HOME."
        )
    row = {"source": source.value, "origin": origin, "product": feed.product, "received_at": datetime.now(UTC)}
    inserted = connection.execute(sa.insert(price_batches).values(row | columns).returning(price_batches.c.batch_id))
    return int(inserted.scalar_one())


def add_pull(
    connection: sa.Connection,
    series: Series,
    first_day: date,
    last_day: date,
    rows: list[dict[str, str]],
) -> int:
    """Store pulled rows where no bid can see them, until they are validated."""
    return add_batch(
        connection,
        Source.PJM,
        str(series.feed.name),
        series.feed,
        location=series.location,
        first_day=first_day,
        last_day=last_day,
        pending_rows=rows,
    )


def load_pull(connection: sa.Connection, batch_id: int) -> Pull:
    row = connection.execute(sa.select(price_batches).where(price_batches.c.batch_id == batch_id)).one()
    return Pull(Series(FEEDS[row.product], row.location), row.first_day, row.last_day, row.pending_rows)


def add_pulls_of_run(connection: sa.Connection, run_id: int, batch_ids: Sequence[int]) -> None:
    """Record the pulls that a run must validate. A batch itself names the first run that had it."""
    for batch_id in batch_ids:
        connection.execute(sa.insert(run_pulls).values(run_id=run_id, batch_id=batch_id))
    unclaimed = price_batches.c.batch_id.in_(batch_ids), price_batches.c.run_id.is_(None)
    connection.execute(sa.update(price_batches).where(*unclaimed).values(run_id=run_id))


def pulls_of_run(connection: sa.Connection, run_id: int) -> list[int]:
    batch_id = run_pulls.c.batch_id
    return list(connection.scalars(sa.select(batch_id).where(run_pulls.c.run_id == run_id).order_by(batch_id)))


def days_answered(
    connection: sa.Connection, series: Series, first_day: date, last_day: date, *, before: datetime
) -> set[date]:
    """Return the days that had begun when a pull of them brought rows. What they still lack, PJM lacked too."""
    batch = price_batches.c
    pulls = connection.execute(
        sa.select(batch.first_day, batch.last_day, batch.received_at).where(
            batch.product == series.feed.product,
            batch.location == series.location,
            batch.received_at < before,
            batch.batch_id.in_(sa.select(validation_results.c.batch_id)),
            batch.first_day <= last_day,
            batch.last_day >= first_day,
        )
    )
    return {day for first, last, received_at in pulls for day in days_between(first, min(last, day_of(received_at)))}


def record_validation(connection: sa.Connection, batch_id: int, validation: Validation | None) -> None:
    """Store a batch's check results and its bad rows. `validation` is None for a pull that brought no rows."""
    done = {"pending_rows": None, "validated_at": datetime.now(UTC)}
    connection.execute(sa.update(price_batches).where(price_batches.c.batch_id == batch_id).values(done))
    if validation is None:
        return
    results = [
        {"check_name": r.name, "passed": not r.failed, "checked": r.checked, "failed": r.failed, "detail": r.detail}
        for r in validation.results
    ]
    connection.execute(sa.insert(validation_results).values(batch_id=batch_id), results)
    if len(validation.bad):
        cells = validation.bad[["location", "time_text", "value_text", "reason"]].itertuples()
        evidence = [
            {"row_number": number, "location": location, "time_text": time, "price_text": price, "reason": reason}
            for number, location, time, price, reason in cells
        ]
        connection.execute(sa.insert(rejected_prices).values(batch_id=batch_id), evidence)


def checks_behind(connection: sa.Connection, series: Series, first_day: date, last_day: date) -> list[CheckTotal]:
    """Total each check over the batches that gave these days a price."""
    result, hour = validation_results.c, prices.c.hour_beginning_utc
    givers = sa.select(prices.c.batch_id).where(
        prices.c.product == series.feed.product,
        prices.c.location == series.location,
        hour >= beginning_of(first_day),
        hour < beginning_of(last_day + DAY),
    )
    by_check = defaultdict(list)
    for row in connection.execute(
        sa.select(validation_results).where(result.batch_id.in_(givers)).order_by(result.batch_id)
    ):
        by_check[row.check_name].append(row)
    return [
        CheckTotal(
            name, sum(r.checked for r in rows), sum(r.failed for r in rows), [r.detail for r in rows if r.failed]
        )
        for name, rows in sorted(by_check.items())
    ]


def failed_checks(connection: sa.Connection, batch_id: int) -> dict[str, str]:
    """Describe each failed check, by its name."""
    result = validation_results.c
    failures = connection.execute(
        sa.select(result.check_name, result.failed, result.checked, result.detail)
        .where(result.batch_id == batch_id, ~result.passed)
        .order_by(result.check_name)
    )
    return {name: f"{name} failed on {failed} of {checked} ({detail})" for name, failed, checked, detail in failures}
