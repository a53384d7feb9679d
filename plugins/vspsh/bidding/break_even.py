"""Work out the basis of an offer's prices from the value of water, for day-ahead and real-time offers alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vspsh.bidding.dynamic_program import Values
from vspsh.bidding.fleet_moves import at_levels
from vspsh.common.types import Floats
from vspsh.market.offers import CAP, FLOOR, Offer
from vspsh.market.price_basis import PriceBasis, StepBasis
from vspsh.market.price_limits import stop_price_usd_per_mwh
from vspsh.market.products import UNDER_CAP_USD_PER_MWH, room_for
from vspsh.market.state import UnitClock
from vspsh.plant import Direction, Unit
from vspsh.plant.physics import Physics

NEAR_MW = 0.15  # offers are in tenths, so a power this near to a limit is at it


@dataclass(frozen=True)
class HourOutlook:
    """One hour as its offers saw it. Arrays are by the hour's possible prices, which rise."""

    physics: Physics
    at: int  # the hour's place in `physics`
    grid_mwh: Floats
    values: Values  # as the units finish the hour
    usd_per_mwh: Floats
    chances: Floats
    level_mwh: Floats  # [state]: as the hour begins
    state_chances: Floats  # [state, price]: given that price
    running_chances: Mapping[tuple[str, Direction], Floats]  # that a unit comes into the hour running that way
    services_usd_per_mwh: Mapping[str, Floats]  # what a MW of each is paid

    def value_usd(self, direction: Direction | None, gain_mwh: float) -> Floats:
        """Return what the plant can still earn if its level gains that much."""
        return self._mean_usd(
            self.values.running[direction] if direction else self.values.resting, self.level_mwh + gain_mwh
        )

    def water_usd_per_mwh(self, from_mwh: float, to_mwh: float) -> Floats:
        """Return the value of a MWh between two gains, the higher first. A span stays inside the reservoir."""
        grid_mwh, resting_usd = self.grid_mwh, self.values.resting
        width_mwh = float(np.clip(from_mwh - to_mwh, grid_mwh[1] - grid_mwh[0], np.ptp(grid_mwh)))
        low_mwh = (self.level_mwh + to_mwh).clip(grid_mwh[0], grid_mwh[-1] - width_mwh)
        return (self._mean_usd(resting_usd, low_mwh + width_mwh) - self._mean_usd(resting_usd, low_mwh)) / width_mwh

    def _mean_usd(self, value_usd: Floats, level_mwh: Floats) -> Floats:
        by_state_usd = at_levels(value_usd[:, -1:], self.grid_mwh, level_mwh.clip(*self.grid_mwh[[0, -1]]))[:, 0]
        return np.asarray((by_state_usd * self.state_chances).sum(axis=0))

    @property
    def mean_water_usd_per_mwh(self) -> float:
        return float(self.chances @ self.water_usd_per_mwh(0, 0))


def price_basis(hour: HourOutlook, unit: Unit, offer: Offer, limits: Sequence[str]) -> PriceBasis:
    """Explain each step that the value of water set. `limits` are those that bind from outside the hour."""
    stop_usd_per_mwh, curve = stop_price_usd_per_mwh(hour.physics.plant, unit), offer.inner.energy
    steps = [
        _step_basis(hour, unit, offer, lower.mw, upper.mw, upper.price_usd_per_mwh)
        for lower, upper in pairwise(curve)
        if upper.price_usd_per_mwh not in (stop_usd_per_mwh, UNDER_CAP_USD_PER_MWH)
    ]
    low_mw, high_mw = curve[0].mw, steps[-1].to_mw if steps else curve[0].mw
    if certain_mw := max(low_mw, min(high_mw, 0.0)):
        steps.insert(0, _step_basis(hour, unit, offer, min(certain_mw, 0.0), max(certain_mw, 0.0), None))
    in_hour = [*_limits_on_price(offer, stop_usd_per_mwh), *_limits_on_power(hour, unit, offer)]
    return PriceBasis(round(hour.mean_water_usd_per_mwh, 2), tuple(steps), tuple(dict.fromkeys([*limits, *in_hour])))


