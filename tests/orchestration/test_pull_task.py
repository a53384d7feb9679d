"""What `pull`, `approve` and the alerts decide, with a made-up Airflow context."""

import sys
from datetime import UTC, datetime

import pytest

from tests.support.commands import run
from tests.support.inboxes import WEBHOOK_SECRET
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, energy, lmp_items, store_history
from tests.support.runs import publish_curves
from vspsh.market.calendar import DAY, bidding_time, day_of

pytestmark = pytest.mark.slow

RETRY = "PjmUnavailableError"

# In a process of its own, because importing Airflow takes over logging.
SCRIPT = """
from vspsh.common.garbage import collect_less
collect_less()

from types import SimpleNamespace as Fake
from vspsh.orchestration import bid_tasks, context as here
from vspsh.pipeline.progress import STEP_NAMES
from vspsh.pjm import data_miner as pjm_http

pjm_http.ATTEMPTS, failed_slots = 1, []
ORIGIN = {"dag_id": "vspsh_bids", "run_id": "a", "triggering_user_name": None}

def pull(day, run_type="scheduled", clear_number=0, try_number=1, replace=False):
    context = {
        "dag_run": Fake(run_type=run_type, clear_number=clear_number, logical_date=None, **ORIGIN),
        "ti": Fake(get_dr_count=lambda *_, **__: len(failed_slots), try_number=try_number, max_tries=90, map_index=0),
        "task": Fake(retries=90),
        "params": {"day": day, "pull": True, "replace_submitted": replace},
    }
    bid_tasks.get_current_context = here.get_current_context = lambda: context
    try:
        return "degraded" if here.run_in(here.warehouse(), bid_tasks.pull.function("hill.toml")).fallbacks else "ran"
    except Exception as cause:
        kind = type(cause).__name__
        return {"AirflowSkipException": "skipped", "AirflowFailException": "failed"}.get(kind, kind)
"""


@pytest.fixture
def answers(tmp_path, monkeypatch):
    monkeypatch.setenv("VSPSH_PLANTS", str(write_plant(tmp_path)))
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path / "airflow"))
    return lambda lines: run(sys.executable, "-c", SCRIPT + lines).splitlines()[-1].split()


def test_only_a_closed_slot_that_nobody_asked_for_is_skipped(warehouse, answers):
    publish_curves(warehouse, hill(), DAY_OF_BIDS, {}, published_at=datetime.now(UTC))
    assert answers(f"""
unbid, bid = "{DAY_OF_BIDS - DAY}", "{DAY_OF_BIDS}"
print(pull(unbid), pull(bid), pull(bid, clear_number=1), pull(bid, "manual"))
""") == ["ran", "skipped", "ran", "ran"]


@pytest.mark.parametrize(("replace", "status"), [(False, "too_late"), (True, "published")])
def test_a_backfill_from_the_ui_replaces_submitted_bids_only_if_its_form_says_so(warehouse, answers, replace, status):
    store_history(warehouse)
    publish_curves(warehouse, hill(), DAY_OF_BIDS, {}, published_at=bidding_time(DAY_OF_BIDS))
    assert answers(f"""
pull("{DAY_OF_BIDS}", "backfill", replace={replace})
for name in STEP_NAMES[1:-1]:
    bid_tasks.bid_step.function(name, 2)
bid_tasks.Publish(task_id="publish", run=2).execute(here.get_current_context())
print(here.run_in(here.warehouse(), 2).status)
""") == [status]


def test_a_backfill_does_not_go_on_from_older_bids_after_a_failed_day(warehouse, answers):
    for later in (1, 2):
        publish_curves(warehouse, hill(), DAY_OF_BIDS + later * DAY, {})
    days = [str(DAY_OF_BIDS + later * DAY) for later in (1, 2, 3)]
    blocked = answers(f"failed_slots += [1]\nprint(*(pull(day, 'backfill') for day in {days}))")
    assert blocked == ["EarlierDayFailedError"] * 3


def test_an_outage_is_retried_until_the_cut_off_but_never_degrades_a_backfill(pjm, answers):
    pjm.scripted, today = [(503, "down", {})] * 100, day_of(datetime.now(UTC))
    assert answers(f"""
early, late = "{today + 3 * DAY}", "{today - DAY}"
print(
    pull(early), pull(early, try_number=20), pull(early, try_number=91), pull(late),
    pull(late, "backfill", try_number=3), pull(late, "backfill", try_number=4),
)
""") == [RETRY, RETRY, "degraded", "degraded", RETRY, "failed"]


