"""The constraints of the `market` model, one physical idea each.

A curve rises with price. So the level is lowest when every hour clears its top point, and highest when
every hour clears its bottom point. What holds on those two paths holds at any prices whatever.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

from vspsh.bids.records import Direction
from vspsh.optimize.market.variables import Curve, Side
from vspsh.optimize.program import Linear, Program
from vspsh.plant import Reservoir

LEVEL_STEP_MWH = 0.001
LIMIT_STEP_MW = 0.1


@dataclass(frozen=True)
class LevelRange:
    """The levels that any prices can bring about by the start of an hour."""

    lowest_mwh: Linear
    highest_mwh: Linear


def constrain_water_balance(
    program: Program, reservoir: Reservoir, opening_mwh: float, hours: Sequence[Sequence[Curve]], cover: Sequence[float]
) -> list[LevelRange]:
    """min ≤ lowest[t+1] ≤ lowest[t] + gain at the top point, with the share cover[t] of the reserve deployed
    max ≥ highest[t+1] ≥ highest[t] + gain at the bottom point, with none deployed
    """
    # Counted from the opening level, so that resting is exactly feasible in whole steps too.
    room_mwh = reservoir.min_mwh - opening_mwh, reservoir.max_mwh - opening_mwh
    ranges = [LevelRange(opening_mwh, opening_mwh)]
    for hour, curves in enumerate(hours):
        lowest, highest = (
            opening_mwh + program.quantity(*room_mwh, step=LEVEL_STEP_MWH, name=f"{path}_mwh[{hour + 1}]")
            for path in ("lowest", "highest")
        )
        top_gain_mwh = sum(curve.gain_mwh(-1, cover[hour]) for curve in curves)
        bottom_gain_mwh = sum(curve.gain_mwh(0, 0.0) for curve in curves)
        program.require(lowest <= ranges[-1].lowest_mwh + top_gain_mwh, f"lowest_balance[{hour}]")
        program.require(highest >= ranges[-1].highest_mwh + bottom_gain_mwh, f"highest_balance[{hour}]")
        ranges.append(LevelRange(lowest, highest))
    return ranges[:-1]


def constrain_rising(program: Program, side: Side) -> None:
    """At a higher price, the unit generates no less and pumps no more. Each start adds at least the least power."""
    for weaker, stronger in pairwise(side.weakest_first):
        label = f"{side.label},{stronger}"
        starts = side.running[stronger] - side.running[weaker]
        program.require(starts >= 0, f"running_order[{label}]")
        program.require(side.mw[stronger] - side.mw[weaker] >= side.limits.least_mw * starts, f"mw_order[{label}]")


def constrain_one_direction(program: Program, curves: Sequence[Curve]) -> None:
    """generating[unit] + pumping[any unit] ≤ 1, at every price point"""
    for one, other in product(curves, repeat=2):
        for at in range(len(one.points)):
            both = one.generating.running[at] + other.pumping.running[at]
            program.require(both <= 1, f"one_direction[{one.label},{other.label},{at}]")


def constrain_floor(program: Program, side: Side, levels: LevelRange) -> None:
    """power, less any reserve held while pumping ≥ the minimum at both ends of the level range, when running

    The envelope is convex, so a limit that holds at both ends holds between them.
    """
    limits = side.limits
    highest_mw = float(limits.min_mw.max()) + LIMIT_STEP_MW
    floor_mw = program.quantity(0, highest_mw, step=LIMIT_STEP_MW, name=f"floor_mw[{side.label}]")
    for at, (line, level_mwh) in enumerate(product(limits.floors, (levels.lowest_mwh, levels.highest_mwh))):
        program.require(floor_mw >= line.at_zero_mw + line.mw_per_mwh * level_mwh, f"floor[{side.label},{at}]")
    for at, running in enumerate(side.running):
        mw = side.mw[at] - side.reserve_mw[at] if side.direction is Direction.PUMPING else side.mw[at]
        program.require(mw >= limits.least_mw * running, f"above_least[{side.label},{at}]")
        program.require(mw >= floor_mw - highest_mw * (1 - running), f"above_floor[{side.label},{at}]")


def constrain_ceiling(program: Program, side: Side, levels: LevelRange) -> None:
    """power, plus any reserve held while generating ≤ the maximum at both ends of the level range; 0 at rest"""
    limits = side.limits
    lowest_mw = math.floor(limits.max_mw.min())
    ceiling_mw = program.quantity(lowest_mw, limits.most_mw, step=LIMIT_STEP_MW, name=f"ceiling_mw[{side.label}]")
    for at, (line, level_mwh) in enumerate(product(limits.ceilings, (levels.lowest_mwh, levels.highest_mwh))):
        program.require(ceiling_mw <= line.at_zero_mw + line.mw_per_mwh * level_mwh, f"ceiling[{side.label},{at}]")
    for at, running in enumerate(side.running):
        mw = side.mw[at] + side.reserve_mw[at] if side.direction is Direction.GENERATING else side.mw[at]
        program.require(mw <= limits.most_mw * running, f"below_most[{side.label},{at}]")
        # The last term changes no solution. It stops the relaxation from paying 95% of a start for full power.
        program.require(mw <= ceiling_mw - lowest_mw * (1 - running), f"below_ceiling[{side.label},{at}]")


def constrain_reserve_held(program: Program, curve: Curve) -> None:
    """reserve held at a point = the hour's offer × running, so the whole offer fits wherever the unit runs"""
    most_mw = max(side.limits.range_mw for side in curve.sides)
    for side in curve.sides:
        for weaker, stronger in pairwise(side.weakest_first):
            label = f"{side.label},{stronger}"
            more_mw = side.reserve_mw[stronger] - side.reserve_mw[weaker]
            starts = side.running[stronger] - side.running[weaker]
            program.require(more_mw >= 0, f"held_order[{label}]")
            program.require(more_mw <= side.limits.range_mw * starts, f"held_alike[{label}]")
        strongest = side.weakest_first[-1]
        unheld_mw = curve.reserve_mw - side.reserve_mw[strongest]
        program.require(unheld_mw >= 0, f"held_at_most[{side.label}]")
        program.require(unheld_mw <= most_mw * (1 - side.running[strongest]), f"held_in_full[{side.label}]")
