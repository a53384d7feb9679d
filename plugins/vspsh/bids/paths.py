"""What a plan means to do in each of its scenarios, and whether the plant could."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from vspsh.arrays import Flags, Floats
from vspsh.bids.limits import head_m, limits_mw
from vspsh.bids.records import Offer, PlantState
from vspsh.bids.settlement import Settlement, settle_scenarios
from vspsh.plant import Plant
from vspsh.scenarios.records import Scenarios

_SLACK = 1e-3  # MW or MWh: a hundredth of a bid's resolution, and above the models' tolerance


@dataclass(frozen=True)
class Paths:
    energy_mw: Floats  # [scenario, hour, unit]; negative is pumping
    reserve_mw: Floats  # [scenario, hour, unit]
    level_mwh: Floats  # [scenario, hour + 1]


def follow_offers(
    plant: Plant, offers: Sequence[Offer], hours: Sequence[datetime], scenarios: Scenarios, opening: PlantState
) -> Paths:
    """The awards that the curves get at each scenario's prices."""
    return paths_in(plant, settle_scenarios(plant, offers, hours, scenarios, opening))


def paths_in(plant: Plant, settled: Sequence[Settlement]) -> Paths:
    table = [[(one.awarded_mw, one.reserve_mw) for one in day.dispatch.deliveries] for day in settled]
    awarded_mw, reserve_mw = np.moveaxis(np.reshape(table, (len(settled), -1, len(plant.units), 2)), 3, 0)
    return Paths(awarded_mw, reserve_mw, np.array([day.dispatch.level_mwh for day in settled]))


def outside_envelope(plant: Plant, paths: Paths, utilization_ratio: Floats, *, holding: bool) -> Flags:
    """[scenario, hour, unit]. Dispatched power is the award, plus deployed reserve when generating.

    With `holding`, the rest of the reserve must fit under the maximum too.
    """
    outside = np.zeros(paths.energy_mw.shape, dtype=np.bool_)
    for scenario, hour, at in np.argwhere(paths.energy_mw):
        mw, reserve_mw = paths.energy_mw[scenario, hour, at], paths.reserve_mw[scenario, hour, at]
        envelope = plant.units[at].generating if mw > 0 else plant.units[at].pumping
        least_mw, most_mw = limits_mw(envelope, head_m(plant.reservoir, paths.level_mwh[scenario, hour]))
        low_mw = mw + utilization_ratio[scenario, hour] * reserve_mw if mw > 0 else -mw
        high_mw = mw + reserve_mw if holding and mw > 0 else low_mw
        outside[scenario, hour, at] = low_mw < least_mw - _SLACK or high_mw > most_mw + _SLACK
    return outside


def head_violation_rate(plant: Plant, paths: Paths, utilization_ratio: Floats, *, holding: bool = False) -> float:
    """The share of active scenario-hours that are outside the envelope. The paper counts dispatched power only."""
    outside, active = outside_envelope(plant, paths, utilization_ratio, holding=holding), paths.energy_mw.any(axis=2)
    return float(outside.any(axis=2).sum() / active.sum()) if active.any() else 0.0


def find_path_faults(plant: Plant, hours: Sequence[datetime], paths: Paths, utilization_ratio: Floats) -> Iterator[str]:
    reservoir, after_mwh = plant.reservoir, paths.level_mwh[:, 1:]
    overrun = (after_mwh < reservoir.min_mwh - _SLACK) | (after_mwh > reservoir.max_mwh + _SLACK)
    for fault, found in (
        ("power is outside the envelope", outside_envelope(plant, paths, utilization_ratio, holding=True).any(axis=2)),
        ("the level ends outside the reservoir", overrun),
    ):
        for scenario, hour in np.argwhere(found):
            yield f"{hours[hour]:%Y-%m-%d %H:%M} UTC, kept scenario {scenario + 1}: {fault}"
