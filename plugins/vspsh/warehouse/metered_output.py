"""What the units' meters showed, as each hour's mean MW. Rows are only ever added."""

from collections.abc import Mapping
from datetime import date

import sqlalchemy as sa

from vspsh.market.clearing import UnitHour
from vspsh.warehouse.records import rows_by_record
from vspsh.warehouse.tables import metered_output


def add_metered_output(connection: sa.Connection, record_id: int, metered_mw: Mapping[UnitHour, float]) -> None:
    rows = [{"hour_beginning_utc": hour, "unit": unit, "mw": mw} for (hour, unit), mw in metered_mw.items()]
    connection.execute(sa.insert(metered_output).values(record_id=record_id), rows)


def metered_records(
    connection: sa.Connection, plant: str, first_day: date, last_day: date
) -> list[dict[UnitHour, float]]:
    """Return the MW of each record in force, oldest first, with pumping negative."""
    records = rows_by_record(connection, metered_output, plant, first_day, last_day)
    return [{(hour, unit): mw for _, hour, unit, mw in rows} for rows in records]


def load_metered_output(
    connection: sa.Connection, plant: str, first_day: date, last_day: date
) -> dict[UnitHour, float]:
    """Of two records for one hour, the later wins."""
    return {key: mw for record in metered_records(connection, plant, first_day, last_day) for key, mw in record.items()}
