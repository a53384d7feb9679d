"""Read a plant's stored facts, and fold them into its state on each day. Bids, settlement and status all read this."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime

import sqlalchemy as sa

from vspsh.day.settling import DayOutcome, settle_day
from vspsh.market.calendar import DAY, beginning_of, day_of, days_between, hour_of
from vspsh.market.products import ENERGY
from vspsh.market.state import Measurement, PlantState
from vspsh.pipeline.stored_days import StoredDays
from vspsh.plant import Plant
from vspsh.plant.hourly_limits import InflowForecast
from vspsh.warehouse import runs
from vspsh.warehouse.ledgers import LedgerMark, load_mark
from vspsh.warehouse.records import (
    Record,
    UnitOutage,
    first_unforeseen_day,
    last_measurement,
    load_records,
    recorded_days,
)
from vspsh.warehouse.runs import InitialStateSource, Run
from vspsh.warehouse.settlements import Opening, last_opening

DAYS_AHEAD = 2  # after the operating day, over which water is valued


@dataclass(frozen=True)
class LedgerDay(DayOutcome):
    day: date
    run: Run | None  # the current one. With no run and no recorded awards, the plant rests.
    plant: Plant  # as the day's run stored it, or else the next run, with the outages and inflow in force now
    source: InitialStateSource  # of the initial level
    measurement: Record | None  # the last one by the start of the day
    opening_unknown_hours: frozenset[datetime]
    unknown_hours: frozenset[datetime]  # those since the last measurement whose real-time dispatch is a guess
    follows_real_time: bool  # whether this day or the one before has real-time offers, which move the level
    curves_stand: bool  # its day-ahead curves clear again in real time, because no other offers replace them

    def initial_state_for(self, plant: Plant) -> PlantState:
        """Return where bids for `plant` must start. On the ledger's first day, that is its own `initial_mwh`."""
        return (
            PlantState(plant.reservoir.initial_mwh)
            if self.source is InitialStateSource.INITIAL
            else self.dispatch.initial
        )


def read_ledger(
    connection: sa.Connection,
    plant: Plant,
    first_day: date,
    last_day: date,
    *,
    known_by: datetime | None = None,
    measured_by: datetime | None = None,
) -> dict[date, LedgerDay]:
    """Fold the facts into each day's state. `plant` is today's file, for outages and the days after the last run.

    Outages that became known after `known_by` are left out, and so are levels that were measured after `measured_by`.
    """
    changes = [
        first_day,
        first_changed_day(load_mark(connection, plant.name), plant),
        known_by and first_unforeseen_day(connection, plant.name, known_by),
    ]
    opening = last_opening(connection, plant.name, before=min(day for day in changes if day))
    # A measurement resets the level, and a day's awards the running state, so older facts make no difference.
    measured = last_measurement(connection, plant.name, before=first_day - DAY)
    if measured and not (opening and opening.day > measured.day):
        opening = Opening(measured.day, PlantState(plant.reservoir.initial_mwh), frozenset())
    opens_on = _opening_days(connection, plant.name, opening.day if opening else date.min, last_day)
    opening = opening or Opening(min([*opens_on, first_day]), PlantState(0), frozenset())
    records = [
        record
        for record in _known(load_records(connection, plant.name, since=opening.day), known_by)
        if not (measured_by and isinstance(record.fact, Measurement) and record.fact.at > measured_by)
    ]
    days = _fold_days(connection, plant, opening, last_day, records, opens_on)
    return {entry.day: entry for entry in days if entry.day >= first_day}


def first_changed_day(mark: LedgerMark | None, plant: Plant) -> date | None:
    """Return the first day whose stored settlement may not hold, for the records or for this plant file's outages."""
    if mark is None:
        return date.min
    before, now = ({(unit.name, out) for unit in filed.units for out in unit.outages} for filed in (mark.plant, plant))
    days = [mark.changed_from, *(day_of(outage.begins) for _, outage in before ^ now)]
    return min((day for day in days if day), default=None)


