"""The value of the water left at midnight, by backward dynamic programming over each scenario's look-ahead prices."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from vspsh.common.types import Floats, Ints
from vspsh.market.state import Direction
from vspsh.model.envelope import limits_by_level
from vspsh.plant import Envelope, Plant, Unit
from vspsh.scenarios.scenario_set import Scenarios

GROUPS = 8
GRID_LEVELS = 97
PIECES = 12
LOADING_FRACTIONS = (0.0, 0.5, 1.0)  # from the minimum power to the maximum


@dataclass(frozen=True)
class WaterValue:
    """A concave piecewise-linear function of the final level, for each group of scenarios."""

    level_mwh: Floats  # [knot]; spans every level that the day can reach
    usd_per_mwh: Floats  # [group, piece]; never rises along the pieces
    start_saved: Mapping[Direction, Floats]  # [group]: the share of a start that a unit still running saves
    group: Ints  # [scenario]
    extra_usd_per_mwh: Floats  # [scenario]: by how much its water value exceeds its group's

    def value_usd(self, level_mwh: Floats | float) -> Floats:
        """Return each group's value of the water above the first knot. The end pieces run on past the knots."""
        min_mwh, max_mwh = np.zeros(len(self.level_mwh) - 1), np.diff(self.level_mwh)
        min_mwh[0], max_mwh[-1] = -np.inf, np.inf
        filled_mwh = np.clip(np.reshape(level_mwh, (-1, 1)) - self.level_mwh[:-1], min_mwh, max_mwh)
        value_usd: Floats = (filled_mwh * self.usd_per_mwh).sum(axis=1)
        return value_usd


@dataclass(frozen=True)
class _Moves:
    """An hour in one direction, with all units alike: [loading, level]."""

    sold_mwh: Floats
    cost_usd: Floats  # the variable cost, or ∞ where the least power has no room
    below: Ints  # the grid level at or under the one that is reached
    share: Floats  # of the way from there to the next
    full_gain_mwh: Floats  # [level]: ignoring the reservoir's limits
    start_cost_usd: float


def value_water(plant: Plant, scenarios: Scenarios, initial_level_mwh: float) -> WaterValue:
    """Solve V[t](level, commitment) = max over pumping, rest and generating of price · MW − start cost + V[t+1].

    All units move together. Water that outlasts the look-ahead prices is sold at their last day's mean.
    """
    reservoir, hours = plant.reservoir, scenarios.energy_usd_per_mwh.shape[1]
    lookahead_prices, levels = (
        scenarios.lookahead_usd_per_mwh,
        np.linspace(reservoir.min_mwh, reservoir.max_mwh, GRID_LEVELS),
    )
    moves = {direction: _moves(plant, direction, levels) for direction in Direction}
    efficiency = np.mean([unit.efficiency for unit in plant.units])
    last_day = lookahead_prices[:, -24:]  # it comes twice, which keeps end effects away from tonight
    resting = efficiency * np.outer(levels, last_day.mean(axis=1).clip(min=0))  # [level, scenario]
    running, inflow_mwh = dict.fromkeys(Direction, resting), reservoir.inflow_mwh_per_hour
    drift = np.array([np.interp(levels + inflow_mwh, levels, row) for row in np.eye(GRID_LEVELS)]).T
    for prices in np.hstack([lookahead_prices, last_day]).T[::-1]:
        if inflow_mwh:
            resting, running = drift @ resting, {direction: drift @ usd for direction, usd in running.items()}
        continuing = {direction: _best(moves[direction], prices, running[direction]) for direction in Direction}
        for direction in Direction:
            resting = np.maximum(resting, continuing[direction] - moves[direction].start_cost_usd)
        running = {direction: np.maximum(resting, continuing[direction]) for direction in Direction}

    initial_level_mwh = min(
        max(initial_level_mwh, reservoir.min_mwh), reservoir.max_mwh
    )  # the knots lie in the reservoir
    knots = np.linspace(
        max(
            reservoir.min_mwh,
            initial_level_mwh + hours * (moves[Direction.GENERATING].full_gain_mwh.min() - abs(inflow_mwh)),
        ),
        min(
            reservoir.max_mwh,
            initial_level_mwh + hours * (moves[Direction.PUMPING].full_gain_mwh.max() + abs(inflow_mwh)),
        ),
        PIECES + 1,
    )

    def at_knots(value_usd: Floats) -> Floats:
        return np.array([np.interp(knots, levels, column) for column in value_usd.T])

    saved = {
        direction: at_knots(running[direction] - resting).mean(axis=1) / (moves[direction].start_cost_usd or 1.0)
        for direction in Direction
    }
    slopes = np.diff(at_knots(resting)) / np.diff(knots)

    # Groups keep the model small, but a risk setting needs the outcome of each scenario by itself.
    mean_slopes, probability = slopes.mean(axis=1).clip(min=0), scenarios.probability
    group = np.arange(len(mean_slopes)) if plant.strategy.market.cvar_weight else _group_by(mean_slopes, probability)
    shares = (group == np.arange(group.max() + 1)[:, None]) * probability / np.bincount(group, probability)[group]
    saved = {direction: shares @ share for direction, share in saved.items()}
    # Starts and head effects make the value a little uneven. Pooling the slopes that rise gives its concave hull.
    falling = np.array([isotonic_regression(row, increasing=False).x for row in shares @ slopes])
    # Water can be kept for ever, so it is no liability, and a plant must not pay to be rid of it.
    return WaterValue(knots, falling.clip(min=0), saved, group, mean_slopes - (shares @ mean_slopes)[group])


