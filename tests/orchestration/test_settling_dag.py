"""The price DAG settles what it can, whatever became of its pulls."""

import json
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime

import pytest

from tests.support.plants import NODE, hill, write_plant
from tests.support.prices import energy, lmp_items, query, store
from vspsh.errors import AirflowError
from vspsh.market.calendar import DAY, beginning_of, day_of
from vspsh.pipeline import steps
from vspsh.settings import load_settings

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("dags_test")]

TODAY = day_of(datetime.now(UTC))
SETTLED = "SELECT plant, operating_day FROM current_settlements ORDER BY 1, 2"


@pytest.fixture
def plants(warehouse):
    """The plant `hill` has bids for yesterday and today, and prices for yesterday."""
    store(warehouse, energy(TODAY - 20 * DAY, TODAY - DAY))
    for day in (TODAY - DAY, TODAY):
        steps.bid(warehouse, hill(), day, None)
    folder = load_settings().plants_path
    folder.mkdir()
    write_plant(folder)
    return folder


def run_price_dag(airflow):
    """The run's state, and its tasks' states by plant and name."""
    with suppress(AirflowError):
        airflow.run_quietly("run", "dags", "test", "vspsh_prices", "--conf", json.dumps({"day": str(TODAY)}))
    with closing(sqlite3.connect(airflow.home / "airflow.db")) as connection:
        ((state,),) = connection.execute("SELECT state FROM dag_run")
        tasks = connection.execute("SELECT map_index, task_id, state FROM task_instance").fetchall()
    return state, {(at, task.removeprefix("plant.")): found for at, task, found in tasks}


def test_with_no_key_it_settles_imported_prices(warehouse, plants, airflow):
    state, tasks = run_price_dag(airflow)
    assert (state, tasks[0, "pull_results"], tasks[0, "settle"]) == ("success", "skipped", "success")
    assert query(warehouse, SETTLED) == [("hill", str(TODAY - DAY))]


def test_a_failed_pull_fails_the_run_but_stops_no_settlement(pjm, warehouse, plants, airflow):
    other = write_plant(plants, name="other")
    other.write_text(other.read_text().replace(str(NODE), "7"))
    prices = energy(TODAY - 7 * DAY, TODAY)
    pjm.feeds["da_hrl_lmps"] = lmp_items(prices | {beginning_of(TODAY - 5 * DAY): None}) + lmp_items(prices, pnode_id=7)

    state, tasks = run_price_dag(airflow)
    assert state == "failed"
    assert {task: found for task, found in tasks.items() if found != "success"} == {
        (0, "validate_corrections"): "failed",
        (0, "no_pull_failed"): "upstream_failed",
    }
    assert query(warehouse, SETTLED) == [("hill", str(TODAY - DAY)), ("hill", str(TODAY))]


def test_a_bad_plant_file_stops_no_other_plants_settlement(warehouse, plants, airflow):
    (plants / "bad.toml").write_text("not a plant")
    state, tasks = run_price_dag(airflow)
    assert (state, tasks[0, "settle"], tasks[1, "settle"]) == ("failed", "failed", "success")
    assert query(warehouse, SETTLED) == [("hill", str(TODAY - DAY))]
