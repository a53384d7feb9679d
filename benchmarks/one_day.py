"""How long one day takes to build and solve, and how much memory `vspsh bid` needs.

It backfills the days once for each solver, with and without reserve, in a scratch warehouse.
The time is what each run records: the water value, building the model, and solving it.
"""

import logging
import os
import statistics
import tempfile
from datetime import date
from itertools import product
from pathlib import Path
from typing import Annotated, get_args

import sqlalchemy as sa
import typer
from support import day_option, peak_of_bid_mb, stocked_warehouse

from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import days_between
from vspsh.orchestration.demo import DEMO_PLANT
from vspsh.pipeline import steps
from vspsh.plant import Plant
from vspsh.plant.options import SolverName
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.tables import runs

HEADINGS = "median s  90th s  most s  days over the gap  widest gap"


def main(
    prices: Annotated[list[Path] | None, typer.Argument(help="Price files. Unset, synthetic prices.")] = None,
    plant_file: Annotated[Path, typer.Option("--plant")] = DEMO_PLANT,
    first: Annotated[date, day_option("--from")] = date(2024, 3, 1),
    last: Annotated[date, day_option("--to")] = date(2024, 3, 30),
    solver: Annotated[list[str] | None, typer.Option(help="Unset, both.")] = None,
) -> None:
    logging.disable(logging.WARNING)
    plant = load_plant(plant_file)
    with tempfile.TemporaryDirectory() as home:
        warehouse = stocked_warehouse(Path(home), prices, plant, first, last)
        print(f"{plant.name}, {first} to {last}, {'given' if prices else 'synthetic'} prices, {os.cpu_count()} cores")
        print(f"`vspsh bid` peaks at {peak_of_bid_mb(Path(home), plant_file, first):.0f} MB")
        print(f"solver  reserve  {HEADINGS}")
        zones = dict.fromkeys([None, plant.market.reserve_zone])
        for name, zone in product(get_args(SolverName), zones):
            if not solver or name in solver:
                changes = {"name": f"{name} {zone}", "market": plant.market.model_copy(update={"reserve_zone": zone})}
                figures = time_days(warehouse, plant.choosing(solver=name).model_copy(update=changes), first, last)
                print(f"{name:6}  {'yes' if zone else 'no':7}  {figures}", flush=True)


def time_days(warehouse: Warehouse, plant: Plant, first: date, last: date) -> str:
    for day in days_between(first, last):
        steps.bid(warehouse, plant, day, None)
    with warehouse.read() as connection:
        solved = connection.execute(sa.select(runs).where(runs.c.plant == plant.name)).all()
    seconds = sorted(run.solve_seconds for run in solved)
    stopped = sum(run.solver_status != "optimal" for run in solved)
    return (
        f"{statistics.median(seconds):8.2f}  {seconds[len(seconds) * 9 // 10]:6.2f}  {seconds[-1]:6.2f}  "
        f"{f'{stopped} of {len(solved)}':>17}  {max(run.gap for run in solved):10.2%}"
    )


if __name__ == "__main__":
    typer.run(main)
