"""The values of the desk's first page: every plant's recent days."""

from collections import Counter
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from vspsh.day.settling import SettledDay
from vspsh.desk.request_context import RequestContext
from vspsh.market.calendar import DAY, HOUR, bidding_time, day_of, hour_of, offers_close
from vspsh.market.settlement import describe_estimate
from vspsh.pipeline.standing_offers import standing_offers
from vspsh.pipeline.status import DayStatus, PlantDay, plant_days
from vspsh.plant import Plant
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.price_bases import load_bases
from vspsh.warehouse.revisions import last_revision
from vspsh.warehouse.runs import current_run, day_spans, newest_run

DAYS_SHOWN = 15


class _WaterValue(NamedTuple):
    at: datetime
    usd_per_mwh: float


@dataclass(frozen=True)
class _Listed:
    name: str
    days: list[PlantDay]  # newest first
    month: list[SettledDay]  # to date
    offers_in_real_time: bool
    revision_failed: bool
    offers_to_enter: int
    water: _WaterValue | None

    @property
    def is_fine(self) -> bool:
        newest = self.days[0]
        is_troubled = newest.awaiting or newest.last_run_failed or self.revision_failed or self.offers_to_enter
        return newest.status is DayStatus.PUBLISHED and not is_troubled


def list_values(request: RequestContext, until: date | None) -> dict[str, Any]:
    """List the plants of the plant files, and any others that have a run on these days, troubled ones first."""
    tomorrow = day_of(now := datetime.now(UTC)) + DAY
    (filed, faults), warehouse = request.plant_files, request.warehouse
    last_day, by_name = until or tomorrow, dict(filed)
    first_day, month_to = last_day - (DAYS_SHOWN - 1) * DAY, min(last_day, tomorrow - DAY)
    with warehouse.read() as connection:
        spans = day_spans(connection)
        for name in (name for name, (_, last) in spans.items() if last >= first_day and name not in by_name):
            by_name |= {name: run.plant} if (run := newest_run(connection, name)) else {}
    plants = []
    for name, plant in by_name.items():
        began = spans[name][0] if name in spans else tomorrow  # days before a plant's first are not missing
        if (shown_from := max(first_day, min(began, tomorrow))) <= last_day:
            plants.append(_listed(warehouse, plant, shown_from, last_day, month_to))
    return {
        "plants": sorted(plants, key=lambda plant: (plant.is_fine, plant.name)),
        "counts": Counter(plant.days[0].status for plant in plants),
        "estimate": describe_estimate(
            name for plant in plants for day in plant.days if day.settled for name in day.settled.estimated_from
        ),
        "faults": faults,
        "is_synthetic": warehouse.is_synthetic,
        "tomorrow": tomorrow,
        "is_due": now >= bidding_time(tomorrow),
        "left_s": (offers_close(tomorrow) - now).total_seconds(),
        "last_day": last_day,
        "month_to": month_to,
        "earlier": first_day - DAY,
    }


def _listed(warehouse: Warehouse, plant: Plant, first_day: date, last_day: date, month_to: date) -> _Listed:
    month_from, enabled = month_to.replace(day=1), plant.strategy.real_time.enabled
    days = plant_days(warehouse, plant, min(first_day, month_from), last_day)
    with warehouse.read() as connection:
        revision = last_revision(connection, plant.name) if enabled else None
        standing = standing_offers(connection, plant) if revision else []
        water = _water_now(connection, plant)
    return _Listed(
        name=plant.name,
        days=[day for day in reversed(days) if day.day >= first_day],
        month=[day.settled for day in days if day.settled and month_from <= day.day <= month_to],
        offers_in_real_time=enabled,
        revision_failed=bool(revision and revision.error),
        offers_to_enter=sum(each.needs_entering for each in standing),
        water=water,
    )


def _water_now(connection: sa.Connection, plant: Plant) -> _WaterValue | None:
    """Return the value from a revision in the last hour, or else the one that the bids give this hour or their next."""
    now = datetime.now(UTC)
    revision = last_revision(connection, plant.name, successful=True)
    if revision and revision.water_usd_per_mwh is not None and now - revision.made_at <= HOUR:
        return _WaterValue(revision.made_at, revision.water_usd_per_mwh)
    for day in (day_of(now), day_of(now) + DAY):
        bases = load_bases(connection, run.run_id) if (run := current_run(connection, plant.name, day)) else {}
        if ahead := [key for key in bases if key[0] >= hour_of(now)]:
            return _WaterValue(min(ahead)[0], bases[min(ahead)].water_usd_per_mwh)
    return None
