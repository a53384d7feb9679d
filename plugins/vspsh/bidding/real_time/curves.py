"""One unit's curve for one hour: at each price, the power that earns most once its water is counted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vspsh.bidding.fleet_moves import at_levels
from vspsh.bidding.real_time.obligations import Obligations
from vspsh.bidding.real_time.outlook import RealTimeOutlook
from vspsh.bidding.real_time.spreads import PROBABILITY
from vspsh.bidding.real_time.state_distribution import StateDistribution
from vspsh.common.types import Floats
from vspsh.market.limits import SHORTEST_RUN_HOURS
from vspsh.market.offers import Segment, floor_to_tenth
from vspsh.market.products import ENERGY_PRICE_CAP_USD_PER_MWH, UNDER_CAP_USD_PER_MWH, room_for
from vspsh.market.state import UnitClock
from vspsh.plant import Direction, Unit
from vspsh.plant.physics import ModePhysics

LOADINGS = 4  # in each direction, so that with rest and a step at the cap a curve has at most ten segments
UNDELIVERED_USD_PER_MWH = 50.0  # more than settlement's penalty, because PJM must be able to rely on an offer
LOWEST_USD_PER_MWH = -1000.0


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """A power that a unit can offer. Both arrays are by the hour's possible prices."""

    mw: float
    delivered_mw: Floats
    value_usd: Floats  # more than rest, with the water counted
    is_fresh: bool = True  # false if it is valued only because the standing curve has it
    band_mw: float = 0.0  # that the unit promises around it


REST = OperatingPoint(0.0, np.zeros_like(PROBABILITY), np.zeros_like(PROBABILITY))


def power_range_mw(
    outlook: RealTimeOutlook, mode: ModePhysics, at: int, distribution: StateDistribution, *, at_any_head: bool = False
) -> tuple[float, float]:
    """Return the weakest and the strongest power to offer. Both keep room for the services sold, at any head."""
    limits, held_mw = mode.listed_limits, outlook.award(outlook.physics.hours[at], mode.unit).held_mw
    levels_mwh = [state.level_mwh for state in distribution.states]
    if limits.follows_head:
        mw = float(np.interp(distribution.probability @ levels_mwh, limits.level_mwh, limits.max_mw))
        return max(0.1, round(mw, 1)), max(0.1, round(mw, 1))
    if at_any_head := at_any_head or bool(held_mw):
        levels_mwh = np.clip(limits.level_mwh, distribution.lowest.level_mwh, distribution.highest.level_mwh).tolist()
    room, is_generating = room_for(held_mw), mode.direction is Direction.GENERATING
    to_max_mw, to_min_mw = (room.up_mw, room.down_mw) if is_generating else (room.down_mw, room.up_mw)
    low_mw = float(np.interp(levels_mwh, limits.level_mwh, limits.min_mw).max())
    max_mw = np.interp(levels_mwh, limits.level_mwh, limits.max_mw)
    high_mw = float(min(max_mw.min() if at_any_head else distribution.probability @ max_mw, mode.available_mw[at]))
    high_mw = floor_to_tenth(high_mw - to_max_mw)
    low_mw = max(0.1, math.ceil(10 * (low_mw + to_min_mw) - 1e-6) / 10)
    if low_mw > high_mw:  # the services no longer fit, so keep the most room upward
        rating_mw = math.floor(10 * min(limits.rating_mw, mode.available_mw[at])) / 10
        low_mw = high_mw = min(low_mw if is_generating else max(high_mw, limits.min_offer_mw), rating_mw)
    return low_mw, high_mw


def loadings_mw(low_mw: float, high_mw: float, sold_mw: float) -> list[float]:
    """Return evenly spaced powers. One that was sold day-ahead takes the place of the nearer inner one."""
    powers_mw = [round(low_mw + (high_mw - low_mw) * at / (LOADINGS - 1), 1) for at in range(LOADINGS)]
    if sold_mw and sold_mw not in powers_mw:
        powers_mw[min(range(1, LOADINGS - 1), key=lambda at: abs(powers_mw[at] - sold_mw))] = sold_mw
    return sorted(set(powers_mw))


