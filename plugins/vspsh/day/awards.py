"""A day's awards. They are inferred once, when the day clears, and kept. PJM's own awards win over them."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from itertools import product

from vspsh.common.types import HourlyValues
from vspsh.day.facts import DayFacts, InferredAward, posted_prices
from vspsh.market.calendar import clock_hour, hours_of
from vspsh.market.clearing import ANY_ROOM, Award, AwardKey, Awards, MarketHour, clear
from vspsh.market.products import ENERGY, SERVICES, ByService, Room, promised_part, services_of
from vspsh.market.utilization import REFERENCE_DAYS, reference_price_for, utilization_ratio
from vspsh.plant import Plant
from vspsh.series.feeds import price_feeds, series_of
from vspsh.series.history import WINDOW_DAYS


@dataclass(frozen=True)
class DayAwards:
    inferred: Mapping[AwardKey, InferredAward]
    recorded_mw: Mapping[AwardKey, float]  # PJM's own
    unpriced: frozenset[AwardKey] = frozenset()  # PJM has not posted their prices, so they may still change

    @property
    def utilization_ratios(self) -> Mapping[datetime, ByService]:
        by_hour = defaultdict[datetime, dict[str, float]](dict)
        for (hour, _, name), (_, ratio, *_) in self.inferred.items():
            if ratio is not None:
                by_hour[hour][name] = ratio
        return by_hour

    @property
    def in_force(self) -> Awards:
        """The awards of the units that run or have promised to. One that is to rest has sold no other service."""
        mw = {key: award.mw for key, award in self.inferred.items()} | dict(self.recorded_mw)
        ratios, awards = self.utilization_ratios, {}
        for (hour, unit, name), energy_mw in mw.items():
            if name == ENERGY:
                held_mw = {service: held for service in SERVICES if (held := mw.get(AwardKey(hour, unit, service)))}
                if energy_mw or promised_part(held_mw):
                    room = self._room(hour, unit, energy_mw)
                    awarded_mw = held_mw if energy_mw else promised_part(held_mw)
                    awards[hour, unit] = Award(energy_mw, awarded_mw, ratios[hour], room=room)
        return awards

    def _room(self, hour: datetime, unit: str, energy_mw: float) -> Room:
        _, _, low_mw, high_mw = self.inferred.get(AwardKey(hour, unit, ENERGY), InferredAward(0.0, None))
        return ANY_ROOM if low_mw is None or high_mw is None else Room(high_mw - energy_mw, energy_mw - low_mw)

    @property
    def differences(self) -> dict[AwardKey, tuple[float, float]]:
        """PJM's MW and the inferred MW, where they differ."""
        pairs = {key: (mw, self.inferred[key].mw) for key, mw in self.recorded_mw.items() if key in self.inferred}
        return {key: pair for key, pair in sorted(pairs.items()) if key not in self.unpriced and pair[0] != pair[1]}

    @property
    def any_inferred(self) -> bool:
        unrecorded = self.inferred.keys() - self.recorded_mw.keys()
        return any(key.product == ENERGY or self.inferred[key].mw for key in unrecorded)

    def lacks_prices(self, name: str) -> bool:
        return any(key.product == name for key in self.unpriced - self.recorded_mw.keys())


def day_awards(plant: Plant, day: date, facts: DayFacts) -> DayAwards:
    """Clear the offers that have no kept award. A service with no price yet is not awarded."""
    record, hours = facts.record(day), hours_of(day)
    kept, series = record.kept_awards, {each.feed.product: each for each in series_of(plant, price_feeds())}
    if len(kept) == len(hours) * len(plant.units) * len(series) or not (offers := facts.offers(day)):
        return DayAwards(kept, record.recorded_mw)
    waiting = set(map(AwardKey._make, product(hours, (unit.name for unit in plant.units), series))) - kept.keys()
    promised = [service.name for service in services_of(plant) if service.is_promised]  # they clear with energy
    posted = {name: posted_prices(facts, each, day) for name, each in series.items() if name not in promised}
    unpriced = frozenset(
        key for key in waiting if key.hour_beginning_utc not in posted.get(key.product, posted[ENERGY])
    )

    energy = posted.pop(ENERGY)
    if len(energy) < len(hours):
        energy = _bridged(posted_prices(facts, series[ENERGY], day, WINDOW_DAYS), hours)
    services = {name: posted_prices(facts, series[name], day, REFERENCE_DAYS) for name in posted if posted[name]}
    cleared = {}
    limits_mw = {(each.hour_beginning_utc, each.unit): (each.economic_min_mw, each.economic_max_mw) for each in offers}
    for (hour, unit), award in clear(offers, market_hours(day, energy, services)).items():
        cleared[AwardKey(hour, unit, ENERGY)] = InferredAward(award.energy_mw, None, *limits_mw[hour, unit])
        for name, ratio in [*award.utilization_ratios.items(), *((name, 0.0) for name in promised)]:
            cleared[AwardKey(hour, unit, name)] = InferredAward(award.held_mw.get(name, 0.0), ratio)
    return DayAwards({**cleared, **kept}, record.recorded_mw, unpriced)


def market_hours(day: date, energy: HourlyValues, services: Mapping[str, HourlyValues]) -> list[MarketHour]:
    """Return each hour's prices and ratios. A service's prices must cover the year before, for its reference price."""
    references = {name: reference_price_for(day, prices) for name, prices in services.items()}
    market = []
    for hour in hours_of(day):
        prices = {name: by_hour[hour] for name, by_hour in services.items() if hour in by_hour}
        ratios = {
            name: float(utilization_ratio(price, references[name])) if SERVICES[name].is_deployed else 0.0
            for name, price in prices.items()
        }
        market.append(MarketHour(hour, energy[hour], prices, ratios))
    return market


def _bridged(recent: HourlyValues, hours: list[datetime]) -> dict[datetime, float]:
    """Estimate an hour that has no energy price at the last price of its clock hour."""
    last_prices = {clock_hour(hour): price for hour, price in sorted(recent.items())}
    return {hour: recent.get(hour, last_prices.get(clock_hour(hour), -math.inf)) for hour in hours}
