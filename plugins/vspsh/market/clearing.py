"""Clearing: which part of each offer the market takes at given prices."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from vspsh.common.types import HourlyValues
from vspsh.market.offers import Offer, cleared_mw
from vspsh.market.products import NO_SERVICES, ByService, Room, fitting_mw, promised_part


@dataclass(frozen=True)
class MarketHour:
    beginning_utc: datetime
    energy_usd_per_mwh: float
    services_usd_per_mwh: ByService = field(default_factory=dict)  # a service with no price is not awarded
    utilization_ratios: ByService = field(default_factory=dict)
    real_time_usd_per_mwh: float | None = None  # until it is posted, the day-ahead price stands in
    real_time_services_usd_per_mwh: ByService = field(default_factory=dict)  # to buy back what was not held

    @property
    def balancing_usd_per_mwh(self) -> float:
        """The price of one more MWh delivered."""
        return self.energy_usd_per_mwh if self.real_time_usd_per_mwh is None else self.real_time_usd_per_mwh


ANY_ROOM = Room(math.inf, math.inf)


class Award(NamedTuple):
    """What one unit must do in one hour. The default is rest."""

    energy_mw: float = 0.0  # negative is pumping
    held_mw: ByService = NO_SERVICES  # before dispatch cuts them to the unit's room; a service with none is absent
    utilization_ratios: ByService = NO_SERVICES
    day_ahead_mw: float | None = None  # what was sold day-ahead, if `energy_mw` is a real-time dispatch
    metered_mw: float | None = None  # what the unit is known to have delivered
    room: Room = ANY_ROOM  # inside the economic limits, if they are on record
    scores: ByService = NO_SERVICES  # the performance that PJM measured


class AwardKey(NamedTuple):
    hour_beginning_utc: datetime
    unit: str
    product: str


UnitHour = tuple[datetime, str]  # the hour's UTC beginning, and the unit's name
Awards = Mapping[UnitHour, Award]


def clear(offers: Iterable[Offer], market: Iterable[MarketHour]) -> dict[UnitHour, Award]:
    """Return the award of each offer whose hour is in `market`."""
    by_hour = {hour.beginning_utc: hour for hour in market}
    return {
        (offer.hour_beginning_utc, offer.unit): _award(offer, by_hour[offer.hour_beginning_utc])
        for offer in offers
        if offer.hour_beginning_utc in by_hour
    }


def following(sold: Awards, offers: Iterable[Offer], usd_per_mwh: HourlyValues) -> dict[UnitHour, Award]:
    """Return the day-ahead awards, with the units following what their real-time offers clear at these prices.

    What those offers promise takes the place of the day's.
    """
    awards = dict(sold)
    for offer in offers:
        award = sold.get(key := (offer.hour_beginning_utc, offer.unit), Award())
        energy_mw = offer.energy_mw_at(usd_per_mwh[offer.hour_beginning_utc])
        awards[key] = award._replace(
            energy_mw=energy_mw,
            day_ahead_mw=award.energy_mw,
            held_mw={**promised_part(award.held_mw, promised=False), **promised_part(offer.held_mw)},
            room=ANY_ROOM if key in sold and award.room == ANY_ROOM else offer.room_around(energy_mw),
        )
    return awards


def _award(offer: Offer, hour: MarketHour) -> Award:
    energy_mw, promised_mw = offer.energy_mw_at(hour.energy_usd_per_mwh), promised_part(offer.held_mw)
    held_mw = {
        name: cleared_mw(curve, hour.services_usd_per_mwh.get(name, -math.inf), otherwise=0.0)
        for name, curve in offer.services.items()
    }
    room = offer.room_around(energy_mw)
    # A promise stands in full, whether it fits or not.
    awarded_mw = {**fitting_mw({**held_mw, **promised_mw}, room), **promised_mw} if held_mw else NO_SERVICES
    return Award(energy_mw, awarded_mw, hour.utilization_ratios, room=room)
