"""Build the `market` model, solve it, and read the offers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from ortools.math_opt.python.mathopt import fast_sum

from vspsh.bids.records import Mode, Offer, PlantState, Segment
from vspsh.optimize.market.constraints import (
    constrain_ceiling,
    constrain_floor,
    constrain_one_direction,
    constrain_reserve_held,
    constrain_rising,
    constrain_water_balance,
)
from vspsh.optimize.market.objective import revenue_usd, start_costs_usd, water_gained_usd
from vspsh.optimize.market.price_points import choose_price_points
from vspsh.optimize.market.search import maximize
from vspsh.optimize.market.variables import Curve, add_curve
from vspsh.optimize.market.water_value import WaterValue
from vspsh.optimize.program import Program
from vspsh.optimize.solvers import Solution, SolveReport
from vspsh.plant import Plant
from vspsh.scenarios.records import Scenarios

RESERVE_OFFER_USD_PER_MWH = 0.01


@dataclass(frozen=True)
class Plan:
    offers: tuple[Offer, ...]
    report: SolveReport  # its objective is expected profit plus the worth of the water gained


def plan_day(
    plant: Plant, hours: Sequence[datetime], scenarios: Scenarios, water: WaterValue, opening: PlantState
) -> Plan:
    options = plant.strategy.market
    scenarios = _where_reserve_clears(scenarios)
    sells_reserve = [bool(plant.market.reserve_zone and prices.any()) for prices in scenarios.reserve_usd_per_mwh.T]
    # No scenario may use more water than the lowest path allows for.
    cover = np.maximum(options.reserve_cover, scenarios.utilization_ratio.max(axis=0)).tolist()

    program = Program(all_integer=plant.solver.name == "cp-sat")
    curves: list[list[Curve]] = []  # [hour][unit]
    for hour, prices in enumerate(scenarios.energy_usd_per_mwh.T):
        points = choose_price_points(prices, scenarios.probability, options.segments)
        curves.append(
            [add_curve(program, plant, unit, hour, points, reserve=sells_reserve[hour]) for unit in plant.units]
        )

    objective = [water_gained_usd(program, curves, scenarios, water, opening.level_mwh)]
    for hour, levels in enumerate(constrain_water_balance(program, plant.reservoir, opening.level_mwh, curves, cover)):
        constrain_one_direction(program, curves[hour])
        for curve in curves[hour]:
            for side in curve.sides:
                constrain_rising(program, side)
                constrain_floor(program, side, levels)
                constrain_ceiling(program, side, levels)
            if sells_reserve[hour]:
                constrain_reserve_held(program, curve)
            objective.append(revenue_usd(curve, hour, scenarios))
    for unit, unit_curves in zip(plant.units, zip(*curves, strict=True), strict=True):
        objective.append(-1 * start_costs_usd(program, unit_curves, scenarios, opening.running.get(unit.name)))

    solution = maximize(program, fast_sum(objective), plant.solver)
    offers = (_read_offer(solution, curve, hour) for hour, row in zip(hours, curves, strict=True) for curve in row)
    return Plan(tuple(offers), solution.report)


def _where_reserve_clears(scenarios: Scenarios) -> Scenarios:
    clears = scenarios.reserve_usd_per_mwh >= RESERVE_OFFER_USD_PER_MWH
    return replace(
        scenarios,
        reserve_usd_per_mwh=scenarios.reserve_usd_per_mwh * clears,
        utilization_ratio=scenarios.utilization_ratio * clears,
    )


def _read_offer(solution: Solution, curve: Curve, hour: datetime) -> Offer:
    """The solver chose whole tenths, so rounding here only drops its floating-point dust."""
    segments: list[Segment] = []
    for at, price in enumerate(curve.points.usd_per_mwh.tolist()):
        mw = round(10 * solution.value_of(curve.net_mw(at))) / 10
        if not segments or mw != segments[-1].mw:
            segments.append(Segment(mw, price))
    mode = _mode_of(segments)
    reserve_mw = round(10 * solution.value_of(curve.reserve_mw)) / 10 if mode is not Mode.OFF else 0.0
    reserve = (Segment(reserve_mw, RESERVE_OFFER_USD_PER_MWH),) if reserve_mw else ()
    return Offer(curve.unit.name, hour, mode, tuple(segments), reserve)


def _mode_of(segments: Sequence[Segment]) -> Mode:
    if segments[-1].mw < 0:
        return Mode.CHARGE
    if segments[0].mw > 0:
        return Mode.DISCHARGE
    return Mode.CONTINUOUS if len(segments) > 1 else Mode.OFF
