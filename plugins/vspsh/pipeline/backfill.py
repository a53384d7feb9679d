"""Bid for a range of past days, each from where the one before ended."""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime

from vspsh.errors import InputError
from vspsh.market.calendar import DAY, day_of, days_between, offers_close
from vspsh.pipeline import steps
from vspsh.pipeline.settlement import settle_changes
from vspsh.plant import Plant
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.runs import Origin, Run

FIRST_DAY = date(2000, 1, 1)


def closed_days(first_day: date, last_day: date) -> list[date]:
    """Return a backfill's days. Offers must have closed, so that it can't take the place of an approval."""
    if first_day > last_day:
        raise InputError(f"the first day, {first_day}, is after the last, {last_day}.")
    if first_day < FIRST_DAY:
        raise InputError(f"the first day, {first_day}, is not of this century.")
    if last_day > (latest := last_closed_day()):
        raise InputError(f"offers for {last_day} are still open. Backfill up to {latest}, and bid for later days.")
    return days_between(first_day, last_day)


def last_closed_day() -> date:
    today = day_of(now := datetime.now(UTC))
    return today + DAY if now >= offers_close(today + DAY) else today


def bid_days(
    warehouse: Warehouse, plant: Plant, days: Iterable[date], origin: Origin, *, replace_submitted: bool = False
) -> Iterator[Run]:
    """Yield each day's run, from stored history. It stops at a failure, because the next day's level is unknown."""
    try:
        for day in days:
            yield steps.bid(warehouse, plant, day, None, origin=origin, replace_submitted=replace_submitted)
    finally:
        settle_changes(warehouse, plant.name)
