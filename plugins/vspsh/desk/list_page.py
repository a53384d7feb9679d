"""Every plant's recent days as one page. Its links are those of `orchestration/web.py`."""

from collections import Counter
from datetime import date
from pathlib import Path

from vspsh.market.calendar import DAY
from vspsh.market.settlement import describe_estimate
from vspsh.pipeline.status import DayStatus, plant_days
from vspsh.plant.file import load_plants
from vspsh.report.pages import render
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.runs import day_spans, newest_run

DAYS_SHOWN = 10


def bids_page(warehouse: Warehouse, plants_path: Path, tomorrow: date, last_day: date) -> str:
    """Render the plants of the plant files, and any others that have a run on these days, troubled ones first."""
    first_day, (by_name, faults) = last_day - (DAYS_SHOWN - 1) * DAY, load_plants(plants_path)
    with warehouse.read() as connection:
        spans = day_spans(connection)
        for name in (name for name, (_, last) in spans.items() if last >= first_day and name not in by_name):
            by_name |= {name: run.plant} if (run := newest_run(connection, name)) else {}
    plants = {}
    for name, plant in by_name.items():
        began = spans[name][0] if name in spans else tomorrow  # days before a plant's first are not missing
        if (shown_from := max(first_day, min(began, tomorrow))) <= last_day:
            plants[name] = plant_days(warehouse, plant, shown_from, last_day)[::-1]
    order = sorted(plants, key=lambda name: (plants[name][0].status is DayStatus.PUBLISHED, name))
    return render(
        "bids.html",
        plants={name: plants[name] for name in order},
        counts=Counter(plants[name][0].status for name in order),
        estimate=describe_estimate(
            name for days in plants.values() for day in days if day.settled for name in day.settled.estimated_from
        ),
        faults=faults,
        is_synthetic=warehouse.is_synthetic,
        tomorrow=tomorrow,
        last_day=last_day,
        earlier=first_day - DAY,
    )
