"""Check the paper's plan in its own scenarios, which is all that its model promises."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from vspsh.common.types import Flags, Floats
from vspsh.forecast.scenarios.outcomes import Paths
from vspsh.market.limits import head_m, limits_mw
from vspsh.paper.model.results import PathHour
from vspsh.plant import Plant

TOLERANCE = 1e-3  # MW or MWh: a hundredth of a bid's resolution, and above the models' tolerance


def outside_envelope(plant: Plant, paths: Paths, utilization_ratio: Floats, *, holding: bool) -> Flags:
    """Flag each [scenario, hour, unit] whose award, plus deployed reserve when generating, is out of limits.

    With `holding`, the rest of the reserve must fit under the maximum too.
    """
    outside = np.zeros(paths.energy_mw.shape, dtype=np.bool_)
    for scenario, hour, at in np.argwhere(paths.energy_mw):
        mw, reserve_mw = paths.energy_mw[scenario, hour, at], paths.held_up_mw[scenario, hour, at]
        envelope = plant.units[at].generating if mw > 0 else plant.units[at].pumping
        min_mw, max_mw = limits_mw(envelope, head_m(plant.reservoir, paths.level_mwh[scenario, hour]))
        low_mw = mw + utilization_ratio[scenario, hour] * reserve_mw if mw > 0 else -mw
        high_mw = mw + reserve_mw if holding and mw > 0 else low_mw
        outside[scenario, hour, at] = low_mw < min_mw - TOLERANCE or high_mw > max_mw + TOLERANCE
    return outside


def head_violation_rate(plant: Plant, paths: Paths, utilization_ratio: Floats, *, holding: bool = False) -> float:
    """Return the share of active scenario-hours that are outside the envelope."""
    outside, active = outside_envelope(plant, paths, utilization_ratio, holding=holding), paths.energy_mw.any(axis=2)
    return float(outside.any(axis=2).sum() / active.sum()) if active.any() else 0.0


def find_path_faults(plant: Plant, hours: Sequence[datetime], paths: Paths, utilization_ratio: Floats) -> Iterator[str]:
    reservoir, after_mwh = plant.reservoir, paths.level_mwh[:, 1:]
    overrun = (after_mwh < reservoir.min_mwh - TOLERANCE) | (after_mwh > reservoir.max_mwh + TOLERANCE)
    for fault, is_faulty in (
        ("power is outside the envelope", outside_envelope(plant, paths, utilization_ratio, holding=True).any(axis=2)),
        ("the level ends outside the reservoir", overrun),
    ):
        for scenario, hour in np.argwhere(is_faulty):
            yield f"{hours[hour]:%Y-%m-%d %H:%M} UTC, kept scenario {scenario + 1}: {fault}"


def paths_of(rows: Sequence[PathHour]) -> Paths:
    """Turn the paper's rows, scenario by scenario, into arrays."""
    count = len({row.scenario for row in rows})
    table = [(row.charging_mw + row.discharging_mw, row.reserve_mw, row.closing_level_mwh) for row in rows]
    energy_mw, reserve_mw, final_level_mwh = np.moveaxis(np.reshape(table, (count, -1, 3)), 2, 0)
    level_mwh = np.column_stack([np.full(count, rows[0].level_mwh), final_level_mwh])
    return Paths(energy_mw[..., None], reserve_mw[..., None], level_mwh)
