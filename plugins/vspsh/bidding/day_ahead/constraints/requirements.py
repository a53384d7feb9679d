"""Minimum up and down times, starts, and required levels. Like the other constraints, they hold at any prices."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from vspsh.bidding.day_ahead.constraints.water_balance import LevelRange
from vspsh.bidding.day_ahead.expressions import ZERO, LinearExpression
from vspsh.bidding.day_ahead.milp import Kind, Model
from vspsh.bidding.day_ahead.variables import LEVEL_STEP_MWH, CurveVariables, ModeVariables
from vspsh.market.state import PlantState
from vspsh.plant import Direction
from vspsh.plant.physics import Physics

# The penalties for a shortfall. The requirement with the largest is relaxed last.
PER_HOUR_OF_RUNNING, PER_MWH_TODAY, PER_MWH_TOMORROW = 1e5, 100.0, 10.0
LEEWAY_MWH = 0.5  # around the least shortfall, without which the bids would have no freedom


@dataclass(frozen=True)
class Shortfall:
    """By how much some requirements are missed. It is held at 0 unless they can't be met."""

    size: LinearExpression
    penalty: float  # for each unit of size
    leeway: float


def constrain_min_up_and_down_time(model: Model, curves: CurveVariables, initial: PlantState) -> list[Shortfall]:
    """After any possible start the unit keeps running, and after any possible stop it rests."""
    unit, hours, shortfalls = curves.unit, curves.generating.commitment.shape[0], []
    initial_direction = initial.commitment.get(unit.name)
    remaining = min(hours, initial.remaining_hours.get(unit.name, 0))
    for mode, other in (curves.modes, curves.modes[::-1]):
        name = f"min_up_and_down_time.{mode.name}"
        for lag in range(1, min(hours, unit.min_run_hours)):
            model.add(could_start(mode, initial_direction)[:-lag] <= mode.must_run[lag:], f"{name}.up{lag}")
        may_have_run = _hour_before(mode.may_run, initial_direction is mode.direction)
        begins_wait = could_stop(mode, initial_direction) + other.may_run  # these exclude each other
        for lag in range(min(hours, unit.min_rest_hours)):
            model.add(may_have_run[: hours - lag] + other.may_run[lag:] <= 1, f"{name}.turn{lag}")
            if lag:
                model.add(begins_wait[:-lag] + mode.may_run[lag:] <= 1, f"{name}.down{lag}")
        if remaining and initial_direction is None:
            model.add(mode.may_run[:remaining] <= 0, f"{name}.still_down")
        elif remaining and initial_direction is mode.direction:
            stopped = model.auxiliary(f"stopped_early.{mode.name}", (remaining,), 0, 1, step=1)
            model.add(mode.must_run[:remaining] + stopped >= 1, f"{name}.still_up")
            model.add(stopped >= _hour_before(stopped, False), f"{name}.stays_stopped")
            shortfalls.append(Shortfall(stopped, PER_HOUR_OF_RUNNING, 0))
    return shortfalls


def constrain_run_windows(model: Model, curves: CurveVariables, initial: PlantState) -> None:
    """At the lowest prices and at the highest, the unit starts once in a minimum run, and stops once in a minimum rest.

    These are Rajan and Takriti's inequalities. They change no solution, and tighten the relaxation and a pool's counts.
    """
    unit = curves.unit
    if unit.min_run_hours < 2 and not unit.min_rest_hours:
        return
    for end, point in [("bottom", 0), ("top", -1)][: 1 + unit.continuous_mode]:
        busy = ZERO
        for mode in curves.modes:
            running, name = mode.commitment[:, point], f"{end}.{mode.name}"
            change = running - _hour_before(running, initial.commitment.get(unit.name) is mode.direction)
            starts = model.auxiliary(f"starts.{name}", running.shape, 0, 1, step=1)
            model.add(starts >= change, f"run_windows.start.{name}")
            model.add(_trailing_sum(starts, unit.min_run_hours) <= running, f"run_windows.up.{name}")
            if unit.continuous_mode and unit.min_run_hours > 1 and point == mode.weakest_point:
                # The price may choose only in the hour after a run that is certain, or in the hour before one.
                at_edge = (starts - change)[:-1] + starts[1:]
                model.add((mode.may_run - running)[:-1] <= at_edge, f"run_windows.edge.{name}")
            busy += running + _trailing_sum(starts - change, unit.min_rest_hours)
        model.add(busy <= 1, f"run_windows.down.{end}.{curves.name}")


