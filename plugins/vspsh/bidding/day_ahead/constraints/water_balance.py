"""Robust deliverability: the reservoir's level stays in bounds whatever prices clear.

A curve rises with price. So the level is lowest when every hour clears its top point, and highest when
every hour clears its bottom point. What holds on those two paths holds at any prices whatever.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vspsh.bidding.day_ahead.expressions import ZERO, LinearExpression
from vspsh.bidding.day_ahead.milp import Model
from vspsh.bidding.day_ahead.variables import LEVEL_STEP_MWH, CurveVariables, Shares
from vspsh.common.types import Floats
from vspsh.market.products import Service
from vspsh.plant import Direction
from vspsh.plant.hulls import Line
from vspsh.plant.physics import Physics


@dataclass(frozen=True)
class ReservoirBounds:
    """The level's bounds. A unit keeps the margin, but a measurement or inflow may put the level beyond it."""

    floor_mwh: float  # no unit generates below it
    ceiling_mwh: float  # no unit pumps above it
    min_mwh: float  # the lowest that the level can be all day
    max_mwh: float
    outside_mwh: float  # by how much the initial level is beyond the reservoir's own limits

    @staticmethod
    def of(physics: Physics, initial_level_mwh: float) -> "ReservoirBounds":
        reservoir = physics.plant.reservoir
        floor_mwh, ceiling_mwh = reservoir.min_mwh + reservoir.margin_mwh, reservoir.max_mwh - reservoir.margin_mwh
        min_mwh = min(initial_level_mwh, reservoir.min_mwh if physics.resting_gain_mwh.min() < 0 else floor_mwh)
        max_mwh = max(initial_level_mwh, reservoir.max_mwh if physics.inflow_mwh.max() > 0 else ceiling_mwh)
        return ReservoirBounds(floor_mwh, ceiling_mwh, min_mwh, max_mwh, reservoir.outside_mwh(initial_level_mwh))

    def floor_when(self, generating: LinearExpression) -> LinearExpression:
        return self.min_mwh + (self.floor_mwh - self.min_mwh) * generating

    def ceiling_when(self, pumping: LinearExpression) -> LinearExpression:
        return self.max_mwh - (self.max_mwh - self.ceiling_mwh) * pumping

    def overhang_mw(self, lines: Sequence[Line]) -> float:
        """Return how far the lines can stray from the envelope, where they are followed past the reservoir's end."""
        return self.outside_mwh * max(abs(line.slope) for line in lines)


@dataclass(frozen=True)
class LevelRange:
    """The levels that any prices can bring about, at the start of each hour and at the end of the last."""

    lowest_mwh: LinearExpression
    highest_mwh: LinearExpression
    spilled_mwh: LinearExpression  # over the day, on the highest path
    turbined_release_mwh: LinearExpression  # [hour, price point]
    bounds: ReservoirBounds

    def min_over_levels(self, line: Line) -> LinearExpression:
        level_mwh = self.lowest_mwh if line.slope > 0 else self.highest_mwh
        return line.intercept + line.slope * level_mwh[:-1]

    def max_over_levels(self, line: Line) -> LinearExpression:
        level_mwh = self.highest_mwh if line.slope > 0 else self.lowest_mwh
        return line.intercept + line.slope * level_mwh[:-1]


def constrain_min_release(
    model: Model, release_mwh: Floats, units: Sequence[CurveVariables], may_run: Shares
) -> tuple[LinearExpression, LinearExpression]:
    """What the turbines draw counts towards the minimum release.

    Return the least that counts at each price point, and the most that counts at each hour's bottom point.
    """
    turbines = [curves.generating for curves in units]
    shape = turbines[0].commitment.shape
    if not release_mwh.any():
        return LinearExpression.empty(shape), LinearExpression.empty(shape[:1])
    turbined_mwh = model.auxiliary("turbined_release", shape, 0, release_mwh[:, None], step=LEVEL_STEP_MWH)
    # A turbine counts for no more than it draws, nor than the release. The first is the tighter for small ones.
    for at, small_mw in enumerate(sorted({0.0, *(mode.limits.rating_mw for mode in turbines)})):
        counted = (
            -mode.min_gain_mwh if mode.limits.rating_mw <= small_mw else release_mwh[:, None] * mode.commitment
            for mode in turbines
        )
        model.add(turbined_mwh <= sum(counted, ZERO), f"min_release.drawn{at}")
    if may_run:  # this changes no solution, and tightens the relaxation
        model.add(turbined_mwh <= release_mwh[:, None] * may_run[Direction.GENERATING], "min_release.direction")
    any_running = model.integer("any_generating", shape[:1])  # whole, or one of four pooled units would make a quarter
    model.add(turbined_mwh[:, 0] <= release_mwh * any_running, "min_release.credited")  # it only tightens
    for mode in turbines:
        model.add(any_running >= mode.must_run, f"min_release.any.{mode.name}")
    return turbined_mwh, release_mwh * any_running


