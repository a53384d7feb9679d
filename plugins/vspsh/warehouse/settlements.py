"""What published runs earned. These rows follow from the ledger and the prices, so saving replaces them."""

from collections.abc import Collection
from datetime import UTC, date, datetime
from enum import StrEnum
from typing import Any, NamedTuple

import sqlalchemy as sa

from vspsh.day.settling import SettledDay
from vspsh.market.products import RESERVE
from vspsh.market.settlement import settlement_rows, with_profit
from vspsh.market.state import PlantState
from vspsh.plant import Direction
from vspsh.warehouse.runs import Run, Status, fingerprint
from vspsh.warehouse.tables import fitted, runs, settled_hours, settlements


class OpeningSource(StrEnum):
    PREVIOUS_SETTLEMENT = "previous_settlement"
    RUN_START = "run_start"
    MEASURED = "measured_level"
    AFTER_UNSETTLED_DAY = "after_unsettled_day"


class Opening(NamedTuple):
    """Where a settled day began. The ledger can go on from there, and need not fold the days before it."""

    day: date
    state: PlantState
    unknown_hours: frozenset[datetime]


def save_settlement(
    connection: sa.Connection,
    run: Run,
    settled: SettledDay,
    opening_source: OpeningSource,
    opening_unknown_hours: Collection[datetime],
) -> bool:
    """Store the day unless it is already stored just so. Return whether it was written."""
    settlement, dispatch = settled.settlement, settled.settlement.dispatch
    unpriced = [hour for hour in settled.market if RESERVE.name not in hour.services_usd_per_mwh]
    day: dict[str, Any] = {
        "opening_source": opening_source.value,
        "missing_reserve_hours": len(unpriced) if RESERVE.zone_of(run.plant) else 0,
        "estimated_from": ", ".join(settled.estimated_from) or None,
        "starts": dispatch.starts,
        "awarded_mwh": dispatch.awarded_mwh,
        "undelivered_mwh": dispatch.undelivered_mwh,
        "balancing_usd": settlement.total_balancing_usd,
        **with_profit(settlement.total),
    }
    if opening_unknown_hours:
        day["opening_unknown_hours"] = sorted(hour.isoformat() for hour in opening_unknown_hours)
    for when, state in (("opening", dispatch.initial), ("closing", dispatch.final)):
        day[f"{when}_level_mwh"], day[f"{when}_running"] = state.level_mwh, dict(state.commitment)
        day[f"{when}_owed_hours"] = dict(state.remaining_hours)
    hours = settlement_rows(run.plant, settled.market, settlement)
    day["fingerprint"] = fingerprint([day, hours])
    stored = sa.select(settlements.c.fingerprint).where(settlements.c.run_id == run.run_id)
    if connection.scalar(stored) == day["fingerprint"]:
        return False
    delete_settlement(connection, run.run_id)
    connection.execute(
        sa.insert(settlements).values(run_id=run.run_id, settled_at=datetime.now(UTC)), fitted(settlements, day)
    )
    connection.execute(
        sa.insert(settled_hours).values(run_id=run.run_id), [fitted(settled_hours, row) for row in hours]
    )
    return True


def delete_settlement(connection: sa.Connection, run_id: int) -> None:
    for table in (settled_hours, settlements):
        connection.execute(sa.delete(table).where(table.c.run_id == run_id))


def last_opening(connection: sa.Connection, plant: str, *, before: date) -> Opening | None:
    """Return the opening of the last settled day before that one."""
    rival, day = runs.alias(), runs.c.operating_day
    is_replaced = sa.exists().where(
        rival.c.plant == plant,
        rival.c.operating_day == day,
        rival.c.run_id > runs.c.run_id,
        rival.c.status == Status.PUBLISHED.value,
    )
    query = (
        sa.select(day, settlements)
        .join_from(runs, settlements)
        .where(runs.c.plant == plant, day < before, ~is_replaced)
    )
    if (row := connection.execute(query.order_by(day.desc()).limit(1)).first()) is None:
        return None
    commitment = {unit: Direction(direction) for unit, direction in row.opening_running.items()}
    state = PlantState(row.opening_level_mwh, commitment, row.opening_owed_hours)
    return Opening(row.operating_day, state, frozenset(map(datetime.fromisoformat, row.opening_unknown_hours or ())))
