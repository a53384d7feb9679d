"""Clearing: which part of each offer the market takes at given prices."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import NamedTuple

from vspsh.common.types import HourlyValues
from vspsh.errors import HistoryError
from vspsh.market.calendar import hours_of
from vspsh.market.offers import Offer, Segment
from vspsh.market.utilization import reference_price_for, utilization_ratio


@dataclass(frozen=True)
class MarketHour:
    beginning_utc: datetime
    energy_usd_per_mwh: float
    reserve_usd_per_mwh: float | None = None  # with no price, no reserve is awarded
    utilization_ratio: float = 0.0
    real_time_usd_per_mwh: float | None = None  # until it is posted, the day-ahead price stands in

    @property
    def balancing_usd_per_mwh(self) -> float:
        """The price of one more MWh delivered."""
        return self.energy_usd_per_mwh if self.real_time_usd_per_mwh is None else self.real_time_usd_per_mwh


class Award(NamedTuple):
    """What one unit must do in one hour. The default is rest."""

    energy_mw: float = 0.0  # negative is pumping
    reserve_mw: float = 0.0  # before dispatch cuts it to the unit's headroom
    utilization_ratio: float = 0.0  # the share of that reserve which is deployed
    day_ahead_mw: float | None = None  # what was sold day-ahead, if `energy_mw` is a real-time dispatch
    metered_mw: float | None = None  # what the unit is known to have delivered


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
    """Return the day-ahead awards, with the units following what their real-time offers clear at these prices."""
    awards = dict(sold)
    for offer in offers:
        award = sold.get(key := (offer.hour_beginning_utc, offer.unit), Award())
        energy_mw = cleared_energy_mw(offer, usd_per_mwh[offer.hour_beginning_utc])
        awards[key] = award._replace(energy_mw=energy_mw, day_ahead_mw=award.energy_mw)
    return awards


def cleared_energy_mw(offer: Offer, usd_per_mwh: float) -> float:
    return _cleared_mw(offer.energy, usd_per_mwh, otherwise=offer.energy[0].mw)


def with_real_time(market: Sequence[MarketHour], usd_per_mwh: HourlyValues) -> list[MarketHour]:
    """Add a day's real-time prices, if it has them all."""
    if any(hour.beginning_utc not in usd_per_mwh for hour in market):
        return list(market)
    return [replace(hour, real_time_usd_per_mwh=usd_per_mwh[hour.beginning_utc]) for hour in market]


def market_hours(day: date, energy: HourlyValues, reserve: HourlyValues) -> list[MarketHour]:
    """Return the prices of every hour of `day`. An hour may lack a reserve price, but not an energy price.

    The reference price comes from the year before `day`, so `reserve` should hold that too. Other hours are ignored.
    """
    hours = hours_of(day)
    if missing := [hour for hour in hours if hour not in energy]:
        raise HistoryError(f"{day} lacks {len(missing)} of its {len(hours)} energy prices. Import or pull it.")
    ratios = utilization_ratio([reserve.get(hour, 0.0) for hour in hours], reference_price_for(day, reserve))
    return [
        MarketHour(hour, energy[hour], reserve.get(hour), ratio)
        for hour, ratio in zip(hours, ratios.tolist(), strict=True)
    ]


def _award(offer: Offer, hour: MarketHour) -> Award:
    energy_mw = cleared_energy_mw(offer, hour.energy_usd_per_mwh)
    if hour.reserve_usd_per_mwh is None:
        return Award(energy_mw)
    return Award(energy_mw, _cleared_mw(offer.reserve, hour.reserve_usd_per_mwh, otherwise=0.0), hour.utilization_ratio)


def _cleared_mw(curve: Sequence[Segment], price_usd_per_mwh: float, *, otherwise: float) -> float:
    return next((step.mw for step in reversed(curve) if step.price_usd_per_mwh <= price_usd_per_mwh), otherwise)
