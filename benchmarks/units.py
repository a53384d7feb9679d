"""What identical units and CP-SAT cost, each beside one unit on SCIP. A unit brings its own share of the reservoir."""

import logging
import os
import re
import tempfile
from datetime import date
from pathlib import Path
from typing import Annotated

import typer
from one_day import HEADINGS, time_days
from support import day_option, measure_vspsh, stocked_warehouse

from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import DAY
from vspsh.orchestration.demo import DEMO_PLANT


def main(
    prices: Annotated[list[Path] | None, typer.Argument(help="Price files. Unset, synthetic prices.")] = None,
    plant_file: Annotated[Path, typer.Option("--plant", help="A plant of one unit.")] = DEMO_PLANT,
    first: Annotated[date, day_option("--from")] = date(2024, 9, 2),
) -> None:
    logging.disable(logging.WARNING)
    plant, last, month_end = load_plant(plant_file), first + 19 * DAY, first + 29 * DAY
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        warehouse = stocked_warehouse(home, prices, plant, first, month_end)
        print(f"{plant.name}, {'given' if prices else 'synthetic'} prices, {os.cpu_count()} cores")
        print(f"`vspsh backtest` from {first} to {last}, as whole processes")
        one_s = None
        for count, solver in ((1, "scip"), (6, "scip"), (8, "scip"), (1, "cp-sat")):
            options = "--plant", with_units(plant_file, count, home), "--solver", solver, "--no-pull"
            cost = measure_vspsh(home, "backtest", "--from", first, "--to", last, *options)
            one_s = one_s or cost.seconds
            print(f"{count} on {solver:6} {cost}, or {cost.seconds / one_s:.1f} times as long", flush=True)
        print(f"Each day of eight units, from {first} to {month_end}\n{HEADINGS}")
        print(time_days(warehouse, load_plant(with_units(plant_file, 8, home)), first, month_end))


def with_units(plant_file: Path, count: int, folder: Path) -> Path:
    text = plant_file.read_text().replace("[[units]]", f"[[units]]\ncount = {count}")
    text = re.sub(r"(?m)^((?:min|max|initial)_mwh = )(\d+)", lambda key: f"{key[1]}{count * int(key[2])}", text)
    (path := folder / f"{count}.toml").write_text(text)
    return path


if __name__ == "__main__":
    typer.run(main)
