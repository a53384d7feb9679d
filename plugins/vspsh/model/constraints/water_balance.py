"""Robust deliverability: the reservoir's level stays in bounds whatever prices clear.

A curve rises with price. So the level is lowest when every hour clears its top point, and highest when
every hour clears its bottom point. What holds on those two paths holds at any prices whatever.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vspsh.common.types import Floats
from vspsh.model.envelope import Line
from vspsh.model.expressions import ZERO, LinearExpression
from vspsh.model.milp import Model
from vspsh.model.variables import CurveVariables
from vspsh.plant import Plant, Reservoir

LEVEL_STEP_MWH = 0.001


@dataclass(frozen=True)
class LevelBounds:
    """The level's bounds. A unit keeps the margin, but a measurement or inflow may put the level beyond it."""

    floor_mwh: float  # no unit generates below it
    ceiling_mwh: float  # no unit pumps above it
    min_mwh: float  # the lowest that the level can be all day
    max_mwh: float
    outside_mwh: float  # by how much the initial level is beyond the reservoir's own limits

    @staticmethod
    def of(reservoir: Reservoir, initial_level_mwh: float) -> "LevelBounds":
        floor_mwh, ceiling_mwh = reservoir.min_mwh + reservoir.margin_mwh, reservoir.max_mwh - reservoir.margin_mwh
        min_mwh = min(initial_level_mwh, reservoir.min_mwh if reservoir.inflow_mwh_per_hour < 0 else floor_mwh)
        max_mwh = max(initial_level_mwh, reservoir.max_mwh if reservoir.inflow_mwh_per_hour > 0 else ceiling_mwh)
        return LevelBounds(floor_mwh, ceiling_mwh, min_mwh, max_mwh, reservoir.outside_mwh(initial_level_mwh))

    def floor_when(self, generating: LinearExpression) -> LinearExpression:
        return self.min_mwh + (self.floor_mwh - self.min_mwh) * generating

    def ceiling_when(self, pumping: LinearExpression) -> LinearExpression:
        return self.max_mwh - (self.max_mwh - self.ceiling_mwh) * pumping

    def overhang_mw(self, lines: Sequence[Line]) -> float:
        """Return how far the lines can stray from the envelope, where they are followed past the reservoir's end."""
        return self.outside_mwh * max(abs(line.mw_per_mwh) for line in lines)


@dataclass(frozen=True)
class LevelRange:
    """The levels that any prices can bring about, at the start of each hour and at the end of the last."""

    lowest_mwh: LinearExpression
    highest_mwh: LinearExpression
    spilled_mwh: LinearExpression  # over the day, on the highest path
    bounds: LevelBounds

    def min_over_levels(self, line: Line) -> LinearExpression:
        level_mwh = self.lowest_mwh if line.mw_per_mwh > 0 else self.highest_mwh
        return line.at_zero_mw + line.mw_per_mwh * level_mwh[:-1]

    def max_over_levels(self, line: Line) -> LinearExpression:
        level_mwh = self.highest_mwh if line.mw_per_mwh > 0 else self.lowest_mwh
        return line.at_zero_mw + line.mw_per_mwh * level_mwh[:-1]


def constrain_water_balance(
    model: Model, plant: Plant, initial_level_mwh: float, units: Sequence[CurveVariables], cover: Floats
) -> LevelRange:
    """Bound the level from below and from above, and return the two paths.

    lowest[t+1] ≤ lowest[t] + inflow + gain at the top point, with the share cover[t] of the reserve deployed
    highest[t+1] ≥ highest[t] + inflow + gain at the bottom point, with none deployed
    """
    reservoir, inflow_mwh = plant.reservoir, plant.reservoir.inflow_mwh_per_hour
    bounds, later = LevelBounds.of(reservoir, initial_level_mwh), np.arange(len(cover) + 1) > 0
    min_mwh, max_mwh = bounds.min_mwh, bounds.max_mwh

    def path_from(name: str, first_mwh: float, zero_mwh: float, min_mwh: float, max_mwh: float) -> LinearExpression:
        """Define the levels as offsets from a day of rest, so that rest is feasible in integers too."""
        room_mwh = later * (min_mwh - zero_mwh), later * (max_mwh - zero_mwh)
        return model.auxiliary(name, later.shape, *room_mwh, step=LEVEL_STEP_MWH) + np.where(later, zero_mwh, first_mwh)

    # Outside the reservoir a unit has the limits of the nearer end, so one path keeps to that end.
    low_mwh, high_mwh = min(initial_level_mwh, reservoir.max_mwh), max(initial_level_mwh, reservoir.min_mwh)
    lowest = path_from(
        "lowest_level", low_mwh, min_mwh if inflow_mwh < 0 else low_mwh, min_mwh, min(max_mwh, reservoir.max_mwh)
    )
    highest = path_from(
        "highest_level", high_mwh, max_mwh if inflow_mwh > 0 else high_mwh, max(min_mwh, reservoir.min_mwh), max_mwh
    )
    low, high = lowest[:-1], highest[:-1]
    # In these cases the bounds are checked after each unit, so that none relies on later units or on inflow.
    each_turn = (
        inflow_mwh or plant.pump_while_generating or not bounds.floor_mwh <= initial_level_mwh <= bounds.ceiling_mwh
    )
    for curves in units:
        low, high = low + curves.gain_mwh[:, -1] - cover * curves.deployed_mwh[:, -1], high + curves.gain_mwh[:, 0]
        if each_turn:
            model.add(
                low >= bounds.floor_when(curves.generating.commitment[:, -1]), f"water_balance.floor.{curves.name}"
            )
            model.add(
                high <= bounds.ceiling_when(curves.pumping.commitment[:, 0]), f"water_balance.ceiling.{curves.name}"
            )

    spilled_mwh = ZERO
    if inflow_mwh:
        # The part of an hour's inflow or loss that has no effect, because the level is at its bound.
        at_bound, max_idle_mwh = model.binary("at_bound", cover.shape), abs(inflow_mwh) + LEVEL_STEP_MWH
        idle_mwh = model.auxiliary("spill", cover.shape, 0, max_idle_mwh, step=LEVEL_STEP_MWH)
        model.add(idle_mwh <= max_idle_mwh * at_bound, "water_balance.spill")
        room_mwh = max_mwh - highest[1:] if inflow_mwh > 0 else lowest[1:] - min_mwh
        model.add(room_mwh <= (max_mwh - min_mwh) * (1 - at_bound), "water_balance.at_bound")
        if inflow_mwh > 0:
            high, spilled_mwh = high - idle_mwh, idle_mwh.sum_after(0)
        else:
            low += idle_mwh
    model.add(lowest[1:] <= low + inflow_mwh, "water_balance.lowest")
    model.add(highest[1:] >= high + inflow_mwh, "water_balance.highest")
    return LevelRange(lowest, highest, spilled_mwh, bounds)
