"""The value of the water left at midnight, by backward dynamic programming over each scenario's look-ahead prices."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from vspsh.bidding.dynamic_program import GRID_LEVELS, band_prices, solve_backward
from vspsh.common.types import Floats, Ints
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import HOUR
from vspsh.plant import Direction, Plant
from vspsh.plant.physics import Physics

GROUPS = 8
PIECES = 12


@dataclass(frozen=True)
class WaterValue:
    """A concave piecewise-linear function of the final level, for each group of scenarios."""

    level_mwh: Floats  # [knot]; spans every level that the day can reach
    usd_per_mwh: Floats  # [group, piece]; never rises along the pieces
    start_saved: Mapping[Direction, Floats]  # [group]: the share of a start that a unit still running saves
    group: Ints  # [scenario]
    extra_usd_per_mwh: Floats  # [scenario]: by how much its water value exceeds its group's

    def value_usd(self, level_mwh: Floats | float) -> Floats:
        """Return each group's value of the water above the first knot."""
        value_usd: Floats = (self._filled_mwh(level_mwh) * self.usd_per_mwh).sum(axis=1)
        return value_usd

    @property
    def by_scenario_usd_per_mwh(self) -> Floats:
        return self.usd_per_mwh[self.group] + self.extra_usd_per_mwh[:, None]

    def gained_usd(self, initial_mwh: float, final_mwh: Floats | float) -> Floats:
        """Return, by scenario, the value of the water at the final level less that at the initial one."""
        gained_mwh = self._filled_mwh(final_mwh) - self._filled_mwh(initial_mwh)
        gained_usd: Floats = (gained_mwh * self.by_scenario_usd_per_mwh).sum(axis=1)
        return gained_usd

    def _filled_mwh(self, level_mwh: Floats | float) -> Floats:
        """Return how much of each piece a level fills. The end pieces run on past the knots."""
        min_mwh, max_mwh = np.zeros(len(self.level_mwh) - 1), np.diff(self.level_mwh)
        min_mwh[0], max_mwh[-1] = -np.inf, np.inf
        filled_mwh: Floats = np.clip(np.reshape(level_mwh, (-1, 1)) - self.level_mwh[:-1], min_mwh, max_mwh)
        return filled_mwh


class MidnightValues(NamedTuple):
    """What the plant can earn after midnight, by [level, scenario]. It holds however the day begins."""

    level_mwh: Floats
    resting_usd: Floats
    running_gain_usd: Mapping[Direction, Floats]  # how much more, if the units are still running


def prices_after_midnight(scenarios: Scenarios) -> Floats:
    """Return the look-ahead prices with their last day twice, which keeps end effects from tonight."""
    return np.hstack([scenarios.lookahead_usd_per_mwh, scenarios.lookahead_usd_per_mwh[:, -24:]])


def values_at_midnight(plant: Plant, hours: Sequence[datetime], scenarios: Scenarios) -> MidnightValues:
    """Run the dynamic program over the look-ahead prices, which follow `hours`."""
    prices = prices_after_midnight(scenarios)
    later = Physics(plant, [hours[-1] + (1 + ahead) * HOUR for ahead in range(prices.shape[1])])
    levels = np.linspace(plant.reservoir.min_mwh, plant.reservoir.max_mwh, GRID_LEVELS)
    (((resting, running), _),) = deque(
        solve_backward(later, levels, prices, band_prices(plant, scenarios, later.hours)), maxlen=1
    )
    return MidnightValues(
        levels, resting[:, -1], {direction: (running[direction] - resting)[:, -1] for direction in Direction}
    )


def value_water(
    plant: Plant,
    hours: Sequence[datetime],
    scenarios: Scenarios,
    initial_level_mwh: float,
    midnight: MidnightValues | None = None,
) -> WaterValue:
    """Return the value of the water that is left after `hours`. `midnight` may have been worked out before."""
    levels, resting_usd, running_gain_usd = midnight or values_at_midnight(plant, hours, scenarios)
    knots = _knots_mwh(today := Physics(plant, hours), initial_level_mwh)

    def at_knots(by_level: Floats) -> Floats:
        return np.array([np.interp(knots, levels, column) for column in by_level.T])

    start_usd = {direction: sum(mode.start_cost_usd for mode in today.modes(direction)) for direction in Direction}
    saved = {
        direction: at_knots(running_gain_usd[direction]).mean(axis=1) / (start_usd[direction] or 1.0)
        for direction in Direction
    }
    slopes = np.diff(at_knots(resting_usd)) / np.diff(knots)

    # Groups keep the model small, but a risk setting needs the outcome of each scenario by itself.
    mean_slopes, probability = slopes.mean(axis=1).clip(min=0), scenarios.probability
    group = np.arange(len(mean_slopes)) if plant.strategy.market.cvar_weight else _group_by(mean_slopes, probability)
    shares = (group == np.arange(group.max() + 1)[:, None]) * probability / np.bincount(group, probability)[group]
    saved = {direction: shares @ share for direction, share in saved.items()}
    # Starts and head effects make the value a little uneven. Pooling the slopes that rise gives its concave hull.
    falling = np.array([isotonic_regression(row, increasing=False).x for row in shares @ slopes])
    # Water can be kept for ever, so it is no liability, and a plant must not pay to be rid of it.
    return WaterValue(knots, falling.clip(min=0), saved, group, mean_slopes - (shares @ mean_slopes)[group])


def _knots_mwh(today: Physics, initial_level_mwh: float) -> Floats:
    """Cut the levels that the day can reach into equal pieces, inside the reservoir."""
    reservoir = today.plant.reservoir
    level_mwh = min(max(initial_level_mwh, reservoir.min_mwh), reservoir.max_mwh)
    drawn_mwh, lifted_mwh = (
        sum(mode.max_water_mwh for mode in today.modes(direction))
        for direction in (Direction.GENERATING, Direction.PUMPING)
    )
    flow_mwh, hours = np.abs(today.inflow_mwh).max() + today.release_mwh.max(), len(today.hours)
    lowest_mwh = max(reservoir.min_mwh, level_mwh - hours * (drawn_mwh + flow_mwh))
    # Without a pump, an empty reservoir would leave the pieces no width.
    highest_mwh = min(reservoir.max_mwh, level_mwh + hours * ((lifted_mwh or drawn_mwh) + flow_mwh))
    return np.linspace(lowest_mwh, highest_mwh, PIECES + 1)


def _group_by(usd_per_mwh: Floats, probability: Floats) -> Ints:
    """Cut the scenarios into about equally likely groups, from the lowest water value to the highest."""
    order = usd_per_mwh.argsort(kind="stable")
    mass = probability[order]
    _, ranked = np.unique((GROUPS * (mass.cumsum() - mass / 2)).astype(int), return_inverse=True)
    group: Ints = ranked[order.argsort()]
    return group
