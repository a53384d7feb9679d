"""`vspsh export`, `report` and `status`. Heavy imports wait inside the commands, so that --help is quick."""

import json
import sys
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vspsh.cli import options
from vspsh.cli.output import err, out, print_error, print_warning
from vspsh.common.output_files import write_file
from vspsh.errors import VspshError
from vspsh.files.plant.loading import load_plant, load_plants
from vspsh.market.calendar import DAY, day_of, describe_days
from vspsh.plant import Plant
from vspsh.settings import load_settings

if TYPE_CHECKING:
    from vspsh.pipeline.status import PlantDay
    from vspsh.warehouse.database import Warehouse

NOT_THERE, DEGRADED = 1, 3  # exit codes; 2 is a mistake on the command line


def export(
    plant_file: options.PlantFile,
    first: options.First,
    last: options.Last,
    out_file: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="A name that ends in .xlsx gets a workbook.")
    ] = None,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Write the real-time offers, or those that fix the awards.")
    ] = False,
    why: Annotated[
        bool, typer.Option("--why", help="Add a column to the workbook that says what set each price.")
    ] = False,
) -> None:
    """Write the current bids as CSV, by default to standard output, or as a sheet by hour ending."""
    from vspsh.pipeline.status import describe_fixing
    from vspsh.report.files import BidsFormat, bids_content, real_time_content
    from vspsh.warehouse.batches import SYNTHETIC_CAUTION

    warehouse, days = _published_days(plant := load_plant(plant_file), first, last)
    for plant_status in days:
        fixing = [describe_fixing(plant_status.day)] if plant_status.fixes else []
        for caution in fixing if real_time else plant_status.cautions:
            print_warning(f"{plant_status.day}: {caution}")
    if warehouse.is_synthetic:
        print_warning(SYNTHETIC_CAUTION)
    form: BidsFormat = "xlsx" if out_file and out_file.suffix.lower() == ".xlsx" else "csv"
    if why and form != "xlsx":
        raise VspshError("--why needs a workbook. Add --out with a name that ends in .xlsx.")
    if real_time:
        content = real_time_content(warehouse, plant, first, last, form, why=why)
    else:
        content = bids_content(warehouse, plant, days, form, why=why)
    if out_file:
        write_file(out_file, content)
        err.print(f"wrote {describe_days(plant_status.day for plant_status in days)} to {out_file}")
    else:
        sys.stdout.buffer.write(content)


def report(
    plant_file: options.PlantFile,
    day: options.Day,
    out_file: Annotated[Path, typer.Option("--out", metavar="FILE.html", help="The page to write.")],
) -> None:
    """Write one self-contained page about a day's current bids."""
    from vspsh.report.files import report_of

    plant = load_plant(plant_file)
    warehouse, (plant_status,) = _published_days(plant, day, day)
    assert plant_status.current
    write_file(out_file, report_of(warehouse, plant, plant_status.current))
    err.print(f"wrote {out_file}")


def status(
    plants: options.Plants = None,
    day: options.DayOrTomorrow = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
) -> None:
    """Show whether tomorrow's bids are there. Exit with 0 if all are, 3 if some are degraded, and 1 if any are not."""
    from vspsh.pipeline.status import DayStatus, plant_day

    day = day or day_of(datetime.now(UTC)) + DAY
    warehouse, (by_name, faults) = options.open_warehouse(), load_plants(plants or load_settings().plants_path)
    days = [plant_day(warehouse, plant, day) for plant in by_name.values()]
    if as_json:
        print(json.dumps([_as_data(plant_status) for plant_status in days]))
    for plant_status in [] if as_json else days:
        out.print(plant_status.summary)
    for fault in faults:
        print_error(fault)
    if faults or not all(plant_status.can_be_submitted for plant_status in days):
        raise typer.Exit(NOT_THERE)
    if any(plant_status.status is DayStatus.DEGRADED for plant_status in days):
        raise typer.Exit(DEGRADED)


def _as_data(plant_status: "PlantDay") -> dict[str, object]:
    run_id = plant_status.current.run_id if plant_status.current else None
    return {
        "plant": plant_status.plant,
        "day": str(plant_status.day),
        "status": plant_status.status,
        "run_id": run_id,
        "notes": plant_status.notes,
    }


def _published_days(plant: Plant, first: date, last: date) -> tuple["Warehouse", list["PlantDay"]]:
    from vspsh.pipeline.status import plant_days

    options.day_range(first, last)
    warehouse = options.open_warehouse()
    days = plant_days(warehouse, plant, first, last)
    if missing := [plant_status.day for plant_status in days if plant_status.current is None]:
        raise VspshError(f"{plant.name} has no published bids for {describe_days(missing)}. Bid for them first.")
    return warehouse, days
