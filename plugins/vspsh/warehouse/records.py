"""What an operator has recorded about a plant. A record is cancelled, and never deleted."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import sqlalchemy as sa

from vspsh.market.calendar import DAY, beginning_of, day_of, describe_moment
from vspsh.market.state import Measurement
from vspsh.plant.hourly_limits import InflowForecast, Outage
from vspsh.warehouse.changes import ChangeKind, add_change
from vspsh.warehouse.tables import plant_records, runs


@dataclass(frozen=True)
class UnitOutage:
    unit: str
    outage: Outage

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
        return f"record {self.record_id}{', cancelled' if self.is_cancelled else ''}: {self.fact}"


def add_record(connection: sa.Connection, plant: str, fact: Fact, by: str) -> Record:
    """Store a fact, unless it is stored already. A new level cancels an older one for the same moment."""
    day = first_day_of(fact)
    records = [] if isinstance(fact, DayOfAwards | MeteredHours) else load_records(connection, plant, readings_from=day)
    for record in records:
        if record.fact == fact and not _is_overridden(record, records):
            return record
        if isinstance(fact, Measurement) and isinstance(record.fact, Measurement) and record.fact.at == fact.at:
            cancel_record(connection, plant, record, by)
    values = _columns(fact) | {"plant": plant, "is_cancelled": False} | _changed_now(connection)
    added = _record(connection.execute(sa.insert(plant_records).values(values).returning(plant_records)).one())
    add_change(connection, plant, ChangeKind.RECORDED, by, record_id=added.record_id)
    return added


def cancel_record(connection: sa.Connection, plant: str, record: Record, by: str) -> None:
    add_change(connection, plant, ChangeKind.CANCELLED, by, record_id=record.record_id)
    values = {"is_cancelled": True} | _changed_now(connection)
    connection.execute(sa.update(plant_records).where(plant_records.c.record_id == record.record_id).values(values))


def load_records(
    connection: sa.Connection, plant: str, *, readings_from: date | None = None, cancelled_too: bool = False
) -> list[Record]:
    """Return the plant's records by time. Readings may come hourly for years, so the old ones can be left out."""
    query = sa.select(plant_records).where(plant_records.c.plant == plant)
    if readings_from:
        is_reading = plant_records.c.level_mwh.is_not(None) | plant_records.c.is_metered.is_(True)
        query = query.where(~is_reading | (plant_records.c.begins_at >= beginning_of(readings_from)))
    rows = connection.execute(query.order_by(plant_records.c.begins_at, plant_records.c.record_id))
    return [_record(row) for row in rows if cancelled_too or not row.is_cancelled]


def recorded_days(connection: sa.Connection, plant: str) -> list[date]:
    """Return the first and the last day that have a reading or recorded awards, or nothing."""
    is_no_period = plant_records.c.unit.is_(None) & plant_records.c.inflow_mwh_per_hour.is_(None)
    ends = (
        _day_by(connection, plant, end(plant_records.c.begins_at), is_no_period) for end in (sa.func.min, sa.func.max)
    )
    return [day for day in ends if day]


def last_measured_day(connection: sa.Connection, plant: str, *, before: date) -> date | None:
    is_earlier_level = plant_records.c.level_mwh.is_not(None) & (plant_records.c.begins_at < beginning_of(before))
    return _day_by(connection, plant, sa.func.max(plant_records.c.begins_at), is_earlier_level)


def _day_by(
    connection: sa.Connection, plant: str, moment: sa.ColumnElement[datetime], wanted: sa.ColumnElement[bool]
) -> date | None:
    found = connection.scalar(
        sa.select(moment).where(plant_records.c.plant == plant, ~plant_records.c.is_cancelled, wanted)
    )
    return day_of(found) if found else None


def _is_overridden(record: Record, records: list[Record]) -> bool:
    """Say whether a newer inflow forecast replaces some of this one, so that to record it again is a change."""
    newer = (other.fact for other in records if other.record_id > record.record_id)
    return isinstance(old := record.fact, InflowForecast) and any(
        isinstance(new, InflowForecast) and new.begins < old.ends and old.begins < new.ends for new in newer
    )


def _changed_now(connection: sa.Connection) -> dict[str, Any]:
    return {"changed_at": datetime.now(UTC), "last_run_id": connection.scalar(sa.func.max(runs.c.run_id).select()) or 0}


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
    times = {"begins_at": fact.outage.begins, "ends_at": fact.outage.ends}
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
        outage = Outage(begins=row.begins_at, ends=row.ends_at, max_mw=row.max_mw, direction=row.direction)
        fact = UnitOutage(row.unit, outage)
    return Record(row.record_id, fact, row.is_cancelled)
