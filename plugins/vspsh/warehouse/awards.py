"""Awards as rows: those that we infer from a run's offers, and PJM's own."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date, datetime

import sqlalchemy as sa

from vspsh.day.facts import InferredAward
from vspsh.market.calendar import day_of
from vspsh.market.clearing import AwardKey
from vspsh.warehouse.records import rows_by_record
from vspsh.warehouse.runs import current_run_ids
from vspsh.warehouse.tables import inferred_awards, recorded_awards, runs


def add_inferred_awards(connection: sa.Connection, run_id: int, awards: Mapping[AwardKey, InferredAward]) -> None:
    if rows := [key._asdict() | award._asdict() for key, award in awards.items()]:
        connection.execute(sa.insert(inferred_awards).values(run_id=run_id), rows)


def delete_inferred_awards(connection: sa.Connection, run_id: int, hours: Collection[datetime]) -> None:
    award = inferred_awards.c
    connection.execute(sa.delete(inferred_awards).where(award.run_id == run_id, award.hour_beginning_utc.in_(hours)))


def load_inferred_awards(
    connection: sa.Connection, plant: str, first_day: date, last_day: date
) -> defaultdict[int, dict[AwardKey, InferredAward]]:
    """Return the awards of the current runs, by run."""
    wanted = inferred_awards.c.run_id.in_(current_run_ids(first_day, last_day).where(runs.c.plant == plant))
    by_run = defaultdict[int, dict[AwardKey, InferredAward]](dict)
    for run_id, hour, unit, product, *figures in connection.execute(sa.select(inferred_awards).where(wanted)):
        by_run[run_id][AwardKey(hour, unit, product)] = InferredAward(*figures)
    return by_run


def add_recorded_awards(connection: sa.Connection, record_id: int, awards_mw: Mapping[AwardKey, float]) -> None:
    rows = [key._asdict() | {"mw": mw} for key, mw in awards_mw.items()]
    connection.execute(sa.insert(recorded_awards).values(record_id=record_id), rows)


def award_records(
    connection: sa.Connection, plant: str, first_day: date, last_day: date
) -> list[dict[AwardKey, float]]:
    """Return the MW of each record in force, oldest first."""
    records = rows_by_record(connection, recorded_awards, plant, first_day, last_day)
    return [{AwardKey(hour, unit, product): mw for _, hour, unit, product, mw in rows} for rows in records]


def load_recorded_awards(
    connection: sa.Connection, plant: str, first_day: date, last_day: date
) -> defaultdict[date, dict[AwardKey, float]]:
    """Return PJM's awards in MW, by day. Of two records for one hour, the later wins."""
    by_day = defaultdict[date, dict[AwardKey, float]](dict)
    for record in award_records(connection, plant, first_day, last_day):
        by_day[day_of(min(record).hour_beginning_utc)] |= record
    return by_day
