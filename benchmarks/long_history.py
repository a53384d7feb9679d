"""How fast the warehouse grows, and what five years of it cost `status`, `settle` and a day's page.

A month is lived on synthetic prices, with a revision of the real-time offers every hour and no measured level.
A copy of that warehouse then gets five earlier years, which repeat the month's bids and offers.
"""

import contextlib
import io
import logging
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import cycle, groupby
from pathlib import Path
from statistics import median
from typing import Annotated

import time_machine
import typer
from support import stocked_warehouse

from vspsh.cli.app import main as vspsh
from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import DAY, HOUR, bidding_time, days_between, hours_of, rebidding_time
from vspsh.market.offers import Offer
from vspsh.orchestration.demo import DEMO_PLANT
from vspsh.pipeline import ingest, steps
from vspsh.pipeline.revising import revise_offers
from vspsh.pipeline.settlement import settle_plant
from vspsh.plant import Plant
from vspsh.series.feeds import REAL_TIME_PRICES, price_feeds, series_of
from vspsh.warehouse import bids, runs
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.ledgers import mark_changed
from vspsh.warehouse.revisions import add_revision, load_real_time_offers

MONTH = days_between(date(2025, 6, 1), date(2025, 6, 30))
EARLIER = days_between(MONTH[0] - 5 * 365 * DAY, MONTH[0] - DAY)
REPEATS = 9


def main(plant_file: Annotated[Path, typer.Option("--plant")] = DEMO_PLANT) -> None:
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        short, long, day_ahead = (Path(scratch) / name for name in ("short", "long", "day_ahead"))
        real_time_file = Path(scratch) / "plant.toml"
        real_time_file.write_text(f"{plant_file.read_text()}\n[strategy.real_time]\nenabled = true\n")
        for home, file, words in (
            (day_ahead, plant_file, "day-ahead bids"),
            (short, real_time_file, "with real-time offers"),
        ):
            print(f"{words}: {live_a_month(home, load_plant(file)):.0f} kB a day", flush=True)
        shutil.copytree(short, long)
        add_earlier_years(Warehouse(f"sqlite:///{long / 'warehouse.db'}"), load_plant(real_time_file))

        day, page = str(MONTH[-1]), str(Path(scratch) / "page.html")
        options = {"status": ["--day", day], "settle": ["--from", day, "--to", day]}
        options["report"] = ["--day", day, "--out", page]
        print("Command, without start-up: a month, five years more")
        with time_machine.travel(rebidding_time(MONTH[-1])):
            for name, more in options.items():
                command = [name, "--plant", str(real_time_file), *more]
                pairs = [[time_command(home, command) for home in (short, long)] for _ in range(REPEATS)]
                short_s, long_s = map(median, zip(*pairs, strict=True))
                print(f"{name:7} {short_s:.3f} s {long_s:.3f} s, or {long_s / short_s:.2f} times as long", flush=True)


def live_a_month(home: Path, plant: Plant) -> float:
    """Return the kB that each day adds, apart from its prices, which plants share."""
    warehouse = stocked_warehouse(home, None, plant, MONTH[0], MONTH[-1])
    ingest.import_synthetic(warehouse, series_of(plant, [REAL_TIME_PRICES])[0], MONTH[0], MONTH[-1])
    sizes_kb = []
    with time_machine.travel(0, tick=False) as clock:
        for day in MONTH:
            clock.move_to(bidding_time(day))
            steps.bid(warehouse, plant, day, None)
            for hour in hours_of(day - DAY) if plant.strategy.real_time.enabled else ():
                if day > MONTH[0] or hour > bidding_time(day) + 5 * HOUR:
                    clock.move_to(hour + timedelta(minutes=45))
                    revise_offers(warehouse, plant)
            with contextlib.closing(sqlite3.connect(home / "warehouse.db")) as database:
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            sizes_kb.append((home / "warehouse.db").stat().st_size / 1000)
    return (sizes_kb[-1] - sizes_kb[0]) / (len(MONTH) - 1)


def add_earlier_years(warehouse: Warehouse, plant: Plant) -> None:
    for series in series_of(plant, (*price_feeds(), REAL_TIME_PRICES)):
        ingest.import_synthetic(warehouse, series, EARLIER[0], EARLIER[-1])
    with warehouse.write() as connection:
        month = [
            (run, bids.load_offers(connection, run.run_id), load_real_time_offers(connection, plant.name, day, day))
            for run, day in zip(runs.current_runs(connection, plant.name, MONTH[0], MONTH[-1]), MONTH, strict=True)
        ]
        for day, (run, day_ahead, real_time) in zip(EARLIER, cycle(month)):
            run_id = runs.add_run(connection, plant, day)
            bids.save_draft(connection, runs.load_run(connection, run_id), moved(day_ahead, day))
            bids.promote_draft(connection, run_id)
            start = run.require_initial_state().columns()
            runs.update_run(connection, run_id, status="published", published_at=bidding_time(day), **start)
            for offer in moved(list(real_time.values()), day):
                add_revision(connection, plant.name, [offer], made_at=offer.hour_beginning_utc - 2 * HOUR)
    settle_plant(warehouse, plant)


def moved(offers: Sequence[Offer], day: date) -> list[Offer]:
    by_hour = [list(group) for _, group in groupby(offers, lambda offer: offer.hour_beginning_utc)]
    return [
        replace(offer, hour_beginning_utc=hour) for hour, group in zip(hours_of(day), cycle(by_hour)) for offer in group
    ]


def time_command(home: Path, command: list[str]) -> float:
    """Time it just after a change to the last two days, so that `settle` has work to do."""
    os.environ["VSPSH_HOME"] = str(home)
    with Warehouse(f"sqlite:///{home / 'warehouse.db'}").write() as connection:
        mark_changed(connection, None, MONTH[-2])
    began_s = time.perf_counter()
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(printed := io.StringIO()):
            vspsh(command)
    except SystemExit as stop:
        if stop.code:
            raise RuntimeError(f"{command} failed: {printed.getvalue()}") from None
    return time.perf_counter() - began_s


if __name__ == "__main__":
    typer.run(main)
