"""The objective of the market model. Every term is an expectation over the same scenarios.

Scenarios with about the same water value form a group, and each term is by group.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vspsh.bidding.day_ahead.constraints.water_balance import LevelRange
from vspsh.bidding.day_ahead.expressions import ZERO, LinearExpression
from vspsh.bidding.day_ahead.milp import Model
from vspsh.bidding.day_ahead.price_points import PricePoints
from vspsh.bidding.day_ahead.variables import CurveVariables, ModeVariables
from vspsh.bidding.water_value import WaterValue
from vspsh.common.types import Floats, Ints
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.products import Service
from vspsh.plant import Direction
from vspsh.plant.options import MarketOptions
from vspsh.plant.physics import Physics

FILL_STEP_MWH = 0.01
MONEY_STEP_USD = 0.1


@dataclass(frozen=True)
class ScenarioGroups:
    scenarios: Scenarios
    points: PricePoints
    group: Ints  # [scenario]

    @property
    def probability(self) -> Floats:
        return np.bincount(self.group, self.scenarios.probability).astype(np.float64)

    def expected(self, by_point: LinearExpression, factor: ArrayLike = 1.0) -> LinearExpression:
        """Return E[Σ over hours of factor[scenario, hour] · by_point[hour, the point that clears]]."""
        hours, points = by_point.shape
        cells = points * np.arange(hours) + self.points.cleared
        return (self.tally(cells, factor, hours * points).reshape(-1, hours, points) * by_point).sum_after(1)

    def deployed(self, service: Service) -> Floats:
        """Return what each MW of a service adds to the power, by [scenario, hour]."""
        return service.sign * self.scenarios.ratios_of(service.name)

    def tally(self, cells: Ints, factor: ArrayLike, count: int) -> Floats:
        """Return the expected total of `factor` as [group, cell]. Both arguments are by [scenario, hour]."""
        probability = self.probability
        weights = np.broadcast_to(np.multiply(self.scenarios.probability[:, None], factor), cells.shape)
        totals = np.bincount((count * self.group[:, None] + cells).ravel(), weights.ravel(), len(probability) * count)
        return totals.reshape(-1, count) / probability[:, None]


def revenue_usd(curves: CurveVariables, groups: ScenarioGroups) -> LinearExpression:
    """Return E[LMP · award + Σ over services of (price + ρ · LMP) · MW held]."""
    scenarios, lmp = groups.scenarios, groups.scenarios.energy_usd_per_mwh
    total_usd = groups.expected(curves.net_mw, lmp)
    for service in curves.service_offer_mw:
        usd_per_mwh = scenarios.prices_of(service.name) + groups.deployed(service) * lmp
        total_usd += groups.expected(curves.held_mw(service), usd_per_mwh)
    return total_usd


def variable_cost_usd(mode: ModeVariables, groups: ScenarioGroups) -> LinearExpression:
    """Return E[cost · delivered power]. A service that is deployed upward is more generating, or less pumping."""
    if not mode.physics.variable_cost_usd_per_mwh:
        return ZERO
    deployed_mw = (
        groups.expected(mw, -mode.physics.sign * groups.deployed(service)) for service, mw in mode.held_mw.items()
    )
    return mode.physics.variable_cost_usd_per_mwh * sum(deployed_mw, groups.expected(mode.mw))


def start_up_cost_usd(
    model: Model, mode: ModeVariables, groups: ScenarioGroups, initial: Direction | None
) -> LinearExpression:
    """Return E[cost · start], where start ≥ commitment[t] − commitment[t−1] at the points that clear in turn."""
    if not mode.physics.start_cost_usd:
        return ZERO
    hours, points = mode.commitment.shape
    at_midnight = groups.expected(mode.commitment, (np.arange(hours) == 0) & (initial is not mode.direction))
    cleared, shape = groups.points.cleared, (hours, points, points)
    pairs, cells = np.unique(
        np.ravel_multi_index((np.arange(1, hours), cleared[:, :-1], cleared[:, 1:]), shape), return_inverse=True
    )
    hour, before, now = np.unravel_index(pairs, shape)
    starts = model.auxiliary(f"start_up.{mode.name}", pairs.shape, 0, 1, step=1)
    model.add(starts >= mode.commitment[hour, now] - mode.commitment[hour - 1, before], f"start_up_cost.{mode.name}")
    later = (groups.tally(cells, 1.0, len(pairs)) * starts).sum_after(1) if len(pairs) else ZERO
    return mode.physics.start_cost_usd * (at_midnight + later)


def start_up_saved_usd(mode: ModeVariables, groups: ScenarioGroups, water: WaterValue) -> LinearExpression:
    """Return the expected share of a start that running at midnight saves the next day."""
    last = np.arange(mode.commitment.shape[0]) == mode.commitment.shape[0] - 1
    return mode.physics.start_cost_usd * water.start_saved[mode.direction] * groups.expected(mode.commitment, last)


def water_gained_usd(
    model: Model,
    physics: Physics,
    units: list[CurveVariables],
    levels: LevelRange,
    groups: ScenarioGroups,
    water: WaterValue,
    initial_level_mwh: float,
) -> LinearExpression:
    """Return V(E[final level]) − V(initial level) + E[the scenario's extra water value · its gain].

    V is concave, so its pieces fill in order.
    """

    def gained(factor: ArrayLike) -> LinearExpression:
        gain_mwh = groups.expected(levels.turbined_release_mwh, factor)
        for curves in units:
            gain_mwh += groups.expected(curves.min_gain_mwh, factor)
            for service in curves.service_offer_mw:
                gain_mwh -= groups.expected(curves.deployed_mwh(service), np.multiply(factor, groups.deployed(service)))
        return gain_mwh

    widths_mwh = np.diff(water.level_mwh)
    widths_mwh[-1] += FILL_STEP_MWH * len(widths_mwh)  # in integers, each piece may hold a little less
    widths_mwh[-1] += max(0.0, initial_level_mwh - water.level_mwh[-1])  # a measured level may be outside the reservoir
    # Losses and the worst-case spill can put the final level below the first knot.
    under_mwh = np.abs(physics.inflow_mwh).sum() + physics.release_mwh.sum()
    under_mwh += max(0.0, water.level_mwh[0] - initial_level_mwh)
    min_mwh = -under_mwh * (np.arange(len(widths_mwh)) == 0)
    fills_mwh = model.auxiliary("final_level_piece", water.usd_per_mwh.shape, min_mwh, widths_mwh, step=FILL_STEP_MWH)
    final_level_mwh = initial_level_mwh + physics.resting_gain_mwh.sum() - levels.spilled_mwh + gained(1.0)
    model.add_equal(water.level_mwh[0] + fills_mwh.sum_after(1), final_level_mwh, "water_gained", step=FILL_STEP_MWH)
    value_usd = (water.usd_per_mwh * fills_mwh).sum_after(1) - water.value_usd(initial_level_mwh)
    return value_usd + gained(water.extra_usd_per_mwh[:, None])


def risk_adjusted_usd(
    model: Model, value_usd: LinearExpression, groups: ScenarioGroups, options: MarketOptions
) -> LinearExpression:
    """Return (1 − weight) · E[value] + weight · CVaR, which is the mean of the worst tail.

    CVaR = the largest that threshold − E[max(0, threshold − value)] ÷ tail can be (Rockafellar and Uryasev).
    """
    expected_usd = (groups.probability * value_usd).sum_after(0)
    if not options.cvar_weight:
        return expected_usd
    max_usd = float(model.largest(value_usd).max())
    value_at_risk_usd = model.auxiliary("value_at_risk", (), -max_usd, max_usd, step=MONEY_STEP_USD)
    tail_loss_usd = model.auxiliary("tail_loss", value_usd.shape, 0, 2 * max_usd, step=MONEY_STEP_USD)
    model.add(tail_loss_usd >= value_at_risk_usd - value_usd, "risk_adjusted")
    cvar_usd = value_at_risk_usd - (groups.probability / options.cvar_tail * tail_loss_usd).sum_after(0)
    return (1 - options.cvar_weight) * expected_usd + options.cvar_weight * cvar_usd
