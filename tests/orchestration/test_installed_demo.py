"""`vspsh demo` from a built wheel, away from the checkout. It runs the real bid DAG."""

import os
import re
import sys
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.support.commands import run, run_vspsh
from tests.support.prices import query
from vspsh.market.calendar import DAY, day_of
from vspsh.warehouse.database import Warehouse

CHECKOUT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_and_keeps_clear_of_the_users_warehouse(tmp_path, pjm, monkeypatch):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=CHECKOUT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    monkeypatch.setenv("VSPSH_WAREHOUSE_URL", f"sqlite:///{tmp_path / 'real.db'}")
    today = day_of(datetime.now(UTC))

    out = run_vspsh("demo", cwd=tmp_path)

    demo = Path(os.environ["VSPSH_HOME"]) / "demo"
    assert f"dags_folder = {tmp_path / 'site'}" in (demo / "airflow" / "airflow.cfg").read_text()
    warehouse = Warehouse(f"sqlite:///{demo / 'warehouse.db'}")
    day, warnings = query(warehouse, "SELECT operating_day, warnings FROM runs ORDER BY run_id")[-1]
    assert len(query(warehouse, "SELECT * FROM current_settlements")) >= 14
    solve_log = max((demo / "airflow" / "logs").glob("**/task_id=plant.solve/**/*.log")).read_text()
    assert re.search(r"Expected profit .*, gap \d", solve_log)
    assert day in (str(today + DAY), str(day_of(datetime.now(UTC)) + DAY))
    assert "synthetic prices" in warnings
    for words in (f"demo-synthetic: bids for {day}", "SYNTHETIC", "vspsh up --demo"):
        assert words in out
    assert not (tmp_path / "real.db").exists()
    assert pjm.requests == []
