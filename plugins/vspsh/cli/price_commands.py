"""`vspsh import` and `vspsh pull`. Heavy imports wait inside the commands, so that --help is quick."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vspsh.cli import options
from vspsh.cli.output import err, out, print_error, with_progress
from vspsh.errors import PriceFileError, SettingsError
from vspsh.plant_file import load_plant
from vspsh.settings import load_settings

if TYPE_CHECKING:
    from vspsh.pipeline.ingest import Imported

LINES_SHOWN = 10


def import_(files: Annotated[list[Path], typer.Argument(metavar="FILE...", show_default=False)]) -> None:
    """Validate and store day-ahead prices from Data Miner's CSV exports."""
    from vspsh.pipeline.ingest import import_file
    from vspsh.warehouse.database import open_warehouse

    settings = load_settings()
    warehouse = open_warehouse(settings)
    refused = False
    for path in with_progress(files, "importing"):
        try:
            imported = import_file(warehouse, path, settings)
            _report(path, imported)
            if imported.validation.good.empty:
                raise PriceFileError(f"{path}: every row failed validation, so no price is stored.")
        except PriceFileError as cause:
            print_error(cause)
            refused = True
    if refused:
        raise typer.Exit(1)


def _report(path: Path, imported: "Imported") -> None:
    validation = imported.validation
    skipped = f", {imported.other_service_rows:,} of other services skipped" if imported.other_service_rows else ""
    out.print(f"{path}: {imported.counts}, {len(validation.bad):,} set aside{skipped}")
    if len(validation.good) and not validation.coverage:
        err.print(f"warning: {path}: every row is marked as superseded, so no bid will use it", style="yellow")
    for cover in validation.coverage[:LINES_SHOWN]:
        out.print(f"  {cover.series}, {cover.first_day} to {cover.last_day}. Gaps: {cover.describe_gaps() or 'none'}")
    if len(validation.coverage) > LINES_SHOWN:
        out.print(f"  and {len(validation.coverage) - LINES_SHOWN:,} more nodes; validation_results lists their gaps")
    for line, row in validation.bad.head(LINES_SHOWN).iterrows():
        cells = f"time {row['time_text']!r}, price {row['price_text']!r}"
        err.print(f"warning: {path}: line {line} is set aside: {row['reason']} ({cells})", style="yellow")
    if len(validation.bad) > LINES_SHOWN:
        err.print(f"warning: rejected_prices has all the rows set aside, as batch {imported.batch_id}", style="yellow")


def pull(plant_file: options.PlantFile, first: options.First, last: options.Last) -> None:
    """Fetch, validate and store a plant's prices from PJM, with any corrections."""
    from vspsh.pipeline import ingest
    from vspsh.prices.series import series_of
    from vspsh.warehouse.database import open_warehouse

    days, plant, settings = options.day_range(first, last), load_plant(plant_file), load_settings()
    warehouse = open_warehouse(settings)
    client = ingest.connect_to_pjm(warehouse, settings)
    if client is None:
        raise SettingsError("pull needs a Data Miner key. Set PJM_API_KEY, or load exported files with `vspsh import`.")
    ingest.validate_pulls(warehouse, ingest.pull_days(warehouse, client, dict.fromkeys(series_of(plant), days)))
