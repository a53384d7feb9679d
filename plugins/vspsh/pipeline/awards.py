"""A day's awards. They are inferred once, when the day clears, and kept. PJM's own awards win over them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from itertools import product

import sqlalchemy as sa

from vspsh.market.calendar import DAY, bidding_time, clock_hour, hours_of
from vspsh.market.clearing import Award, AwardKey, Awards, clear, market_hours
from vspsh.market.offers import Product
from vspsh.market.utilization import REFERENCE_DAYS
from vspsh.series.feeds import PRICE_FEEDS, Feed, Series, series_of
from vspsh.series.history import WINDOW_DAYS
from vspsh.warehouse.awards import InferredAward, add_inferred_awards, delete_inferred_awards, load_inferred_awards
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.prices import load_vintages
from vspsh.warehouse.runs import Run

Inferred = Mapping[AwardKey, InferredAward]


@dataclass(frozen=True)
class DayAwards:
    inferred: Inferred
    recorded_mw: Mapping[AwardKey, float]  # PJM's own
    unpriced: frozenset[AwardKey] = frozenset()  # PJM has not posted their prices, so they may still change

    @property
    def utilization_ratios(self) -> dict[datetime, float]:
        return {key.hour_beginning_utc: ratio for key, (_, ratio) in self.inferred.items() if ratio is not None}

    @property
    def in_force(self) -> Awards:
        mw = {key: award.mw for key, award in self.inferred.items()} | dict(self.recorded_mw)
        ratios = self.utilization_ratios
        return {
            (hour, unit): Award(energy_mw, mw.get(AwardKey(hour, unit, Product.RESERVE), 0.0), ratios.get(hour, 0.0))
            for (hour, unit, kind), energy_mw in mw.items()
            if energy_mw and kind == Product.ENERGY
        }

    @property
    def differences(self) -> dict[AwardKey, tuple[float, float]]:
        """PJM's MW and the inferred MW, where they differ."""
        pairs = {key: (mw, self.inferred[key].mw) for key, mw in self.recorded_mw.items() if key in self.inferred}
        return {key: pair for key, pair in sorted(pairs.items()) if key not in self.unpriced and pair[0] != pair[1]}

    @property
    def any_inferred(self) -> bool:
        unrecorded = self.inferred.keys() - self.recorded_mw.keys()
        return any(key.product == Product.ENERGY or self.inferred[key].mw for key in unrecorded)

    def lacks_prices(self, kind: Product) -> bool:
        return any(key.product == kind for key in self.unpriced - self.recorded_mw.keys())


def infer_awards(connection: sa.Connection, run: Run, kept: Inferred) -> tuple[Inferred, frozenset[AwardKey]]:
    """Clear the offers that have no kept award. Return all of the run's awards, and the keys that have no price yet.

    An hour with no energy price is estimated at the last price of its clock hour. With no reserve price it awards none.
    """
    plant, day, hours = run.plant, run.day, hours_of(run.day)
    places = {series.feed.product: series for series in series_of(plant, PRICE_FEEDS)}
    if len(kept) == len(hours) * len(plant.units) * len(places):
        return kept, frozenset()
    waiting = set(map(AwardKey._make, product(hours, (unit.name for unit in plant.units), places))) - kept.keys()
    posted = {kind: _clearing_prices(connection, series, day, 0) for kind, series in places.items()}
    unpriced = frozenset(key for key in waiting if key.hour_beginning_utc not in posted[key.product])
    if not (clearing := {key for key in waiting if key.product == Product.ENERGY or key not in unpriced}):
        return kept, unpriced

    recent, zone = _clearing_prices(connection, places[Product.ENERGY], day, WINDOW_DAYS), places.get(Product.RESERVE)
    last_prices = {clock_hour(hour): price for hour, price in sorted(recent.items())}
    energy = {hour: recent.get(hour, last_prices.get(clock_hour(hour), -math.inf)) for hour in hours}
    reserve = _clearing_prices(connection, zone, day, REFERENCE_DAYS) if zone and posted[Product.RESERVE] else {}
    cleared = {}
    for (hour, unit), award in clear(load_offers(connection, run.run_id), market_hours(day, energy, reserve)).items():
        cleared[AwardKey(hour, unit, Product.ENERGY)] = InferredAward(award.energy_mw, None)
        cleared[AwardKey(hour, unit, Product.RESERVE)] = InferredAward(award.reserve_mw, award.utilization_ratio)
    return {**kept, **{key: cleared[key] for key in clearing}}, unpriced


def keep_awards(connection: sa.Connection, runs: Iterable[Run]) -> None:
    """Store the awards that these current runs' prices now give, so that no later correction can change them."""
    for run in runs:
        kept = load_inferred_awards(connection, run.plant.name, run.day, run.day)[run.run_id]
        awards, unpriced = infer_awards(connection, run, kept)
        add_inferred_awards(
            connection, run.run_id, {key: awards[key] for key in awards.keys() - kept.keys() - unpriced}
        )


@contextmanager
def keeping_awards(connection: sa.Connection, runs: Sequence[Run], feed: Feed) -> Iterator[None]:
    """Store prices inside this. PJM's corrections leave awards alone, but a replaced price's are inferred again."""

    def first_prices(run: Run) -> dict[datetime, float]:
        (series,) = series_of(run.plant, [feed])
        return load_vintages(connection, series, run.day, run.day).first_received(run.day)

    keep_awards(connection, runs)
    before = [first_prices(run) for run in runs]
    yield
    for run, old in zip(runs, before, strict=True):
        if replaced := [hour for hour, price in first_prices(run).items() if old.get(hour, price) != price]:
            delete_inferred_awards(connection, run.run_id, replaced)
    keep_awards(connection, runs)


def _clearing_prices(connection: sa.Connection, series: Series, day: date, days_back: int) -> dict[datetime, float]:
    """Return the prices as first posted, because a correction after the next bid does not change an award."""
    first_day = day - days_back * DAY
    return load_vintages(connection, series, first_day, day).as_of(bidding_time(day + DAY), first_day)
