"""What is written or downloaded for published runs."""

import hashlib
import os
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

from vspsh.pipeline.status import PlantDay
from vspsh.plant import Plant
from vspsh.report.bids_file import bids_csv
from vspsh.warehouse.batches import SYNTHETIC_CAUTION
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.runs import Run, current_run

BidsFormat = Literal["csv", "xlsx"]


def file_stem(plant: str, day: date) -> str:
    """Return a file name that is safe in a path and in a header, and that no other plant's name gives."""
    plain = re.sub(r"[^a-z0-9-]+", "-", plant.lower()).strip("-")
    mark = "" if plain == plant else f"_{hashlib.sha256(plant.encode()).hexdigest()[:8]}"
    return f"{plain}{mark}_{day}"


def bids_content(warehouse: Warehouse, days: Sequence[PlantDay], form: BidsFormat) -> bytes:
    """Return the current bids of some days of one plant, as a file's content."""
    with warehouse.read() as connection:
        offers = {day.day: load_offers(connection, day.current.run_id) for day in days if day.current}
    synthetic = [SYNTHETIC_CAUTION] if warehouse.is_synthetic else []
    if form == "csv":
        return bids_csv(days[0].plant, (offer for of_day in offers.values() for offer in of_day))
    from vspsh.report.bids_sheet import bids_xlsx  # slow to import

    return bids_xlsx(days[0].plant, offers, {day.day: synthetic + day.cautions for day in days})


def report_of(warehouse: Warehouse, plant: Plant, run: Run) -> str:
    """Return the run's page as one file that needs no network."""
    from vspsh.pipeline.review import review_run  # slow to import
    from vspsh.report.day_page import day_values
    from vspsh.report.pages import render

    return render("day.html", **day_values(review_run(warehouse, plant, run)))


def save_report(warehouse: Warehouse, folder: Path, plant: Plant, day: date) -> Path | None:
    """Write the current run's report, if there is one. A reader never finds half a page."""
    with warehouse.read() as connection:
        run = current_run(connection, plant.name, day)
    if run is None:
        return None
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{file_stem(plant.name, day)}.html"
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_text(report_of(warehouse, plant, run), encoding="utf-8")
    return draft.replace(path)
