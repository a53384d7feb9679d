"""The demo: a made-up plant and synthetic prices, in a home of their own."""

import json
import logging
import shutil
from datetime import UTC, date, datetime
from pathlib import Path

from vspsh.data.feeds import LOAD, PRICE_FEEDS, series_of
from vspsh.errors import AirflowError
from vspsh.market.calendar import DAY, day_of
from vspsh.orchestration import BID_DAG_ID
from vspsh.orchestration.local_airflow import LocalAirflow
from vspsh.pipeline.ingest import import_synthetic
from vspsh.plant.file import load_plant
from vspsh.settings import Settings
from vspsh.warehouse.database import open_warehouse
from vspsh.warehouse.runs import Run, Status, newest_run

DEMO_PLANT = Path(__file__).with_name("demo_plant.toml")

log = logging.getLogger(__name__)


def demo_settings(settings: Settings) -> Settings:
    """Return settings inside the user's home, but with none of their warehouse, plants or key."""
    home = settings.home / "demo"
    return Settings.model_construct(home=home, plants=home / "demo.toml")


def prepare_demo(settings: Settings) -> Settings:
    """Put the demo's plant in its home, with synthetic prices up to today and tomorrow's load."""
    demo = demo_settings(settings)
    warehouse = open_warehouse(demo)
    shutil.copyfile(DEMO_PLANT, demo.plants_path)
    log.info("making and validating synthetic prices")
    tomorrow = _tomorrow()
    for series in series_of(load_plant(demo.plants_path), (*PRICE_FEEDS, LOAD)):
        # A week more than tomorrow needs, for the slot that Airflow runs when it starts, and for trying a backfill.
        import_synthetic(
            warehouse,
            series,
            tomorrow - (series.feed.pull_days + 7) * DAY,
            tomorrow if series.feed is LOAD else tomorrow - DAY,
        )
    return demo


def run_demo(demo: Settings) -> Run:
    day, airflow = _tomorrow(), LocalAirflow(demo, isolated=True)
    airflow.prepare()
    log.info("running the DAG %s for %s", BID_DAG_ID, day)
    airflow.run_quietly("demo", "dags", "test", BID_DAG_ID, "--conf", json.dumps({"day": str(day)}))
    with open_warehouse(demo).read() as connection:
        run = newest_run(connection, load_plant(demo.plants_path).name, day)
    if run is None or run.status is not Status.PUBLISHED:
        raise AirflowError(f"the DAG published no bids. See {airflow.log_file('demo')}.")
    return run


def _tomorrow() -> date:
    return day_of(datetime.now(UTC)) + DAY
