"""The state that a day's bids start from, as the ledger has it, and what a person should know about it."""

from collections.abc import Iterator, Sequence
from datetime import date

import sqlalchemy as sa

from vspsh.common.words import counted
from vspsh.errors import RunError
from vspsh.market.calendar import DAY, beginning_of, describe_days, offers_close
from vspsh.market.products import ENERGY, products
from vspsh.market.settlement import NEGLIGIBLE_MWH
from vspsh.market.state import Measurement, PlantState
from vspsh.pipeline.ledger import LedgerDay, read_ledger
from vspsh.plant import Plant
from vspsh.warehouse.records import Record, UnitOutage, load_records
from vspsh.warehouse.runs import InitialState, InitialStateSource

WARNING_DAYS = 7  # for how long a doubt about an earlier day is repeated


def find_initial_state(connection: sa.Connection, plant: Plant, day: date) -> tuple[InitialState, list[str], list[str]]:
    """Return the state, its warnings, and the fallbacks: assumptions that a person should check."""
    *week, entry = read_ledger(connection, plant, day - WARNING_DAYS * DAY, day, known_by=offers_close(day)).values()
    state, reservoir = entry.initial_state_for(plant), plant.reservoir
    records = load_records(connection, plant.name, since=week[0].day)
    if not reservoir.is_plausible(state.level_mwh):
        raise RunError(
            f"{day} starts at {state.level_mwh:,.1f} MWh, far outside the plant file's reservoir "
            f"({reservoir.range_words}). Widen it, or record a level for midnight."
        )
    warnings, names = list(_warnings(entry, week, plant, records)), {unit.name for unit in plant.units}
    if gone := {*state.commitment, *state.remaining_hours} - names:
        warnings.append(
            f"the plant file no longer has {', '.join(sorted(gone))}, whose run or rest is not carried over"
        )
    commitment = {name: direction for name, direction in state.commitment.items() if name in names}
    remaining_hours = {name: hours for name, hours in state.remaining_hours.items() if name in names}
    initial = InitialState(
        PlantState(state.level_mwh, commitment, remaining_hours),
        entry.source,
        previous_run_id=week[-1].run.run_id if week[-1].run else None,
        record_id=entry.measurement.record_id if entry.measurement else None,
    )
    return initial, warnings, list(_fallbacks(entry, week, records))


def _warnings(entry: LedgerDay, week: Sequence[LedgerDay], plant: Plant, records: Sequence[Record]) -> Iterator[str]:
    level_mwh, yesterday = entry.initial_state_for(plant).level_mwh, week[-1]
    if entry.source is InitialStateSource.INITIAL:
        yield f"this is the plant's first day, so it starts at rest from initial_mwh ({level_mwh:g} MWh)"
    if entry.source is InitialStateSource.MEASURED:
        yield f"the day starts at {level_mwh:,.1f} MWh, which follows from {entry.measurement}"
    if plant.reservoir.outside_mwh(level_mwh):
        barred = "generate" if level_mwh < plant.reservoir.min_mwh else "pump"
        yield f"the level is outside the reservoir's limits, so the bids don't {barred} until it is back inside"
    for kind in products():
        since = entry.measurement.day if entry.measurement else date.min
        if days := [past.day for past in week if past.day >= since and past.awards.lacks_prices(kind)]:
            yield f"the starting level is an estimate, because {kind} prices are missing on {describe_days(days)}"
    if yesterday.unknown_hours and not (entry.measurement and entry.measurement.day == entry.day):
        hours = counted(len(yesterday.unknown_hours), "hour")
        yield f"the starting level is an estimate: in {hours}, real-time offers are cleared at day-ahead prices"
    if (
        yesterday.curves_stand
        and not plant.strategy.real_time.enabled
        and entry.source is not InitialStateSource.MEASURED
    ):
        yield (
            f"the curves for {yesterday.day} are not marked as fixed at their awards, so real-time prices may move "
            "the level"
        )
    is_live = any(past.run and past.run.was_in_time for past in week)
    if is_live and yesterday.run and not yesterday.run.was_in_time and yesterday.awards.any_inferred:
        yield f"the level follows the late bids for {yesterday.day}. If PJM holds others, record its awards"
    readings = [record for record in records if isinstance(record.fact, Measurement) and record.day == entry.day]
    if readings and isinstance(reading := readings[-1].fact, Measurement) and reading.at > beginning_of(entry.day):
        yield f"the day's start is earlier than, and so does not follow from, {readings[-1]}"


def _fallbacks(entry: LedgerDay, week: Sequence[LedgerDay], records: Sequence[Record]) -> Iterator[str]:
    yesterday = week[-1]
    if entry.source is InitialStateSource.REST:
        yield f"{yesterday.day} has no bids, so the level assumes that the plant rested. If it ran, record the level"
    if yesterday.awards.lacks_prices(ENERGY) and not (entry.measurement and entry.measurement.day == entry.day):
        yield f"{yesterday.day} lacks energy prices, so the level that its bids reach is an estimate"
    # The ledger would forget an outage that is only in the plant file, once it is taken out of there.
    for past in (past for past in week if past.run and past.dispatch.short_mwh >= NEGLIGIBLE_MWH):
        stored = {record.fact for record in records} | _outages_of(past.run.plant if past.run else past.plant, past.day)
        for outage in sorted(_outages_of(past.plant, past.day) - stored, key=str):
            yield (
                f"the plant file says that {outage}, but {past.day} was bid without that. "
                "Give it to `vspsh record outage`, so that it still counts when the file changes"
            )


def _outages_of(plant: Plant, day: date) -> set[UnitOutage]:
    return {
        UnitOutage(unit.name, outage) for unit in plant.units for outage in unit.outages if outage.overlaps(day, day)
    }
