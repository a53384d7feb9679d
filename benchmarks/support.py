"""What the benchmarks share."""

import subprocess
import sys
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import typer

from vspsh.cli.options import parse_day
from vspsh.market.calendar import DAY
from vspsh.pipeline import ingest
from vspsh.pipeline.market_data import load_market_data
from vspsh.plant import Plant
from vspsh.series.as_of import MarketData
from vspsh.series.feeds import LOAD, price_feeds, series_of
from vspsh.settings import Settings
from vspsh.warehouse.database import Warehouse, open_warehouse


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:6.1f} s {self.peak_mb:5.0f} MB"


def stocked_warehouse(home: Path, prices: list[Path] | None, plant: Plant, first: date, last: date) -> Warehouse:
    """With the price files, or else with synthetic prices for bids on those days."""
    settings = Settings.model_construct(home=home)
    warehouse = open_warehouse(settings)
    for path in prices or []:
        ingest.import_file(warehouse, path)
    for series in [] if prices else series_of(plant, (*price_feeds(), LOAD)):
        ingest.import_synthetic(warehouse, series, first - series.feed.pull_days * DAY, last)
    return warehouse


def stocked_data(home: Path, prices: list[Path] | None, plant: Plant, first: date, last: date) -> MarketData:
    return load_market_data(stocked_warehouse(home, prices, plant, first, last), [plant], first, last)


def day_option(name: str) -> Any:
    return typer.Option(name, parser=lambda day: parse_day(str(day)))


def peak_of_bid_mb(home: Path, plant_file: Path, day: date, *options: str) -> float:
    return measure_vspsh(home, "bid", "--plant", plant_file, "--day", day, "--no-pull", *options).peak_mb


def measure_vspsh(home: Path, *arguments: object) -> Cost:
    return measure(sys.executable, "-m", "vspsh", *arguments, environment={"VSPSH_HOME": str(home)})


def measure(*command: object, environment: dict[str, str] | None = None) -> Cost:
    """A whole process, with its start-up."""
    # A child's peak starts at its parent's size, so a small parent stands in between.
    parent = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    began_s = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", parent, *map(str, command)], env=environment)
    return Cost(time.perf_counter() - began_s, int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6)
