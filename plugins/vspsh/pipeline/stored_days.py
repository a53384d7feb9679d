"""The facts that settle a plant's days, as the warehouse has them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from typing import TypeVar

import sqlalchemy as sa

from vspsh.day.awards import day_awards
from vspsh.day.facts import DayRecord
from vspsh.market.calendar import day_of
from vspsh.market.clearing import UnitHour
from vspsh.market.offers import Offer
from vspsh.market.state import Measurement
from vspsh.series.as_of import Vintages
from vspsh.series.feeds import Feed, Series, series_of
from vspsh.warehouse.awards import (
    add_inferred_awards,
    delete_inferred_awards,
    load_inferred_awards,
    load_recorded_awards,
)
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.changes import fixed_runs
from vspsh.warehouse.metered_output import load_metered_output
from vspsh.warehouse.prices import load_vintages
from vspsh.warehouse.revisions import load_real_time_offers
from vspsh.warehouse.runs import Run, current_runs

T = TypeVar("T")


class StoredDays:
    """One plant's days in a range. Each kind of fact is read for all of them at once."""

    def __init__(
        self, connection: sa.Connection, plant: str, first_day: date, last_day: date, levels: Iterable[Measurement] = ()
    ) -> None:
        self._connection, self._span, self._series = connection, (first_day, last_day), dict[Series, Vintages]()
        self.runs = {run.day: run for run in current_runs(connection, plant, *self._span)}
        self._inferred = load_inferred_awards(connection, plant, *self._span)
        self._recorded = load_recorded_awards(connection, plant, *self._span)
        self._real_time_offers = _by_day(load_real_time_offers(connection, plant, *self._span))
        self._metered = _by_day(load_metered_output(connection, plant, *self._span))
        standing = [run.run_id for run in self.runs.values() if run.curves_stand]
        self._standing = set(standing) - fixed_runs(connection, standing) if standing else set()
        self._levels = defaultdict[date, list[Measurement]](list)
        for measurement in levels:
            self._levels[day_of(measurement.at)].append(measurement)

    def series(self, series: Series, first_day: date, last_day: date) -> Vintages:
        if first_day < self._span[0]:  # only a day that is still to clear looks back
            return load_vintages(self._connection, series, first_day, last_day)
        if series not in self._series:
            self._series[series] = load_vintages(self._connection, series, *self._span)
        return self._series[series]

    def offers(self, day: date) -> Sequence[Offer]:
        return load_offers(self._connection, self.runs[day].run_id) if day in self.runs else ()

    def record(self, day: date) -> DayRecord:
        run_id = self.runs[day].run_id if day in self.runs else 0
        return DayRecord(
            self._inferred[run_id],
            self._recorded[day],
            self._real_time_offers[day],
            self._metered[day],
            self._levels[day],
            curves_stand=run_id in self._standing,
        )


def keep_awards(connection: sa.Connection, runs: Sequence[Run]) -> None:
    """Store the awards that these current runs' prices now give, so that no later correction can change them."""
    for plant in {run.plant.name for run in runs}:
        days = [run.day for run in runs if run.plant.name == plant]
        facts = StoredDays(connection, plant, min(days), max(days))
        for day, run in facts.runs.items():
            awards = day_awards(run.plant, day, facts)
            fresh = awards.inferred.keys() - facts.record(day).kept_awards.keys() - awards.unpriced
            add_inferred_awards(connection, run.run_id, {key: awards.inferred[key] for key in fresh})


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


def _by_day(by_key: Mapping[UnitHour, T]) -> defaultdict[date, dict[UnitHour, T]]:
    by_day = defaultdict[date, dict[UnitHour, T]](dict)
    for key, value in by_key.items():
        by_day[day_of(key[0])][key] = value
    return by_day
