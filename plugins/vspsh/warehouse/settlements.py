"""What published runs earned. These rows follow from the ledger and the prices, so saving replaces them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from vspsh.market.clearing import MarketHour
from vspsh.market.settlement import Payment, Settlement, real_time_rows, settlement_rows
from vspsh.warehouse.runs import Run, fingerprint
from vspsh.warehouse.tables import runs, settled_hours, settlements

_SEPARATOR = ", "


class OpeningSource(StrEnum):
    PREVIOUS_SETTLEMENT = "previous_settlement"
    RUN_START = "run_start"
    MEASURED = "measured_level"
    AFTER_UNSETTLED_DAY = "after_unsettled_day"


@dataclass(frozen=True)
class SettledDay:
    total: Payment
    balancing_usd: float | None  # the part of the energy money that is at real-time prices, once they are posted
    undelivered_mwh: float
    missing_reserve_hours: int
    estimated_from: list[str]


def save_settlement(
    connection: sa.Connection,
    run: Run,
    market: Sequence[MarketHour],
    settlement: Settlement,
    opening_source: OpeningSource,
    estimated_from: Sequence[str],
) -> bool:
    """Store the day unless it is already stored just so. Return whether it was written."""
    dispatch, sells_reserve = settlement.dispatch, run.plant.market.reserve_zone is not None
    day: dict[str, Any] = {
        "opening_source": opening_source.value,
        "missing_reserve_hours": sum(sells_reserve and hour.reserve_usd_per_mwh is None for hour in market),
        "estimated_from": _SEPARATOR.join(estimated_from) or None,
        "starts": dispatch.starts,
        "awarded_mwh": dispatch.awarded_mwh,
        "undelivered_mwh": dispatch.undelivered_mwh,
        "balancing_usd": settlement.total_balancing_usd,
        **settlement.total.columns(),
    }
    for when, state in (("opening", dispatch.initial), ("closing", dispatch.final)):
        day[f"{when}_level_mwh"], day[f"{when}_running"] = state.level_mwh, dict(state.commitment)
        day[f"{when}_owed_hours"] = dict(state.remaining_hours)
    hours, real_time = settlement_rows(run.plant, market, settlement), real_time_rows(run.plant, market, settlement)
    hours = [row | more for row, more in zip(hours, real_time, strict=True)]
    day["fingerprint"] = fingerprint([day, hours])
    stored = sa.select(settlements.c.fingerprint).where(settlements.c.run_id == run.run_id)
    if connection.scalar(stored) == day["fingerprint"]:
        return False
    delete_settlement(connection, run.run_id)
    connection.execute(
        sa.insert(settlements), day | {"run_id": run.run_id, "price_batch_count": 0, "settled_at": datetime.now(UTC)}
    )
    connection.execute(sa.insert(settled_hours).values(run_id=run.run_id), hours)
    return True


def delete_settlement(connection: sa.Connection, run_id: int) -> None:
    for table in (settled_hours, settlements):
        connection.execute(sa.delete(table).where(table.c.run_id == run_id))


def load_settlements(connection: sa.Connection, plant: str, first_day: date, last_day: date) -> dict[int, SettledDay]:
    """Return the settled days, by run."""
    wanted = runs.c.plant == plant, runs.c.operating_day.between(first_day, last_day)
    return {
        row.run_id: _settled_day(row) for row in connection.execute(sa.select(settlements).join(runs).where(*wanted))
    }


def _settled_day(row: sa.Row[Any]) -> SettledDay:
    return SettledDay(
        total=Payment._make(getattr(row, name) for name in Payment._fields),
        balancing_usd=row.balancing_usd,
        undelivered_mwh=row.undelivered_mwh,
        missing_reserve_hours=row.missing_reserve_hours,
        estimated_from=row.estimated_from.split(_SEPARATOR) if row.estimated_from else [],
    )
