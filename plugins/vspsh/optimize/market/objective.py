"""The objective of the `market` model. Every term is an expectation over the same scenarios."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from ortools.math_opt.python.mathopt import fast_sum

from vspsh.bids.records import Direction
from vspsh.optimize.market.variables import Curve, Side
from vspsh.optimize.market.water_value import WaterValue
from vspsh.optimize.program import Linear, Program
from vspsh.scenarios.records import Scenarios

FILL_STEP_MWH = 0.01


def revenue_usd(curve: Curve, hour: int, scenarios: Scenarios) -> Linear:
    """E[LMP · award + (reserve price + ρ · LMP) · reserve held]"""
    lmp = scenarios.energy_usd_per_mwh[:, hour]
    per_reserve_mw = scenarios.reserve_usd_per_mwh[:, hour] + scenarios.utilization_ratio[:, hour] * lmp
    energy_usd, reserve_usd = (
        np.bincount(curve.points.cleared, weights=scenarios.probability * usd_per_mw).tolist()
        for usd_per_mw in (lmp, per_reserve_mw)
    )
    terms: list[Linear] = [
        energy_usd[at] * curve.net_mw(at) + reserve_usd[at] * curve.held_mw(at) for at in range(len(curve.points))
    ]
    return fast_sum(terms)


def start_costs_usd(
    program: Program, curves: Sequence[Curve], scenarios: Scenarios, opening: Direction | None
) -> Linear:
    """E[cost · start], where start ≥ running[t] − running[t−1] for each pair of points that clear in turn"""
    costs: list[Linear] = []
    for direction in Direction:
        generating = direction is Direction.GENERATING
        cost_usd = (curves[0].unit.generating if generating else curves[0].unit.pumping).start_cost_usd
        before: list[Linear] = [float(opening is direction)] * len(scenarios)
        for curve in curves if cost_usd else ():
            side: Side = curve.generating if generating else curve.pumping
            now = [side.running[at] for at in curve.points.cleared]
            chance: dict[tuple[Linear, Linear], float] = defaultdict(float)
            for pair, probability in zip(zip(before, now, strict=True), scenarios.probability.tolist(), strict=True):
                chance[pair] += probability
            for at, ((was_running, running), probability) in enumerate(chance.items()):
                label = f"{direction},{curve.label},{at}"
                start = program.quantity(0, 1, step=1, name=f"start[{label}]")
                program.require(start >= running - was_running, f"starts[{label}]")
                costs.append(cost_usd * probability * start)
            before = now
    return fast_sum(costs)


def water_gained_usd(
    program: Program, hours: Sequence[Sequence[Curve]], scenarios: Scenarios, water: WaterValue, opening_mwh: float
) -> Linear:
    """E[worth(closing level) − worth(opening level)]. The worth is concave, so its pieces fill in order."""
    widths_mwh = np.diff(water.level_mwh).tolist()
    terms: list[Linear] = [-float(scenarios.probability @ water.worth_usd(opening_mwh))]
    for scenario, probability in enumerate(scenarios.probability.tolist()):
        ratios = scenarios.utilization_ratio[scenario].tolist()
        closing_mwh = opening_mwh + fast_sum(
            curve.gain_mwh(curve.points.cleared[scenario], ratios[hour])
            for hour, curves in enumerate(hours)
            for curve in curves
        )
        fills_mwh = [
            program.quantity(0, width_mwh + FILL_STEP_MWH, step=FILL_STEP_MWH, name=f"fill_mwh[{scenario},{piece}]")
            for piece, width_mwh in enumerate(widths_mwh)
        ]
        filled_mwh = float(water.level_mwh[0]) + fast_sum(fills_mwh)
        program.require_equal(filled_mwh, closing_mwh, step=FILL_STEP_MWH, name=f"closing_level[{scenario}]")
        slopes = water.usd_per_mwh[scenario].tolist()
        terms += [probability * slope * fill for slope, fill in zip(slopes, fills_mwh, strict=True)]
    return fast_sum(terms)
