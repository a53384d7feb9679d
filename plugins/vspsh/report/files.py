"""What is written or downloaded for published runs."""

import hashlib
import os
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

from vspsh.bids.rows import rows_of
from vspsh.pipeline.status import PlantDay
from vspsh.plant import Plant
from vspsh.report.bids_file import bids_csv
from vspsh.warehouse.batches import SYNTHETIC_CAUTION, holds_synthetic_prices
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.runs import Run, current_run

BidsFormat = Literal["csv", "xlsx"]


def file_stem(plant: str, day: date) -> str:
    """Safe in a path and in a header, whatever the name, and another for each name."""
    plain = re.sub(r"[^a-z0-9-]+", "-", plant.lower()).strip("-")
    mark = "" if plain == plant else f"_{hashlib.sha256(plant.encode()).hexdigest()[:8]}"
    return f"{plain}{mark}_{day}"


def bids_content(warehouse: Warehouse, days: Sequence[PlantDay], form: BidsFormat) -> bytes:
    """The current bids of some days of one plant."""
    with warehouse.read() as connection:
        offers = {one.day: load_offers(connection, one.current.run_id) for one in days if one.current}
        synthetic = [SYNTHETIC_CAUTION] if holds_synthetic_prices(connection) else []
    if form == "csv":
        return bids_csv(rows_of(days[0].plant, (offer for found in offers.values() for offer in found)))
    from vspsh.report.bids_sheet import bids_xlsx  # slow to import

    return bids_xlsx(days[0].plant, offers, {one.day: synthetic + one.cautions for one in days})


def report_of(warehouse: Warehouse, plant: Plant, run: Run) -> str:
    from vspsh.pipeline.review import review_run  # slow to import
    from vspsh.report.day_page import day_page

    return day_page(review_run(warehouse, plant, run))


def save_report(warehouse: Warehouse, folder: Path, plant: Plant, day: date) -> Path | None:
    """The current run's, if there is one. A reader never finds half a page."""
    with warehouse.read() as connection:
        run = current_run(connection, plant.name, day)
    if run is None:
        return None
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{file_stem(plant.name, day)}.html"
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_text(report_of(warehouse, plant, run), encoding="utf-8")
    return draft.replace(path)
