"""Build the market model, solve it, and read its offers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from ortools.math_opt.model_pb2 import ModelProto

from vspsh.bidding.day_ahead.constraints.head_limits import (
    constrain_max_power,
    constrain_min_power,
    constrain_ranked_twins,
)
from vspsh.bidding.day_ahead.constraints.next_day import constrain_next_day_level, constrain_overnight_run, hours_after
from vspsh.bidding.day_ahead.constraints.requirements import (
    Shortfall,
    constrain_max_starts,
    constrain_min_up_and_down_time,
    constrain_required_level,
    constrain_run_windows,
)
from vspsh.bidding.day_ahead.constraints.unit_limits import (
    constrain_efficiency,
    constrain_max_sold_at_any_price,
    constrain_one_direction,
    constrain_outage,
    constrain_plant_limit,
    constrain_promise,
    constrain_pump_price_limit,
    constrain_rising_curve,
    constrain_service_offer,
)
from vspsh.bidding.day_ahead.constraints.water_balance import constrain_water_balance
from vspsh.bidding.day_ahead.expressions import ZERO, LinearExpression
from vspsh.bidding.day_ahead.milp import Matrices, Model
from vspsh.bidding.day_ahead.objective import (
    ScenarioGroups,
    revenue_usd,
    risk_adjusted_usd,
    start_up_cost_usd,
    start_up_saved_usd,
    variable_cost_usd,
    water_gained_usd,
)
from vspsh.bidding.day_ahead.price_points import PricePoints, choose_price_points
from vspsh.bidding.day_ahead.relax_and_fix import export_model, maximize
from vspsh.bidding.day_ahead.solvers import SolverResult
from vspsh.bidding.day_ahead.symmetry import sets_of_twins
from vspsh.bidding.day_ahead.variables import CurveVariables, add_curves
from vspsh.bidding.water_value import WaterValue
from vspsh.common.types import Floats
from vspsh.errors import InfeasibleError, NoSolutionError
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.offers import Mode, Offer, Segment
from vspsh.market.price_limits import stop_price_usd_per_mwh, with_pump_stop, with_room
from vspsh.market.products import services_of
from vspsh.market.state import PlantState
from vspsh.plant import Plant
from vspsh.plant.envelope import rating_mw
from vspsh.plant.options import MAX_SEGMENTS, SolverOptions
from vspsh.plant.physics import Physics

MIN_OBJECTIVE_USD_PER_MW = 25.0  # about a fifth of a usual day, and a share of less is not worth proving


class Solution(NamedTuple):
    offers: tuple[Offer, ...]
    solver: SolverResult  # its objective is profit plus the value of the water gained, adjusted for risk
    export_model: Callable[[], ModelProto]


def solve_day(
    plant: Plant, hours: Sequence[datetime], scenarios: Scenarios, water: WaterValue, initial: PlantState
) -> Solution:
    """Return the offers that earn the most in these scenarios, among those that are deliverable at any prices."""
    options = plant.strategy.market
    sells, covers = {}, {}
    for service in services_of(plant):
        prices, ratios = scenarios.prices_of(service.name), scenarios.ratios_of(service.name)
        clears = prices >= service.offer_usd_per_mwh
        net_usd_per_mwh = service.terms_of(plant).net_usd_per_mwh(prices) * clears
        scenarios = scenarios.with_service(service.name, net_usd_per_mwh, ratios * clears)
        sells[service] = scenarios.probability @ net_usd_per_mwh > 0
        # No scenario may use more water than the two paths allow for.
        covers[service] = np.maximum(service.cover_of(plant), (ratios * clears).max(axis=0))
    added_steps = 1 if options.pump_price_limit_usd_per_mwh is None else 2  # at the cap, and at the limit
    added_steps += any(service.takes_room_down for service in sells)  # at the floor
    points = choose_price_points(scenarios, min(options.segments, MAX_SEGMENTS - added_steps))
    groups = ScenarioGroups(scenarios, points, water.group)

    model = Model(all_integer=plant.solver.name == "cp-sat")
    today, tomorrow = Physics(plant, hours), Physics(plant, hours_after(hours))
    units = [add_curves(model, today, unit, points, sells) for unit in plant.units]
    may_run = constrain_one_direction(model, units, across_units=not plant.pump_while_generating)
    levels = constrain_water_balance(model, today, initial.level_mwh, units, covers, may_run)
    constrain_max_sold_at_any_price(model, units, options.max_sold_at_any_price_mwh)
    for service in sells:
        constrain_plant_limit(model, units, service, service.terms_of(plant).max_mw, may_run)
    constrain_overnight_run(model, tomorrow, units, levels, initial)
    shortfalls = constrain_required_level(model, today, levels)
    shortfalls += constrain_next_day_level(model, tomorrow, units, levels, initial)
    value_usd = water_gained_usd(model, today, units, levels, groups, water, initial.level_mwh)
    for curves in units:
        value_usd += revenue_usd(curves, groups)
        shortfalls += constrain_min_up_and_down_time(model, curves, initial)
        constrain_run_windows(model, curves, initial)
        constrain_max_starts(model, curves, initial)
        constrain_pump_price_limit(model, curves, points.usd_per_mwh >= stop_price_usd_per_mwh(plant, curves.unit))
        for service in (service for service, in_hour in sells.items() if in_hour.any()):
            (constrain_promise if service.is_promised else constrain_service_offer)(model, curves, service)
        for mode in curves.modes:
            constrain_rising_curve(model, mode)
            constrain_min_power(model, mode, levels)
            constrain_max_power(model, mode, levels)
            constrain_efficiency(model, mode)
            constrain_outage(model, mode)
            value_usd -= start_up_cost_usd(model, mode, groups, initial.commitment.get(curves.unit.name))
            value_usd += start_up_saved_usd(mode, groups, water) - variable_cost_usd(mode, groups)

    for twins in sets_of_twins(units, initial):
        model.twins |= {curves.name: twins[0].name for curves in twins[1:]}
        if not twins[0].unit.continuous_mode:  # or else the count would differ by price point
            for modes in zip(*(curves.modes for curves in twins), strict=True):
                constrain_ranked_twins(model, modes, levels)
    objective_usd = risk_adjusted_usd(model, value_usd, groups, options)
    matrices, values, result = _solve_with_least_shortfall(model, objective_usd, shortfalls, plant)
    if result.status != "optimal":
        values, result = _no_worse_than_rest(matrices, units, values, result, plant.solver)
    by_unit = [_read_offers(values, plant, curves, points, hours) for curves in units]
    offers = tuple(offer for hour in zip(*by_unit, strict=True) for offer in hour)
    return Solution(offers, result, partial(export_model, matrices, plant.solver))


def _solve_with_least_shortfall(
    model: Model, objective_usd: LinearExpression, shortfalls: Sequence[Shortfall], plant: Plant
) -> tuple[Matrices, Floats, SolverResult]:
    """Solve with every requirement met. If that fails, find the least shortfall, and solve with that."""
    options, min_objective_usd = plant.solver, MIN_OBJECTIVE_USD_PER_MW * rating_mw(plant)
    matrices = replace(model.maximizing(objective_usd), min_objective_usd=min_objective_usd)

    def solve_allowing(least_missed: Floats) -> tuple[Matrices, Floats, SolverResult]:
        upper = matrices.upper.copy()
        for shortfall in shortfalls:
            size = shortfall.size.at(least_missed).round(6)
            upper[shortfall.size.columns[..., 0]] = size + shortfall.leeway * (size > 0)
        bounded = replace(matrices, upper=upper)
        return bounded, *maximize(bounded, options)

    try:
        return solve_allowing(np.zeros_like(matrices.upper))
    except (InfeasibleError, NoSolutionError):
        if not shortfalls:
            raise
    penalty = sum((shortfall.penalty * shortfall.size.sum_after(0) for shortfall in shortfalls), ZERO)
    return solve_allowing(maximize(model.maximizing(-penalty), options)[0])


def _no_worse_than_rest(
    matrices: Matrices, units: Sequence[CurveVariables], values: Floats, result: SolverResult, options: SolverOptions
) -> tuple[Floats, SolverResult]:
    """Return a day of rest in place of the solution, if that meets the requirements and is worth more."""
    upper = matrices.upper.copy()
    for mode in (mode for curves in units for mode in curves.modes):
        upper[mode.commitment.columns] = 0
    with suppress(InfeasibleError, NoSolutionError):
        resting, rest = maximize(replace(matrices, upper=upper), options)
        if rest.objective_usd > result.objective_usd:
            return resting, replace(result, objective_usd=rest.objective_usd)
    return values, result


def _read_offers(
    values: Floats, plant: Plant, curves: CurveVariables, points: PricePoints, hours: Sequence[datetime]
) -> Iterator[Offer]:
    """Read one unit's offers. The solver chose whole tenths, so rounding only removes floating-point error."""

    def in_tenths(mw: LinearExpression) -> Any:
        return (np.rint(10 * mw.at(values)).astype(int) / 10).tolist()

    held_mw = {service: in_tenths(mw) for service, mw in curves.service_offer_mw.items()}
    for at, (mws, prices) in enumerate(zip(in_tenths(curves.net_mw), points.usd_per_mwh.tolist(), strict=True)):
        offer = Offer.of(curves.unit.name, hours[at], [Segment(mw, prices[mws.index(mw)]) for mw in dict.fromkeys(mws)])
        services = {
            service.name: (Segment(mw[at], service.offer_usd_per_mwh),)
            for service, mw in held_mw.items()
            if mw[at] and offer.mode is not Mode.OFF
        }
        offer = with_pump_stop(replace(offer, services=services), stop_price_usd_per_mwh(plant, curves.unit))
        yield with_room(offer, offer.held_mw)
