"""The most that energy alone could have earned, knowing every price: the yardstick of a backtest."""

import math

import numpy as np

from vspsh.common.types import Floats
from vspsh.model.envelope import limits_by_level
from vspsh.plant import Envelope, Plant, Reservoir, Unit

STEPS_IN_AN_HOUR = 100  # at least, at full power
MAX_LEVELS = 20_000
EPSILON = 1e-9


def perfect_foresight_usd(plant: Plant, usd_per_mwh: Floats, water_usd_per_mwh: float) -> float:
    """Return the best profit from rest at `initial_mwh`, plus the water gained by the end at the price given.

    Several units each work a share of the reservoir, in proportion to their ratings.
    """
    ratings_mw = [limits_by_level(plant.reservoir, unit.generating).rating_mw for unit in plant.units]
    return sum(
        _one_unit_usd(_share_of(plant.reservoir, rating_mw / sum(ratings_mw)), unit, usd_per_mwh, water_usd_per_mwh)
        for unit, rating_mw in zip(plant.units, ratings_mw, strict=True)
    )


def _share_of(reservoir: Reservoir, share: float) -> Reservoir:
    return reservoir.changed(**{key: share * getattr(reservoir, key) for key in ("min_mwh", "max_mwh", "initial_mwh")})


def _one_unit_usd(reservoir: Reservoir, unit: Unit, usd_per_mwh: Floats, water_usd_per_mwh: float) -> float:
    """Solve a dynamic program over a fine grid of levels, with the unit's limits by head and its start costs."""
    step_mwh = _grid_step_mwh(reservoir, unit)
    under, over = (
        int((room_mwh + EPSILON) / step_mwh)
        for room_mwh in (reservoir.initial_mwh - reservoir.min_mwh, reservoir.max_mwh - reservoir.initial_mwh)
    )
    gained_mwh = step_mwh * np.arange(-under, over + 1)
    levels = reservoir.initial_mwh + gained_mwh
    directions = [
        _Direction(reservoir, unit.generating, levels, step_mwh, -1 / unit.efficiency),
        _Direction(reservoir, unit.pumping, levels, step_mwh, unit.efficiency),
    ]
    resting = water_usd_per_mwh * gained_mwh
    running = [resting, resting]
    for price in usd_per_mwh[::-1].tolist():
        going_on = [direction.best_usd(price, later) for direction, later in zip(directions, running, strict=True)]
        for direction, usd in zip(directions, going_on, strict=True):
            resting = np.maximum(resting, usd - direction.start_cost_usd)
        running = [np.maximum(resting, usd) for usd in going_on]
    return float(resting[under])


def _grid_step_mwh(reservoir: Reservoir, unit: Unit) -> float:
    """Choose a round step, so that a reservoir of round numbers is on the grid at both ends."""
    room_mwh = reservoir.max_mwh - reservoir.min_mwh
    hour_mwh = min(limits_by_level(reservoir, unit.generating).rating_mw, room_mwh)
    max_mwh = max(hour_mwh / STEPS_IN_AN_HOUR, room_mwh / MAX_LEVELS)
    power = 10.0 ** math.floor(math.log10(max_mwh))
    return max(digit * power for digit in (1, 2, 5) if digit * power <= max_mwh + EPSILON)


class _Direction:
    """From each level, an hour can reach a run of neighbouring levels. Its best is a maximum over that run."""

    def __init__(
        self, reservoir: Reservoir, envelope: Envelope, levels: Floats, step_mwh: float, gain_mwh_per_mw: float
    ) -> None:
        self.start_cost_usd = envelope.start_cost_usd
        self._bought_mwh = (levels - levels[0]) / abs(gain_mwh_per_mw)
        limits, count = limits_by_level(reservoir, envelope), len(levels)
        low, high = np.sort(
            [
                np.interp(levels, limits.level_mwh, mw) * gain_mwh_per_mw / step_mwh
                for mw in (limits.min_mw, limits.max_mw)
            ],
            axis=0,
        )
        first, last = np.ceil(low - EPSILON), np.floor(high + EPSILON)
        # A fixed speed falls between two steps, and takes the nearer.
        first, last = np.where(first > last, np.rint((low + high) / 2), [first, last]) + np.arange(count)
        first, last = np.maximum(first, 0).astype(int), np.minimum(last, count - 1).astype(int)

        # Row r of the table holds the maximum of 2^r neighbours. Two such stretches cover any run.
        row = np.log2(np.maximum(last - first + 1, 1)).astype(int)
        self._table = np.full((row.max() + 1, count + 1), -np.inf)  # its last column is for runs that are empty
        self._stretches = np.where(first <= last, row * (count + 1) + [first, last + 1 - 2**row], count)

    def best_usd(self, usd_per_mwh: float, later_usd: Floats) -> Floats:
        table, cost_usd = self._table, usd_per_mwh * self._bought_mwh
        table[0, :-1] = later_usd - cost_usd
        for row in range(1, len(table)):
            half = 2 ** (row - 1)
            np.maximum(table[row - 1, :-half], table[row - 1, half:], out=table[row, :-half])
        best: Floats = cost_usd + table.take(self._stretches).max(axis=0)
        return best