def test_the_wait_for_results_outlasts_an_outage_but_not_a_refusal(pjm, answers):
    today = day_of(datetime.now(UTC))
    pjm.feeds["da_hrl_lmps"] = lmp_items(energy(today, today))
    pjm.scripted = [(503, "down", {}), (429, "slow down", {}), (None, "", {}), (401, "bad key", {})]
    assert answers(f"""
from vspsh.orchestration import price_tasks

def poll(number):
    context = {{
        "dag_run": Fake(clear_number=number, **ORIGIN), "params": {{"day": "{today}"}},
        "ti": Fake(try_number=4, max_tries=3), "task": Fake(retries=3),  # no retry is left
    }}
    price_tasks.get_current_context = here.get_current_context = lambda: context
    try:
        return "done" if price_tasks.pull_results.function("hill.toml").is_done else "waits"
    except bid_tasks.AirflowFailException:
        return "fails"

print(*map(poll, range(5)))
""") == ["waits", "waits", "waits", "fails", "done"]


def test_an_answer_outlives_a_retry_of_its_task_and_holds_only_for_the_bids_that_were_shown(warehouse, answers):
    store_history(warehouse)
    assert answers(f"""
from datetime import UTC, datetime, timedelta
from vspsh.warehouse.runs import update_run

bid_tasks.offers_close = lambda day: datetime.now(UTC) + timedelta(hours=1)

def wait(operator, context):
    raise bid_tasks.TaskAwaitingInput(method_name="execute_complete")

def try_task(*, retry):
    ti = Fake(try_number=1 + retry, max_tries=2)
    try:
        bid_tasks.Approve(task_id="approve", run=1, retries=2).execute({{"ti": ti}})
    except BaseException as cause:
        return {{"TaskAwaitingInput": "asks", "AirflowFailException": "fails"}}[type(cause).__name__]
    return "passes"

def answer(approved):
    bid_tasks.record_answer(here.warehouse(), here.run_in(here.warehouse(), 1), approved=approved, by="a", reason="b")

bid_tasks.ApprovalOperator.execute = wait
pull("{DAY_OF_BIDS}", "manual")
for name in STEP_NAMES[1:-1]:
    bid_tasks.bid_step.function(name, 1)
seen = [try_task(retry=False)]
answer(False)
seen += [try_task(retry=True), try_task(retry=False)]  # the second is a person's clearing of the task
answer(True)
seen += [try_task(retry=True)]
with here.warehouse().write() as connection:
    update_run(connection, 1, bids_fingerprint="of other bids")
print(*seen, try_task(retry=False))
""") == ["asks", "fails", "asks", "passes", "asks"]


def test_an_alert_is_tried_again_and_its_failure_is_logged_without_the_address(webhook, monkeypatch, tmp_path):
    monkeypatch.setenv("VSPSH_ALERT_WEBHOOK_URL", webhook.url)
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path / "airflow"))
    webhook.refusals = 4
    script = """
from vspsh.orchestration import delivery
delivery.PAUSE_S = 0
for subject in ("lost", "sent"):
    delivery.send(delivery.Alert("failed", "2025-06-10", subject, [], ""))
"""
    log = run(sys.executable, "-c", script)
    assert [alert["subject"] for alert in webhook.received] == ["sent"]
    assert "could not be sent by the webhook: HTTPError 503" in log
    assert WEBHOOK_SECRET not in log


ALERTS = """
from types import SimpleNamespace as Fake
from airflow.sdk.exceptions import AirflowFailException
from vspsh.errors import *
from vspsh.orchestration import alerts, delivery

delivery.PAUSE_S = 0

def fail(task, plant, error, run_type="scheduled", clear_number=0):
    cause = AirflowFailException(str(error))
    cause.__context__ = error
    alerts.FailureAlert().notify({
        "ti": Fake(dag_id="vspsh_prices", task_id=task, map_index=0), "exception": cause, "plant_label": plant,
        "dag_run": Fake(run_type=run_type, clear_number=clear_number, run_id="a"), "params": {"day": "2025-06-10"},
    })
"""


@pytest.fixture
def alerted(webhook, monkeypatch, tmp_path):
    monkeypatch.setenv("VSPSH_ALERT_WEBHOOK_URL", webhook.url)
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path / "airflow"))

    def tasks(lines):
        run(sys.executable, "-c", ALERTS + lines)
        return [alert["subject"].split()[3] for alert in webhook.received]

    return tasks


def test_one_fault_sends_one_alert_until_a_person_tries_again(alerted, webhook):
    webhook.refusals = 3
    assert alerted("""
for task in ("undelivered", "first", "second", "third"):
    fail(task, "a.toml", PlantFileError("a.toml is bad"))
fail("cleared", "a.toml", PlantFileError("a.toml is bad"), clear_number=1)
for plant in "ab":
    fail("pjm", plant, PjmError(f"PJM refused the node of {plant}"))
    fail(f"solve_{plant}", plant, SolverError("no solution"))
""") == ["first", "cleared", "pjm", "solve_a", "solve_b"]


def test_a_warehouse_that_is_down_sends_one_alert_too(alerted, monkeypatch, tmp_path):
    monkeypatch.setenv("VSPSH_WAREHOUSE_URL", f"sqlite:///{tmp_path / 'no' / 'such.db'}")
    assert alerted("for task in 'ab': fail(task, task, WarehouseError(task))") == ["a"]
