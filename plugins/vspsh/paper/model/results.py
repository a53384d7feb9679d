"""Step 4 of Algorithm 2: the paper's outputs, as rows."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from vspsh.common.types import Floats
from vspsh.market.products import RESERVE
from vspsh.paper.model.problem import Problem, Schedule


class HourlyProfit(NamedTuple):
    """Expectations over the scenarios."""

    hour_beginning_utc: datetime
    mode: str
    energy_revenue_usd: float
    charging_cost_usd: float  # negative, as the paper prints it
    reserve_revenue_usd: float
    profit_usd: float


class PathHour(NamedTuple):
    scenario: int
    hour_beginning_utc: datetime
    charging_mw: float
    discharging_mw: float
    reserve_mw: float
    level_mwh: float  # at the start of the hour
    head_m: float
    closing_level_mwh: float


def hourly_profits(problem: Problem, schedule: Schedule, hours: Sequence[datetime]) -> list[HourlyProfit]:
    """Return the terms of the objective, hour by hour."""
    scenarios = problem.scenarios
    terms_usd = scenarios.probability @ np.array(
        [
            scenarios.energy_usd_per_mwh * schedule.discharging_mw,
            scenarios.energy_usd_per_mwh * -schedule.charging_mw,
            scenarios.prices_of(RESERVE.name) * schedule.reserve_mw,
        ]
    )
    return [
        HourlyProfit(hour, mode.value, energy, charging, reserve, energy + charging + reserve)
        for hour, mode, (energy, charging, reserve) in zip(hours, schedule.modes, terms_usd.T.tolist(), strict=True)
    ]


def path_hours(problem: Problem, schedule: Schedule, hours: Sequence[datetime]) -> list[PathHour]:
    reservoir, level_mwh = problem.reservoir, _levels_mwh(problem, schedule)
    head_m = np.interp(level_mwh, (reservoir.min_mwh, reservoir.max_mwh), (reservoir.min_head_m, reservoir.max_head_m))
    powers_mw = schedule.charging_mw, schedule.discharging_mw, schedule.reserve_mw
    table = np.stack([*powers_mw, level_mwh[:, :-1], head_m[:, :-1], level_mwh[:, 1:]], axis=2).tolist()
    return [
        PathHour(scenario, hour, *values)
        for scenario, path in enumerate(table)
        for hour, values in zip(hours, path, strict=True)
    ]


def _levels_mwh(problem: Problem, schedule: Schedule) -> Floats:
    """Return each scenario's levels, as [scenario, hour + 1]."""
    efficiency = problem.efficiency
    output_mw = schedule.discharging_mw + problem.scenarios.ratios_of(RESERVE.name) * schedule.reserve_mw
    gains_mwh = -output_mw / efficiency - efficiency * schedule.charging_mw
    level_mwh: Floats = problem.initial_level_mwh + np.pad(gains_mwh.cumsum(axis=1), ((0, 0), (1, 0)))
    return level_mwh
