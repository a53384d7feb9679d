"""What happened after the day-ahead market: real-time offers, their prices and the meter."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime

import sqlalchemy as sa

from vspsh.market.calendar import day_of
from vspsh.market.clearing import Award, Awards, UnitHour, following
from vspsh.market.offers import Offer
from vspsh.plant import Plant
from vspsh.series.feeds import ENERGY_PRICES, REAL_TIME_PRICES, series_of
from vspsh.warehouse.metered_output import load_metered_output
from vspsh.warehouse.prices import load_vintages
from vspsh.warehouse.revisions import load_real_time_offers


@dataclass(frozen=True)
class RealTimeFacts:
    """One day's. With none, the units follow their day-ahead awards."""

    offers: dict[UnitHour, Offer] = field(default_factory=dict)
    metered_mw: dict[UnitHour, float] = field(default_factory=dict)
    # Both are as first received, because a correction does not change what a unit did.
    real_time_usd_per_mwh: dict[datetime, float] = field(default_factory=dict)
    day_ahead_usd_per_mwh: dict[datetime, float] = field(default_factory=dict)

    def applied_to(self, sold: Awards) -> Awards:
        """Return what the units follow. Until a real-time price is posted, the day-ahead one stands in for it."""
        prices = self.day_ahead_usd_per_mwh | self.real_time_usd_per_mwh
        awards = following(sold, (offer for (hour, _), offer in self.offers.items() if hour in prices), prices)
        for key, metered_mw in self.metered_mw.items():
            awards[key] = awards.get(key, Award())._replace(metered_mw=metered_mw)
            if key in self.offers and key[0] not in self.real_time_usd_per_mwh:  # the meter shows what cleared
                _, step_mw = min((abs(step.mw - metered_mw), step.mw) for step in self.offers[key].energy)
                awards[key] = awards[key]._replace(energy_mw=step_mw)
        return awards

    @property
    def unmetered(self) -> list[Offer]:
        return [offer for key, offer in self.offers.items() if key not in self.metered_mw]

    @property
    def unknown_hours(self) -> set[datetime]:
        """The hours in which the price decides what a unit does, and that have neither a price nor a reading."""
        hours = {offer.hour_beginning_utc for offer in self.unmetered if len(offer.energy) > 1}
        return hours - self.real_time_usd_per_mwh.keys()


def load_real_time_facts(
    connection: sa.Connection, plant: Plant, first_day: date, last_day: date
) -> defaultdict[date, RealTimeFacts]:
    by_day = defaultdict[date, RealTimeFacts](RealTimeFacts)
    for key, offer in load_real_time_offers(connection, plant.name, first_day, last_day).items():
        by_day[day_of(key[0])].offers[key] = offer
    if offered := sorted(by_day):
        real_time, day_ahead = (
            load_vintages(connection, series, offered[0], offered[-1])
            for series in series_of(plant, (REAL_TIME_PRICES, ENERGY_PRICES))
        )
        for day, facts in by_day.items():
            facts.real_time_usd_per_mwh.update(real_time.first_received(day))
            facts.day_ahead_usd_per_mwh.update(day_ahead.first_received(day))
    for key, mw in load_metered_output(connection, plant.name, first_day, last_day).items():
        by_day[day_of(key[0])].metered_mw[key] = mw
    return by_day
