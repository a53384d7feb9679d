"""Real kills, real lost connections and real races. Each strikes a transaction that has written all but its commit."""

import json
import sys
from itertools import count

import pytest
import sqlalchemy as sa

from tests.support.commands import run, run_together
from tests.support.databases import as_admin
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, query, store_history
from tests.support.runs import run_step
from vspsh.errors import WarehouseUnavailableError
from vspsh.market.calendar import DAY
from vspsh.pipeline import steps
from vspsh.pipeline.progress import STEP_NAMES

WHOLE_RUNS = """
SELECT DISTINCT status, (SELECT count(DISTINCT hour_beginning_utc) FROM bids WHERE bids.run_id = runs.run_id)
FROM runs
"""
# It forks for each kill, so that the pipeline is imported once.
KILLER = """
import json, os, signal, sys
from itertools import count
import sqlalchemy as sa
from tests.support.plants import hill
from tests.support.prices import DAY_OF_BIDS, query
from vspsh.pipeline import steps
from vspsh.warehouse.database import Warehouse

warehouse, seen = Warehouse(sys.argv[1]), []
for fatal in count():
    if not (child := os.fork()):
        commits = count()
        sa.event.listen(sa.Engine, "commit", lambda _: next(commits) == fatal and os.kill(os.getpid(), signal.SIGKILL))
        steps.bid(warehouse, hill(reserve=True), DAY_OF_BIDS, None)
        os._exit(0)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    seen.append([code, query(warehouse, "SELECT count(*) FROM bids")[0][0]])
    if code != -signal.SIGKILL:
        break
print(json.dumps(seen))
"""


def curves(warehouse, run_id):
    columns = "hour_beginning_utc, product, segment, mw, price_usd_per_mwh"
    return sorted(query(warehouse, f"SELECT {columns} FROM bids WHERE run_id = {run_id}"))


def finish(warehouse, run_id, last_step):
    """As Airflow's retry does: the step that died, and then the rest."""
    for name in STEP_NAMES[STEP_NAMES.index(last_step) + 1 :]:
        run_step(warehouse, run_id, name)


def test_a_kill_at_any_step_leaves_no_part_of_a_day_and_a_retry_completes_it(any_warehouse, warehouse_url):
    store_history(any_warehouse)
    *killed, (code, rows) = json.loads(run(sys.executable, "-c", KILLER, warehouse_url))
    assert (code, rows >= 24) == (0, True)
    until_published = 2 * len(STEP_NAMES) + 1  # later commits settle
    assert killed[:until_published] == [[-9, 0]] * until_published
    assert set(query(any_warehouse, WHOLE_RUNS)) == {("running", 0), ("published", 24)}

    unfinished = query(any_warehouse, "SELECT max(run_id), last_step FROM runs WHERE last_step <> 'publish' GROUP BY 2")
    assert {step for _, step in unfinished} == set(STEP_NAMES[:-1])
    ((whole,),) = query(any_warehouse, "SELECT DISTINCT run_id FROM current_bids")
    for run_id, last_step in unfinished:
        finish(any_warehouse, run_id, last_step)
        assert curves(any_warehouse, run_id) == curves(any_warehouse, whole)


@pytest.mark.parametrize("warehouse_url", ["postgresql"], indirect=True)
def test_a_lost_connection_at_any_step_leaves_the_earlier_bids_whole(any_warehouse):
    def cut(connection):
        if next(commits) == fatal:
            with as_admin() as admin:
                process = connection.connection.dbapi_connection.info.backend_pid
                admin.exec_driver_sql(f"SELECT pg_terminate_backend({process}, 60000)")

    store_history(any_warehouse)
    first = steps.bid(any_warehouse, hill(), DAY_OF_BIDS, None)
    sa.event.listen(any_warehouse._engine, "commit", cut)
    for fatal in range(2 * len(STEP_NAMES) + 1):  # noqa: B007
        commits = count()
        with pytest.raises(WarehouseUnavailableError, match=r"terminating connection|closed the connection"):
            steps.bid(any_warehouse, hill(), DAY_OF_BIDS, None)
        assert query(any_warehouse, "SELECT DISTINCT run_id FROM bids") == [(first.run_id,)]

    ((run_id, last_step),) = query(any_warehouse, "SELECT run_id, last_step FROM runs ORDER BY 1 DESC LIMIT 1")
    finish(any_warehouse, run_id, last_step)
    assert curves(any_warehouse, run_id) == curves(any_warehouse, first.run_id)


def test_runs_of_one_day_at_once_leave_one_whole_current_set(any_warehouse, warehouse_url, tmp_path, monkeypatch):
    store_history(any_warehouse, days_after=1)
    monkeypatch.setenv("VSPSH_WAREHOUSE_URL", warehouse_url)
    command = "-m", "vspsh", "bid", "--plant", write_plant(tmp_path), "--day", str(DAY_OF_BIDS)
    assert run_together(3, *command) == [0, 0, 0]
    assert query(any_warehouse, WHOLE_RUNS) == [("published", 24)]
    assert query(any_warehouse, "SELECT run_id, count(*) FROM current_bids GROUP BY 1") == [
        (3, len(curves(any_warehouse, 3)))
    ]


def test_two_different_runs_whose_steps_alternate_do_not_mix(any_warehouse):
    store_history(any_warehouse, days_after=1)
    older, newer = (steps.pull(any_warehouse, plant, DAY_OF_BIDS, None) for plant in (hill(paper=""), hill()))
    for name in STEP_NAMES[1:]:
        for run_id in (newer, older):
            run_step(any_warehouse, run_id, name)
    assert query(any_warehouse, WHOLE_RUNS) == [("published", 24)]
    assert query(any_warehouse, "SELECT DISTINCT run_id FROM current_bids") == [(newer,)]
    assert curves(any_warehouse, older) != curves(any_warehouse, newer)
    assert steps.bid(any_warehouse, hill(), DAY_OF_BIDS + DAY, None).initial.previous_run_id == newer