def limits_of_clock(unit: Unit, clock: UnitClock) -> Iterator[str]:
    if clock.remaining_hours:
        yield f"its minimum {'run' if clock.direction else 'rest'} time"
    if unit.max_starts_per_day and clock.starts_today >= unit.max_starts_per_day:
        yield "its starts for the day"


def _step_basis(
    hour: HourOutlook, unit: Unit, offer: Offer, from_mw: float, to_mw: float, price: float | None
) -> StepBasis:
    """The other units are taken to move with this one, as in the dynamic program."""
    gain_mwh, variable_usd, start_usd, fleet = np.zeros(2), np.zeros(2), np.zeros((2, len(hour.chances))), 1.0
    for end, mw in enumerate((from_mw, to_mw)):
        if direction := Direction.of(mw):
            mode = hour.physics.mode(unit, direction)
            fleet = hour.physics.fleet_factor(mode, hour.at)
            gain_mwh[end], variable_usd[end] = (
                mode.sign * mode.water_mwh(abs(mw)),
                mode.variable_cost_usd_per_mwh * abs(mw),
            )
            running_usd, resting_usd = (hour.value_usd(then, fleet * gain_mwh[end]) for then in (direction, None))
            saved_usd = ((running_usd - resting_usd) / fleet).clip(0, mode.start_cost_usd)
            start_usd[end] = mode.start_cost_usd * (1 - hour.running_chances[unit.name, direction]) - saved_usd

    def at_price(by_price: Floats) -> float:
        return float(hour.chances @ by_price if price is None else np.interp(price, hour.usd_per_mwh, by_price))

    step_mw, unpaid = to_mw - from_mw, np.zeros(len(hour.chances))
    held_usd = sum(mw * at_price(hour.services_usd_per_mwh.get(name, unpaid)) for name, mw in offer.held_mw.items())
    return StepBasis(
        from_mw,
        to_mw,
        round(at_price(hour.usd_per_mwh), 2) if price is None else price,
        price is not None,
        round(at_price(hour.water_usd_per_mwh(*(fleet * gain_mwh))), 2),
        round(float(gain_mwh[0] - gain_mwh[1]) / step_mw, 4),
        round(float(variable_usd[1] - variable_usd[0]) / step_mw, 2),
        round(at_price(start_usd[1] - start_usd[0]) / step_mw, 2),
        round(held_usd * (bool(from_mw) - bool(to_mw)) / step_mw, 2) + 0.0,  # a unit at rest holds none
    )


def _limits_on_price(offer: Offer, stop_usd_per_mwh: float) -> Iterator[str]:
    for lower, step in pairwise(offer.energy):
        if lower.mw < 0 and not step.mw and step.price_usd_per_mwh == stop_usd_per_mwh:
            yield (
                "the price cap, at which the pump stops"
                if stop_usd_per_mwh == CAP
                else "the limit on the price of pumping"
            )
        elif step.price_usd_per_mwh in (FLOOR, CAP):
            yield "the room for its services"
        elif step.price_usd_per_mwh == UNDER_CAP_USD_PER_MWH:
            yield "the price cap, under which its last step must lie"


def _limits_on_power(hour: HourOutlook, unit: Unit, offer: Offer) -> Iterator[str]:
    room, levels_mwh = room_for(offer.held_mw), [hour.level_mwh.min(), hour.level_mwh.max()]
    for direction, strongest_mw in (
        (Direction.GENERATING, offer.inner.economic_max_mw + room.up_mw),
        (Direction.PUMPING, room.down_mw - offer.inner.economic_min_mw),
    ):
        mode = hour.physics.mode(unit, direction)
        limits, available_mw = mode.limits, mode.available_mw[hour.at]
        if available_mw < limits.rating_mw:
            yield f"a derating to {available_mw:g} MW" if available_mw else "an outage"
        elif 0 < np.interp(levels_mwh, limits.level_mwh, limits.max_mw).min() - NEAR_MW <= strongest_mw:
            yield f"its greatest {direction} power at this head"