def constrain_max_starts(model: Model, curves: CurveVariables, initial: PlantState) -> None:
    """No prices start the unit more often than its limit, which the two directions share out in whole starts.

    A direction's starts are a longest path through the hours, each of which clears its weakest point or its strongest.
    """
    if not (max_starts := curves.unit.max_starts_per_day):
        return
    total, so_far = ZERO, []
    for mode in curves.modes:
        name, was_running = f"max_starts.{mode.name}", initial.commitment.get(curves.unit.name) is mode.direction
        ends = [mode.must_run, mode.may_run][: 1 + curves.unit.continuous_mode]
        counted = model.auxiliary(
            f"counted_starts.{mode.name}", (len(ends), *mode.may_run.shape), 0, max_starts, step=1
        )
        for now, before in product(range(len(ends)), repeat=2):
            added = counted[now] - _hour_before(counted[before], False)
            model.add(added >= ends[now] - _hour_before(ends[before], was_running), f"{name}.from{before}to{now}")
        model.add(counted[0] >= _hour_before(counted[-1], False), f"{name}.kept")
        model.add(counted[-1] >= counted[0], f"{name}.strongest")
        allotted = model.integer(f"allotted_starts.{mode.name}", (), upper=max_starts, kind=Kind.STARTS)
        model.add(allotted >= counted[-1, -1], f"{name}.allotted")
        total += allotted
        so_far.append(counted[-1])
    model.add(total <= max_starts, f"max_starts.{curves.name}")
    for mode, own, other in zip(curves.modes, so_far, so_far[::-1], strict=True):
        if initial.commitment.get(curves.unit.name) is mode.direction:
            # This only tightens: a unit that has run since midnight can't lend its unused starts to a twin.
            allowed = max_starts * (1 - mode.may_run) + (max_starts - 1) * own
            model.add(other[:-1] <= allowed[1:], f"max_starts.unused.{curves.name}")


def constrain_required_level(model: Model, physics: Physics, levels: LevelRange) -> list[Shortfall]:
    """The lowest level meets each floor and the highest each ceiling, unless the returned shortfalls are freed."""
    floor_mwh, ceiling_mwh, reservoir = physics.required_min_mwh, physics.required_max_mwh, physics.plant.reservoir
    shortfalls = []
    if (at := np.flatnonzero(floor_mwh > reservoir.min_mwh)).size:
        short_mwh = model.auxiliary("level_shortfall", at.shape, 0, floor_mwh[at] + 1, step=LEVEL_STEP_MWH)
        model.add(levels.lowest_mwh[at + 1] + short_mwh >= floor_mwh[at], "required_level.floor")
        shortfalls.append(Shortfall(short_mwh, PER_MWH_TODAY, LEEWAY_MWH))
    if (at := np.flatnonzero(ceiling_mwh < levels.bounds.max_mwh)).size:
        over_mwh = model.auxiliary("level_excess", at.shape, 0, levels.bounds.max_mwh + 1, step=LEVEL_STEP_MWH)
        model.add(levels.highest_mwh[at + 1] - over_mwh <= ceiling_mwh[at], "required_level.ceiling")
        shortfalls.append(Shortfall(over_mwh, PER_MWH_TODAY, LEEWAY_MWH))
    return shortfalls


def could_start(mode: ModeVariables, initial_direction: Direction | None) -> LinearExpression:
    """Return, by hour, 1 if some prices start the unit this way."""
    return mode.may_run - _hour_before(mode.must_run, initial_direction is mode.direction)


def could_stop(mode: ModeVariables, initial_direction: Direction | None) -> LinearExpression:
    return _hour_before(mode.may_run, initial_direction is mode.direction) - mode.must_run


def _trailing_sum(by_hour: LinearExpression, hours: int) -> LinearExpression:
    hour = np.arange(by_hour.shape[0])[:, None] - np.arange(hours)
    return (by_hour[hour.clip(min=0)] * (hour >= 0)).sum_after(1)


def _hour_before(by_hour: LinearExpression, at_midnight: bool) -> LinearExpression:
    hour = np.arange(by_hour.shape[0])
    return by_hour[hour - 1] * np.sign(hour) + np.where(hour, 0, at_midnight)
