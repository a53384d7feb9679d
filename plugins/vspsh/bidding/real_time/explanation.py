"""The basis of real-time offers, from the values that priced them."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from vspsh.bidding.break_even import HourOutlook, limits_of_clock, price_basis
from vspsh.bidding.real_time.obligations import Obligations
from vspsh.bidding.real_time.state_distribution import StateDistribution
from vspsh.market.offers import Offer
from vspsh.market.price_basis import PriceBases
from vspsh.market.products import describe_held, promised_service
from vspsh.market.state import UnitClock
from vspsh.plant import Direction, Unit


class PricedHour(NamedTuple):
    """The offers that changed in one hour, and where the plant was expected to be."""

    changed: Sequence[Offer]
    distribution: StateDistribution
    clocks: Mapping[str, UnitClock]


def explain_offers(obligations: Obligations, priced: Mapping[datetime, PricedHour]) -> PriceBases:
    units, bases = {unit.name: unit for unit in obligations.outlook.plant.units}, {}
    for hour, (changed, distribution, clocks) in priced.items():
        outlook = hour_outlook(obligations, hour, distribution)
        for offer in changed:
            unit = units[offer.unit]
            limits = [*_limits(obligations, unit, outlook.at, distribution), *limits_of_clock(unit, clocks[unit.name])]
            bases[hour, unit.name] = price_basis(outlook, unit, offer, limits)
    return bases


def hour_outlook(obligations: Obligations, hour: datetime, distribution: StateDistribution) -> HourOutlook:
    outlook, states = obligations.outlook, distribution.states
    service = promised_service(outlook.plant)
    at, given_price = outlook.place_of(hour), distribution.joint / distribution.draw_chances
    return HourOutlook(
        outlook.physics,
        at,
        outlook.levels_mwh,
        obligations.values[at],
        outlook.prices[:, at],
        distribution.draw_chances,
        np.array([state.level_mwh for state in states]),
        given_price,
        {
            (name, direction): np.array([state.commitment.get(name) is direction for state in states]) @ given_price
            for name, direction in outlook.modes
        },
        {service.name: np.full(len(outlook.prices), outlook.band_usd_per_mwh[at])} if service else {},
    )


def _limits(obligations: Obligations, unit: Unit, at: int, distribution: StateDistribution) -> Iterator[str]:
    outlook, reservoir = obligations.outlook, obligations.outlook.plant.reservoir
    if sold_mw := obligations.sold_mw(unit, at):
        yield f"its day-ahead sale of {sold_mw:.1f} MW, which it must offer again"
    if held_mw := outlook.award(outlook.physics.hours[at], unit).held_mw:
        yield f"the {describe_held(held_mw)} that it sold day-ahead"
    drawn_mwh, lifted_mwh = (
        sum(mode.max_water_mwh for mode in outlook.physics.modes(direction))
        for direction in (Direction.GENERATING, Direction.PUMPING)
    )
    lowest_mwh, highest_mwh = distribution.lowest.level_mwh - drawn_mwh, distribution.highest.level_mwh + lifted_mwh
    if lowest_mwh < obligations.sales_floor_mwh[at]:
        yield "the water that it keeps for the next hours' sales"
    if lowest_mwh < (floor_mwh := max(obligations.floor_mwh[at], reservoir.min_mwh)):
        yield f"the level's floor of {floor_mwh:,.0f} MWh, which full power could pass"
    if highest_mwh > (ceiling_mwh := min(obligations.ceiling_mwh[at], reservoir.max_mwh)):
        yield f"the level's ceiling of {ceiling_mwh:,.0f} MWh, which full pumping could pass"
