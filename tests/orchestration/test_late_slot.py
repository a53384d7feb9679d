import sys

import pytest

from tests.support.commands import run
from tests.support.plants import write_plant
from tests.support.prices import DAY_OF_BIDS, store_history

# In a process of its own, because importing Airflow takes over logging.
SCRIPT = """
import sys
from types import SimpleNamespace
from vspsh.orchestration import tasks
from vspsh.pipeline import steps

def pull(run_type, clear_number):
    dag_run = SimpleNamespace(run_type=run_type, clear_number=clear_number, logical_date=None)
    ti = SimpleNamespace(get_previous_dagrun=lambda: None)
    tasks.get_current_context = lambda: {"dag_run": dag_run, "ti": ti, "params": {"day": sys.argv[2], "pull": False}}
    try:
        return tasks.pull.function(sys.argv[1])
    except tasks.AirflowSkipException:
        return "skipped"

unbid = pull("scheduled", 0)
steps.bid(tasks._warehouse(), tasks._plant(sys.argv[1]), tasks.operating_day(), None)
print(unbid, pull("scheduled", 0), pull("scheduled", 1), pull("manual", 0))
"""


@pytest.mark.slow
def test_after_offers_close_only_a_person_replaces_published_bids(warehouse, tmp_path, monkeypatch):
    store_history(warehouse)
    plant_file = write_plant(tmp_path)
    monkeypatch.setenv("VSPSH_PLANTS", str(plant_file))
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path / "airflow"))
    assert run(sys.executable, "-c", SCRIPT, plant_file, DAY_OF_BIDS).splitlines()[-1] == "1 skipped 3 4"
