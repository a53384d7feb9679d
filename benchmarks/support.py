"""What the benchmarks share."""

import subprocess
import sys
from datetime import date
from pathlib import Path

from vspsh.pipeline import ingest
from vspsh.pipeline.known_prices import LOOKBACK
from vspsh.plant import Plant
from vspsh.prices.series import series_of
from vspsh.settings import Settings
from vspsh.warehouse.database import Warehouse, open_warehouse


def stocked_warehouse(home: Path, prices: list[Path] | None, plant: Plant, first: date, last: date) -> Warehouse:
    """With the price files, or else with synthetic prices for bids on those days."""
    settings = Settings.model_construct(home=home)
    warehouse = open_warehouse(settings)
    for path in prices or []:
        ingest.import_file(warehouse, path, settings)
    for series in [] if prices else series_of(plant):
        ingest.import_synthetic(warehouse, series, first - LOOKBACK[series.product], last)
    return warehouse


def peak_of_bid_mb(home: Path, plant_file: Path, day: date, *options: str) -> float:
    command = [
        sys.executable,
        "-m",
        "vspsh",
        "bid",
        "--plant",
        str(plant_file),
        "--day",
        str(day),
        "--no-pull",
        *options,
    ]
    # A child's peak starts at its parent's size, so a small parent stands in between.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output([sys.executable, "-c", measure, *command], env={"VSPSH_HOME": str(home)})
    return int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6
