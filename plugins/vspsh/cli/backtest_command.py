"""`vspsh backtest`. Heavy imports wait inside the command, so that --help is quick."""

import json
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, get_args

import typer

from vspsh.cli import options
from vspsh.cli.output import err, out, print_table, print_warning, with_progress
from vspsh.common.output_files import write_file
from vspsh.errors import PlantFileError, VspshError
from vspsh.files.plant.loading import load_plant
from vspsh.plant.options import RivalName


class Rival(StrEnum):
    YESTERDAY = "yesterday"
    WEEK = "week"
    FIXED = "fixed"
    RIDGE = "ridge"
    IMPORTED = "imported"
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
    as_json: options.Json = False,
    pull: options.Pull = True,
    real_time: options.BothMarkets = False,
    real_time_bids_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the real-time offers as CSV.")
    ] = None,
) -> None:
    """Replay past days, and show what the bids would have earned. It publishes nothing."""
    from vspsh.common.parallel import on_another_core
    from vspsh.forecast.protocol import ForecastInputs
    from vspsh.pipeline import pulling
    from vspsh.pipeline.market_data import load_market_data
    from vspsh.pipeline.puller import connect_to_pjm
    from vspsh.report.bids_file import bids_csv
    from vspsh.series.feeds import PRICE_FORECAST
    from vspsh.studies.backtest import contenders, summary
    from vspsh.studies.backtest.run import run_backtest

    days = options.day_range(first, last)
    plant = load_plant(plant_file).choosing(strategy=strategy, solver=solver)
    if real_time_bids_out and not real_time:
        raise VspshError("--real-time-bids-out needs --real-time.")
    for path in (bids_out, real_time_bids_out, html):
        options.require_writable(path)
    warehouse, asked = options.open_warehouse(), rival or []
    ours = contenders.plant_contender(plant)
    by_name = {each.name: each for each in (contenders.in_both_markets(ours) if real_time else [ours])}
    for name in (name for name in get_args(RivalName) if name in asked or Rival.ALL in asked):
        contender = contenders.rival(name, plant)
        try:
            contender.strategy.require_suitable(first)
            if name in asked or contender.strategy.plant != plant:
                by_name.setdefault(name, contender)
        except PlantFileError as cause:
            if name in asked:
                raise
            print_warning(f"the rival {name} is left out: {cause}")
    if pull and (puller := connect_to_pjm(warehouse)):
        pulling.pull_for_replay(puller, plant, days, real_time=real_time)
    data = load_market_data(warehouse, [contender.strategy.plant for contender in by_name.values()], first, last)
    if not ForecastInputs(data, last).has_forecasts(PRICE_FORECAST):
        if Rival.IMPORTED in asked:
            raise VspshError(f"no price forecast for node {plant.market.pnode_id} was issued by {last}. Import one.")
        by_name.pop(Rival.IMPORTED, None)
    progress = partial(with_progress, description="replaying")
    result = run_backtest(
        [*by_name.values()],
        data,
        days,
        real_time=real_time,
        is_synthetic=warehouse.is_synthetic,
        run_beside=on_another_core,
        progress=progress,
    )

    for path, offers in (
        (bids_out, (offer for day in result.results[0].days for offer in day.bids.offers)),
        (real_time_bids_out, (offer for day in result.results[0].days for offer in day.real_time_offers)),
    ):
        if path:
            write_file(path, bids_csv(plant.name, offers))
            err.print(f"wrote {path}")
    if html:
        from vspsh.report.backtest_page import backtest_page

        write_file(html, backtest_page(result))
        err.print(f"wrote {html}")

    for note in summary.notes(result):
        print_warning(note)
    if as_json:
        print(json.dumps(summary.as_data(result), default=str))
    else:
        for at, table in enumerate(summary.tables(result)):
            print_table(table.title if at else f"{summary.title(result)}\n{table.title}", table.headings, table.rows)
        out.print(summary.estimate(result))
