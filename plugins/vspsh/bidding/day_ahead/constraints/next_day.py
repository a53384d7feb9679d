"""What the day must leave for the next one: runs that can be finished, and required levels that can be reached."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from vspsh.bidding.day_ahead.constraints.requirements import (
    LEEWAY_MWH,
    PER_MWH_TOMORROW,
    Shortfall,
    could_start,
    could_stop,
)
from vspsh.bidding.day_ahead.constraints.water_balance import LevelRange
from vspsh.bidding.day_ahead.expressions import ZERO, LinearExpression
from vspsh.bidding.day_ahead.milp import Model
from vspsh.bidding.day_ahead.variables import LEVEL_STEP_MWH, CurveVariables, ModeVariables
from vspsh.common.types import Floats
from vspsh.market.calendar import HOUR, day_of, hours_of
from vspsh.market.state import PlantState
from vspsh.plant import Direction
from vspsh.plant.physics import Physics


def hours_after(hours: Sequence[datetime]) -> list[datetime]:
    return [hour for hour in hours_of(day_of(hours[-1] + HOUR)) if hour > hours[-1]]


def constrain_overnight_run(
    model: Model, tomorrow: Physics, units: Sequence[CurveVariables], levels: LevelRange, initial: PlantState
) -> None:
    """A run that passes midnight must meet no outage, and have the water or room to finish."""
    needed_mwh = dict.fromkeys(Direction, ZERO)
    flow_mwh = {Direction.GENERATING: -tomorrow.resting_gain_mwh.min(), Direction.PUMPING: tomorrow.inflow_mwh.max()}
    if not (with_min_up_time := [curves for curves in units if curves.unit.min_run_hours > 1]):
        return
    for curves in with_min_up_time:
        unit = curves.unit
        for mode in curves.modes:
            starts = could_start(mode, initial.commitment.get(unit.name))[::-1][: unit.min_run_hours - 1]
            floor_mw = max(0.1, mode.limits.min_mw.max())
            on_outage = (tomorrow.mode(unit, mode.direction).available_mw < floor_mw).tolist()
            hours_until_outage = on_outage.index(True) if any(on_outage) else unit.min_run_hours
            remaining_up_hours = model.auxiliary(
                f"remaining_up_hours.{mode.name}", (), 0, min(unit.min_run_hours, hours_until_outage), step=1
            )
            model.add(
                remaining_up_hours >= (unit.min_run_hours - 1 - np.arange(starts.shape[0])) * starts,
                f"overnight_run.hours.{mode.name}",
            )
            hourly_mwh = _min_water_at_any_head(mode) + max(0, flow_mwh[mode.direction])
            needed_mwh[mode.direction] += hourly_mwh * remaining_up_hours
    lowest_mwh = levels.lowest_mwh[-1] - needed_mwh[Direction.GENERATING]
    highest_mwh = levels.highest_mwh[-1] + needed_mwh[Direction.PUMPING]
    for curves in with_min_up_time:
        model.add(
            lowest_mwh >= levels.bounds.floor_when(curves.generating.may_run[-1]), f"overnight_run.water.{curves.name}"
        )
        model.add(
            highest_mwh <= levels.bounds.ceiling_when(curves.pumping.may_run[-1]), f"overnight_run.room.{curves.name}"
        )


def constrain_next_day_level(
    model: Model, tomorrow: Physics, units: Sequence[CurveVariables], levels: LevelRange, initial: PlantState
) -> list[Shortfall]:
    """From any level at midnight, pumping must be able to reach tomorrow's floors, and generating its ceilings."""
    reservoir, last_hour, shortfalls = tomorrow.plant.reservoir, tomorrow.hours[0] - HOUR, []
    # A ceiling is a floor on the level with its sign changed.
    for direction, sign, level_mwh, required_mwh, bound_mwh, reachable_mwh in (
        (Direction.PUMPING, 1, levels.lowest_mwh[-1], tomorrow.required_min_mwh, reservoir.min_mwh, reservoir.full_mwh),
        (
            Direction.GENERATING,
            -1,
            levels.highest_mwh[-1],
            tomorrow.required_max_mwh,
            reservoir.max_mwh,
            reservoir.empty_mwh,
        ),
    ):
        if not (at := np.flatnonzero(sign * required_mwh > sign * bound_mwh)).size:
            continue
        moved_mwh = [tomorrow.mode(curves.unit, direction).reliable_water_mwh for curves in units]
        flow_mwh = tomorrow.resting_gain_mwh if sign > 0 else -tomorrow.inflow_mwh
        gain_mwh = (np.sum(moved_mwh, axis=0) + flow_mwh).cumsum()
        needed_mwh = LinearExpression.of(
            np.minimum(sign * required_mwh - gain_mwh, sign * reachable_mwh(last_hour))[at]
        )
        if any(curves.unit.min_run_hours > 1 or curves.unit.min_rest_hours for curves in units):
            is_before = np.arange(len(tomorrow.hours)) <= at[:, None]
            needed_mwh += (_lost_mwh(model, tomorrow, direction, units, moved_mwh, initial) * is_before).sum_after(1)
        max_short_mwh = model.largest(needed_mwh) + levels.bounds.max_mwh * (sign < 0) + 1
        short_mwh = model.auxiliary(f"next_day_shortfall.{direction}", at.shape, 0, max_short_mwh, step=LEVEL_STEP_MWH)
        model.add(sign * level_mwh + short_mwh >= needed_mwh, f"next_day_level.{direction}")
        shortfalls.append(Shortfall(short_mwh, PER_MWH_TOMORROW, LEEWAY_MWH))
    return shortfalls


