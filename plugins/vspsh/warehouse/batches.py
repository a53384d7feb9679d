"""A batch is one file or one pull. It records where prices came from, and what validation made of them."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import StrEnum

import sqlalchemy as sa

from vspsh.errors import WarehouseError
from vspsh.operating_day import DAY, day_of, days_between, start_of
from vspsh.prices.series import FEEDS, Product, Series
from vspsh.prices.validation import Validation
from vspsh.warehouse.tables import price_batches, prices, rejected_prices, validation_results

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


def add_batch(connection: sa.Connection, source: Source, origin: str, product: Product, **columns: object) -> int:
    synthetic = holds_synthetic_prices(connection)
    if synthetic is not None and synthetic != (source is Source.SYNTHETIC):
        held, offered = ("synthetic", "real") if synthetic else ("real", "synthetic")
        raise WarehouseError(
            f"this warehouse holds {held} prices, so it takes no {offered} ones. Use another VSPSH_HOME."
        )
    row = {"source": source.value, "origin": origin, "product": product.value, "received_at": datetime.now(UTC)}
    inserted = connection.execute(sa.insert(price_batches).values(row | columns).returning(price_batches.c.batch_id))
    return int(inserted.scalar_one())


def holds_synthetic_prices(connection: sa.Connection) -> bool | None:
    """None while the warehouse is empty. It never holds both kinds."""
    source = connection.scalar(sa.select(price_batches.c.source).limit(1))
    return None if source is None else bool(source == Source.SYNTHETIC)


def add_pull(
    connection: sa.Connection,
    series: Series,
    first_day: date,
    last_day: date,
    rows: list[dict[str, str]],
    run_id: int | None,
) -> int:
    """Park pulled rows where no bid can see them, until they are validated."""
    return add_batch(
        connection,
        Source.PJM,
        FEEDS[series.product],
        series.product,
        location=series.location,
        first_day=first_day,
        last_day=last_day,
        run_id=run_id,
        pending_rows=rows,
    )


def load_pull(connection: sa.Connection, batch_id: int) -> Pull:
    row = connection.execute(sa.select(price_batches).where(price_batches.c.batch_id == batch_id)).one()
    return Pull(Series(Product(row.product), row.location), row.first_day, row.last_day, row.pending_rows)


def pulls_of_run(connection: sa.Connection, run_id: int) -> list[int]:
    batch_id = price_batches.c.batch_id
    return list(connection.scalars(sa.select(batch_id).where(price_batches.c.run_id == run_id).order_by(batch_id)))


def days_answered(
    connection: sa.Connection, series: Series, first_day: date, last_day: date, *, before: datetime
) -> set[date]:
    """Days that had begun when a pull of them brought rows. Whatever they still lack, PJM did not have then."""
    batch = price_batches.c
    pulls = connection.execute(
        sa.select(batch.first_day, batch.last_day, batch.received_at).where(
            batch.product == series.product.value,
            batch.location == series.location,
            batch.received_at < before,
            batch.batch_id.in_(sa.select(validation_results.c.batch_id)),
            batch.first_day <= last_day,
            batch.last_day >= first_day,
        )
    )
    return {day for first, last, received_at in pulls for day in days_between(first, min(last, day_of(received_at)))}


def record_validation(connection: sa.Connection, batch_id: int, validation: Validation | None) -> None:
    """`validation` is None for a pull that brought no rows."""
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
        cells = validation.bad[["location", "time_text", "price_text", "reason"]].itertuples()
        evidence = [
            {"row_number": number, "location": location, "time_text": time, "price_text": price, "reason": reason}
            for number, location, time, price, reason in cells
        ]
        connection.execute(sa.insert(rejected_prices).values(batch_id=batch_id), evidence)


def checks_behind(connection: sa.Connection, series: Series, first_day: date, last_day: date) -> list[CheckTotal]:
    """Each check, totalled over the batches that gave these days a price."""
    result, hour = validation_results.c, prices.c.hour_beginning_utc
    givers = sa.select(prices.c.batch_id).where(
        prices.c.product == series.product.value,
        prices.c.location == series.location,
        hour >= start_of(first_day),
        hour < start_of(last_day + DAY),
    )
    found = defaultdict(list)
    for row in connection.execute(
        sa.select(validation_results).where(result.batch_id.in_(givers)).order_by(result.batch_id)
    ):
        found[row.check_name].append(row)
    return [
        CheckTotal(
            name, sum(r.checked for r in rows), sum(r.failed for r in rows), [r.detail for r in rows if r.failed]
        )
        for name, rows in sorted(found.items())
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
