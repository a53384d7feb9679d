"""What each unit may offer in one hour: its powers and its bands, each with its value."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from vspsh.bidding.real_time.curves import (
    REST,
    OperatingPoint,
    loadings_mw,
    power_range_mw,
    value_points,
)
from vspsh.bidding.real_time.obligations import Obligations
from vspsh.bidding.real_time.state_distribution import StateDistribution
from vspsh.market.limits import SHORTEST_RUN_HOURS
from vspsh.market.offers import Offer, floor_to_tenth
from vspsh.market.products import promised_service
from vspsh.market.state import UnitClock
from vspsh.plant import Direction, Unit
from vspsh.plant.physics import ModePhysics


def band_of_offer(offer: Offer) -> float:
    """A real-time offer has no service but the promised one."""
    return sum(offer.held_mw.values())


class HourChoices:
    def __init__(
        self,
        obligations: Obligations,
        hour: datetime,
        distribution: StateDistribution,
        clocks: Mapping[str, UnitClock],
        standing: Mapping[str, Offer | None],
    ) -> None:
        self._obligations, self._outlook, self._plant = obligations, obligations.outlook, obligations.outlook.plant
        self._hour, self._at = hour, self._outlook.place_of(hour)
        self._distribution, self._clocks, self._standing = distribution, clocks, standing
        self._service = promised_service(self._plant)
        self.sold_mw = dict(self._deliverable_sales_mw())

    def points_of(self, unit: Unit) -> list[OperatingPoint]:
        """Value the powers that the unit may offer, with each band that it may promise."""
        directions = self._obligations.directions(unit, self._at, self._clocks[unit.name])
        modes = [self._outlook.modes[unit.name, direction] for direction in directions if direction]
        points = [REST] if None in directions else []
        for mode in modes:
            valued = self._valued(mode, *power_range_mw(self._outlook, mode, self._at, self._distribution), 0.0)
            finishing = [point for point in valued if self._can_finish(mode, point)]
            points += finishing if finishing or None in directions else valued[:1]  # one that must run does so weakly
        for mode, low_mw, high_mw, band_mw in self._bands(unit, modes):
            valued = self._valued(mode, round(low_mw + band_mw, 1), round(high_mw - band_mw, 1), band_mw)
            points += [point for point in valued if self._can_finish(mode, point)]
        award_mw = self._outlook.award(self._hour, unit).energy_mw
        if award_mw and not self._plant.strategy.real_time.can_raise_prices:
            return [point for point in points if point.mw >= min(award_mw, self.sold_mw[unit.name])] or points
        return points

    def _bands(self, unit: Unit, modes: Sequence[ModePhysics]) -> Iterator[tuple[ModePhysics, float, float, float]]:
        """Yield each band to try, with each direction that has room for it, and that direction's range of power."""
        if not (self._service and self._outlook.band_usd_per_mwh[self._at]):
            return
        ranges_mw = [
            power_range_mw(self._outlook, mode, self._at, self._distribution, at_any_head=True) for mode in modes
        ]
        widest_mw = [(high_mw - low_mw) / 2 for low_mw, high_mw in ranges_mw]
        if sold_mw := self.sold_mw[unit.name]:
            widest_mw += [
                high_mw - sold_mw for mode, (_, high_mw) in zip(modes, ranges_mw, strict=True) if mode.sign < 0
            ]
        max_mw = self._service.max_offer_mw(self._plant, unit)
        bands_mw = {floor_to_tenth(min(mw, max_mw)) for mw in widest_mw}
        bands_mw |= (
            {band_of_offer(old)} if (old := self._standing[unit.name]) and band_of_offer(old) <= max_mw else set()
        )
        for band_mw in sorted(mw for mw in bands_mw if mw > 0):
            for mode, (low_mw, high_mw) in zip(modes, ranges_mw, strict=True):
                if 2 * band_mw <= high_mw - low_mw + 1e-6:
                    yield mode, low_mw, high_mw, band_mw

    def _valued(self, mode: ModePhysics, low_mw: float, high_mw: float, band_mw: float) -> list[OperatingPoint]:
        """Value a few fresh powers in a range, and those of the standing curve."""
        name, sold_mw = mode.unit.name, self.sold_mw[mode.unit.name] if mode.sign < 0 else 0.0
        fresh_mw = loadings_mw(low_mw, high_mw, sold_mw if low_mw <= sold_mw <= high_mw or not band_mw else 0.0)
        if not (band_mw or self._outlook.award(self._hour, mode.unit).held_mw):  # then passing a limit only costs money
            low_mw = mode.listed_limits.min_offer_mw
            high_mw = min(mode.listed_limits.rating_mw, mode.available_mw[self._at])
        old_steps = old.inner.energy if (old := self._standing[name]) and band_of_offer(old) == band_mw else ()
        old_mw = [mw for step in old_steps if low_mw <= (mw := -mode.sign * step.mw) <= high_mw]
        powers_mw, clock = sorted({*fresh_mw, *old_mw}), self._clocks[name]
        valued = value_points(self._obligations, mode, self._at, self._distribution, clock, powers_mw, band_mw)
        return [point if abs(point.mw) in fresh_mw else replace(point, is_fresh=False) for point in valued]

    def _can_finish(self, mode: ModePhysics, point: OperatingPoint) -> bool:
        """Say whether the reservoir will last for the rest of a minimum run, whatever has cleared before."""
        unit, reservoir = mode.unit, self._plant.reservoir
        if unit.min_run_hours < 2:
            return True
        hours_left = self._obligations.clock_after(
            unit, self._at, self._clocks[unit.name], mode.direction
        ).remaining_hours
        water_mwh = mode.water_mwh([abs(point.mw), mode.listed_limits.min_mw.max() + 0.1]) @ (1, hours_left)
        lowest_mwh, highest_mwh = self._distribution.lowest.level_mwh, self._distribution.highest.level_mwh
        room_mwh = reservoir.max_mwh - highest_mwh if mode.sign > 0 else lowest_mwh - reservoir.min_mwh
        flow_mwh = hours_left * max(0.0, mode.sign * self._outlook.physics.resting_gain_mwh[self._at])
        return bool(self._outlook.physics.fleet_factor(mode, self._at) * water_mwh + flow_mwh <= room_mwh)

    def _deliverable_sales_mw(self) -> Iterator[tuple[str, float]]:
        """Yield what each unit must offer again: its sale, less what even the highest level has no water for."""
        left_mwh = self._distribution.highest.level_mwh - self._plant.reservoir.min_mwh
        for unit in self._plant.units:
            mode = self._outlook.modes[unit.name, Direction.GENERATING]
            if (mw := self._obligations.sold_mw(unit, self._at)) and (needed_mwh := float(mode.water_mwh(mw))):
                has_water = left_mwh >= SHORTEST_RUN_HOURS * mode.min_water_mwh
                fits_mw = math.ceil(10 * mw * left_mwh / needed_mwh) / 10
                mw = min(mw, max(fits_mw, mode.listed_limits.min_offer_mw)) if has_water else 0.0
                left_mwh -= needed_mwh
            yield unit.name, mw
