"""`vspsh backtest`. Heavy imports wait inside the command, so that --help is quick."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, get_args

import typer

from vspsh.cli import options
from vspsh.cli.output import err, out, print_table, print_warning, with_progress
from vspsh.errors import VspshError
from vspsh.operating_day import DAY
from vspsh.options import RivalName
from vspsh.plant_file import load_plant
from vspsh.settings import load_settings


class Rival(StrEnum):
    YESTERDAY = "yesterday"
    WEEK = "week"
    FIXED = "fixed"
    PAPER = "paper"
    ALL = "all"


def backtest(
    plant_file: options.PlantFile,
    first: options.First,
    last: options.Last,
    strategy: options.Strategy = None,
    solver: options.Solver = None,
    rival: Annotated[list[Rival] | None, typer.Option(help="Run this beside the strategy. It may be repeated.")] = None,
    bids_out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the strategy's bids as CSV.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a page with plots.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, and no tables.")] = False,
    pull: options.Pull = True,
) -> None:
    """Replay past days, and show what the bids would have earned. It publishes nothing."""
    from vspsh.backtest import summary
    from vspsh.backtest.run import run_backtest
    from vspsh.bids.rows import rows_of
    from vspsh.pipeline import ingest
    from vspsh.report.bids_file import bids_csv
    from vspsh.warehouse.database import open_warehouse

    options.day_range(first, last)
    plant, settings = load_plant(plant_file).choosing(strategy=strategy, solver=solver), load_settings()
    for path in (bids_out, html):  # found out now, and not after minutes of work
        if path and (path.is_dir() or not path.parent.is_dir()):
            raise VspshError(f"can't write {path}: name a file in a folder that exists.")
    asked = rival or []
    rivals = [name for name in get_args(RivalName) if name in asked or Rival.ALL in asked]
    if (len(plant.units) > 1 or plant.optional_keys) and "paper" in rivals and Rival.PAPER not in asked:
        print_warning("the paper's model can't describe this plant, so it is left out")
        rivals.remove("paper")

    warehouse = open_warehouse(settings)
    if pull and (client := ingest.connect_to_pjm(warehouse, settings)):
        ingest.pull_history(warehouse, client, plant, first, last + DAY)  # so that the last day can be settled
    result = run_backtest(warehouse, plant, first, last, rivals, progress=lambda days: with_progress(days, "replaying"))

    if bids_out:
        offers = (offer for day in result.outcomes[0].days for offer in day.offers)
        bids_out.write_bytes(bids_csv(rows_of(plant.name, offers)))
        err.print(f"wrote {bids_out}")
    if html:
        from vspsh.report.backtest_page import backtest_page

        html.write_text(backtest_page(result), encoding="utf-8")
        err.print(f"wrote {html}")

    for note in summary.notes(result):
        print_warning(note)
    if as_json:
        print(json.dumps(summary.as_data(result), default=str))
    else:
        for at, table in enumerate(summary.tables(result)):
            print_table(table.title if at else f"{summary.title(result)}\n{table.title}", table.headings, table.rows)
        out.print(summary.estimate(result))
