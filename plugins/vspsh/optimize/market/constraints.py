"""The constraints of the `market` model, one physical idea each.

A curve rises with price. So the level is lowest when every hour clears its top point, and highest when
every hour clears its bottom point. What holds on those two paths holds at any prices whatever.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from vspsh.arrays import Floats
from vspsh.bids.records import Direction
from vspsh.optimize.market.linear import ZERO, Linear
from vspsh.optimize.market.program import Program
from vspsh.optimize.market.variables import Curves, Side
from vspsh.optimize.physics import Line
from vspsh.plant import Plant, Reservoir

LEVEL_STEP_MWH = 0.001


@dataclass(frozen=True)
class LevelBounds:
    """A unit keeps the reservoir's margin. The level may still be beyond it, after a measurement or by inflow."""

    floor_mwh: float  # no unit generates below it
    ceiling_mwh: float  # no unit pumps above it
    min_mwh: float  # the lowest that the level can be all day
    max_mwh: float
    outside_mwh: float  # by how much the opening level is beyond the reservoir's own limits

    @staticmethod
    def of(reservoir: Reservoir, opening_mwh: float) -> "LevelBounds":
        floor_mwh, ceiling_mwh = reservoir.min_mwh + reservoir.margin_mwh, reservoir.max_mwh - reservoir.margin_mwh
        min_mwh = min(opening_mwh, reservoir.min_mwh if reservoir.inflow_mwh_per_hour < 0 else floor_mwh)
        max_mwh = max(opening_mwh, reservoir.max_mwh if reservoir.inflow_mwh_per_hour > 0 else ceiling_mwh)
        return LevelBounds(floor_mwh, ceiling_mwh, min_mwh, max_mwh, reservoir.outside_mwh(opening_mwh))

    def floor_when(self, generating: Linear) -> Linear:
        return self.min_mwh + (self.floor_mwh - self.min_mwh) * generating

    def ceiling_when(self, pumping: Linear) -> Linear:
        return self.max_mwh - (self.max_mwh - self.ceiling_mwh) * pumping

    def overhang_mw(self, lines: Sequence[Line]) -> float:
        """Return how far the lines can stray from the envelope, where they are followed past the reservoir's end."""
        return self.outside_mwh * max(abs(line.mw_per_mwh) for line in lines)


@dataclass(frozen=True)
class LevelRange:
    """The levels that any prices can bring about, at the start of each hour and at the end of the last."""

    lowest_mwh: Linear
    highest_mwh: Linear
    spilled_mwh: Linear  # over the day, on the highest path
    bounds: LevelBounds

    def least_of(self, line: Line) -> Linear:
        level_mwh = self.lowest_mwh if line.mw_per_mwh > 0 else self.highest_mwh
        return line.at_zero_mw + line.mw_per_mwh * level_mwh[:-1]

    def most_of(self, line: Line) -> Linear:
        level_mwh = self.highest_mwh if line.mw_per_mwh > 0 else self.lowest_mwh
        return line.at_zero_mw + line.mw_per_mwh * level_mwh[:-1]


def constrain_water_balance(
    program: Program, plant: Plant, opening_mwh: float, units: Sequence[Curves], cover: Floats
) -> LevelRange:
    """min ≤ lowest[t+1] ≤ lowest[t] + inflow + gain at the top point, with the share cover[t] of the reserve deployed
    max ≥ highest[t+1] ≥ highest[t] + inflow + gain at the bottom point, with none deployed
    """
    reservoir, inflow_mwh = plant.reservoir, plant.reservoir.inflow_mwh_per_hour
    bounds, later = LevelBounds.of(reservoir, opening_mwh), np.arange(len(cover) + 1) > 0
    least_mwh, most_mwh = bounds.min_mwh, bounds.max_mwh

    def path_from(first_mwh: float, zero_mwh: float, min_mwh: float, max_mwh: float) -> Linear:
        """Counted from where rest would leave it, so that rest is exactly feasible in whole steps too."""
        room_mwh = later * (min_mwh - zero_mwh), later * (max_mwh - zero_mwh)
        return program.quantities(later.shape, *room_mwh, step=LEVEL_STEP_MWH) + np.where(later, zero_mwh, first_mwh)

    # Outside the reservoir a unit has the limits of the nearer end, so one path keeps to that end.
    low_mwh, high_mwh = min(opening_mwh, reservoir.max_mwh), max(opening_mwh, reservoir.min_mwh)
    lowest = path_from(low_mwh, least_mwh if inflow_mwh < 0 else low_mwh, least_mwh, min(most_mwh, reservoir.max_mwh))
    highest = path_from(high_mwh, most_mwh if inflow_mwh > 0 else high_mwh, max(least_mwh, reservoir.min_mwh), most_mwh)
    low, high = lowest[:-1], highest[:-1]
    # Otherwise the paths' own bounds are enough. Here a unit must not count on what comes after its turn.
    each_turn = inflow_mwh or plant.pump_while_generating or not bounds.floor_mwh <= opening_mwh <= bounds.ceiling_mwh
    for curves in units:
        low, high = low + curves.gain_mwh[:, -1] - cover * curves.deployed_mwh[:, -1], high + curves.gain_mwh[:, 0]
        if each_turn:
            program.require(low >= bounds.floor_when(curves.generating.running[:, -1]))
            program.require(high <= bounds.ceiling_when(curves.pumping.running[:, 0]))

    spilled_mwh = ZERO
    if inflow_mwh:
        # The part of an hour's inflow or loss that has no effect, because the level is at its bound.
        at_bound, most_idle_mwh = program.binaries(cover.shape), abs(inflow_mwh) + LEVEL_STEP_MWH
        idle_mwh = program.quantities(cover.shape, 0, most_idle_mwh, step=LEVEL_STEP_MWH)
        program.require(idle_mwh <= most_idle_mwh * at_bound)
        room_mwh = most_mwh - highest[1:] if inflow_mwh > 0 else lowest[1:] - least_mwh
        program.require(room_mwh <= (most_mwh - least_mwh) * (1 - at_bound))
        if inflow_mwh > 0:
            high, spilled_mwh = high - idle_mwh, idle_mwh.sum_after(0)
        else:
            low += idle_mwh
    program.require(lowest[1:] <= low + inflow_mwh)
    program.require(highest[1:] >= high + inflow_mwh)
    return LevelRange(lowest, highest, spilled_mwh, bounds)


