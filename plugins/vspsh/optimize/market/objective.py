"""The objective of the `market` model. Every term is an expectation over the same scenarios.

Scenarios whose water is worth about the same form a group, and each term is by group.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vspsh.arrays import Floats, Ints
from vspsh.bids.records import Direction
from vspsh.optimize.market.linear import ZERO, Linear
from vspsh.optimize.market.price_points import PricePoints
from vspsh.optimize.market.program import Program
from vspsh.optimize.market.variables import Curves, Side
from vspsh.optimize.market.water_value import WaterValue
from vspsh.options import MarketOptions
from vspsh.scenarios.records import Scenarios

FILL_STEP_MWH = 0.01
MONEY_STEP_USD = 0.1


@dataclass(frozen=True)
class Groups:
    scenarios: Scenarios
    points: PricePoints
    group: Ints  # [scenario]

    @property
    def probability(self) -> Floats:
        return np.bincount(self.group, self.scenarios.probability).astype(np.float64)

    def expected(self, by_point: Linear, factor: ArrayLike = 1.0) -> Linear:
        """E[Σ over hours of factor[scenario, hour] · by_point[hour, the point that clears]]"""
        hours, points = by_point.shape
        cells = points * np.arange(hours) + self.points.cleared
        return (self.tally(cells, factor, hours * points).reshape(-1, hours, points) * by_point).sum_after(1)

    def tally(self, cells: Ints, factor: ArrayLike, count: int) -> Floats:
        """[group, cell]: the expected total of `factor` in each cell. Both are by [scenario, hour]."""
        probability = self.probability
        weights = np.broadcast_to(np.multiply(self.scenarios.probability[:, None], factor), cells.shape)
        totals = np.bincount((count * self.group[:, None] + cells).ravel(), weights.ravel(), len(probability) * count)
        return totals.reshape(-1, count) / probability[:, None]


def revenue_usd(curves: Curves, groups: Groups) -> Linear:
    """E[LMP · award + (reserve price + ρ · LMP) · reserve held]"""
    scenarios, lmp = groups.scenarios, groups.scenarios.energy_usd_per_mwh
    per_reserve_mw = scenarios.reserve_usd_per_mwh + scenarios.utilization_ratio * lmp
    return groups.expected(curves.net_mw, lmp) + groups.expected(curves.held_mw, per_reserve_mw)


def variable_costs_usd(side: Side, groups: Groups) -> Linear:
    """E[cost · delivered power]. Deployed reserve is more generating, or less pumping."""
    if not side.variable_cost_usd_per_mwh:
        return ZERO
    deployed = groups.scenarios.utilization_ratio * (1 if side.direction is Direction.GENERATING else -1)
    return side.variable_cost_usd_per_mwh * (groups.expected(side.mw) + groups.expected(side.held_mw, deployed))


def start_costs_usd(program: Program, side: Side, groups: Groups, opening: Direction | None) -> Linear:
    """E[cost · start], where start ≥ running[t] − running[t−1] for each pair of points that clear in turn"""
    if not side.start_cost_usd:
        return ZERO
    hours, points = side.running.shape
    at_midnight = groups.expected(side.running, (np.arange(hours) == 0) & (opening is not side.direction))
    cleared, shape = groups.points.cleared, (hours, points, points)
    pairs, cells = np.unique(
        np.ravel_multi_index((np.arange(1, hours), cleared[:, :-1], cleared[:, 1:]), shape), return_inverse=True
    )
    hour, before, now = np.unravel_index(pairs, shape)
    starts = program.quantities(pairs.shape, 0, 1, step=1)
    program.require(starts >= side.running[hour, now] - side.running[hour - 1, before])
    later = (groups.tally(cells, 1.0, len(pairs)) * starts).sum_after(1) if len(pairs) else ZERO
    return side.start_cost_usd * (at_midnight + later)


def start_saved_usd(side: Side, groups: Groups, water: WaterValue) -> Linear:
    """E[the share of a start that running at midnight saves the next day]"""
    last = np.arange(side.running.shape[0]) == side.running.shape[0] - 1
    return side.start_cost_usd * water.start_saved[side.direction] * groups.expected(side.running, last)


def water_gained_usd(
    program: Program,
    units: list[Curves],
    groups: Groups,
    water: WaterValue,
    opening_mwh: float,
    *,
    inflow_mwh: float,
    spilled_mwh: Linear,
) -> Linear:
    """worth(E[closing level]) − worth(opening level) + E[the scenario's extra · its gain]

    The worth is concave, so its pieces fill in order.
    """

    def gained(factor: ArrayLike) -> Linear:
        deployed = np.multiply(factor, groups.scenarios.utilization_ratio)
        terms = (groups.expected(one.gain_mwh, factor) - groups.expected(one.deployed_mwh, deployed) for one in units)
        return sum(terms, ZERO)

    widths_mwh = np.diff(water.level_mwh)
    widths_mwh[-1] += FILL_STEP_MWH * len(widths_mwh)  # in whole steps, each piece may hold a little less
    widths_mwh[-1] += max(0.0, opening_mwh - water.level_mwh[-1])  # a measured level may be outside the reservoir
    # The whole loss is counted, and the most spill, so the closing level may seem to be under the first piece.
    under_mwh = abs(inflow_mwh) + max(0.0, water.level_mwh[0] - opening_mwh)
    least_mwh = -under_mwh * (np.arange(len(widths_mwh)) == 0)
    fills_mwh = program.quantities(water.usd_per_mwh.shape, least_mwh, widths_mwh, step=FILL_STEP_MWH)
    closing_mwh = opening_mwh + inflow_mwh - spilled_mwh + gained(1.0)
    program.require_equal(water.level_mwh[0] + fills_mwh.sum_after(1), closing_mwh, step=FILL_STEP_MWH)
    worth_usd = (water.usd_per_mwh * fills_mwh).sum_after(1) - water.worth_usd(opening_mwh)
    return worth_usd + gained(water.extra_usd_per_mwh[:, None])


def weighed_for_risk_usd(program: Program, value_usd: Linear, groups: Groups, options: MarketOptions) -> Linear:
    """(1 − weight) · E[value] + weight · CVaR, the mean of the worst tail

    CVaR = the largest that threshold − E[max(0, threshold − value)] ÷ tail can be (Rockafellar and Uryasev).
    """
    expected_usd = (groups.probability * value_usd).sum_after(0)
    if not options.cvar_weight:
        return expected_usd
    most_usd = float(program.largest(value_usd).max())
    threshold_usd = program.quantities((), -most_usd, most_usd, step=MONEY_STEP_USD)
    shortfall_usd = program.quantities(value_usd.shape, 0, 2 * most_usd, step=MONEY_STEP_USD)
    program.require(shortfall_usd >= threshold_usd - value_usd)
    cvar_usd = threshold_usd - (groups.probability / options.cvar_tail * shortfall_usd).sum_after(0)
    return (1 - options.cvar_weight) * expected_usd + options.cvar_weight * cvar_usd
