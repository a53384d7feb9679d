"""What is written or downloaded for published runs."""

import hashlib
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

from vspsh.common.output_files import write_file
from vspsh.errors import RunError
from vspsh.market.calendar import day_of, days_between, describe_days
from vspsh.market.offers import Offer
from vspsh.pipeline.status import PlantDay
from vspsh.plant import Plant
from vspsh.report.bids_file import bids_csv
from vspsh.warehouse.batches import SYNTHETIC_CAUTION
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.revisions import load_real_time_offers
from vspsh.warehouse.runs import Run, current_run

BidsFormat = Literal["csv", "xlsx"]

REAL_TIME_CAUTION = "these are real-time offers, and not the day-ahead bids"


def file_stem(plant: str, day: date) -> str:
    """Return a file name that is safe in a path and in a header, and that no other plant's name gives."""
    plain = re.sub(r"[^a-z0-9-]+", "-", plant.lower()).strip("-")
    mark = "" if plain == plant else f"_{hashlib.sha256(plant.encode()).hexdigest()[:8]}"
    return f"{plain}{mark}_{day}"


def bids_content(warehouse: Warehouse, days: Sequence[PlantDay], form: BidsFormat) -> bytes:
    """Return the current bids of some days of one plant, as a file's content."""
    with warehouse.read() as connection:
        offers = {day.day: load_offers(connection, day.current.run_id) for day in days if day.current}
    return _content(warehouse, days[0].plant, offers, {day.day: day.cautions for day in days}, form)


def real_time_content(warehouse: Warehouse, plant: str, first_day: date, last_day: date, form: BidsFormat) -> bytes:
    """Return the real-time offers in force, in the same forms as the bids."""
    offers = {day: list[Offer]() for day in days_between(first_day, last_day)}
    with warehouse.read() as connection:
        for (hour, _), offer in load_real_time_offers(connection, plant, first_day, last_day).items():
            offers[day_of(hour)].append(offer)
    if missing := [day for day, of_day in offers.items() if not of_day]:
        raise RunError(f"{plant} has no real-time offers for {describe_days(missing)}.")
    return _content(warehouse, plant, offers, {day: [REAL_TIME_CAUTION] for day in offers}, form)


def _content(
    warehouse: Warehouse, plant: str, offers: dict[date, list[Offer]], cautions: dict[date, list[str]], form: BidsFormat
) -> bytes:
    if form == "csv":
        return bids_csv(plant, (offer for of_day in offers.values() for offer in of_day))
    from vspsh.report.bids_sheet import bids_xlsx  # slow to import

    synthetic = [SYNTHETIC_CAUTION] if warehouse.is_synthetic else []
    return bids_xlsx(plant, offers, {day: synthetic + of_day for day, of_day in cautions.items()})


def report_of(warehouse: Warehouse, plant: Plant, run: Run) -> str:
    """Return the run's page as one file that needs no network."""
    from vspsh.pipeline.review import review_run  # slow to import
    from vspsh.report.day_page import day_values
    from vspsh.report.pages import render

    return render("day.html", **day_values(review_run(warehouse, plant, run)))


def save_report(warehouse: Warehouse, folder: Path, plant: Plant, day: date) -> Path | None:
    """Write the current run's report, if there is one."""
    with warehouse.read() as connection:
        run = current_run(connection, plant.name, day)
    if run is None:
        return None
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{file_stem(plant.name, day)}.html"
    write_file(path, report_of(warehouse, plant, run))
    return path
