"""`vspsh bid`, `backfill` and `publish`. Heavy imports wait inside the commands, so that --help is quick."""

from pathlib import Path
from typing import Annotated

import typer

from vspsh.cli import options
from vspsh.cli.output import err, out, with_progress
from vspsh.files.plant.loading import load_plant


def bid(
    plant_file: options.PlantFile,
    day: options.Day,
    strategy: options.Strategy = None,
    solver: options.Solver = None,
    pull: options.Pull = True,
    replace_submitted: options.ReplaceSubmitted = False,
) -> None:
    """Make, check and publish one day's bids."""
    from vspsh.cli.bid_table import print_bids
    from vspsh.pipeline import steps
    from vspsh.pipeline.puller import connect_to_pjm
    from vspsh.pipeline.status import follow_up
    from vspsh.warehouse.runs import Origin

    plant = load_plant(plant_file).choosing(strategy=strategy, solver=solver)
    warehouse = options.open_warehouse()
    with err.status("bidding"):
        puller = connect_to_pjm(warehouse) if pull else None
        run = steps.bid(
            warehouse, plant, day, puller, origin=Origin(options.user()), replace_submitted=replace_submitted
        )
    print_bids(warehouse, run)
    follow_up(warehouse, plant, day)


def backfill(
    plant_file: options.PlantFile,
    first: options.First,
    last: options.Last,
    strategy: options.Strategy = None,
    solver: options.Solver = None,
    pull: options.Pull = True,
    replace_submitted: options.ReplaceSubmitted = False,
) -> None:
    """Bid for each day in turn. It stops at a failure, because each day starts where the last one ended."""
    from vspsh.cli.bid_table import run_summary
    from vspsh.pipeline.backfill import bid_days
    from vspsh.pipeline.puller import connect_to_pjm
    from vspsh.pipeline.pulling import pull_history
    from vspsh.pipeline.status import follow_up
    from vspsh.warehouse.runs import Origin

    days = options.day_range(first, last)
    plant = load_plant(plant_file).choosing(strategy=strategy, solver=solver)
    warehouse = options.open_warehouse()
    if pull:
        pull_history(connect_to_pjm(warehouse), plant, first, last)
    shown, origin = with_progress(days, "bidding"), Origin(options.user())
    for run in bid_days(warehouse, plant, shown, origin, replace_submitted=replace_submitted):
        out.print(run_summary(run))
    follow_up(warehouse, plant, first)


def publish(
    plant_file: options.PlantFile,
    bids_file: Annotated[Path, typer.Argument(metavar="BIDS", help="The bids file or the sheet, as export writes it.")],
    replace_submitted: options.ReplaceSubmitted = False,
) -> None:
    """Check and publish bids that a person edited. If any day fails the check, nothing changes."""
    from vspsh.cli.bid_table import run_summary
    from vspsh.files.uploads.edited_bids import read_edited_bids
    from vspsh.files.uploads.upload import read_upload
    from vspsh.pipeline.edited_bids import publish_edited_bids

    plant = load_plant(plant_file)
    offers, warehouse = read_edited_bids(bids_file, read_upload(bids_file), plant), options.open_warehouse()
    published = publish_edited_bids(
        warehouse, plant, offers, bids_file.name, by=options.user(), replace_submitted=replace_submitted
    )
    for run in published:
        out.print(run_summary(run))
