"""Check and record a measured level, an outage, an inflow forecast, PJM's awards or metered output."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from itertools import groupby
from typing import TypeVar

import sqlalchemy as sa
from pydantic import ValidationError

from vspsh.errors import InputError
from vspsh.market.calendar import DAY, HOUR, beginning_of, day_of, describe_hour, describe_moment, parse_moment
from vspsh.market.clearing import AwardKey, UnitHour
from vspsh.market.state import Measurement
from vspsh.pipeline.award_warnings import award_warnings
from vspsh.pipeline.ledger import LedgerDay, read_ledger
from vspsh.pipeline.record_checks import check_metered_output, require_near_ledger
from vspsh.pipeline.settlement import note_plant_file
from vspsh.pipeline.status import follow_up
from vspsh.plant import Plant
from vspsh.plant.faults import explain_faults
from vspsh.plant.hourly_limits import InflowForecast, Outage
from vspsh.plant.water_units import LevelUnit
from vspsh.warehouse.awards import add_recorded_awards, award_records
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.metered_output import add_metered_output, metered_records
from vspsh.warehouse.records import (
    DayOfAwards,
    Fact,
    MeteredHours,
    Record,
    UnitOutage,
    add_record,
    cancel_record,
    first_day_of,
    load_records,
)

MAX_AHEAD = 2 * DAY  # an operator may give their own estimate for the midnight that a bid starts from

Key = TypeVar("Key", AwardKey, UnitHour)

log = logging.getLogger(__name__)


def measurement_of(plant: Plant, readings: Mapping[LevelUnit, float | None], at: object) -> Measurement:
    """Check a measured level and its time, and return them as a fact. One of the readings must be set."""
    reservoir, given = plant.reservoir, [(value, unit) for unit, value in readings.items() if value is not None]
    if len(given) != 1:
        raise InputError("give the level in exactly one measure: MWh, acre-feet, or elevation in feet or in metres.")
    try:
        level_mwh = reservoir.pond.level_mwh(*given[0])
    except ValueError as cause:
        raise InputError(f"the level in {given[0][1]} {cause}") from None
    if not reservoir.is_plausible(level_mwh):
        raise InputError(
            f"a level of {level_mwh:g} MWh is too far outside {plant.name}'s reservoir ({reservoir.range_words}) to be "
            "a gauge's error. Check the reading, and the measure that it is given in."
        )
    try:
        moment = parse_moment(at)
    except ValueError as cause:
        raise InputError(f"the time of the measurement {cause}") from None
    if moment > datetime.now(UTC) + MAX_AHEAD:
        raise InputError(f"a measurement at {describe_moment(moment)} is more than two days in the future.")
    if reservoir.outside_mwh(level_mwh):
        barred = "generate" if level_mwh < reservoir.min_mwh else "pump"
        log.warning(
            f"a level of {level_mwh:g} MWh is outside the reservoir's limits ({reservoir.range_words}). "
            f"It is recorded, and bids don't {barred} until the level is back inside"
        )
    return Measurement(moment, level_mwh)


def outage_of(plant: Plant, unit: str, known: object = None, **keys: object) -> UnitOutage:
    """Check an outage, given by the keys of one in a plant file and the time at which it became `known`."""
    if unit not in (names := [each.name for each in plant.units]):
        raise InputError(f"{plant.name} has no unit {unit!r}. It has {', '.join(names)}.")
    try:
        outage = Outage.model_validate({key: value for key, value in keys.items() if value is not None})
        known_at = None if known is None else parse_moment(known)
    except ValidationError as cause:
        raise InputError(f"the outage is not recorded: {' '.join(explain_faults(cause, Outage))}") from None
    except ValueError as cause:
        raise InputError(f"the time at which the outage became known {cause}") from None
    if known_at and known_at > datetime.now(UTC):
        raise InputError(f"the outage can't become known at {describe_moment(known_at)}, which is still to come.")
    return UnitOutage(unit, outage, known_at)


def inflow_of(
    plant: Plant, begins: object, ends: object, mwh_per_hour: float | None, cfs: float | None
) -> InflowForecast:
    """Check a forecast of inflow, and return it as a fact. One of the two flows must be set."""
    if (mwh_per_hour is None) == (cfs is None):
        raise InputError("give the inflow in exactly one measure: MWh an hour, or cubic feet a second.")
    try:
        flow_mwh = mwh_per_hour if cfs is None else plant.reservoir.pond.flow_mwh_per_hour(cfs)
        forecast = InflowForecast.model_validate({"begins": begins, "ends": ends, "mwh_per_hour": flow_mwh})
    except ValidationError as cause:
        raise InputError(f"the inflow is not recorded: {' '.join(explain_faults(cause, InflowForecast))}") from None
    except ValueError as cause:
        raise InputError(f"an inflow in cfs {cause}") from None
    if abs(forecast.mwh_per_hour) > plant.reservoir.range_mwh:
        raise InputError(f"an inflow of {forecast.mwh_per_hour:g} MWh an hour is more than the reservoir holds.")
    return forecast


def describe_level(warehouse: Warehouse, plant: Plant, measured: Measurement) -> str:
    """Say how full a new reading is, and how far from the ledger, so that one in the wrong measure stands out."""
    day, reservoir = day_of(measured.at), plant.reservoir
    with warehouse.read() as connection:
        dispatch = read_ledger(connection, plant, day, day)[day].dispatch
    at, share = divmod((measured.at - beginning_of(day)) / HOUR, 1)
    ledger_mwh = (1 - share) * dispatch.states[int(at)].level_mwh + share * dispatch.level_mwh[int(at) + 1]
    full, more_mwh = (measured.level_mwh - reservoir.min_mwh) / reservoir.range_mwh, measured.level_mwh - ledger_mwh
    side = "above" if more_mwh >= 0 else "below"
    return f"That is {full:z.0%} full, and {abs(more_mwh):,.0f} MWh {side} the ledger's {ledger_mwh:z,.0f} MWh."


def record(warehouse: Warehouse, plant: Plant, facts: Sequence[Fact], by: str) -> list[Record]:
    with _changing(warehouse, plant, [first_day_of(fact) for fact in facts]) as connection:
        return [add_record(connection, plant.name, fact, by) for fact in facts]


def cancel(warehouse: Warehouse, plant: Plant, record_id: int, by: str) -> Record:
    with warehouse.write() as connection:
        note_plant_file(connection, plant)
        records = {record.record_id: record for record in load_records(connection, plant.name)}
        if record_id not in records:
            raise InputError(f"{plant.name} has no record {record_id} in force. See the list of its records.")
        cancel_record(connection, plant.name, records[record_id], by)
    follow_up(warehouse, plant, records[record_id].day - DAY)
    return records[record_id]


def record_awards(
    warehouse: Warehouse, plant: Plant, awards_mw: Mapping[AwardKey, float], by: str
) -> list[tuple[Record | None, LedgerDay]]:
    """Make a record for each day, or None if it has just this one already. Return it with the day in the ledger."""
    by_day, added = _by_day(awards_mw), dict[date, Record]()
    with _changing(warehouse, plant, by_day) as connection:
        for day, awards in by_day.items():
            if not _is_recorded(awards, award_records(connection, plant.name, day, day)):
                added[day] = add_record(connection, plant.name, DayOfAwards(day), by)
                add_recorded_awards(connection, added[day].record_id, awards)
        ledger = read_ledger(connection, plant, min(by_day), max(by_day))
        for day, awards in by_day.items():
            if unknown := {key.unit for key in awards} - {unit.name for unit in ledger[day].plant.units}:
                raise InputError(f"{plant.name} had no unit {min(unknown)!r} on {day}, so nothing is recorded.")
    for day in by_day:
        for warning in award_warnings(ledger[day]):
            log.warning("%s", warning)
    return [(added.get(day), ledger[day]) for day in by_day]


def record_metered_output(
    warehouse: Warehouse, plant: Plant, metered_mw: Mapping[UnitHour, float], by: str
) -> list[Record]:
    """Make a record for each day, unless it has just this one already."""
    if (last := max(metered_mw)[0]) + HOUR > datetime.now(UTC):
        raise InputError(f"{describe_hour(last)} has not ended, so it has no metered output. Are the times in UTC?")
    by_day, added = _by_day(metered_mw), []
    with _changing(warehouse, plant, by_day) as connection:
        for day, readings in by_day.items():
            if not _is_recorded(readings, metered_records(connection, plant.name, day, day)):
                hours = MeteredHours(min(readings)[0], max(readings)[0] + HOUR)
                added.append(add_record(connection, plant.name, hours, by))
                add_metered_output(connection, added[-1].record_id, readings)
        for day, entry in read_ledger(connection, plant, min(by_day), max(by_day)).items():
            check_metered_output(entry, by_day.get(day, ()))
    return added


@contextmanager
def _changing(warehouse: Warehouse, plant: Plant, days: Collection[date]) -> Iterator[sa.Connection]:
    """Open the transaction for records of these days, and afterwards bring all that follows from them up to date."""
    with warehouse.write() as connection:
        require_near_ledger(connection, plant, days)
        note_plant_file(connection, plant)
        yield connection
    follow_up(warehouse, plant, min(days) - DAY)


def _by_day(mw_by_key: Mapping[Key, float]) -> dict[date, dict[Key, float]]:
    return {day: dict(items) for day, items in groupby(sorted(mw_by_key.items()), lambda item: day_of(item[0][0]))}


def _is_recorded(given: dict[Key, float], records: list[dict[Key, float]]) -> bool:
    """Say whether one record holds just these figures, and they count. Parts of others could be cancelled."""
    in_force = {key: mw for record in records for key, mw in record.items()}
    return given in records and given.items() <= in_force.items()
