"""A run's utilization ratios and scenarios. Saving replaces that run's rows, so a step can be repeated."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
import sqlalchemy as sa

from vspsh.common.types import HourlyValues
from vspsh.market.utilization import ReferencePrice, utilization_ratio
from vspsh.scenarios.reduction import Reduction
from vspsh.scenarios.scenario_set import Scenarios
from vspsh.warehouse.tables import reductions, scenarios, utilization_ratios, utilization_references

_COLUMNS = ("probability", "energy_usd_per_mwh", "reserve_usd_per_mwh", "utilization_ratio", "outlook_usd_per_mwh")


def save_ratios(
    connection: sa.Connection, run_id: int, zone: str, reference: ReferencePrice, prices: HourlyValues
) -> None:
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
        )
    )
    ratios = utilization_ratio([*prices.values()], reference).tolist()
    rows = [
        {"hour_beginning_utc": hour, "reserve_price_usd_per_mwh": price, "utilization_ratio": ratio}
        for (hour, price), ratio in zip(prices.items(), ratios, strict=True)
    ]
    if rows:  # a base day needs no recent reserve prices
        connection.execute(sa.insert(utilization_ratios).values(run_id=run_id), rows)


def load_reference(connection: sa.Connection, run_id: int) -> ReferencePrice | None:
    """Return the run's reference price, or None if its plant sells no reserve."""
    row = connection.execute(sa.select(utilization_references).where(utilization_references.c.run_id == run_id)).first()
    return ReferencePrice(*row[2:]) if row else None


def save_scenarios(connection: sa.Connection, run_id: int, generated: Scenarios, *, all_kept: bool = False) -> None:
    connection.execute(sa.delete(scenarios).where(scenarios.c.run_id == run_id))
    by_scenario = zip(*(column.tolist() for column in astuple(generated)), strict=True)
    rows = [dict(zip(_COLUMNS, values, strict=True), scenario=at) for at, values in enumerate(by_scenario)]
    kept = [row | {"kept_probability": row["probability"] if all_kept else None} for row in rows]
    connection.execute(sa.insert(scenarios).values(run_id=run_id), kept)


def save_reductions(connection: sa.Connection, run_id: int, compared: Sequence[Reduction]) -> None:
    """Store the reductions, and mark the scenarios that the first one keeps."""
    used, update = compared[0], sa.update(scenarios).where(scenarios.c.run_id == run_id)
    weights = zip(used.kept.tolist(), used.probability.tolist(), strict=True)
    connection.execute(update.values(kept_probability=None))
    connection.execute(
        update.where(scenarios.c.scenario == sa.bindparam("kept")).values(kept_probability=sa.bindparam("weight")),
        [{"kept": at, "weight": weight} for at, weight in weights],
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


def load_scenarios(connection: sa.Connection, run_id: int, *, reduced: bool) -> Scenarios:
    probability = scenarios.c.kept_probability if reduced else scenarios.c.probability
    rows = connection.execute(
        sa.select(*(probability if name == "probability" else scenarios.c[name] for name in _COLUMNS))
        .where(scenarios.c.run_id == run_id, probability.is_not(None))
        .order_by(scenarios.c.scenario)
    )
    return Scenarios(*(np.array(column, dtype=np.float64) for column in zip(*rows, strict=True)))
