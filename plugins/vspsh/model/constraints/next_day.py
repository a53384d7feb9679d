"""What the day must leave for the next one: runs that can be finished, and required levels that can be reached."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from vspsh.common.types import Floats
from vspsh.market.calendar import HOUR, day_of, hours_of
from vspsh.market.state import Direction, PlantState
from vspsh.model.constraints.requirements import (
    LEEWAY_MWH,
    PER_MWH_TOMORROW,
    Shortfall,
    could_start,
    could_stop,
)
from vspsh.model.constraints.water_balance import LEVEL_STEP_MWH, LevelRange
from vspsh.model.envelope import limits_by_level
from vspsh.model.expressions import ZERO, LinearExpression
from vspsh.model.milp import Model
from vspsh.model.variables import CurveVariables, ModeVariables
from vspsh.plant import Plant, Unit


def hours_after(hours: Sequence[datetime]) -> list[datetime]:
    return [hour for hour in hours_of(day_of(hours[-1] + HOUR)) if hour > hours[-1]]


def constrain_overnight_run(
    model: Model,
    plant: Plant,
    next_hours: Sequence[datetime],
    units: Sequence[CurveVariables],
    levels: LevelRange,
    initial: PlantState,
) -> None:
    """A run that passes midnight must meet no outage, and have the water or room to finish."""
    needed_mwh, inflow = dict.fromkeys(Direction, ZERO), plant.reservoir.inflow_mwh_per_hour
    if not (with_min_up_time := [curves for curves in units if curves.unit.min_run_hours > 1]):
        return
    for curves in with_min_up_time:
        unit = curves.unit
        for mode in curves.modes:
            starts = could_start(mode, initial.commitment.get(unit.name))[::-1][: unit.min_run_hours - 1]
            floor_mw = max(0.1, mode.limits.min_mw.max())
            on_outage = [unit.available_mw(mode.direction, hour) < floor_mw for hour in next_hours]
            hours_until_outage = on_outage.index(True) if any(on_outage) else unit.min_run_hours
            remaining_up_hours = model.auxiliary(
                f"remaining_up_hours.{mode.name}", (), 0, min(unit.min_run_hours, hours_until_outage), step=1
            )
            model.add(
                remaining_up_hours >= (unit.min_run_hours - 1 - np.arange(starts.shape[0])) * starts,
                f"overnight_run.hours.{mode.name}",
            )
            if mode.direction is Direction.GENERATING:
                needed_mwh[mode.direction] += (
                    _min_mw_at_any_head(mode) / unit.efficiency + max(0, -inflow)
                ) * remaining_up_hours
            else:
                needed_mwh[mode.direction] += (
                    _min_mw_at_any_head(mode) * unit.efficiency + max(0, inflow)
                ) * remaining_up_hours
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
    model: Model,
    plant: Plant,
    next_hours: Sequence[datetime],
    units: Sequence[CurveVariables],
    levels: LevelRange,
    initial: PlantState,
) -> list[Shortfall]:
    """From the lowest level at midnight, pumping must be able to reach the next day's required levels."""
    reservoir = plant.reservoir
    required_mwh = np.array([reservoir.required_mwh(hour) for hour in next_hours])
    if not (at := np.flatnonzero(required_mwh > reservoir.min_mwh)).size:
        return []
    pumped_mwh = [_pumped_mwh(plant, curves.unit, next_hours) for curves in units]
    gain_mwh = (np.sum(pumped_mwh, axis=0) + reservoir.inflow_mwh_per_hour).cumsum()
    needed_mwh = LinearExpression.of(np.minimum(required_mwh - gain_mwh, reservoir.full_mwh)[at])
    if any(curves.unit.min_run_hours > 1 or curves.unit.min_rest_hours for curves in units):
        is_before = np.arange(len(next_hours)) <= at[:, None]
        needed_mwh += (_lost_mwh(model, plant, units, pumped_mwh, initial) * is_before).sum_after(1)
    short_mwh = model.auxiliary("next_day_shortfall", at.shape, 0, model.largest(needed_mwh), step=LEVEL_STEP_MWH)
    model.add(levels.lowest_mwh[-1] + short_mwh >= needed_mwh, "next_day_level")
    return [Shortfall(short_mwh, PER_MWH_TOMORROW, LEEWAY_MWH)]


def _pumped_mwh(plant: Plant, unit: Unit, hours: Sequence[datetime]) -> Floats:
    """Return what the unit can add to the level in each hour, at any head."""
    limits = limits_by_level(plant.reservoir, unit.pumping)
    mw = np.minimum(np.floor(limits.max_mw.min()), [unit.available_mw(Direction.PUMPING, hour) for hour in hours])
    pumped_mwh: Floats = unit.efficiency * mw * (mw >= limits.min_mw.max())
    return pumped_mwh


def _lost_mwh(
    model: Model, plant: Plant, units: Sequence[CurveVariables], pumped_mwh: Sequence[Floats], initial: PlantState
) -> LinearExpression:
    """Return the water lost in each of the next day's hours because a unit must still generate, or may not pump."""
    shape, lost_mwh = (len(units), len(pumped_mwh[0])), ZERO
    generating, barred = (model.auxiliary(name, shape, 0, 1, step=1) for name in ("still_generating", "pump_barred"))
    for at, curves in enumerate(units):
        unit, initial_direction = curves.unit, initial.commitment.get(curves.unit.name)
        turbine, pump, name = curves.generating, curves.pumping, f"next_day_level.{curves.name}"
        _carry_over(model, generating[at], could_start(turbine, initial_direction), unit.min_run_hours, f"{name}.up")
        _carry_over(
            model,
            barred[at],
            could_start(turbine, initial_direction),
            unit.min_run_hours + unit.min_rest_hours,
            f"{name}.start",
        )
        _carry_over(model, barred[at], turbine.may_run, 1 + unit.min_rest_hours, f"{name}.run")
        _carry_over(model, barred[at], could_stop(pump, initial_direction), unit.min_rest_hours, f"{name}.stop")
        if not plant.pump_while_generating:
            model.add(barred >= generating[at], f"{name}.one_direction")
        lost_mwh += _min_mw_at_any_head(turbine) / unit.efficiency * generating[at] + pumped_mwh[at] * barred[at]
    return lost_mwh


def _carry_over(model: Model, tomorrow: LinearExpression, today: LinearExpression, hours: int, name: str) -> None:
    """Flag each of tomorrow's hours that is within `hours` of an event today."""
    for before in range(min(hours - 1, today.shape[0])):
        model.add(tomorrow[: hours - 1 - before] >= today[-1 - before], f"{name}{before}")


def _min_mw_at_any_head(mode: ModeVariables) -> float:
    """Return the highest that the minimum power can be, plus a tenth for rounding."""
    return float(mode.limits.min_mw.max()) + 0.1
