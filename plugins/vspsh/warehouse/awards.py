"""Awards as rows: those that we infer from a run's offers, and PJM's own."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from vspsh.market.calendar import DAY, beginning_of, day_of
from vspsh.market.clearing import AwardKey
from vspsh.market.offers import Product
from vspsh.warehouse.runs import current_run_ids
from vspsh.warehouse.tables import inferred_awards, plant_records, recorded_awards, runs


class InferredAward(NamedTuple):
    mw: float
    utilization_ratio: float | None  # set for reserve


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
    for run_id, hour, unit, product, mw, ratio in connection.execute(sa.select(inferred_awards).where(wanted)):
        by_run[run_id][AwardKey(hour, unit, product)] = InferredAward(mw, ratio)
    return by_run


def add_recorded_awards(connection: sa.Connection, record_id: int, awards_mw: Mapping[AwardKey, float]) -> None:
    rows = [key._asdict() | {"product": Product(key.product).value, "mw": mw} for key, mw in awards_mw.items()]
    connection.execute(sa.insert(recorded_awards).values(record_id=record_id), rows)


def load_recorded_awards(
    connection: sa.Connection, plant: str, first_day: date, last_day: date
) -> defaultdict[date, dict[AwardKey, float]]:
    """Return PJM's awards in MW, by day. Of two records in force for one hour, the later wins."""
    hour = recorded_awards.c.hour_beginning_utc
    rows = connection.execute(
        sa.select(recorded_awards)
        .join(plant_records)
        .where(plant_records.c.plant == plant, ~plant_records.c.is_cancelled)
        .where(hour >= beginning_of(first_day), hour < beginning_of(last_day + DAY))
        .order_by(recorded_awards.c.record_id)
    )
    by_day = defaultdict[date, dict[AwardKey, float]](dict)
    for _, beginning, unit, product, mw in rows:
        by_day[day_of(beginning)][AwardKey(beginning, unit, product)] = mw
    return by_day
