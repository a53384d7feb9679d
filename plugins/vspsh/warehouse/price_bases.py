"""What set each stored offer's prices."""

from datetime import date

import sqlalchemy as sa

from vspsh.market.calendar import DAY, beginning_of
from vspsh.market.price_basis import PriceBases, PriceBasis, StepBasis
from vspsh.warehouse.tables import price_bases, real_time_price_bases, revisions


def save_bases(connection: sa.Connection, run_id: int, bases: PriceBases) -> None:
    """Replace those of the run."""
    connection.execute(sa.delete(price_bases).where(price_bases.c.run_id == run_id))
    _insert(connection, price_bases, bases, run_id=run_id)


def add_real_time_bases(connection: sa.Connection, revision_id: int, bases: PriceBases) -> None:
    _insert(connection, real_time_price_bases, bases, revision_id=revision_id)


def load_bases(connection: sa.Connection, run_id: int) -> PriceBases:
    """Edited bids have none, and nor have the paper's or those from before schema 0018."""
    return _load(connection, sa.select(price_bases).where(price_bases.c.run_id == run_id))


def load_real_time_bases(connection: sa.Connection, plant: str, first_day: date, last_day: date) -> PriceBases:
    """Return those of the offers in force, which the last revision of each gave."""
    hour = real_time_price_bases.c.hour_beginning_utc
    wanted = revisions.c.plant == plant, hour >= beginning_of(first_day), hour < beginning_of(last_day + DAY)
    return _load(
        connection, sa.select(real_time_price_bases).join(revisions).where(*wanted).order_by(revisions.c.revision_id)
    )


def _insert(connection: sa.Connection, table: sa.Table, bases: PriceBases, **owner: int) -> None:
    rows = [
        {"hour_beginning_utc": hour, "unit": unit, **basis._asdict(), "steps": [step._asdict() for step in basis.steps]}
        for (hour, unit), basis in bases.items()
    ]
    if rows:
        connection.execute(sa.insert(table).values(owner), rows)


def _load(connection: sa.Connection, query: sa.Select[tuple[object, ...]]) -> PriceBases:
    return {
        (row.hour_beginning_utc, row.unit): PriceBasis(
            row.water_usd_per_mwh, tuple(StepBasis(**step) for step in row.steps), tuple(row.limits)
        )
        for row in connection.execute(query)
    }
