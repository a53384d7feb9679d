"""What happened after the day-ahead market: real-time offers, their prices and the meter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from vspsh.day.facts import DayFacts
from vspsh.market.clearing import ANY_ROOM, Award, AwardKey, Awards, UnitHour, following
from vspsh.market.offers import Offer
from vspsh.market.products import SERVICES, score_of
from vspsh.plant import Plant
from vspsh.series.feeds import ENERGY_PRICES, REAL_TIME_PRICES, series_of


@dataclass(frozen=True)
class RealTimeFacts:
    """One day's real-time offers, meter readings and prices. With none, the units follow their day-ahead awards."""

    offers: Mapping[UnitHour, Offer]
    metered_mw: Mapping[UnitHour, float]
    # Both are as first received, because a correction does not change what a unit did.
    real_time_usd_per_mwh: dict[datetime, float]
    day_ahead_usd_per_mwh: dict[datetime, float]
    standing: Sequence[Offer]  # the day-ahead curves that clear again, in hours that have their real-time price

    def applied_to(self, sold: Awards, recorded_mw: Mapping[AwardKey, float]) -> Awards:
        """Return what the units follow. Until a real-time price is posted, the day-ahead one stands in for it."""
        prices = self.day_ahead_usd_per_mwh | self.real_time_usd_per_mwh
        priced = (offer for (hour, _), offer in self.offers.items() if hour in prices)
        awards = following(sold, [*self.standing, *priced], prices)
        for (hour, unit, name), mw in recorded_mw.items():  # PJM's own assignment wins over any offer
            if name in SERVICES and SERVICES[name].is_promised and (award := awards.get((hour, unit))):
                scores = (
                    {name: score}
                    if (score := recorded_mw.get(AwardKey(hour, unit, score_of(name)))) is not None
                    else {}
                )
                awards[hour, unit] = award._replace(held_mw={**award.held_mw, name: mw}, scores=scores, room=ANY_ROOM)
        for key, metered_mw in self.metered_mw.items():
            awards[key] = awards.get(key, Award())._replace(metered_mw=metered_mw)
            if key in self.offers and key[0] not in self.real_time_usd_per_mwh:  # the meter shows what cleared
                _, step_mw = min((abs(step.mw - metered_mw), step.mw) for step in self.offers[key].energy)
                awards[key] = awards[key]._replace(energy_mw=step_mw)
        return awards

    @property
    def unmetered(self) -> list[Offer]:
        offers = [*self.offers.values(), *self.standing]
        return [offer for offer in offers if (offer.hour_beginning_utc, offer.unit) not in self.metered_mw]

    @property
    def unknown_hours(self) -> set[datetime]:
        """The hours in which the price decides what a unit does, and that have neither a price nor a reading."""
        hours = {offer.hour_beginning_utc for offer in self.unmetered if len(offer.inner.energy) > 1}
        return hours - self.real_time_usd_per_mwh.keys()


def real_time_facts(plant: Plant, day: date, facts: DayFacts) -> RealTimeFacts:
    record = facts.record(day)
    real_time, day_ahead = (
        facts.series(series, day, day).first_received(day) if record.real_time_offers or record.curves_stand else {}
        for series in series_of(plant, (REAL_TIME_PRICES, ENERGY_PRICES))
    )
    standing = [
        offer
        for offer in (facts.offers(day) if record.curves_stand and real_time else ())
        if len(offer.energy) > 1
        and offer.hour_beginning_utc in real_time
        and (offer.hour_beginning_utc, offer.unit) not in record.real_time_offers
    ]
    return RealTimeFacts(record.real_time_offers, record.metered_mw, real_time, day_ahead, standing)
