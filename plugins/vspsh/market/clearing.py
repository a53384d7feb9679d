"""Clearing: which part of each offer the market takes at given prices."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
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


class Award(NamedTuple):
    """What one unit must do in one hour. The default is rest."""

    energy_mw: float = 0.0  # negative is pumping
    reserve_mw: float = 0.0  # before dispatch cuts it to the unit's headroom
    utilization_ratio: float = 0.0  # the share of that reserve which is deployed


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
    energy_mw = _cleared_mw(offer.energy, hour.energy_usd_per_mwh, otherwise=offer.energy[0].mw)
    if hour.reserve_usd_per_mwh is None:
        return Award(energy_mw)
    return Award(energy_mw, _cleared_mw(offer.reserve, hour.reserve_usd_per_mwh, otherwise=0.0), hour.utilization_ratio)


def _cleared_mw(curve: Sequence[Segment], price_usd_per_mwh: float, *, otherwise: float) -> float:
    return next((step.mw for step in reversed(curve) if step.price_usd_per_mwh <= price_usd_per_mwh), otherwise)
