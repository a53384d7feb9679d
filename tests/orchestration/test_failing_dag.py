"""What a person sees in the UI when some plants fail: each fails at its own task, and the rest publish."""

import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

from tests.support.pjm_server import KEY
from tests.support.plants import NODE, plant_text
from tests.support.prices import energy, lmp_items, query
from vspsh.errors import AirflowError
from vspsh.market.calendar import DAY, beginning_of, day_of
from vspsh.pipeline.progress import STEP_NAMES
from vspsh.settings import load_settings


@pytest.mark.slow
@pytest.mark.xdist_group("dags_test")
def test_bad_prices_and_a_bad_plant_file_fail_their_own_tasks_only(pjm, warehouse, webhook, monkeypatch, airflow):
    day = day_of(datetime.now(UTC)) - 5 * DAY
    prices = energy(day - 20 * DAY, day - DAY)
    pjm.feeds["da_hrl_lmps"] = lmp_items(prices) + lmp_items(prices | {beginning_of(day - DAY): None}, pnode_id=7)
    plants = load_settings().plants_path
    plants.mkdir()
    (plants / "a.toml").write_text(plant_text(name="bad prices").replace(str(NODE), "7"))
    (plants / "b.toml").write_text(plant_text(name="bad file").replace("0.89", "89"))
    (plants / "c.toml").write_text(plant_text(name="sound"))
    monkeypatch.setenv("VSPSH_ALERT_WEBHOOK_URL", webhook.url)
    monkeypatch.delenv("PJM_API_KEY")
    monkeypatch.setenv("AIRFLOW_CONN_PJM", json.dumps({"conn_type": "generic", "password": KEY}))

    with pytest.raises(AirflowError):
        airflow.run_quietly("run", "dags", "test", "vspsh_bids", "--conf", json.dumps({"day": str(day)}))

    with closing(sqlite3.connect(airflow.home / "airflow.db")) as connection:
        tasks = connection.execute("SELECT map_index, task_id, state FROM task_instance").fetchall()
    assert {(at, task) for at, task, state in tasks if state == "failed"} == {(0, "plant.validate"), (1, "plant.pull")}
    assert {task for at, task, state in tasks if (at, state) == (2, "success")} == {
        f"plant.{n}" for n in (*STEP_NAMES, "report")
    }
    assert query(warehouse, "SELECT DISTINCT plant, operating_day FROM current_bids") == [("sound", str(day))]
    log = airflow.log_file("run").read_text()
    assert "efficiency is 89" in log
    assert "price_present failed on 1 of" in log
    assert KEY not in log
    assert {alert["subject"]: alert["lines"][0][:20] for alert in webhook.received} == {
        f"vspsh_bids failed at plant.validate for bad prices, operating day {day}": "what PJM sent failed",
        f"vspsh_bids failed at plant.pull for b.toml, operating day {day}": str(plants / "b.toml")[:20],
    }
