"""What the day must leave for the next one: runs that can be finished, and required levels that can be reached."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from vspsh.arrays import Floats
from vspsh.bids.records import Direction, PlantState
from vspsh.operating_day import HOUR, day_of, hours_of
from vspsh.optimize.market.constraints import LEVEL_STEP_MWH, LevelRange
from vspsh.optimize.market.linear import ZERO, Linear
from vspsh.optimize.market.program import Program
from vspsh.optimize.market.requirements import (
    LEEWAY_MWH,
    PER_MWH_TOMORROW,
    Shortfall,
    could_start,
    could_stop,
    may_run,
)
from vspsh.optimize.market.variables import Curves, Side
from vspsh.optimize.physics import limits_by_level
from vspsh.plant import Plant, Unit


def hours_after(hours: Sequence[datetime]) -> list[datetime]:
    return [hour for hour in hours_of(day_of(hours[-1] + HOUR)) if hour > hours[-1]]


def constrain_late_starts(
    program: Program,
    plant: Plant,
    next_hours: Sequence[datetime],
    units: Sequence[Curves],
    levels: LevelRange,
    opening: PlantState,
) -> None:
    """A run that is not over at midnight must meet no outage, and find water or room to finish at its least power."""
    needed_mwh, inflow = dict.fromkeys(Direction, ZERO), plant.reservoir.inflow_mwh_per_hour
    if not (slow := [curves for curves in units if curves.unit.min_run_hours > 1]):
        return
    for curves in slow:
        unit = curves.unit
        for side in curves.sides:
            starts = could_start(side, opening.running.get(unit.name))[::-1][: unit.min_run_hours - 1]
            floor_mw = max(0.1, side.limits.min_mw.max())
            out = [unit.available_mw(side.direction, hour) < floor_mw for hour in next_hours]
            clear_hours = out.index(True) if any(out) else unit.min_run_hours
            owed_hours = program.quantities((), 0, min(unit.min_run_hours, clear_hours), step=1)
            program.require(owed_hours >= (unit.min_run_hours - 1 - np.arange(starts.shape[0])) * starts)
            if side.direction is Direction.GENERATING:
                needed_mwh[side.direction] += (_least_mw(side) / unit.efficiency + max(0, -inflow)) * owed_hours
            else:
                needed_mwh[side.direction] += (_least_mw(side) * unit.efficiency + max(0, inflow)) * owed_hours
    lowest_mwh = levels.lowest_mwh[-1] - needed_mwh[Direction.GENERATING]
    highest_mwh = levels.highest_mwh[-1] + needed_mwh[Direction.PUMPING]
    for curves in slow:
        program.require(lowest_mwh >= levels.bounds.floor_when(may_run(curves.generating)[-1]))
        program.require(highest_mwh <= levels.bounds.ceiling_when(may_run(curves.pumping)[-1]))


def constrain_next_required_levels(
    program: Program,
    plant: Plant,
    next_hours: Sequence[datetime],
    units: Sequence[Curves],
    levels: LevelRange,
    opening: PlantState,
) -> list[Shortfall]:
    """lowest level at midnight + all that can be pumped − what run and rest times take from that ≥ the required one"""
    reservoir = plant.reservoir
    required_mwh = np.array([reservoir.required_mwh(hour) for hour in next_hours])
    if not (at := np.flatnonzero(required_mwh > reservoir.min_mwh)).size:
        return []
    pumped_mwh = [_pumped_mwh(plant, curves.unit, next_hours) for curves in units]
    gain_mwh = (np.sum(pumped_mwh, axis=0) + reservoir.inflow_mwh_per_hour).cumsum()
    needed_mwh = Linear.of(np.minimum(required_mwh - gain_mwh, reservoir.full_mwh)[at])
    if any(curves.unit.min_run_hours > 1 or curves.unit.min_rest_hours for curves in units):
        is_before = np.arange(len(next_hours)) <= at[:, None]
        needed_mwh += (_lost_mwh(program, plant, units, pumped_mwh, opening) * is_before).sum_after(1)
    short_mwh = program.quantities(at.shape, 0, program.largest(needed_mwh), step=LEVEL_STEP_MWH)
    program.require(levels.lowest_mwh[-1] + short_mwh >= needed_mwh)
    return [Shortfall(short_mwh, PER_MWH_TOMORROW, LEEWAY_MWH)]


def _pumped_mwh(plant: Plant, unit: Unit, hours: Sequence[datetime]) -> Floats:
    """What the unit can add in each hour, at any head."""
    limits = limits_by_level(plant.reservoir, unit.pumping)
    mw = np.minimum(np.floor(limits.max_mw.min()), [unit.available_mw(Direction.PUMPING, hour) for hour in hours])
    pumped_mwh: Floats = unit.efficiency * mw * (mw >= limits.min_mw.max())
    return pumped_mwh


def _lost_mwh(
    program: Program, plant: Plant, units: Sequence[Curves], pumped_mwh: Sequence[Floats], opening: PlantState
) -> Linear:
    """In each of the next day's hours, the water lost because a unit could still have to generate, or may not pump."""
    generating, barred = (program.quantities((len(units), len(pumped_mwh[0])), 0, 1, step=1) for _ in range(2))
    lost_mwh = ZERO
    for at, curves in enumerate(units):
        unit, was = curves.unit, opening.running.get(curves.unit.name)
        turbine, pump = curves.generating, curves.pumping
        _carry_over(program, generating[at], could_start(turbine, was), unit.min_run_hours)
        _carry_over(program, barred[at], could_start(turbine, was), unit.min_run_hours + unit.min_rest_hours)
        _carry_over(program, barred[at], may_run(turbine), 1 + unit.min_rest_hours)
        _carry_over(program, barred[at], could_stop(pump, was), unit.min_rest_hours)
        if not plant.pump_while_generating:
            program.require(barred >= generating[at])
        lost_mwh += _least_mw(turbine) / unit.efficiency * generating[at] + pumped_mwh[at] * barred[at]
    return lost_mwh


def _carry_over(program: Program, tomorrow: Linear, begins_today: Linear, lasts_hours: int) -> None:
    """Mark each of the next day's hours that is reached by something that begins today."""
    for before in range(min(lasts_hours - 1, begins_today.shape[0])):
        program.require(tomorrow[: lasts_hours - 1 - before] >= begins_today[-1 - before])


def _least_mw(side: Side) -> float:
    """At any head, and rounded up to a tenth."""
    return float(side.limits.min_mw.max()) + 0.1
