"""The demo: a made-up plant with synthetic prices and two weeks of history, in a home of its own."""

import logging
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import httpx

from vspsh.common.output_files import write_file
from vspsh.dag_ids import BID_DAG_ID, PRICE_DAG_ID
from vspsh.errors import AirflowError
from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import DAY, bidding_time, day_of, days_between
from vspsh.orchestration.local_airflow import HOST, LocalAirflow
from vspsh.orchestration.services import running_services
from vspsh.pipeline.backfill import bid_days
from vspsh.pipeline.ingest import import_synthetic
from vspsh.plant import Plant
from vspsh.series.feeds import LOAD, REAL_TIME_PRICES, price_feeds, series_of
from vspsh.settings import Settings
from vspsh.warehouse import runs
from vspsh.warehouse.database import Warehouse, open_warehouse
from vspsh.warehouse.runs import Run

DEMO_PLANT = Path(__file__).with_name("demo_plant.toml")
HISTORY_DAYS = 14
GIVE_UP_S = 900
HURRY = {"AIRFLOW__SCHEDULER__SCHEDULER_IDLE_SLEEP_TIME": "0.1"}  # by default, each task waits a second for its turn

log = logging.getLogger(__name__)


def demo_settings(settings: Settings) -> Settings:
    """Return settings inside the user's home, but with none of their warehouse, plants or key."""
    home = settings.home / "demo"
    return Settings.model_construct(home=home, plants=home / "demo.toml")


def prepare_demo(settings: Settings) -> Settings:
    """Put the demo's plant in its home, with two weeks of history."""
    _make_history(*_furnish(demo := demo_settings(settings)))
    return demo


def run_demo(demo: Settings) -> Run:
    """Let Airflow make tomorrow's bids. Its own services run them, so that the UI has the tasks' logs."""
    (warehouse, plant), day = _furnish(demo), day_of(datetime.now(UTC)) + DAY
    if run := _current(warehouse, plant, day):
        return run
    airflow = LocalAirflow(demo, isolated=True, overrides=HURRY)
    with ExitStack() as stack:
        history = stack.enter_context(ThreadPoolExecutor(1)).submit(_make_history, warehouse, plant)
        # On a fresh install this compiles the slowest library now, and not while the scheduler is waited for.
        stack.enter_context(subprocess.Popen([sys.executable, "-c", "import great_expectations"]))
        # The triggerer serves only alerts and backfills.
        services = running_services(airflow, _spare_port(), before_scheduling=history.result, left_out=["triggerer"])
        url, wait = stack.enter_context(services)
        api = stack.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=60))
        login = dict(zip(("username", "password"), airflow.login(), strict=True))
        api.headers["Authorization"] = f"Bearer {api.post('/auth/token', json=login).json()['access_token']}"
        log.info("running the DAG %s for %s", BID_DAG_ID, day)
        _wait_until_idle(api, wait)
        if not _current(warehouse, plant, day):
            api.post(f"/api/v2/dags/{BID_DAG_ID}/dagRuns", json={"logical_date": None, "conf": {"day": str(day)}})
            _wait_until_idle(api, wait)
    if not (run := _current(warehouse, plant, day)):
        raise AirflowError(f"the DAG published no bids. See {airflow.home / 'logs'}.")
    return run


def _furnish(demo: Settings) -> tuple[Warehouse, Plant]:
    warehouse = open_warehouse(demo)
    write_file(demo.plants_path, DEMO_PLANT.read_bytes())
    return warehouse, load_plant(demo.plants_path)


def _make_history(warehouse: Warehouse, plant: Plant) -> None:
    """Store prices up to today, and settled bids up to Airflow's latest slot."""
    tomorrow = day_of(now := datetime.now(UTC)) + DAY
    log.info("making and validating synthetic prices")
    for series in series_of(plant, (*price_feeds(), LOAD)):
        first_day = tomorrow - (series.feed.pull_days + 2 * HISTORY_DAYS) * DAY  # with room to try a backfill
        last_day = min(tomorrow, series.feed.last_day_issued(bidding_time(tomorrow)))
        import_synthetic(warehouse, series, first_day, last_day)
    import_synthetic(
        warehouse, series_of(plant, [REAL_TIME_PRICES])[0], tomorrow - 2 * HISTORY_DAYS * DAY, tomorrow - 2 * DAY
    )
    # Airflow runs its latest slot as it starts, and before 08:00 that one bids for today.
    _bid_history(warehouse, plant, tomorrow - (1 if now >= bidding_time(tomorrow) else 2) * DAY)


def _bid_history(warehouse: Warehouse, plant: Plant, last_day: date) -> None:
    """Bid for the days that have no bids, as if each had been made on its own morning."""
    with warehouse.read() as connection:
        first_day = (runs.day_span(connection, plant.name) or (last_day,))[0]
    days = days_between(min(first_day, last_day - (HISTORY_DAYS - 1) * DAY), last_day)[-2 * HISTORY_DAYS :]
    if unbid := [day for day in days if not _current(warehouse, plant, day)]:
        log.info("bidding for %d past days", len(unbid))
    steps_log = logging.getLogger("vspsh.pipeline.progress")
    steps_log.disabled = True  # each day would warn that its prices are synthetic
    try:
        for run in bid_days(warehouse, plant, unbid, runs.NO_ORIGIN):
            log.info("bid for %s, day %d of %d", run.day, unbid.index(run.day) + 1, len(unbid))
            with warehouse.write() as connection:
                runs.backdate_synthetic_run(connection, run.run_id, bidding_time(run.day) + timedelta(minutes=1))
    finally:
        steps_log.disabled = False


def _wait_until_idle(api: httpx.Client, wait: Callable[[], None]) -> None:
    """Wait until both daily DAGs have run their latest slot, and have nothing left to do."""
    give_up_s = time.monotonic() + GIVE_UP_S
    for dag_id in (BID_DAG_ID, PRICE_DAG_ID):
        while time.monotonic() < give_up_s:
            wait()
            begun = api.get(f"/api/v2/dags/{dag_id}/dagRuns", params={"run_after_lte": datetime.now(UTC).isoformat()})
            if (dag_runs := begun.json().get("dag_runs")) and all(
                run["state"] in ("success", "failed") for run in dag_runs
            ):
                break


def _current(warehouse: Warehouse, plant: Plant, day: date) -> Run | None:
    with warehouse.read() as connection:
        return runs.current_run(connection, plant.name, day)


def _spare_port() -> int:
    with socket.create_server((HOST, 0)) as server:
        return int(server.getsockname()[1])
