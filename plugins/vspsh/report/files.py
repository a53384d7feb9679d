"""What is written or downloaded for published runs."""

import hashlib
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

from vspsh.common.output_files import write_file
from vspsh.errors import RunError
from vspsh.market.calendar import describe_days
from vspsh.market.offer_terms import changes_to_fix, fixed_offers
from vspsh.market.offers import Offer
from vspsh.market.price_basis import PriceBases
from vspsh.market.products import ENERGY
from vspsh.pipeline.ledger import read_ledger
from vspsh.pipeline.status import PlantDay, describe_fixing
from vspsh.plant import Plant
from vspsh.report.bids_file import bids_csv
from vspsh.report.day_plan import hour_label
from vspsh.warehouse.batches import SYNTHETIC_CAUTION
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.price_bases import load_bases, load_real_time_bases
from vspsh.warehouse.runs import Run, current_run

BidsFormat = Literal["csv", "xlsx"]

Sheet = tuple[Plant, list[Offer], list[str], PriceBases]  # one day's plant with its outages, offers, cautions and bases
REAL_TIME_CAUTION = "these are real-time offers, and not the day-ahead bids"


def file_stem(plant: str, day: date) -> str:
    """Return a file name that is safe in a path and in a header, and that no other plant's name gives."""
    plain = re.sub(r"[^a-z0-9-]+", "-", plant.lower()).strip("-")
    mark = "" if plain == plant else f"_{hashlib.sha256(plant.encode()).hexdigest()[:8]}"
    return f"{plain}{mark}_{day}"


def bids_content(
    warehouse: Warehouse, plant: Plant, days: Sequence[PlantDay], form: BidsFormat, *, why: bool = False
) -> bytes:
    """Return the current bids of some consecutive days, as a file's content."""
    with warehouse.read() as connection:
        ledger = read_ledger(connection, plant, days[0].day, days[-1].day)
        sheets = [
            (
                ledger[day.day].plant,
                load_offers(connection, run.run_id),
                day.cautions,
                load_bases(connection, run.run_id) if why else {},
            )
            for day in days
            if (run := day.current)
        ]
    return _content(warehouse, sheets, form, why)


def real_time_content(
    warehouse: Warehouse, plant: Plant, first_day: date, last_day: date, form: BidsFormat, *, why: bool = False
) -> bytes:
    """Return the real-time offers in force. For a plant that makes none, they hold each hour at its award."""
    sheets, missing = list[Sheet](), []
    with warehouse.read() as connection:
        for day, entry in read_ledger(connection, plant, first_day, last_day).items():
            if entry.real_time.offers:
                bases = load_real_time_bases(connection, plant.name, day, day) if why else {}
                sheets.append((entry.plant, list(entry.real_time.offers.values()), [REAL_TIME_CAUTION], bases))
            elif entry.run and not (plant.strategy.real_time.enabled or entry.awards.lacks_prices(ENERGY)):
                bids, awards = load_offers(connection, entry.run.run_id), entry.awards.in_force
                hours = dict.fromkeys(hour_label(each.hour_beginning_utc) for each in changes_to_fix(bids, awards))
                advice = f"they change the curves of HE {', '.join(hours)}. {describe_fixing(day)}"
                cautions = [REAL_TIME_CAUTION, advice if hours else "they change no curve"]
                sheets.append((entry.plant, fixed_offers(bids, awards), cautions, {}))
            else:
                missing.append(day)
    if missing:
        raise RunError(f"{plant.name} has no real-time offers for {describe_days(missing)}. They follow PJM's results.")
    return _content(warehouse, sheets, form, why)


def _content(warehouse: Warehouse, sheets: Sequence[Sheet], form: BidsFormat, why: bool) -> bytes:
    if form == "csv":
        return bids_csv(sheets[0][0].name, (offer for _, offers, *_ in sheets for offer in offers))
    from vspsh.report.bids_sheet import bids_xlsx  # slow to import

    synthetic = [SYNTHETIC_CAUTION] if warehouse.is_synthetic else []
    return bids_xlsx(
        (plant, offers, synthetic + cautions, bases if why else None) for plant, offers, cautions, bases in sheets
    )


def report_of(warehouse: Warehouse, plant: Plant, run: Run) -> str:
    """Return the run's page as one file that needs no network."""
    from vspsh.pipeline.run_report import gather_report  # slow to import
    from vspsh.report.day_page import day_values
    from vspsh.report.pages import render

    return render("day.html", **day_values(gather_report(warehouse, plant, run)))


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
