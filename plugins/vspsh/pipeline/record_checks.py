"""Check records against the ledger and the plant: their dates, their units, and whether the water allows them."""

import logging
from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, date, datetime
from itertools import product

import sqlalchemy as sa

from vspsh.errors import InputError
from vspsh.market.calendar import DAY, day_of, hour_ending, hours_of
from vspsh.market.clearing import UnitHour
from vspsh.market.dispatch import Delivery
from vspsh.market.offer_check import place
from vspsh.pipeline.ledger import LedgerDay
from vspsh.plant import Plant
from vspsh.series.feeds import ENERGY_PRICES, series_of
from vspsh.series.plausibility import MIN_HOURS
from vspsh.warehouse.prices import priced_days
from vspsh.warehouse.records import UnitOutage, load_records, recorded_days
from vspsh.warehouse.runs import day_span

MAX_GAP = 300 * DAY  # a mistyped year is further than this
AROUND_TODAY = 31 * DAY, 366 * DAY  # a late entry, and an outage that is planned for next year
MAX_WATER_ERROR = 0.1  # of the reservoir's range, which allows for a ledger that has drifted from the gauge

log = logging.getLogger(__name__)


def require_near_ledger(connection: sa.Connection, plant: Plant, days: Iterable[date]) -> None:
    """Refuse a day that is far from today and from the plant's runs and records, or else its prices."""
    known = [*(day_span(connection, plant.name) or ()), *recorded_days(connection, plant.name)]
    (series,) = series_of(plant, [ENERGY_PRICES])
    if not (known := known or priced_days(connection, series)):
        return
    first, last, today = min(known), max(known), day_of(datetime.now(UTC))
    # A long file may begin near the ledger and lead far away from it, day by day.
    for day in sorted(set(days), key=lambda day: max(min(known) - day, day - max(known))):
        if first - MAX_GAP <= day <= last + MAX_GAP:
            first, last = min(first, day), max(last, day)
        elif not today - AROUND_TODAY[0] <= day <= today + AROUND_TODAY[1]:
            raise InputError(
                f"{day} is {max(first - day, day - last).days:,} days from what is stored for {plant.name}, which "
                f"runs from {min(known)} to {max(known)}, so nothing is stored. Check the year. If it is right, bid "
                "a day near it first."
            )


def require_known_units(connection: sa.Connection, plant: Plant, day: date) -> None:
    """Refuse an outage of a unit that the plant file lacks. A renamed unit would be bid through it."""
    for stored in load_records(connection, plant.name, since=day):
        fact, names = stored.fact, [unit.name for unit in plant.units]
        if isinstance(fact, UnitOutage) and fact.unit not in names and fact.outage.overlaps(day, day + DAY):
            raise InputError(
                f"{plant.name} has no unit {fact.unit!r}, but has {stored}. Withdraw it with `vspsh record cancel "
                f"{stored.record_id}`, and record it again if the unit has a new name."
            )


def check_metered_output(entry: LedgerDay, metered: Collection[UnitHour]) -> None:
    """Refuse readings that the day's water could not have given, and warn of those that look like a dead meter."""
    keys = product(hours_of(entry.day), (unit.name for unit in entry.plant.units))
    deliveries = dict(zip(keys, entry.dispatch.deliveries, strict=True))
    given = {key: delivery for key, delivery in deliveries.items() if key in metered}
    reservoir, excess_mwh = entry.plant.reservoir, 0.0
    for hour, state in zip(hours_of(entry.day), entry.dispatch.states, strict=True):
        if any((hour, unit.name) in given for unit in entry.plant.units):
            gain_mwh = sum(deliveries[hour, unit.name].gain_mwh for unit in entry.plant.units)
            # Inflow may feed the turbines, but a full reservoir spills it.
            level_mwh = state.level_mwh + gain_mwh + (max(0, reservoir.inflow_mwh(hour)) if gain_mwh < 0 else 0)
            excess_mwh += max(0, reservoir.outside_mwh(level_mwh) - reservoir.outside_mwh(state.level_mwh))
            if excess_mwh > MAX_WATER_ERROR * reservoir.range_mwh:
                raise InputError(_describe_excess(entry, given, hour, generates=gain_mwh < 0))
    if len(idle := [key for key, done in given.items() if done.awarded_mw and not done.delivered_mw]) >= MIN_HOURS:
        log.warning(
            f"the meter reads 0 in {len(idle)} hours that have an award, first in {place(*idle[0])}. They count as "
            "undelivered. If the meter failed, cancel this record"
        )


def _describe_excess(entry: LedgerDay, given: Mapping[UnitHour, Delivery], hour: datetime, *, generates: bool) -> str:
    sign, verb, state = (1, "generates", "empty") if generates else (-1, "pumps", "full")
    running = {key: sign * done.delivered_mw for key, done in given.items() if sign * done.delivered_mw > 0}
    units = {unit for _, unit in running}
    return (
        f"by the meter, {min(units) if len(units) == 1 else 'the plant'} {verb} {sum(running.values()):,.0f} MWh on "
        f"{entry.day}, but the reservoir held {entry.dispatch.initial.level_mwh:,.0f} as the day began, and would be "
        f"{state} by hour ending {hour_ending(hour)}. Nothing is recorded. Is the sign right, with pumping negative? "
        "If so, record that day's level first."
    )
