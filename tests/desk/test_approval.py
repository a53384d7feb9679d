"""Bids that wait for approval, as the approver sees them."""

from datetime import timedelta

import pytest

from tests.support.plants import hill
from tests.support.prices import DAY_OF_BIDS, query
from tests.support.runs import run_step
from vspsh.market.calendar import HOUR, offers_close
from vspsh.pipeline import steps
from vspsh.pipeline.progress import STEP_NAMES
from vspsh.pipeline.sign_off import ask_approval
from vspsh.pipeline.status import plant_day
from vspsh.warehouse.runs import Origin, load_run

THE_DAY = {"plant": "hill", "day": DAY_OF_BIDS}


def wait_for_approval(warehouse):
    run_id = steps.pull(warehouse, hill(), DAY_OF_BIDS, None, origin=Origin(None, "vspsh_bids", "scheduled__1+2", 3))
    for name in STEP_NAMES[1:-1]:
        run_step(warehouse, run_id, name)
    with warehouse.read() as connection:
        run = load_run(connection, run_id)
    ask_approval(warehouse, run, offers_close(DAY_OF_BIDS))
    return run_id


def refusal(desk, run_id):
    status, reply = desk.post("approval", run_id=run_id, approved=True)
    assert (status, desk.asked) == (422, [])
    return reply["detail"]


@pytest.fixture
def waiting(desk, warehouse):
    return wait_for_approval(warehouse)


def test_bids_that_wait_for_approval_say_so_until_offers_close(desk, waiting, warehouse, clock):
    assert "awaiting approval Approve or reject run 1 waits for approval until 2025-06-09 11:00" in desk.page("").text
    assert "Approval" in desk.page("day", **THE_DAY).forms
    assert not plant_day(warehouse, hill(), DAY_OF_BIDS).can_be_submitted
    before = desk.client.get("pulse").json()
    clock.shift(3 * HOUR + timedelta(seconds=1))
    assert desk.client.get("pulse").json() != before
    assert "2025-06-10 Tue missing run 1 was not approved by 2025-06-09 11:00" in desk.page("").text
    assert "Approval" not in desk.page("day", **THE_DAY).forms
    assert "no longer waits" in refusal(desk, waiting)


def test_a_rejection_needs_a_reason_which_airflow_and_the_page_both_get(desk, waiting):
    assert "give a reason" in desk.post("approval", run_id=1, approved=False, reason=" ")[1]["detail"]
    desk.do("approval", run_id=1, approved=False, reason="<i>storm</i>\ncoming")
    task = "dags/vspsh_bids/dagRuns/scheduled__1%2B2/taskInstances/plant.approve/3/hitlDetails"
    answer = {"chosen_options": ["Reject"], "params_input": {"reason": "<i>storm</i> coming"}}
    assert desk.asked == [("PATCH", task, answer)]
    assert "failed run 1 failed at approve: trader rejected the bids: <i>storm</i> coming" in desk.page("").text


def test_an_outage_that_is_recorded_while_bids_wait_is_shown_and_must_be_overruled(desk, waiting):
    desk.do("outage", plant="hill", unit="U1", begins="2025-06-10T00:00")
    page = desk.page("day", **THE_DAY).text
    assert [words in page for words in ("is offered during an outage", "U1 is out", "Approve anyway")] == [True] * 3
    assert "run 1 is stale" in desk.page("").text
    assert "is offered during an outage" in refusal(desk, waiting)
    assert "although they are stale" in desk.do("approval", run_id=1, approved=True, even_if_stale=True)["done"]


def test_an_older_waiting_run_neither_hides_the_current_bids_nor_can_be_approved(desk, waiting, warehouse):
    steps.bid(warehouse, hill(), DAY_OF_BIDS, None)
    page = desk.page("day", **THE_DAY)
    assert {"/vspsh/runs/2/bids.xlsx", "/vspsh/runs/1/report"} < set(page.links)
    assert "bids for Tuesday 2025-06-10 published" in page.text
    assert "a newer run is current" in refusal(desk, waiting)


def test_approval_is_refused_while_the_day_is_submitted_or_the_dag_is_paused(desk, run, warehouse):
    run_id = wait_for_approval(warehouse)
    desk.do("submitted", run_id=run.run_id)
    assert "were marked as submitted by trader" in refusal(desk, run_id)
    desk.do("submitted", run_id=run.run_id, submitted=False)
    desk.airflow["is_paused"] = True
    assert "is paused" in refusal(desk, run_id)
    assert query(warehouse, "SELECT * FROM changes WHERE kind = 'approved'") == []
    desk.airflow["is_paused"] = False
    assert "to publish in place of run 1" in desk.do("approval", run_id=run_id, approved=True)["done"]
