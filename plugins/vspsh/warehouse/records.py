"""What an operator has recorded about a plant. A record is cancelled, and never deleted."""

from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from itertools import groupby
from operator import itemgetter
from typing import Any

import sqlalchemy as sa

from vspsh.market.calendar import DAY, beginning_of, day_of, describe_moment
from vspsh.market.state import Measurement
from vspsh.plant import Plant
from vspsh.plant.hourly_limits import NO_END, InflowForecast, Outage
from vspsh.warehouse.changes import ChangeKind, add_change
from vspsh.warehouse.ledgers import mark_changed
from vspsh.warehouse.tables import plant_records


@dataclass(frozen=True)
class UnitOutage:
    unit: str
    outage: Outage
    # Unset, it became known when it is recorded, or when it began if that is earlier.
    known_at: datetime | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return f"{self.unit} {self.outage}"


@dataclass(frozen=True)
class DayOfAwards:
    """PJM's awards for some or all of a day's hours. The MW are in `recorded_awards`."""

    day: date

    def __str__(self) -> str:
        return f"PJM's awards for {self.day}"


@dataclass(frozen=True)
class MeteredHours:
    """Metered output for some hours of one day. The MW are in `metered_output`."""

    begins: datetime
    ends: datetime

    def __str__(self) -> str:
        return f"metered output from {describe_moment(self.begins)} to {describe_moment(self.ends)}"


Fact = Measurement | UnitOutage | InflowForecast | DayOfAwards | MeteredHours


@dataclass(frozen=True)
class Record:
    record_id: int
    fact: Fact
    is_cancelled: bool

    @property
    def day(self) -> date:
        """The day in which the fact begins."""
        return first_day_of(self.fact)

    @property
    def is_reading(self) -> bool:
        return isinstance(self.fact, Measurement | MeteredHours)

    def __str__(self) -> str:
        words = f"record {self.record_id}{', cancelled' if self.is_cancelled else ''}: {self.fact}"
        if isinstance(fact := self.fact, UnitOutage) and fact.known_at and fact.known_at != fact.outage.begins:
            return f"{words}, known since {describe_moment(fact.known_at)}"
        return words


def add_record(connection: sa.Connection, plant: str, fact: Fact, by: str) -> Record:
    """Store a fact, unless it is stored already. It cancels any record that it corrects."""
    day = first_day_of(fact)
    records = [] if isinstance(fact, DayOfAwards | MeteredHours) else load_records(connection, plant, since=day)
    for record in records:
        if isinstance(fact, UnitOutage) and isinstance(record.fact, UnitOutage) and _corrects(fact, record.fact):
            fact = replace(fact, known_at=fact.known_at or record.fact.known_at)
        if _columns(record.fact) == _columns(fact) and not _is_overridden(record, records):
            return record
        if _corrects(fact, record.fact):
            cancel_record(connection, plant, record, by)
    if isinstance(fact, UnitOutage) and not fact.known_at:
        fact = replace(fact, known_at=min(datetime.now(UTC), fact.outage.begins))
    values = _columns(fact) | {"plant": plant, "is_cancelled": False, "changed_at": datetime.now(UTC)}
    added = _record(connection.execute(sa.insert(plant_records).values(values).returning(plant_records)).one())
    add_change(connection, plant, ChangeKind.RECORDED, by, record_id=added.record_id)
    mark_changed(connection, plant, day)
    return added


def cancel_record(connection: sa.Connection, plant: str, record: Record, by: str) -> None:
    add_change(connection, plant, ChangeKind.CANCELLED, by, record_id=record.record_id)
    values = {"is_cancelled": True, "changed_at": datetime.now(UTC)}
    connection.execute(sa.update(plant_records).where(plant_records.c.record_id == record.record_id).values(values))
    mark_changed(connection, plant, record.day)


def load_records(
    connection: sa.Connection, plant: str, *, since: date | None = None, cancelled_too: bool = False
) -> list[Record]:
    """Return the plant's records by time. They may come hourly for years, so the ones that ended can be left out."""
    column, query = plant_records.c, sa.select(plant_records).where(plant_records.c.plant == plant)
    if since:
        is_open_ended = column.unit.is_not(None) & column.ends_at.is_(None)
        query = query.where(
            (column.begins_at >= beginning_of(since)) | (column.ends_at > beginning_of(since)) | is_open_ended
        )
    rows = connection.execute(query.order_by(column.begins_at, column.record_id))
    return [_record(row) for row in rows if cancelled_too or not row.is_cancelled]


def rows_by_record(
    connection: sa.Connection, table: sa.Table, plant: str, first_day: date, last_day: date
) -> list[list[Any]]:
    """Return the table's rows for each of these days' records that is in force, oldest first."""
    column = plant_records.c
    wanted = column.begins_at >= beginning_of(first_day), column.begins_at < beginning_of(last_day + DAY)
    query = sa.select(table).join(plant_records).where(column.plant == plant, ~column.is_cancelled, *wanted)
    rows = sorted(connection.execute(query), key=itemgetter(0))
    return [list(group) for _, group in groupby(rows, itemgetter(0))]


