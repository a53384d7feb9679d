"""What the units' meters showed, as each hour's mean MW. Rows are only ever added."""

from collections.abc import Mapping
from datetime import date

import sqlalchemy as sa

from vspsh.market.calendar import DAY, beginning_of
from vspsh.market.clearing import UnitHour
from vspsh.warehouse.tables import metered_output, plant_records


def add_metered_output(connection: sa.Connection, record_id: int, metered_mw: Mapping[UnitHour, float]) -> None:
    rows = [{"hour_beginning_utc": hour, "unit": unit, "mw": mw} for (hour, unit), mw in metered_mw.items()]
    connection.execute(sa.insert(metered_output).values(record_id=record_id), rows)


def load_metered_output(
    connection: sa.Connection, plant: str, first_day: date, last_day: date
) -> dict[UnitHour, float]:
    """Return the MW, with pumping negative. Of two records in force for one hour, the later wins."""
    hour = metered_output.c.hour_beginning_utc
    rows = connection.execute(
        sa.select(metered_output)
        .join(plant_records)
        .where(plant_records.c.plant == plant, ~plant_records.c.is_cancelled)
        .where(hour >= beginning_of(first_day), hour < beginning_of(last_day + DAY))
        .order_by(metered_output.c.record_id)
    )
    return {(beginning, unit): mw for _, beginning, unit, mw in rows}
