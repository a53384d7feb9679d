"""Check and record a measured level, an outage, an inflow forecast, PJM's awards or metered output."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime

import sqlalchemy as sa
from pydantic import ValidationError

from vspsh.errors import InputError
from vspsh.market.calendar import DAY, HOUR, day_of, describe_hour, describe_moment, parse_moment
from vspsh.market.clearing import AwardKey, UnitHour
from vspsh.market.state import Measurement
from vspsh.pipeline.ledger import LedgerDay, read_ledger, with_records
from vspsh.pipeline.record_checks import check_metered_output, require_near_ledger
from vspsh.plant import Plant
from vspsh.plant.faults import explain_faults
from vspsh.plant.hourly_limits import InflowForecast, Outage
from vspsh.plant.pond import LevelUnit
from vspsh.warehouse.awards import add_recorded_awards, load_recorded_awards
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.metered_output import add_metered_output, load_metered_output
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


def outage_of(plant: Plant, unit: str, **keys: object) -> UnitOutage:
    """Check an outage, given by the keys of one in a plant file, and return it as a fact."""
    if unit not in (names := [known.name for known in plant.units]):
        raise InputError(f"{plant.name} has no unit {unit!r}. It has {', '.join(names)}.")
    try:
        return UnitOutage(unit, Outage.model_validate({key: value for key, value in keys.items() if value is not None}))
    except ValidationError as cause:
        raise InputError(f"the outage is not recorded: {' '.join(explain_faults(cause, Outage))}") from None


def inflow_of(plant: Plant, begins: str, ends: str, mwh_per_hour: float | None, cfs: float | None) -> InflowForecast:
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


def record(warehouse: Warehouse, plant: Plant, facts: Sequence[Fact], by: str) -> list[Record]:
    with warehouse.write() as connection:
        require_near_ledger(connection, plant, map(first_day_of, facts))
        return [add_record(connection, plant.name, fact, by) for fact in facts]


def cancel(warehouse: Warehouse, plant: Plant, record_id: int, by: str) -> Record:
    with warehouse.write() as connection:
        records = {record.record_id: record for record in load_records(connection, plant.name)}
        if record_id not in records:
            raise InputError(f"{plant.name} has no record {record_id} in force. See the list of its records.")
        cancel_record(connection, plant.name, records[record_id], by)
    return records[record_id]


def record_awards(
    warehouse: Warehouse, plant: Plant, awards_mw: Mapping[AwardKey, float], by: str
) -> list[tuple[Record | None, LedgerDay]]:
    """Make a record for each day, or None if it holds these awards already. Return it with the day in the ledger."""
    by_day = defaultdict[date, dict[AwardKey, float]](dict)
    for key, mw in sorted(awards_mw.items()):
        by_day[day_of(key.hour_beginning_utc)][key] = mw
    added = dict[date, Record]()
    with warehouse.write() as connection:
        require_near_ledger(connection, plant, by_day)
        held = load_recorded_awards(connection, plant.name, min(by_day), max(by_day))
        for day, awards in by_day.items():
            if not awards.items() <= held[day].items():
                added[day] = add_record(connection, plant.name, DayOfAwards(day), by)
                add_recorded_awards(connection, added[day].record_id, awards)
        ledger = read_ledger(connection, plant, min(by_day), max(by_day))
        for day, awards in by_day.items():
            if unknown := {key.unit for key in awards} - {unit.name for unit in ledger[day].plant.units}:
                raise InputError(f"{plant.name} had no unit {min(unknown)!r} on {day}, so nothing is recorded.")
    return [(added.get(day), ledger[day]) for day in by_day]


def record_metered_output(
    warehouse: Warehouse, plant: Plant, metered_mw: Mapping[UnitHour, float], by: str
) -> list[Record]:
    """Make a record for each day that has a new or a changed reading."""
    first, last = min(metered_mw)[0], max(metered_mw)[0]
    if last + HOUR > datetime.now(UTC):
        raise InputError(f"{describe_hour(last)} has not ended, so it has no metered output. Are the times in UTC?")
    by_day, added = defaultdict[date, dict[UnitHour, float]](dict), []
    with warehouse.write() as connection:
        require_near_ledger(connection, plant, (day_of(hour) for hour, _ in metered_mw))
        held_mw = load_metered_output(connection, plant.name, day_of(first), day_of(last))
        for key, mw in sorted(metered_mw.items() - held_mw.items()):
            by_day[day_of(key[0])][key] = mw
        for of_day in by_day.values():
            added.append(add_record(connection, plant.name, MeteredHours(min(of_day)[0], max(of_day)[0] + HOUR), by))
            add_metered_output(connection, added[-1].record_id, of_day)
        for day, entry in read_ledger(connection, plant, day_of(first), day_of(last)).items():
            check_metered_output(entry, by_day[day])
    return added


def as_recorded(connection: sa.Connection, plant: Plant, *days: date) -> Plant:
    """Return the plant with the recorded outages and inflow that bear on these days' bids."""
    return with_records(plant, plant, load_records(connection, plant.name, readings_from=max(days)), *days)


def require_known_units(connection: sa.Connection, plant: Plant, day: date) -> None:
    """Refuse an outage of a unit that the plant file lacks. A renamed unit would be bid through it."""
    for stored in load_records(connection, plant.name, readings_from=day):
        fact, names = stored.fact, [unit.name for unit in plant.units]
        if isinstance(fact, UnitOutage) and fact.unit not in names and fact.outage.overlaps(day, day + DAY):
            raise InputError(
                f"{plant.name} has no unit {fact.unit!r}, but has {stored}. Withdraw it with `vspsh record cancel "
                f"{stored.record_id}`, and record it again if the unit has a new name."
            )
