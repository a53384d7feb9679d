"""Revise the real-time offers that are still open. Production and the backtest both call `revise`."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from vspsh.bidding.real_time.explanation import PricedHour
from vspsh.bidding.real_time.hour_pricer import HourPricer
from vspsh.bidding.real_time.obligations import Obligations
from vspsh.bidding.real_time.outlook import RealTimeOutlook, RecentPrice
from vspsh.bidding.real_time.state_distribution import StateDistribution
from vspsh.errors import BadBidsError
from vspsh.market.calendar import HOUR, is_open
from vspsh.market.clearing import UnitHour
from vspsh.market.offer_terms import offer_at
from vspsh.market.offers import Offer
from vspsh.market.real_time_check import check_real_time_offers
from vspsh.market.state import KnownState
from vspsh.plant import Direction


class Revision(NamedTuple):
    changed: list[Offer]
    shortfalls: list[str]  # obligations that some prices would break
    priced: Mapping[datetime, PricedHour]  # from which the changes can be explained


def revise(
    obligations: Obligations,
    known: KnownState,
    standing: Mapping[UnitHour, Offer],
    hours: Sequence[datetime],
    now: datetime,
    recent: RecentPrice | None = None,
) -> Revision:
    """Return the checked offers that should change, among the `hours` that are still open.

    The hour that closes next is priced afresh, and so is every hour up to the last that has no offer. The others were
    made for a wide range of levels, and are priced again only if they fail the check.
    """
    outlook, plant = obligations.outlook, obligations.outlook.plant
    if not (open_hours := [hour for hour in hours if is_open(hour, now)]):
        return Revision([], [], {})
    unoffered = [hour for hour in open_hours if any((hour, unit.name) not in standing for unit in plant.units)]
    for last_hour in dict.fromkeys([max([open_hours[0], *unoffered]), open_hours[-1]]):
        priced = _price_hours(obligations, known, standing, (open_hours[0], last_hour), recent)
        changed = {(hour, offer.unit): offer for hour, each in priced.items() for offer in each.changed}
        offers = _in_force(outlook, {**standing, **changed}, known.at, open_hours[-1])
        verdict = check_real_time_offers(plant, known, offers, outlook.awards, open_hours[0])
        if not (verdict.faults or verdict.shortfalls):
            break
    if verdict.faults:
        raise BadBidsError(f"the real-time offers failed the check with {verdict.describe_faults()}.")
    return Revision(list(changed.values()), verdict.shortfalls, priced)


def _in_force(
    outlook: RealTimeOutlook, standing: Mapping[UnitHour, Offer], first: datetime, last: datetime
) -> list[list[Offer]]:
    """Return each hour's offers. A unit that has none follows its day-ahead award."""
    hours = (first + at * HOUR for at in range((last - first) // HOUR + 1))
    return [
        [
            standing.get((hour, unit.name)) or offer_at(unit.name, hour, outlook.award(hour, unit))
            for unit in outlook.plant.units
        ]
        for hour in hours
    ]


def _price_hours(
    obligations: Obligations,
    known: KnownState,
    standing: Mapping[UnitHour, Offer],
    span: tuple[datetime, datetime],
    recent: RecentPrice | None,
) -> dict[datetime, PricedHour]:
    """Go forward from what is known, and price the hours from the first of `span` to the last."""
    first, last = span
    outlook, state, priced = obligations.outlook, known.state, {}
    distribution, units = StateDistribution.certain(state, outlook.chances_at(known.at, recent)), outlook.plant.units
    clocks = {unit.name: state.clock(unit.name, known.starts_today.get(unit.name, 0)) for unit in units}
    for offers in _in_force(outlook, standing, known.at, last):
        hour = offers[0].hour_beginning_utc
        if hour >= first:
            offers = HourPricer(obligations, hour, distribution, clocks, standing).offers()
            changed = [offer for offer in offers if offer != standing.get((hour, offer.unit))]
            priced[hour] = PricedHour(changed, distribution, dict(clocks))
        if hour < last:
            distribution = distribution.after(outlook, offers)
            for unit, offer in zip(units, offers, strict=True):
                direction = Direction.of(offer.inner.economic_min_mw)
                clocks[unit.name] = obligations.clock_after(unit, outlook.place_of(hour), clocks[unit.name], direction)
    return priced
