"""Read a plant's stored facts, and fold them into its state on each day. Bids, settlement and status all read this."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime

import sqlalchemy as sa

from vspsh.market.calendar import DAY, beginning_of, days_between, hour_of, hours_of
from vspsh.market.ledger import Dispatch, fold
from vspsh.market.offers import Product
from vspsh.market.state import Measurement, PlantState
from vspsh.pipeline.awards import DayAwards, infer_awards
from vspsh.pipeline.real_time_facts import RealTimeFacts, load_real_time_facts
from vspsh.plant import Plant
from vspsh.plant.hourly_limits import InflowForecast
from vspsh.warehouse import runs
from vspsh.warehouse.awards import load_inferred_awards, load_recorded_awards
from vspsh.warehouse.records import Record, UnitOutage, last_measured_day, load_records, recorded_days
from vspsh.warehouse.runs import InitialStateSource, Run

DAYS_AHEAD = 2  # after the operating day, over which water is valued


@dataclass(frozen=True)
class LedgerDay:
    day: date
    run: Run | None  # the current one. With no run and no recorded awards, the plant rests.
    plant: Plant  # as the day's run stored it, or else the next run, with the outages and inflow in force now
    awards: DayAwards
    real_time: RealTimeFacts
    dispatch: Dispatch
    source: InitialStateSource  # of the initial level
    measurement: Record | None  # the last one by the start of the day
    unknown_hours: frozenset[datetime]  # those since the last measurement whose real-time dispatch is a guess
    follows_real_time: bool  # whether this day or the one before has real-time offers, which move the level

    def initial_state_for(self, plant: Plant) -> PlantState:
        """Return where bids for `plant` must start. On the ledger's first day, that is its own `initial_mwh`."""
        return (
            PlantState(plant.reservoir.initial_mwh)
            if self.source is InitialStateSource.INITIAL
            else self.dispatch.initial
        )


def read_ledger(connection: sa.Connection, plant: Plant, first_day: date, last_day: date) -> dict[date, LedgerDay]:
    """Fold the facts into each day's state. `plant` is today's file, for outages and the days after the last run."""
    return {entry.day: entry for entry in _fold_days(connection, plant, first_day, last_day) if entry.day >= first_day}


def with_records(described: Plant, filed: Plant, records: Iterable[Record], *days: date) -> Plant:
    """Return `described` with the outages in today's file, and the records that bear on these days' bids."""
    outages, forecasts = defaultdict(list, {unit.name: list(unit.outages) for unit in filed.units}), []
    span = min(days), max(days) + DAYS_AHEAD * DAY
    for fact in (record.fact for record in sorted(records, key=lambda record: record.record_id)):
        if isinstance(fact, UnitOutage) and fact.outage.overlaps(*span):
            outages[fact.unit].append(fact.outage)
        if isinstance(fact, InflowForecast) and fact.overlaps(*span):
            forecasts.append(fact)
    return described.with_outages(outages).with_inflow_forecasts(forecasts)


def _fold_days(connection: sa.Connection, plant: Plant, first_day: date, last_day: date) -> Iterator[LedgerDay]:
    opens_on = _opening_days(connection, plant.name)
    # A measurement resets the level, and a day's awards the running state, so older facts make no difference.
    begins = last_measured_day(connection, plant.name, before=first_day - DAY) or min([*opens_on, first_day])
    records = load_records(connection, plant.name, readings_from=begins)
    periods = [record for record in records if isinstance(record.fact, UnitOutage | InflowForecast)]
    readings = defaultdict[date, dict[Measurement, Record]](dict)
    for record in records:
        if isinstance(record.fact, Measurement):
            readings[record.day][record.fact] = record

    run_of = {run.day: run for run in runs.current_runs(connection, plant.name, begins, last_day)}
    later_run = runs.next_current_run(connection, plant.name, last_day)
    inferred = load_inferred_awards(connection, plant.name, begins, last_day)
    recorded = load_recorded_awards(connection, plant.name, begins, last_day)
    real_time = load_real_time_facts(connection, plant, begins, last_day)
    plant_on = {last_day + DAY: later_run.plant if later_run else plant}
    for day in reversed(days_between(begins, last_day)):
        plant_on[day] = run_of[day].plant if day in run_of else plant_on[day + DAY]

    state, source, measurement = PlantState(0), InitialStateSource.INITIAL, None
    unknown = frozenset[datetime]()
    for day in days_between(begins, last_day):
        run, described = run_of.get(day), with_records(plant_on[day], plant, periods, day)
        if day == begins or day in opens_on or day < min(opens_on, default=date.max):
            state, source = PlantState(described.reservoir.initial_mwh), InitialStateSource.INITIAL
        if at_midnight := [record for reading, record in readings[day].items() if reading.at == beginning_of(day)]:
            source, measurement = InitialStateSource.MEASURED, at_midnight[-1]
        cleared, unpriced = infer_awards(connection, run, inferred[run.run_id]) if run else ({}, frozenset())
        awards = DayAwards(cleared, recorded[day], unpriced)
        dispatch = fold(described, hours_of(day), real_time[day].applied_to(awards.in_force), state, readings[day])
        unknown |= real_time[day].unknown_hours
        if readings[day]:
            measured_in = hour_of(max(reading.at for reading in readings[day]))
            unknown = frozenset(hour for hour in unknown if hour >= measured_in)
        follows = bool(real_time[day].offers or real_time[day - DAY].offers)
        yield LedgerDay(day, run, described, awards, real_time[day], dispatch, source, measurement, unknown, follows)

        state, is_accounted_for = dispatch.final, run or recorded[day] or real_time[day].metered_mw
        source = InitialStateSource.PREVIOUS_BIDS if is_accounted_for else InitialStateSource.REST
        if len(readings[day]) > len(at_midnight):
            source, measurement = InitialStateSource.MEASURED, [*readings[day].values()][-1]
        elif awards.lacks_prices(Product.ENERGY):
            source = InitialStateSource.ESTIMATED


def _opening_days(connection: sa.Connection, plant: str) -> set[date]:
    """Return the days on which the level is `initial_mwh`: the first that has a fact, and the one when it went live.

    The second keeps a backfill of earlier days from moving the level under bids that PJM holds.
    """
    recorded = min(recorded_days(connection, plant), default=None)
    first, live = runs.next_current_run(connection, plant, date.min), runs.first_run_in_time(connection, plant)
    first_days = {min(known)} if (known := [day for day in (recorded, first and first.day) if day]) else set()
    went_live = (
        live
        and live.require_initial_state().source is InitialStateSource.INITIAL
        and live.day <= (recorded or date.max)
    )
    return first_days | ({live.day} if live and went_live else set())