def constrain_rising(program: Program, side: Side) -> None:
    """At a higher price, the unit generates no less and pumps no more."""
    program.require(_added(side, side.running) >= 0)
    program.require(_added(side, side.above_least_mw) >= 0)


def constrain_one_direction(program: Program, units: Sequence[Curves], *, across_units: bool) -> None:
    """generating[unit] + pumping[any unit, or only that one] ≤ 1, at every price point"""
    for one, other in product(units, repeat=2) if across_units else zip(units, units, strict=True):
        program.require(one.generating.running + other.pumping.running <= 1)


def constrain_floor(program: Program, side: Side, levels: LevelRange) -> None:
    """power, less any reserve held while pumping ≥ the minimum at both ends of the level range, when running

    The envelope is convex, so a limit that holds at both ends holds between them.
    """
    limits, spare_mw = side.limits, side.above_least_mw
    if side.direction is Direction.PUMPING:
        spare_mw -= side.held_mw
        program.require(spare_mw >= 0)
    most_rise_mw = float(limits.min_mw.max()) + levels.bounds.overhang_mw(limits.floors) - limits.least_bid_mw + 0.1
    rise_mw = program.quantities(spare_mw.shape[:1], 0, most_rise_mw, step=0.1)
    for line in limits.floors:
        program.require(limits.least_bid_mw + rise_mw >= levels.most_of(line))
    program.require(spare_mw >= rise_mw[:, None] - most_rise_mw * (1 - side.running))


def constrain_ceiling(program: Program, side: Side, levels: LevelRange) -> None:
    """power, plus any reserve held while generating ≤ the maximum at both ends of the level range; 0 at rest"""
    limits, used_mw = side.limits, side.above_least_mw
    if side.direction is Direction.GENERATING:
        used_mw += side.held_mw
    program.require(used_mw <= (limits.most_mw - limits.least_bid_mw) * side.running)
    strongest_mw, running = (side.weakest_first(by_point)[:, -1] for by_point in (used_mw, side.running))
    # This term changes no solution. It stops the relaxation from paying 95% of a start for full power.
    at_rest_mw = float(np.floor(limits.max_mw.min() - levels.bounds.overhang_mw(limits.ceilings))) * (1 - running)
    for line in limits.ceilings:
        program.require(limits.least_bid_mw * running + strongest_mw <= levels.least_of(line) - at_rest_mw)


def constrain_available(program: Program, side: Side, available_mw: Floats) -> None:
    """power, plus any reserve held while generating ≤ what an outage leaves, by hour"""
    if (limited := np.flatnonzero(available_mw < side.limits.most_mw)).size:
        used_mw = side.mw + side.held_mw if side.direction is Direction.GENERATING else side.mw
        program.require(used_mw[limited] <= available_mw[limited, None] * side.running[limited])


def constrain_reserve_held(program: Program, curves: Curves) -> None:
    """reserve held at a point = the hour's offer × running, so the whole offer fits wherever the unit runs"""
    most_mw = max(side.limits.range_mw for side in curves.sides)
    for side in curves.sides:
        program.require(_added(side, side.held_mw) >= 0)
        program.require(_added(side, side.held_mw) <= side.limits.range_mw * _added(side, side.running))
        unheld_mw = curves.reserve_mw - side.weakest_first(side.held_mw)[:, -1]
        program.require(unheld_mw >= 0)
        program.require(unheld_mw <= most_mw * (1 - side.weakest_first(side.running)[:, -1]))


def _added(side: Side, by_point: Linear) -> Linear:
    """What each point has more than the next weaker one."""
    ordered = side.weakest_first(by_point)
    return ordered[:, 1:] - ordered[:, :-1]
