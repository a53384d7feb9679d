"""One hour's offers: the best curves that the units' obligations leave, or the standing ones if nearly as good."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from types import MappingProxyType

import numpy as np

from vspsh.bidding.real_time.choices import HourChoices, band_of_offer
from vspsh.bidding.real_time.curves import (
    REST,
    OperatingPoint,
    best_curve,
    expected_usd,
    reaching,
)
from vspsh.bidding.real_time.obligations import Obligations
from vspsh.bidding.real_time.state_distribution import StateDistribution
from vspsh.market.clearing import UnitHour
from vspsh.market.offers import Mode, Offer, Segment, floor_to_tenth
from vspsh.market.price_limits import stop_price_usd_per_mwh, with_pump_stop, with_room
from vspsh.market.products import UNDER_CAP_USD_PER_MWH, Room, deployed_mw, fitting_mw, promised_service
from vspsh.market.state import UnitClock
from vspsh.plant import Direction, Unit

TOLERANCE_MWH = 1e-6


class HourPricer:
    """Prices one hour's units in turn. Each must keep clear of the water and the directions that earlier ones took."""

    def __init__(
        self,
        obligations: Obligations,
        hour: datetime,
        distribution: StateDistribution,
        clocks: Mapping[str, UnitClock],
        standing: Mapping[UnitHour, Offer],
    ) -> None:
        self._obligations, self._outlook, self._plant = obligations, obligations.outlook, obligations.outlook.plant
        self._hour, self._at = hour, self._outlook.place_of(hour)
        self._distribution = distribution
        self._standing = {unit.name: standing.get((hour, unit.name)) for unit in self._plant.units}
        self._service = promised_service(self._plant)
        self._max_band_mw = self._service.terms_of(self._plant).max_mw if self._service else 0.0
        choices = HourChoices(obligations, hour, distribution, clocks, self._standing)
        self._sold_mw = choices.sold_mw
        self._points = {unit.name: choices.points_of(unit) for unit in self._plant.units}
        self._made: dict[str, Offer] = {}

    def offers(self) -> list[Offer]:
        def freedom(unit: Unit) -> tuple[bool, bool, bool]:
            return REST in self._points[unit.name], not self._sold_mw[unit.name], not unit.chooses_direction_ahead

        for unit in sorted(self._plant.units, key=freedom):
            self._made[unit.name] = self._offer(unit)
        return [self._with_end_steps(unit) for unit in self._plant.units]

    def _with_end_steps(self, unit: Unit) -> Offer:
        offer = with_pump_stop(self._made[unit.name], stop_price_usd_per_mwh(self._plant, unit))
        held_mw = {**self._outlook.award(self._hour, unit).held_mw, **offer.held_mw}
        top_mw = offer.inner.economic_max_mw
        if not (held_mw and (direction := Direction.of(top_mw))):
            return offer
        mode = self._outlook.modes[unit.name, direction]
        limits = mode.listed_limits
        end_mw = min(limits.rating_mw, mode.available_mw[self._at]) if top_mw > 0 else -limits.min_offer_mw
        return with_room(offer, fitting_mw(held_mw, Room(floor_to_tenth(end_mw - top_mw), math.inf)))

    def _offer(self, unit: Unit) -> Offer:
        """Return the unit's offer under the cap."""
        points, sold_mw = self._points[unit.name], self._sold_mw[unit.name]
        draws = self._outlook.prices[:, self._at], self._distribution.draw_chances
        pump_under, generate_from = self._price_limits()
        ahead = unit.chooses_direction_ahead
        # A unit that chooses its direction ahead needs that direction to be free at every price.
        may_pump = pump_under == math.inf if ahead else pump_under > -math.inf
        may_generate = generate_from == -math.inf if ahead else generate_from < math.inf
        allowed = [point for point in points if (may_pump or point.mw >= 0) and (may_generate or point.mw <= 0)]
        band_left_mw = self._max_band_mw - sum(map(band_of_offer, self._made.values()))
        allowed = self._keeping_levels(
            unit, [point for point in allowed if point.band_mw <= band_left_mw + 1e-6] or [REST]
        )
        is_owed = any(point.mw >= sold_mw > 0 for point in allowed)
        if (stop_usd_per_mwh := stop_price_usd_per_mwh(self._plant, unit)) <= UNDER_CAP_USD_PER_MWH:
            pump_under = min(pump_under, stop_usd_per_mwh)

        def offer_of(curve: Sequence[Segment], band_mw: float) -> Offer | None:
            """Return the curve within the limits, with the sale at its top. None says that it breaks its promise."""
            owed_mw = [point.mw for point in allowed if point.band_mw == band_mw and point.mw >= sold_mw > 0]
            if is_owed and (not owed_mw or (ahead and curve[0].mw <= 0)):
                return None
            offer = Offer.of(unit.name, self._hour, reaching(curve, min(owed_mw, default=-math.inf)))
            offer = _clipped(offer, unit, pump_under, generate_from)
            if not (band_mw and self._service):
                return offer
            return (
                None
                if 0 in _powers_mw(offer)
                else replace(offer, services={self._service.name: (Segment(band_mw, 0.0),)})
            )

        def mean_usd(offer: Offer) -> float:
            return expected_usd(
                offer.energy, [REST, *(each for each in points if each.band_mw == band_of_offer(offer))], *draws
            )

        groups = defaultdict[tuple[float, Direction | None], list[OperatingPoint]](list)  # each can make one curve
        for point in [point for point in allowed if point.is_fresh] or allowed:
            groups[point.band_mw, Direction.of(point.mw) if ahead else None].append(point)
        offers = (offer_of(best_curve(group, *draws), band_mw) for (band_mw, _), group in groups.items())
        best = max(filter(None, offers), key=mean_usd, default=Offer.of(unit.name, self._hour, [Segment(0.0, 0.0)]))
        if not (old := self._standing[unit.name]):
            return best
        old, old_band_mw = old.inner, band_of_offer(old)
        may_stay_mw = {point.mw for point in allowed if point.band_mw == old_band_mw}
        may_stay_mw |= _powers_mw(best) if band_of_offer(best) == old_band_mw else set()
        if not (_powers_mw(old) <= may_stay_mw and offer_of(old.energy, old_band_mw) == old):
            return best
        if ahead and old.mode is Mode.CONTINUOUS and best.mode is not old.mode:
            return best
        return best if mean_usd(best) - mean_usd(old) > self._plant.strategy.real_time.min_gain_usd else old

    def _price_limits(self) -> tuple[float, float]:
        """Return the price from which an earlier unit generates, and the one up to which an earlier unit pumps."""
        generates_from, pumps_under = math.inf, -math.inf
        for offer in [] if self._plant.pump_while_generating else self._made.values():
            prices = [-math.inf, *(step.price_usd_per_mwh for step in offer.energy[1:]), math.inf]
            for step, begins, ends in zip(offer.energy, prices, prices[1:], strict=False):
                generates_from = min(generates_from, begins) if step.mw > 0 else generates_from
                pumps_under = max(pumps_under, ends) if step.mw < 0 else pumps_under
        return generates_from, pumps_under

    def _keeping_levels(self, unit: Unit, points: list[OperatingPoint]) -> list[OperatingPoint]:
        """Required levels come first, then this hour's sale, and then the water for later sales."""
        obligations, at, sold_mw = self._obligations, self._at, self._sold_mw[unit.name]
        points = self._keeping_level(unit, points, 1, obligations.floor_mwh[at])
        points = self._keeping_level(unit, points, -1, obligations.ceiling_mwh[at])
        sparing = self._keeping_level(unit, points, 1, obligations.sales_floor_mwh[at], self._sold_mw)
        pump = self._outlook.modes.get((unit.name, Direction.PUMPING))
        is_full = pump and self._distribution.lowest.level_mwh + pump.min_water_mwh > self._plant.reservoir.max_mwh
        return [point for point in points if point in sparing or ((sold_mw or is_full) and point.mw <= sold_mw)]

    def _keeping_level(
        self,
        unit: Unit,
        points: list[OperatingPoint],
        sign: int,
        limit_mwh: float,
        owed_mw: Mapping[str, float] = MappingProxyType({}),
    ) -> list[OperatingPoint]:
        """Keep the points that hold a floor, or with a `sign` of −1 a ceiling. If none does, keep the nearest.

        The units that are priced later are taken to help as far as they can, but for the power that they owe.
        """
        physics, at = self._outlook.physics, self._at
        if math.isinf(limit_mwh):
            return points
        level_mwh = (self._distribution.lowest if sign > 0 else self._distribution.highest).level_mwh
        spare_mwh = sign * (level_mwh + (physics.resting_gain_mwh if sign > 0 else physics.inflow_mwh)[at] - limit_mwh)
        worst_mw = {
            name: offer.economic_max_mw if sign > 0 else offer.economic_min_mw for name, offer in self._made.items()
        }
        later = [other.name for other in self._plant.units if other.name not in self._made and other is not unit]
        worst_mw |= {name: owed_mw[name] for name in later if owed_mw.get(name)}
        spare_mwh += sum(self._help_mwh(name, mw, sign) for name, mw in worst_mw.items())
        helps_mwh = [
            [(other.mw, self._help_mwh(name, other.mw, sign)) for other in self._points[name]]
            for name in later
            if name not in worst_mw
        ]

        def margin_mwh(point: OperatingPoint) -> float:
            bars_help = not self._plant.pump_while_generating and any(
                sign * mw > 0 for mw in (point.mw, *worst_mw.values())
            )
            later_mwh = sum(
                max((mwh for mw, mwh in of_unit if not bars_help or sign * mw >= 0), default=0.0)
                for of_unit in helps_mwh
            )
            return float(spare_mwh) + self._help_mwh(unit.name, point.mw, sign) + later_mwh

        margins_mwh = [margin_mwh(point) for point in points]
        needed_mwh = min(0.0, max(margins_mwh)) - TOLERANCE_MWH
        return [point for point, mwh in zip(points, margins_mwh, strict=True) if mwh >= needed_mwh]

    def _help_mwh(self, name: str, mw: float, sign: int) -> float:
        """Return the least by which that power moves the level away from the limit, at any head."""
        if not (direction := Direction.of(mw)):
            return 0.0
        mode = self._outlook.modes[name, direction]
        limits, award = mode.listed_limits, self._outlook.award(self._hour, mode.unit)
        levels_mwh = np.clip(
            limits.level_mwh, self._distribution.lowest.level_mwh, self._distribution.highest.level_mwh
        )
        asked_mw = abs(mw + sign * max(0.0, sign * deployed_mw(award.held_mw, award.utilization_ratios)))
        power_mw = np.clip(
            asked_mw, *(np.interp(levels_mwh, limits.level_mwh, mws) for mws in (limits.min_mw, limits.max_mw))
        )
        return float((sign * mode.sign * mode.water_mwh(power_mw)).min())


def _powers_mw(offer: Offer) -> set[float]:
    return {step.mw for step in offer.energy}


def _clipped(offer: Offer, unit: Unit, pump_under: float, generate_from: float) -> Offer:
    """Put rest in the place of pumping from one price on, and of generating under another."""
    first_prices: dict[float, float] = {}
    prices = {
        *(step.price_usd_per_mwh for step in offer.energy[1:]),
        *filter(math.isfinite, (pump_under, generate_from)),
    }
    for price in [-math.inf, *sorted(prices)]:
        mw = offer.energy_mw_at(price)
        first_prices.setdefault(
            0.0 if (mw < 0 and price >= pump_under) or (mw > 0 and price < generate_from) else mw, price
        )
    first_mw, *later = first_prices
    # The first segment clears whatever its price.
    first = Segment(first_mw, min([0.0, *(first_prices[mw] for mw in later)]))
    return Offer.of(unit.name, offer.hour_beginning_utc, [first, *(Segment(mw, first_prices[mw]) for mw in later)])