def as_recorded(connection: sa.Connection, plant: Plant, *days: date, known_by: datetime | None = None) -> Plant:
    """Return the plant with the recorded outages and inflow that bear on these days' bids."""
    return with_records(plant, plant, _known(load_records(connection, plant.name, since=min(days)), known_by), *days)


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


def _known(records: Iterable[Record], known_by: datetime | None) -> Iterator[Record]:
    for record in records:
        known_at = record.fact.known_at if isinstance(record.fact, UnitOutage) else None
        if not (known_by and known_at and known_at > known_by):
            yield record


def _fold_days(
    connection: sa.Connection,
    plant: Plant,
    opening: Opening,
    last_day: date,
    records: list[Record],
    opens_on: set[date],
) -> Iterator[LedgerDay]:
    begins, state, unknown = opening
    periods = [record for record in records if isinstance(record.fact, UnitOutage | InflowForecast)]
    readings = defaultdict[date, dict[Measurement, Record]](dict)
    for record in records:
        if isinstance(record.fact, Measurement):
            readings[record.day][record.fact] = record

    facts = StoredDays(connection, plant.name, begins, last_day, (each for day in readings.values() for each in day))
    run_of, later_run = facts.runs, runs.next_current_run(connection, plant.name, last_day)
    plant_on = {last_day + DAY: later_run.plant if later_run else plant}
    for day in reversed(days_between(begins, last_day)):
        plant_on[day] = run_of[day].plant if day in run_of else plant_on[day + DAY]

    source, measurement = InitialStateSource.INITIAL, last_measurement(connection, plant.name, before=begins)
    for day in days_between(begins, last_day):
        run, described = run_of.get(day), with_records(plant_on[day], plant, periods, day)
        if day in opens_on or day < min(opens_on, default=date.max):
            state, source = PlantState(described.reservoir.initial_mwh), InitialStateSource.INITIAL
        if at_midnight := [record for reading, record in readings[day].items() if reading.at == beginning_of(day)]:
            source, measurement = InitialStateSource.MEASURED, at_midnight[-1]
        outcome = settle_day(described, day, state, facts)
        opening_unknown, unknown = unknown, unknown | outcome.real_time.unknown_hours
        if readings[day]:
            measured_in = hour_of(max(reading.at for reading in readings[day]))
            unknown = frozenset(hour for hour in unknown if hour >= measured_in)
        yield LedgerDay(
            outcome.awards,
            outcome.real_time,
            outcome.dispatch,
            settled=outcome.settled if run else None,
            day=day,
            run=run,
            plant=described,
            source=source,
            measurement=measurement,
            opening_unknown_hours=opening_unknown,
            unknown_hours=unknown,
            follows_real_time=bool(outcome.real_time.offers or facts.record(day - DAY).real_time_offers),
            curves_stand=facts.record(day).curves_stand and not outcome.real_time.offers,
        )

        state = outcome.dispatch.final
        is_accounted_for = run or outcome.awards.recorded_mw or outcome.real_time.metered_mw
        source = InitialStateSource.PREVIOUS_BIDS if is_accounted_for else InitialStateSource.REST
        if len(readings[day]) > len(at_midnight):
            source, measurement = InitialStateSource.MEASURED, [*readings[day].values()][-1]
        elif outcome.awards.lacks_prices(ENERGY):
            source = InitialStateSource.ESTIMATED


def _opening_days(connection: sa.Connection, plant: str, first_day: date, last_day: date) -> set[date]:
    """Return the days on which the level is `initial_mwh`: the first that has a fact, and the one when it went live.

    The second keeps a backfill of earlier days from moving the level under bids that PJM holds. It is sought only
    between the two days.
    """
    recorded = min(recorded_days(connection, plant), default=None)
    first = runs.next_current_run(connection, plant, date.min)
    first_days = {min(known)} if (known := [day for day in (recorded, first and first.day) if day]) else set()
    live = runs.first_run_in_time(connection, plant, first_day, min(last_day, recorded or date.max))
    if not live or live.require_initial_state().source is not InitialStateSource.INITIAL:
        return first_days
    return (
        first_days if runs.first_run_in_time(connection, plant, date.min, live.day - DAY) else first_days | {live.day}
    )