def _lost_mwh(
    model: Model,
    tomorrow: Physics,
    needed: Direction,
    units: Sequence[CurveVariables],
    moved_mwh: Sequence[Floats],
    initial: PlantState,
) -> LinearExpression:
    """Return the progress lost in each of tomorrow's hours because a unit must run the other way, or may not start."""
    shape, lost_mwh = (len(units), len(tomorrow.hours)), ZERO
    opposing, barred = (model.auxiliary(f"{name}.{needed}", shape, 0, 1, step=1) for name in ("opposing", "barred"))
    for at, curves in enumerate(units):
        unit, initial_direction = curves.unit, initial.commitment.get(curves.unit.name)
        other, mode = curves.modes if needed is Direction.PUMPING else curves.modes[::-1]
        name, other_starts = f"next_day_level.{mode.name}", could_start(other, initial_direction)
        _carry_over(model, opposing[at], other_starts, unit.min_run_hours, f"{name}.up")
        _carry_over(model, barred[at], other_starts, unit.min_run_hours + unit.min_rest_hours, f"{name}.start")
        _carry_over(model, barred[at], other.may_run, 1 + unit.min_rest_hours, f"{name}.run")
        _carry_over(model, barred[at], could_stop(mode, initial_direction), unit.min_rest_hours, f"{name}.stop")
        if not tomorrow.plant.pump_while_generating:
            model.add(barred >= opposing[at], f"{name}.one_direction")
        lost_mwh += _min_water_at_any_head(other) * opposing[at] + moved_mwh[at] * barred[at]
    return lost_mwh


def _carry_over(model: Model, tomorrow: LinearExpression, today: LinearExpression, hours: int, name: str) -> None:
    """Flag each of tomorrow's hours that is within `hours` of an event today."""
    for before in range(min(hours - 1, today.shape[0])):
        model.add(tomorrow[: hours - 1 - before] >= today[-1 - before], f"{name}{before}")


def _min_water_at_any_head(mode: ModeVariables) -> float:
    """Return the most water that an hour at the minimum power can move, with a tenth of a MW for rounding."""
    return float(mode.physics.water_mwh(mode.limits.min_mw.max() + 0.1))
