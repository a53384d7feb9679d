"""The values of the desk's first page: every plant's recent days."""

from collections import Counter
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

from vspsh.desk.visit import Visit
from vspsh.market.calendar import DAY, bidding_time, day_of, offers_close
from vspsh.market.settlement import describe_estimate
from vspsh.pipeline.status import DayStatus, PlantDay, plant_days
from vspsh.plant import Plant
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.revisions import last_revision
from vspsh.warehouse.runs import current_runs, day_spans, newest_run
from vspsh.warehouse.settlements import load_settlements

DAYS_SHOWN = 15


@dataclass(frozen=True)
class _Listed:
    name: str
    days: list[PlantDay]  # newest first
    month_usd: list[float]  # the realized profit of each settled day in the month
    offers_in_real_time: bool
    revision_failed: bool

    @property
    def is_fine(self) -> bool:
        newest = self.days[0]
        is_troubled = newest.awaiting or newest.last_run_failed or self.revision_failed
        return newest.status is DayStatus.PUBLISHED and not is_troubled


def list_values(visit: Visit, until: date | None) -> dict[str, Any]:
    """List the plants of the plant files, and any others that have a run on these days, troubled ones first."""
    tomorrow, (filed, faults), warehouse = day_of(now := datetime.now(UTC)) + DAY, visit.plant_files, visit.warehouse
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
            days = plant_days(warehouse, plant, shown_from, last_day)[::-1]
            month_usd, enabled = _month_to_date_usd(warehouse, plant, month_to), plant.strategy.real_time.enabled
            plants.append(_Listed(name, days, month_usd, enabled, enabled and _revision_failed(warehouse, plant)))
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


def _revision_failed(warehouse: Warehouse, plant: Plant) -> bool:
    with warehouse.read() as connection:
        return bool((revision := last_revision(connection, plant.name)) and revision.error)


def _month_to_date_usd(warehouse: Warehouse, plant: Plant, last_day: date) -> list[float]:
    month = plant.name, last_day.replace(day=1), last_day
    with warehouse.read() as connection:
        settled, runs = load_settlements(connection, *month), current_runs(connection, *month)
    return [settled[run.run_id].total.profit_usd for run in runs if run.run_id in settled]
