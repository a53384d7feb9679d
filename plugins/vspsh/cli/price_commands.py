"""`vspsh import` and `vspsh pull`. Heavy imports wait inside the commands, so that --help is quick."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from vspsh.cli import options
from vspsh.cli.output import out, print_error, print_warning, with_progress
from vspsh.common.words import counted
from vspsh.errors import FileError, SettingsError
from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import day_of

if TYPE_CHECKING:
    from vspsh.files.price_file import PriceTable
    from vspsh.pipeline.ingest import Imported

LINES_SHOWN = 10


def import_(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", show_default=False)],
    replace: Annotated[
        bool, typer.Option("--replace", help="Take a file's price where a stored one of the same version differs.")
    ] = False,
    trust: Annotated[
        bool, typer.Option("--trust", help="Take figures that look implausible, such as a run of zeros.")
    ] = False,
    node: Annotated[
        int | None,
        typer.Option(min=1, metavar="ID", help="The pnode id of a file that names none, or the one to keep of many."),
    ] = None,
    hours: Annotated[
        Literal["beginning", "ending"] | None, typer.Option(help="What the times mark, if the file does not say.")
    ] = None,
    time_zone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Eastern, Central, EST or UTC, for times that name no zone.")
    ] = None,
    price_column: Annotated[str | None, typer.Option(metavar="NAME", help="The column of day-ahead LMPs.")] = None,
    time_column: Annotated[str | None, typer.Option(metavar="NAME", help="The column of their times or dates.")] = None,
) -> None:
    """Validate and store prices, or forecasts of load or price: CSV, JSON, Parquet or xlsx, zipped or not."""
    from vspsh.files.options import ReadOptions
    from vspsh.pipeline.ingest import import_file
    from vspsh.pipeline.settlement import settle_all_changes

    read_options = ReadOptions(node, hours, time_zone, price_column, time_column)
    warehouse = options.open_warehouse()
    refused = False
    for path in with_progress(files, "importing"):
        try:
            for table, imported in import_file(warehouse, path, read_options, replace=replace, trust=trust):
                _report(table, imported)
                _warn(table, imported)
        except FileError as cause:
            print_error(cause)
            refused = True
    settle_all_changes(warehouse)
    if refused:
        raise typer.Exit(1)


def _report(table: "PriceTable", imported: "Imported") -> None:
    covers, skipped = imported.validation.coverage, "".join(f", {count}" for count in table.left_out)
    out.print(f"{table.origin.name}: {imported.counts}, {len(imported.validation.bad):,} set aside{skipped}")
    place = "zone" if covers and covers[0].series.feed.zones else "node"
    places = [counted(len(covers), place)] if covers else []
    source = f"feed {table.layout.source}" if table.layout.source else "day-ahead LMPs"
    out.print("  " + "; ".join([source, *places, *table.notes]))
    for omission in table.omissions:
        out.print(f"  {omission}")
    for cover in covers[:LINES_SHOWN]:
        out.print(f"  {cover.series}, {cover.first_day} to {cover.last_day}. Gaps: {cover.describe_gaps() or 'none'}")
    if rest := covers[LINES_SHOWN:]:
        gapped = sum(bool(cover.describe_gaps()) for cover in rest)
        out.print(f"  and {len(rest):,} more nodes, {gapped:,} with gaps, which validation_results lists")


def _warn(table: "PriceTable", imported: "Imported") -> None:
    from vspsh.series.plausibility import ZERO_RUN

    name, bad = table.origin.name, imported.validation.bad
    if not imported.validation.coverage and len(imported.validation.good):
        print_warning(f"{name}: every row is marked as superseded, so no bid will use it")
    if imported.counts.repriced:
        print_warning(
            f"{name}: {len(imported.counts.repriced):,} of its prices differ from stored ones of the same version. "
            "This file's are now used, and the others are kept on record"
        )
    for number, row in bad.head(LINES_SHOWN).iterrows():
        print_warning(f"{table.origin.row(number)} is set aside: {table.describe_fault(row)}")
    for check in imported.validation.results:
        if table.feed.is_forecast and check.name == ZERO_RUN and check.failed:
            print_warning(
                f"{name}: {check.failed:,} prices are in runs of zeros, so no bid will use their days' forecast"
            )
    if len(bad) > LINES_SHOWN:
        print_warning(f"rejected_prices has all the rows set aside, as batch {imported.batch_id}")


def pull(plant_file: options.PlantFile, first: options.First, last: options.Last) -> None:
    """Fetch, validate and store a plant's day-ahead and real-time prices, their corrections, and load forecasts."""
    from vspsh.pipeline import ingest, pulling
    from vspsh.pipeline.puller import connect_to_pjm
    from vspsh.pipeline.settlement import settle_all_changes
    from vspsh.series.feeds import optional_feeds, required_feeds, series_of

    days, plant = options.day_range(first, last), load_plant(plant_file)
    warehouse = options.open_warehouse()
    if not (puller := connect_to_pjm(warehouse)):
        raise SettingsError("pull needs a Data Miner key. Set PJM_API_KEY, or load exported files with `vspsh import`.")
    prices, inputs = (dict.fromkeys(series_of(plant, feeds), days) for feeds in (required_feeds(), optional_feeds()))
    try:
        ingest.validate_pulls(warehouse, pulling.pull_days(puller, prices))
        for warning in pulling.pull_inputs(puller, inputs, newest=last >= day_of(datetime.now(UTC))):
            print_warning(warning)
        pulling.pull_real_time(puller, plant, days, again=True)
    finally:  # a pull that fails has still stored its good rows
        settle_all_changes(warehouse)