def constrain_water_balance(
    model: Model,
    physics: Physics,
    initial_level_mwh: float,
    units: Sequence[CurveVariables],
    covers: Mapping[Service, Floats],
    may_run: Shares,
) -> LevelRange:
    """Bound the level from below and from above, and return the two paths.

    lowest[t+1] ≤ lowest[t] + net inflow + least gain at the top point, less the share cover[t] of the room up
    highest[t+1] ≥ highest[t] + net inflow + most gain at the bottom point, plus that of the room down
    """
    plant, reservoir = physics.plant, physics.plant.reservoir
    max_spill_mwh, max_loss_mwh = physics.inflow_mwh.clip(min=0), (-physics.resting_gain_mwh).clip(min=0)
    can_spill, can_lose = max_spill_mwh.any(), max_loss_mwh.any()
    bounds, later = ReservoirBounds.of(physics, initial_level_mwh), np.arange(len(physics.hours) + 1) > 0
    min_mwh, max_mwh = bounds.min_mwh, bounds.max_mwh

    def path_from(name: str, first_mwh: float, zero_mwh: float, min_mwh: float, max_mwh: float) -> LinearExpression:
        """Define the levels as offsets from a day of rest, so that rest is feasible in integers too."""
        room_mwh = later * (min_mwh - zero_mwh), later * (max_mwh - zero_mwh)
        return model.auxiliary(name, later.shape, *room_mwh, step=LEVEL_STEP_MWH) + np.where(later, zero_mwh, first_mwh)

    # Outside the reservoir a unit has the limits of the nearer end, so one path keeps to that end.
    low_mwh, high_mwh = min(initial_level_mwh, reservoir.max_mwh), max(initial_level_mwh, reservoir.min_mwh)
    lowest = path_from(
        "lowest_level", low_mwh, min_mwh if can_lose else low_mwh, min_mwh, min(max_mwh, reservoir.max_mwh)
    )
    highest = path_from(
        "highest_level", high_mwh, max_mwh if can_spill else high_mwh, max(min_mwh, reservoir.min_mwh), max_mwh
    )
    low, high = lowest[:-1], highest[:-1]
    # In these cases the bounds are checked after each unit, so that none relies on later units or on inflow.
    is_inside = bounds.floor_mwh <= initial_level_mwh <= bounds.ceiling_mwh
    each_turn = can_spill or can_lose or plant.pump_while_generating or not is_inside
    for curves in units:
        low += curves.min_gain_mwh[:, -1]
        high += curves.max_gain_mwh[:, 0]
        for service, cover in covers.items():
            if service.takes_room_up:
                low -= cover * curves.deployed_mwh(service)[:, -1]
            if service.takes_room_down:
                high += cover * curves.deployed_mwh(service)[:, 0]
        if each_turn:
            model.add(
                low >= bounds.floor_when(curves.generating.commitment[:, -1]),
                f"water_balance.floor.after_{curves.name}",
            )
            model.add(
                high <= bounds.ceiling_when(curves.pumping.commitment[:, 0]),
                f"water_balance.ceiling.after_{curves.name}",
            )

    def idle_mwh(name: str, flow_mwh: Floats, room_mwh: LinearExpression) -> LinearExpression:
        """Return the part of each hour's flow that has no effect, because the level is at its bound."""
        if not flow_mwh.any():
            return LinearExpression.empty(flow_mwh.shape)
        at_bound = model.integer(f"at_bound.{name}", flow_mwh.shape, upper=flow_mwh > 0)
        idle_mwh = model.auxiliary(name, flow_mwh.shape, 0, flow_mwh + LEVEL_STEP_MWH, step=LEVEL_STEP_MWH)
        model.add(idle_mwh <= (flow_mwh + LEVEL_STEP_MWH) * at_bound, f"water_balance.{name}")
        model.add(room_mwh <= (max_mwh - min_mwh) * (1 - at_bound), f"water_balance.at_bound.{name}")
        return idle_mwh

    spilled_mwh = idle_mwh("spill", max_spill_mwh, max_mwh - highest[1:])
    turbined_mwh, most_turbined_mwh = constrain_min_release(model, physics.release_mwh, units, may_run)
    low += idle_mwh("unmet_loss", max_loss_mwh, lowest[1:] - min_mwh) + turbined_mwh[:, -1]
    high += most_turbined_mwh - spilled_mwh
    model.add(lowest[1:] <= low + physics.resting_gain_mwh, "water_balance.lowest")
    model.add(highest[1:] >= high + physics.resting_gain_mwh, "water_balance.highest")
    return LevelRange(lowest, highest, spilled_mwh.sum_after(0), turbined_mwh, bounds)
