"""What the water left at midnight is worth, from a dynamic program over each scenario's outlook."""

from dataclasses import dataclass

import numpy as np

from vspsh.arrays import Floats
from vspsh.optimize.physics import limits_by_level
from vspsh.plant import Plant

GRID_LEVELS = 97
PIECES = 8
THROTTLES = (0.0, 0.5, 1.0)
OUTLOOK_REPEATS = 2  # so that the guess about the very end is a day away from the midnight that matters


@dataclass(frozen=True)
class WaterValue:
    """A concave piecewise-linear function of the closing level, for each scenario."""

    level_mwh: Floats  # [knot]; spans every level that the day can reach
    usd_per_mwh: Floats  # [scenario, piece]; never rises along the pieces

    def worth_usd(self, level_mwh: Floats | float) -> Floats:
        """The worth of each scenario's water above the first knot."""
        filled_mwh = np.clip(np.reshape(level_mwh, (-1, 1)) - self.level_mwh[:-1], 0, np.diff(self.level_mwh))
        worth: Floats = (filled_mwh * self.usd_per_mwh).sum(axis=1)
        return worth


def value_water(plant: Plant, outlook_usd_per_mwh: Floats, opening_mwh: float, hours: int) -> WaterValue:
    """V[t](level) = max over pumping, rest and generating of price · MW + V[t+1](next level)

    The plant is simplified to a store with head-dependent maximum power, and no minimum or start cost.
    Water that outlasts the outlook is sold at the outlook's mean price.
    """
    reservoir = plant.reservoir
    levels = np.linspace(reservoir.min_mwh, reservoir.max_mwh, GRID_LEVELS)
    full_gain_mwh, full_sold_mwh = _full_power_moves(plant, levels)
    possible_mwh = np.clip(levels + full_gain_mwh, levels[0], levels[-1]) - levels
    throttle = np.array(THROTTLES)[:, None, None] * possible_mwh / full_gain_mwh
    gain_mwh = (throttle * full_gain_mwh).reshape(-1, GRID_LEVELS)  # [move, level]
    sold_mwh = (throttle * full_sold_mwh).reshape(-1, GRID_LEVELS)
    position = (levels + gain_mwh - levels[0]) / (levels[1] - levels[0])
    below = np.clip(position.astype(int), 0, GRID_LEVELS - 2)
    share = position - below

    efficiency = np.mean([unit.efficiency for unit in plant.units])
    value = efficiency * outlook_usd_per_mwh.mean(axis=1, keepdims=True) * levels
    for prices in np.tile(outlook_usd_per_mwh, OUTLOOK_REPEATS).T[::-1]:
        later = value[:, below] * (1 - share) + value[:, below + 1] * share
        value = (prices[:, None, None] * sold_mwh + later).max(axis=1)

    knots = np.linspace(
        max(reservoir.min_mwh, opening_mwh + hours * full_gain_mwh.min()),
        min(reservoir.max_mwh, opening_mwh + hours * full_gain_mwh.max()),
        PIECES + 1,
    )
    slopes = np.diff([np.interp(knots, levels, row) for row in value]) / np.diff(knots)
    # Head effects can make the value slightly convex. Sorting keeps its total and makes it concave.
    return WaterValue(knots, -np.sort(-slopes, axis=1))


def _full_power_moves(plant: Plant, levels: Floats) -> tuple[Floats, Floats]:
    """An hour's change of level and energy sold with every unit at its maximum: [pumping or generating, level]."""
    gain_mwh, sold_mwh = np.zeros((2, 2, len(levels)))
    for unit in plant.units:
        pumping, generating = (limits_by_level(plant.reservoir, side) for side in (unit.pumping, unit.generating))
        pumping_mw = np.interp(levels, pumping.level_mwh, pumping.max_mw)
        generating_mw = np.interp(levels, generating.level_mwh, generating.max_mw)
        gain_mwh += [pumping_mw * unit.efficiency, -generating_mw / unit.efficiency]
        sold_mwh += [-pumping_mw, generating_mw]
    return gain_mwh, sold_mwh
