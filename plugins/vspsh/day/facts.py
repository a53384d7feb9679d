"""What `settle_day` needs to know, and the day's prices as they follow from that."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple, Protocol

from vspsh.common.types import HourlyValues
from vspsh.market.calendar import DAY, bidding_time, describe_days, hours_of
from vspsh.market.clearing import AwardKey, MarketHour, UnitHour
from vspsh.market.offers import Offer
from vspsh.market.products import ENERGY, ByService, services_of
from vspsh.market.state import Measurement
from vspsh.plant import Plant
from vspsh.series.as_of import Vintages
from vspsh.series.feeds import Feed, Series, price_feeds, real_time_feeds, series_of


class InferredAward(NamedTuple):
    mw: float
    utilization_ratio: float | None  # set for a service
    economic_min_mw: float | None = None  # both are set for energy, from schema 0016 on
    economic_max_mw: float | None = None


@dataclass(frozen=True)
class DayRecord:
    """What is on record of one day, besides its bids and its prices."""

    kept_awards: Mapping[AwardKey, InferredAward] = field(default_factory=dict)  # as they first cleared
    recorded_mw: Mapping[AwardKey, float] = field(default_factory=dict)  # PJM's own awards
    real_time_offers: Mapping[UnitHour, Offer] = field(default_factory=dict)
    metered_mw: Mapping[UnitHour, float] = field(default_factory=dict)
    measurements: Collection[Measurement] = ()
    curves_stand: bool = False  # PJM has the day-ahead curves, and nobody has fixed them at their awards


class DayFacts(Protocol):
    """What is known of one plant's days: in the warehouse, or in memory."""

    def series(self, series: Series, first_day: date, last_day: date) -> Vintages:
        """Return every version of a series, over at least these days."""

    def offers(self, day: date) -> Sequence[Offer]:
        """Return the day's bids, or nothing if it has none."""

    def record(self, day: date) -> DayRecord: ...


def posted_prices(facts: DayFacts, series: Series, day: date, days_back: int = 0) -> dict[datetime, float]:
    """Return prices up to the day as they were first posted. A correction after the next bid changes no award."""
    first_day = day - days_back * DAY
    vintages = facts.series(series, first_day, day)
    return vintages.latest(day, day) | vintages.as_of(bidding_time(day + DAY), first_day)


def latest_market(plant: Plant, day: date, facts: DayFacts) -> list[MarketHour] | None:
    """Return the day's newest prices, or None if it lacks an energy price. Real-time ones count once all are in."""
    hours = hours_of(day)

    def latest(feeds: Mapping[str, Feed]) -> dict[str, dict[datetime, float]]:
        wanted = ((name, series) for name, feed in feeds.items() for series in series_of(plant, [feed]))
        return {name: facts.series(series, day, day).latest(day, day) for name, series in wanted}

    def in_hour(prices: Mapping[str, HourlyValues], hour: datetime) -> ByService:
        return {name: by_hour[hour] for name, by_hour in prices.items() if hour in by_hour}

    day_ahead, real_time = latest({feed.product: feed for feed in price_feeds()}), latest(real_time_feeds())
    energy, balancing = day_ahead.pop(ENERGY), real_time.pop(ENERGY)
    if len(energy) < len(hours):
        return None
    return [
        MarketHour(
            hour,
            energy[hour],
            in_hour(day_ahead, hour),
            real_time_usd_per_mwh=balancing[hour] if len(balancing) == len(hours) else None,
            real_time_services_usd_per_mwh=in_hour(real_time, hour),
        )
        for hour in hours
    ]


def describe_unpriced_services(plant: Plant, markets: Mapping[date, Sequence[MarketHour]]) -> Iterator[str]:
    for name, is_promised in ((service.name, service.is_promised) for service in services_of(plant)):
        if days := [day for day, hours in markets.items() if any(name not in at.services_usd_per_mwh for at in hours)]:
            verb = "pay" if is_promised else "award"
            yield f"some hours have no {name} price, and {verb} no {name}: {describe_days(days)}"
