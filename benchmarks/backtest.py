"""What `vspsh backtest` costs: beside PyPSA, over a year, and with a long history. Each figure is a whole process."""

import logging
import os
import sys
import tempfile
from datetime import date
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from support import Cost, day_option, measure, measure_vspsh, stocked_data, stocked_warehouse

from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import DAY
from vspsh.plant import Direction
from vspsh.plant.envelope import rating_mw
from vspsh.plant.physics import Physics
from vspsh.series.feeds import ENERGY_PRICES

REFERENCE = Path(__file__).parents[1] / "examples" / "reference.toml"
RIVALS_PYTHON = Path(sys.prefix) / "rivals" / "bin" / "python"  # `make benchmark` installs it
YEAR = 365 * DAY


def main(
    prices: Annotated[list[Path] | None, typer.Argument(help="Price files. Unset, synthetic prices.")] = None,
    plant_file: Annotated[Path, typer.Option("--plant")] = REFERENCE,
    first: Annotated[date, day_option("--from")] = date(2024, 1, 1),
    days: int = 90,
) -> None:
    logging.disable(logging.WARNING)
    plant, last = load_plant(plant_file), first + (days - 1) * DAY
    print(f"{plant.name}, from {first}, {'given' if prices else 'synthetic'} prices, {os.cpu_count()} cores")

    def backtest(home: Path, last: date) -> Cost:
        return measure_vspsh(home, "backtest", "--plant", plant_file, "--from", first, "--to", last, "--no-pull")

    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        data = stocked_data(home, prices, plant, first, first + YEAR)
        np.savetxt(home / "prices.txt", list(data[ENERGY_PRICES].latest(first, last).values()))
        store = rating_mw(plant), plant.reservoir.range_mwh, Physics(plant).efficiency(Direction.GENERATING)
        ours = backtest(home, last)
        theirs = measure(RIVALS_PYTHON, Path(__file__).with_name("pypsa_store.py"), home / "prices.txt", *store)
        print(f"vspsh, {days} days: {ours}\nPyPSA, {days} days: {theirs}")
        print(f"vspsh is {theirs.seconds / ours.seconds:.1f} times as fast")
        print(f"vspsh, a year: {backtest(home, first + YEAR - DAY)}", flush=True)

        for years in (1, 10):
            stocked_warehouse(home / str(years), None, plant, first - (years - 1) * YEAR, last)
            print(
                f"vspsh, {days} days after {years:2} synthetic years: {backtest(home / str(years), last)}", flush=True
            )


if __name__ == "__main__":
    typer.run(main)