def _group_by(usd_per_mwh: Floats, probability: Floats) -> Ints:
    """Cut the scenarios into about equally likely groups, from the lowest water value to the highest."""
    order = usd_per_mwh.argsort(kind="stable")
    mass = probability[order]
    _, ranked = np.unique((GROUPS * (mass.cumsum() - mass / 2)).astype(int), return_inverse=True)
    group: Ints = ranked[order.argsort()]
    return group


def _best(moves: _Moves, prices: Floats, later_usd: Floats) -> Floats:
    reached_usd = later_usd[moves.below] + moves.share[..., None] * np.diff(later_usd, axis=0)[moves.below]
    best: Floats = (moves.sold_mwh[..., None] * prices - moves.cost_usd[..., None] + reached_usd).max(axis=0)
    return best


def _moves(plant: Plant, direction: Direction, levels: Floats) -> _Moves:
    pumping = direction is Direction.PUMPING

    def envelope(unit: Unit) -> Envelope:
        return unit.pumping if pumping else unit.generating

    min_mw, max_mw, max_mwh, max_usd = np.zeros((4, len(levels)))
    for unit in plant.units:
        limits = limits_by_level(plant.reservoir, envelope(unit))
        min_mw += np.interp(levels, limits.level_mwh, limits.min_mw)
        max_mw += (mw := np.interp(levels, limits.level_mwh, limits.max_mw))
        max_mwh += mw * unit.efficiency if pumping else -mw / unit.efficiency
        max_usd += mw * envelope(unit).variable_cost_usd_per_mwh

    mwh_per_mw = max_mwh / max_mw
    room_mw = np.minimum(max_mw, (levels[-1 if pumping else 0] - levels) / mwh_per_mw)
    # Where all units can't run, a few may.
    possible = room_mw >= min_mw / len(plant.units)
    min_mw = np.minimum(min_mw, room_mw)
    mw = min_mw + np.outer(LOADING_FRACTIONS, room_mw - min_mw)
    position = (levels + mw * mwh_per_mw - levels[0]) / (levels[1] - levels[0])
    below = np.clip(position.astype(int), 0, GRID_LEVELS - 2)
    return _Moves(
        sold_mwh=-mw if pumping else mw,
        cost_usd=np.where(possible, mw * max_usd / max_mw, np.inf),
        below=below,
        share=position - below,
        full_gain_mwh=max_mwh,
        start_cost_usd=sum(envelope(unit).start_cost_usd for unit in plant.units),
    )