def recorded_days(connection: sa.Connection, plant: str) -> list[date]:
    """Return the first and the last day that have a reading or recorded awards, or nothing."""
    is_no_period = plant_records.c.unit.is_(None) & plant_records.c.inflow_mwh_per_hour.is_(None)
    ends = (
        _day_by(connection, plant, end(plant_records.c.begins_at), is_no_period) for end in (sa.func.min, sa.func.max)
    )
    return [day for day in ends if day]


def last_measurement(connection: sa.Connection, plant: str, *, before: date) -> Record | None:
    column = plant_records.c
    wanted = column.plant == plant, ~column.is_cancelled, column.level_mwh.is_not(None)
    query = sa.select(plant_records).where(*wanted, column.begins_at < beginning_of(before))
    row = connection.execute(query.order_by(column.begins_at.desc()).limit(1)).first()
    return _record(row) if row else None


def first_unforeseen_day(connection: sa.Connection, plant: str, known_by: datetime) -> date | None:
    """Return the first day that has an outage which became known only after that time."""
    return _day_by(connection, plant, sa.func.min(plant_records.c.begins_at), plant_records.c.known_at > known_by)


def leave_out_dead_storage(connection: sa.Connection, plant: Plant) -> None:
    """Convert the levels that schema 0014 could not, because only the plant file tells its dead storage."""
    column = plant_records.c
    update = sa.update(plant_records).where(column.plant == plant.name, column.counts_dead_storage)
    connection.execute(
        update.values(level_mwh=column.level_mwh - plant.reservoir.pond.dead_mwh, counts_dead_storage=None)
    )


def _day_by(
    connection: sa.Connection, plant: str, moment: sa.ColumnElement[datetime], wanted: sa.ColumnElement[bool]
) -> date | None:
    found = connection.scalar(
        sa.select(moment).where(plant_records.c.plant == plant, ~plant_records.c.is_cancelled, wanted)
    )
    return day_of(found) if found else None


def _corrects(new: Fact, old: Fact) -> bool:
    """Say whether it is a level for the same moment, or the same outage with its end or another time of knowing."""
    if isinstance(new, UnitOutage) and isinstance(old, UnitOutage):
        return old in (new, UnitOutage(new.unit, new.outage.changed(ends=NO_END)))
    return isinstance(new, Measurement) and isinstance(old, Measurement) and new.at == old.at


def _is_overridden(record: Record, records: list[Record]) -> bool:
    """Say whether a newer inflow forecast replaces some of this one, so that to record it again is a change."""
    newer = (other.fact for other in records if other.record_id > record.record_id)
    return isinstance(old := record.fact, InflowForecast) and any(
        isinstance(new, InflowForecast) and new.begins < old.ends and old.begins < new.ends for new in newer
    )


def first_day_of(fact: Fact) -> date:
    return day_of(_columns(fact)["begins_at"])


def _columns(fact: Fact) -> dict[str, Any]:
    if isinstance(fact, Measurement):
        return {"begins_at": fact.at, "level_mwh": fact.level_mwh}
    if isinstance(fact, DayOfAwards):
        return {"begins_at": beginning_of(fact.day), "ends_at": beginning_of(fact.day + DAY)}
    if isinstance(fact, MeteredHours):
        return {"begins_at": fact.begins, "ends_at": fact.ends, "is_metered": True}
    if isinstance(fact, InflowForecast):
        return {"begins_at": fact.begins, "ends_at": fact.ends, "inflow_mwh_per_hour": fact.mwh_per_hour}
    times = {
        "begins_at": fact.outage.begins,
        "ends_at": None if fact.outage.ends == NO_END else fact.outage.ends,
        "known_at": fact.known_at,
    }
    return times | {"unit": fact.unit, "max_mw": fact.outage.max_mw, "direction": fact.outage.direction}


def _record(row: sa.Row[Any]) -> Record:
    fact: Fact = DayOfAwards(day_of(row.begins_at))
    if row.level_mwh is not None:
        fact = Measurement(row.begins_at, row.level_mwh)
    elif row.is_metered:
        fact = MeteredHours(row.begins_at, row.ends_at)
    elif row.inflow_mwh_per_hour is not None:
        fact = InflowForecast(begins=row.begins_at, ends=row.ends_at, mwh_per_hour=row.inflow_mwh_per_hour)
    elif row.unit is not None:
        outage = Outage(begins=row.begins_at, ends=row.ends_at or NO_END, max_mw=row.max_mw, direction=row.direction)
        fact = UnitOutage(row.unit, outage, row.known_at)
    return Record(row.record_id, fact, row.is_cancelled)
