"""What set each stored offer's prices."""

from datetime import date, datetime
from typing import Any

import sqlalchemy as sa

from vspsh.market.calendar import DAY, beginning_of, day_of
from vspsh.market.price_basis import PriceBases, PriceBasis, StepBasis
from vspsh.warehouse.tables import packed_bases, packed_real_time_bases, real_time_bids


def save_bases(connection: sa.Connection, run_id: int, bases: PriceBases) -> None:
    """Replace those of the run."""
    connection.execute(sa.delete(packed_bases).where(packed_bases.c.run_id == run_id))
    _insert(connection, packed_bases, bases, run_id=run_id)


def add_real_time_bases(connection: sa.Connection, revision_id: int, bases: PriceBases) -> None:
    _insert(connection, packed_real_time_bases, bases, revision_id=revision_id)


def load_bases(connection: sa.Connection, run_id: int) -> PriceBases:
    """Edited bids have none, and nor have the paper's or those from before schema 0018."""
    return _load(connection, sa.select(packed_bases.c.content).where(packed_bases.c.run_id == run_id))


def load_real_time_bases(connection: sa.Connection, plant: str, first_day: date, last_day: date) -> PriceBases:
    """Return those of the offers in force, which the last revision of each gave."""
    hour, revision_id = real_time_bids.c.hour_beginning_utc, packed_real_time_bases.c.revision_id
    wanted = real_time_bids.c.plant == plant, hour >= beginning_of(first_day), hour < beginning_of(last_day + DAY)
    in_force = sa.select(sa.func.max(real_time_bids.c.revision_id)).where(*wanted).group_by(hour, real_time_bids.c.unit)
    query = sa.select(packed_real_time_bases.c.content).where(revision_id.in_(in_force)).order_by(revision_id)
    return {key: basis for key, basis in _load(connection, query).items() if first_day <= day_of(key[0]) <= last_day}


def _insert(connection: sa.Connection, table: sa.Table, bases: PriceBases, **owner: int) -> None:
    content = [
        {"hour_beginning_utc": hour.isoformat(), "unit": unit, **basis._asdict()}
        | {"steps": [step._asdict() for step in basis.steps]}
        for (hour, unit), basis in bases.items()
    ]
    if content:
        connection.execute(sa.insert(table).values(content=content, **owner))


def _load(connection: sa.Connection, query: sa.Select[tuple[Any]]) -> PriceBases:
    return {
        (datetime.fromisoformat(row["hour_beginning_utc"]), row["unit"]): PriceBasis(
            row["water_usd_per_mwh"], tuple(StepBasis(**step) for step in row["steps"]), tuple(row["limits"])
        )
        for content in connection.scalars(query)
        for row in content
    }
