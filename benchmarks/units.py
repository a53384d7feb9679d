"""One day's solving time for 1, 2 and 6 identical units, each with its share of the reservoir."""

import logging
import os
import resource
import tempfile
from datetime import date
from itertools import product
from pathlib import Path
from typing import Annotated

import typer
from one_day import time_days
from support import day_option, stocked_warehouse

from vspsh.orchestration.demo import DEMO_PLANT
from vspsh.plant import Plant
from vspsh.plant.file import load_plant


def main(
    prices: Annotated[list[Path] | None, typer.Argument(help="Price files. Unset, synthetic prices.")] = None,
    plant_file: Annotated[Path, typer.Option("--plant")] = DEMO_PLANT,
    first: Annotated[date, day_option("--from")] = date(2024, 3, 1),
    last: Annotated[date, day_option("--to")] = date(2024, 3, 10),
) -> None:
    logging.disable(logging.WARNING)
    plant = load_plant(plant_file)
    with tempfile.TemporaryDirectory() as home:
        warehouse = stocked_warehouse(Path(home), prices, plant, first, last)
        print(f"{plant.name}, {first} to {last}, {'given' if prices else 'synthetic'} prices, {os.cpu_count()} cores")
        print("units  reserve  median s  90th s  most s  days over the gap  widest gap")
        for count, zone in product((1, 2, 6), dict.fromkeys([None, plant.market.reserve_zone])):
            many = with_units(plant, count).changed(
                name=f"{count} {zone}", market=plant.market.changed(reserve_zone=zone)
            )
            print(f"{count:5}  {'yes' if zone else 'no':7}  {time_days(warehouse, many, first, last)}", flush=True)
    print(
        f"All of it peaks at {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6:.0f} MB"
    )  # as Linux counts


def with_units(plant: Plant, count: int) -> Plant:
    levels = {key: count * getattr(plant.reservoir, key) for key in ("min_mwh", "max_mwh", "initial_mwh")}
    units = tuple(plant.units[0].changed(name=f"U{number}") for number in range(1, count + 1))
    return plant.changed(reservoir=plant.reservoir.changed(**levels), units=units)


if __name__ == "__main__":
    typer.run(main)
