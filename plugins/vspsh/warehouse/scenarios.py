"""A run's reference price and scenarios. Saving replaces that run's rows, so a step can be repeated."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import sqlalchemy as sa

from vspsh.common.types import Floats
from vspsh.errors import RunError
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import DAY, DaySpan, beginning_of
from vspsh.market.products import RESERVE, SERVICES
from vspsh.market.utilization import ReferencePrice
from vspsh.warehouse.tables import (
    fitted,
    packed_scenarios,
    price_batches,
    reductions,
    runs,
    scenarios,
    utilization_ratios,
    utilization_references,
)

if TYPE_CHECKING:  # it is slow to import
    from vspsh.forecast.scenarios.reduction import Reduction


def save_reference(
    connection: sa.Connection, run_id: int, zone: str, reference: ReferencePrice, ratio_days: DaySpan
) -> None:
    """Store the reference price, and what the view `run_utilization` needs to give the ratios of those days."""
    for table in (utilization_ratios, utilization_references):
        connection.execute(sa.delete(table).where(table.c.run_id == run_id))
    connection.execute(
        sa.insert(utilization_references).values(
            run_id=run_id,
            zone=zone,
            reference_price_usd_per_mwh=reference.price_usd_per_mwh,
            window_first_day=reference.first_day,
            window_last_day=reference.last_day,
            window_hours=reference.hours,
            rank=reference.rank,
            ratios_begin_at=beginning_of(ratio_days[0]),
            ratios_end_at=beginning_of(ratio_days[1] + DAY),
            last_batch_id=sa.select(sa.func.max(price_batches.c.batch_id)).scalar_subquery(),
        )
    )


def save_scenarios(connection: sa.Connection, run_id: int, generated: Scenarios, *, all_kept: bool = False) -> None:
    """Store the paths as rows. They take the room of those of the plant's ended runs, which stay packed."""
    plant = sa.select(runs.c.plant).where(runs.c.run_id == run_id).scalar_subquery()
    packed = sa.select(packed_scenarios.c.run_id).join(runs).where(runs.c.plant == plant)
    connection.execute(sa.delete(scenarios).where(scenarios.c.run_id.in_(packed.union(sa.select(sa.literal(run_id))))))
    connection.execute(sa.delete(packed_scenarios).where(packed_scenarios.c.run_id == run_id))
    rows = [
        paths | {"scenario": at, "probability": probability, "kept_probability": probability if all_kept else None}
        for at, (probability, paths) in enumerate(zip(generated.probability.tolist(), _paths(generated), strict=True))
    ]
    connection.execute(sa.insert(scenarios).values(run_id=run_id), rows)


def _paths(of: Scenarios) -> list[dict[str, Any]]:
    tables = {"energy_usd_per_mwh": of.energy_usd_per_mwh, "outlook_usd_per_mwh": of.lookahead_usd_per_mwh}
    for name in {RESERVE.name, *of.services_usd_per_mwh}:  # reserve's columns can't be empty
        tables |= dict(zip(_columns_of(name), (of.prices_of(name), of.ratios_of(name)), strict=True))
    return [fitted(scenarios, {name: table[at].tolist() for name, table in tables.items()}) for at in range(len(of))]


def save_reductions(connection: sa.Connection, run_id: int, compared: Sequence["Reduction"], kept: Scenarios) -> None:
    """Store the reductions, and put the paths that the first one keeps in the rows that they came from.

    That loses those rows' own paths, so a repeat changes nothing until the scenarios are made again.
    """
    used, mine = compared[0], scenarios.c.run_id == run_id
    if connection.scalar(sa.select(sa.exists().where(mine, scenarios.c.kept_probability.is_not(None)))):
        return
    by_scenario = zip(used.kept.tolist(), kept.probability.tolist(), _paths(kept), strict=True)
    connection.execute(
        sa.update(scenarios).where(mine, scenarios.c.scenario == sa.bindparam("kept")),
        [paths | {"kept": at, "kept_probability": probability} for at, probability, paths in by_scenario],
    )
    connection.execute(sa.delete(reductions).where(reductions.c.run_id == run_id))
    rows = [
        {
            "method": reduction.method,
            "is_used": reduction is used,
            "kept_scenarios": len(reduction.kept),
            "transport_distance_usd_per_mwh": reduction.transport_distance_usd_per_mwh,
        }
        for reduction in compared
    ]
    connection.execute(sa.insert(reductions).values(run_id=run_id), rows)


def load_transport_distances(connection: sa.Connection, run_id: int) -> dict[str, float]:
    """Return each method's distance in $/MWh, with the one that was used first."""
    query = sa.select(reductions).where(reductions.c.run_id == run_id).order_by(reductions.c.is_used.desc())
    return {row.method: row.transport_distance_usd_per_mwh for row in connection.execute(query)}


def pack_scenarios(connection: sa.Connection, run_id: int) -> None:
    """Compress the kept scenarios of a run that has ended. Its seed gives the others again."""
    mine = scenarios.c.run_id == run_id
    rows = connection.execute(sa.select(scenarios).where(mine, scenarios.c.kept_probability.is_not(None)))
    if kept := sorted((row._asdict() for row in rows), key=lambda row: row["scenario"]):
        connection.execute(sa.delete(packed_scenarios).where(packed_scenarios.c.run_id == run_id))
        connection.execute(sa.insert(packed_scenarios).values(run_id=run_id, content=kept))


def has_scenarios(connection: sa.Connection, run_id: int) -> bool:
    """Edited bids may have none."""
    return any(
        connection.scalar(sa.select(sa.exists().where(table.c.run_id == run_id)))
        for table in (scenarios, packed_scenarios)
    )


def load_scenarios(connection: sa.Connection, run_id: int, *, reduced: bool) -> Scenarios:
    probability = scenarios.c.kept_probability if reduced else scenarios.c.probability
    query = sa.select(scenarios).where(scenarios.c.run_id == run_id, probability.is_not(None))
    if not (rows := [row._asdict() for row in connection.execute(query.order_by(scenarios.c.scenario))]):
        packed = connection.scalar(sa.select(packed_scenarios.c.content).where(packed_scenarios.c.run_id == run_id))
        if not (packed and reduced):
            raise RunError(f"run {run_id} has ended, and no longer has all its scenarios. Repeat the step `scenarios`.")
        rows = packed
    rows = [row | (row.get("other_services") or {}) for row in rows]

    def table(column: str) -> Floats:
        return np.array([row[column] for row in rows], dtype=np.float64)

    loaded = Scenarios(table(probability.name), table("energy_usd_per_mwh"), table("outlook_usd_per_mwh"))
    for name in SERVICES:
        if (columns := _columns_of(name))[0] in rows[0]:
            loaded = loaded.with_service(name, *map(table, columns))
    return loaded


def _columns_of(service: str) -> tuple[str, str]:
    """Name the columns of a service's prices and of its utilization ratios."""
    return f"{service}_usd_per_mwh", "utilization_ratio" if service == RESERVE.name else f"{service}_utilization_ratio"
