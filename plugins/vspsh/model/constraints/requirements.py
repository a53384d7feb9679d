"""Minimum up and down times, and required levels. Like the other constraints, they hold at any prices."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from vspsh.market.state import Direction, PlantState
from vspsh.model.constraints.water_balance import LEVEL_STEP_MWH, LevelRange
from vspsh.model.expressions import LinearExpression
from vspsh.model.milp import Model
from vspsh.model.variables import CurveVariables, ModeVariables
from vspsh.plant import Plant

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
    unit, hours, shortfalls = curves.unit, curves.reserve_offer_mw.shape[0], []
    initial_direction, remaining = (
        initial.commitment.get(unit.name),
        min(hours, initial.remaining_hours.get(unit.name, 0)),
    )
    for mode, other in (curves.modes, curves.modes[::-1]):
        name = f"min_up_and_down_time.{mode.name}"
        for lag in range(1, min(hours, unit.min_run_hours)):
            model.add(could_start(mode, initial_direction)[:-lag] <= mode.must_run[lag:], f"{name}.up{lag}")
        for lag in range(min(hours, unit.min_rest_hours)):
            for barred in curves.modes if lag else [other]:
                too_soon = could_stop(mode, initial_direction)[: hours - lag] + barred.may_run[lag:]
                model.add(too_soon <= 1, f"{name}.down{lag}.{barred.direction}")
        if remaining and initial_direction is None:
            model.add(mode.may_run[:remaining] <= 0, f"{name}.still_down")
        elif remaining and initial_direction is mode.direction:
            stopped = model.auxiliary(f"stopped_early.{mode.name}", (remaining,), 0, 1, step=1)
            model.add(mode.must_run[:remaining] + stopped >= 1, f"{name}.still_up")
            model.add(stopped >= _hour_before(stopped, False), f"{name}.stays_stopped")
            shortfalls.append(Shortfall(stopped, PER_HOUR_OF_RUNNING, 0))
    return shortfalls


def constrain_required_level(
    model: Model, plant: Plant, hours: Sequence[datetime], levels: LevelRange
) -> list[Shortfall]:
    """The lowest possible level meets each required one, unless the returned shortfall is freed."""
    required_mwh = np.array([plant.reservoir.required_mwh(hour) for hour in hours])
    if not (at := np.flatnonzero(required_mwh > plant.reservoir.min_mwh)).size:
        return []
    short_mwh = model.auxiliary("level_shortfall", at.shape, 0, required_mwh[at], step=LEVEL_STEP_MWH)
    model.add(levels.lowest_mwh[at + 1] + short_mwh >= required_mwh[at], "required_level")
    return [Shortfall(short_mwh, PER_MWH_TODAY, LEEWAY_MWH)]


def could_start(mode: ModeVariables, initial_direction: Direction | None) -> LinearExpression:
    """Return, by hour, 1 if some prices start the unit this way."""
    return mode.may_run - _hour_before(mode.must_run, initial_direction is mode.direction)


def could_stop(mode: ModeVariables, initial_direction: Direction | None) -> LinearExpression:
    return _hour_before(mode.may_run, initial_direction is mode.direction) - mode.must_run


def _hour_before(by_hour: LinearExpression, at_midnight: bool) -> LinearExpression:
    hour = np.arange(by_hour.shape[0])
    return by_hour[hour - 1] * np.sign(hour) + np.where(hour, 0, at_midnight)