def value_points(
    obligations: Obligations,
    mode: ModePhysics,
    at: int,
    distribution: StateDistribution,
    clock: UnitClock,
    powers_mw: Sequence[float],
    band_mw: float = 0.0,
) -> list[OperatingPoint]:
    """Value each power against rest, in each state. The other units are taken to move with this one."""
    outlook, values = obligations.outlook, obligations.values[at]
    unit, limits, grid_mwh = mode.unit, mode.listed_limits, outlook.levels_mwh
    level_mwh = np.array([state.level_mwh for state in distribution.states])
    starts = np.array([state.commitment.get(unit.name) is not mode.direction for state in distribution.states])
    low_mw = np.interp(level_mwh, limits.level_mwh, limits.min_mw)
    high_mw = np.minimum(np.interp(level_mwh, limits.level_mwh, limits.max_mw), mode.available_mw[at])
    asked_mw, fleet = np.array(powers_mw)[:, None], outlook.physics.fleet_factor(mode, at)
    power_mw = np.minimum(np.maximum(asked_mw, np.maximum(low_mw, 0.1)), high_mw)
    mwh_per_mw = fleet * mode.water_mwh(power_mw) / power_mw
    room_mw = (grid_mwh[-1] - level_mwh if mode.sign > 0 else level_mwh - grid_mwh[0]) / mwh_per_mw
    ran_mw = np.where(room_mw >= SHORTEST_RUN_HOURS * low_mw, np.minimum(power_mw, room_mw), 0.0)
    water_mwh = ran_mw * mwh_per_mw
    turbined_mwh = np.minimum(water_mwh, outlook.physics.release_mwh[at]) if mode.sign < 0 else 0.0

    left, left_after = (
        _starts_left(unit, values.resting, clock.starts_today + more)
        for more in (0, clock.direction is not mode.direction)
    )
    resting_usd = at_levels(values.resting, grid_mwh, level_mwh)[:, left]
    reached_mwh = level_mwh + mode.sign * water_mwh + turbined_mwh
    running_usd = at_levels(values.running[mode.direction], grid_mwh, reached_mwh)[:, :, left_after]
    cost_usd = (ran_mw > 0) * starts * mode.start_cost_usd + mode.variable_cost_usd_per_mwh * ran_mw
    cost_usd += UNDELIVERED_USD_PER_MWH * np.abs(ran_mw - asked_mw)
    # A promise earns its price if the whole hour is delivered, and otherwise costs about as much.
    cost_usd -= band_mw * outlook.band_usd_per_mwh[at] * np.where(np.abs(ran_mw - asked_mw) < 1e-6, 1, -1)
    by_state_usd = (ran_mw > 0)[..., None] * (running_usd - resting_usd) / fleet - cost_usd[..., None]
    given_price = distribution.joint / distribution.draw_chances
    delivered_mw = -mode.sign * ran_mw @ given_price
    value_usd = delivered_mw * outlook.prices[:, at] + (by_state_usd * given_price).sum(axis=1)
    by_power = zip(powers_mw, delivered_mw, value_usd, strict=True)
    return [OperatingPoint(-mode.sign * mw, delivered, usd, band_mw=band_mw) for mw, delivered, usd in by_power]


def best_curve(points: Sequence[OperatingPoint], prices: Floats, chances: Floats) -> tuple[Segment, ...]:
    """Return the upper envelope of the points. One that is best only under the lowest price is left out."""
    steps: list[tuple[OperatingPoint, float]] = []  # each with the price from which it is best
    for point in sorted(points, key=lambda point: point.mw):
        price = -math.inf
        while steps:
            if (price := _break_even(steps[-1][0], point, prices, chances)) > max(
                steps[-1][1] + 0.01, LOWEST_USD_PER_MWH
            ):
                break
            price = -math.inf
            steps.pop()
        if price < 10 * ENERGY_PRICE_CAP_USD_PER_MWH:
            steps.append((point, price))
    offered = [round(min(price, UNDER_CAP_USD_PER_MWH), 2) for _, price in steps[1:]]
    first_price = min([0.0, *offered])
    return tuple(Segment(point.mw, price) for (point, _), price in zip(steps, [first_price, *offered], strict=True))


def reaching(curve: Sequence[Segment], mw: float) -> Sequence[Segment]:
    """Make the curve offer at least that power at some price under the cap."""
    return curve if curve[-1].mw >= mw else [*curve, Segment(mw, UNDER_CAP_USD_PER_MWH)]


def expected_usd(curve: Sequence[Segment], points: Sequence[OperatingPoint], prices: Floats, chances: Floats) -> float:
    """Return a curve's mean value over the hour's possible prices. `points` must have each of its powers."""
    by_mw = {point.mw: point.value_usd for point in points}
    cleared = np.searchsorted([step.price_usd_per_mwh for step in curve[1:]], prices, "right")
    return float(chances @ np.array([by_mw[step.mw] for step in curve])[cleared, np.arange(len(prices))])


def _break_even(lower: OperatingPoint, higher: OperatingPoint, prices: Floats, chances: Floats) -> float:
    """Return the price from which it pays best to step up. Beyond the possible prices, the water's value stays put."""
    gain_usd = higher.value_usd - lower.value_usd
    missed_usd = [0.0, *(chances * gain_usd).cumsum().tolist()]
    at = missed_usd.index(min(missed_usd))
    if 0 < at < len(prices):
        return float(np.interp(0, gain_usd[at - 1 : at + 1], prices[at - 1 : at + 1]))
    end = -1 if at else 0
    if (more_mw := higher.delivered_mw[end] - lower.delivered_mw[end]) > 1e-6:
        return float(prices[end] - gain_usd[end] / more_mw)
    return math.inf if gain_usd[end] <= 0 else -math.inf


def _starts_left(unit: Unit, value_usd: Floats, starts_today: int) -> int:
    return max(0, min(value_usd.shape[1] - 1, (unit.max_starts_per_day or 24) - starts_today))
