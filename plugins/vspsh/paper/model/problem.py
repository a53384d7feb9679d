"""What Algorithm 2 is given, and what either of its models decides."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vspsh.common.types import Flags, Floats
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.offers import Mode
from vspsh.plant import Plant, Reservoir, Unit
from vspsh.plant.envelope import Limits, limits_by_level


@dataclass(frozen=True)
class Problem:
    reservoir: Reservoir
    unit: Unit
    scenarios: Scenarios
    charging_levels_mw: Floats  # [segment]: b̂ch, negative and growing in size
    discharging_levels_mw: Floats  # [segment]: b̂ds, which reserve uses too
    sells_reserve: bool
    initial_level_mwh: float
    final_mwh: float  # the least level at the end of the day

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of scenarios and of hours."""
        scenarios, hours = self.scenarios.energy_usd_per_mwh.shape
        return scenarios, hours

    @cached_property
    def discharge_regime(self) -> Flags:
        """γ[scenario, hour] = 1 if δ ≥ 0  (7a). Prices are data, so it is known before solving."""
        return self.scenarios.energy_usd_per_mwh >= 0

    @property
    def efficiency(self) -> float:
        """η, which is the same both ways and at any power."""
        return self.unit.efficiencies("generating")[0]

    @cached_property
    def pumping(self) -> Limits:
        return limits_by_level(self.reservoir, self.unit.pumping)

    @cached_property
    def generating(self) -> Limits:
        return limits_by_level(self.reservoir, self.unit.generating)


@dataclass(frozen=True)
class Schedule:
    """The modes, which all scenarios share, and what clears in each."""

    modes: tuple[Mode, ...]  # [hour]
    charging_mw: Floats  # [scenario, hour]; negative
    discharging_mw: Floats  # [scenario, hour]
    reserve_mw: Floats  # [scenario, hour]


def pose_problem(plant: Plant, scenarios: Scenarios, initial_level_mwh: float) -> Problem:
    """Set up the day's problem. Segment i of n is i ÷ n of the rating, unless the options list the shares."""
    options, reservoir, (unit,) = plant.strategy.paper, plant.reservoir, plant.units
    shares = np.array(options.levels) if options.levels else np.arange(1, options.segments + 1) / options.segments
    return Problem(
        reservoir,
        unit,
        scenarios,
        charging_levels_mw=-shares * limits_by_level(reservoir, unit.pumping).rating_mw,
        discharging_levels_mw=shares * limits_by_level(reservoir, unit.generating).rating_mw,
        sells_reserve=plant.market.reserve_zone is not None,
        initial_level_mwh=initial_level_mwh,
        final_mwh=max(reservoir.min_mwh, options.final_mwh or 0.0),
    )
