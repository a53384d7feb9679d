"""A morning with approval turned on, as a person sees it: alerts, the UI in Chromium, and the logs.

The tests follow one run in order. The warehouse is PostgreSQL with a password, where there is a server.
"""

import os
import shutil
import sqlite3
from contextlib import ExitStack, closing
from datetime import datetime, time

import openpyxl
import pytest
import requests
from playwright.sync_api import expect, sync_playwright

from tests.support.airflow import BIDS, clock_at_latest, eventually, old_copies, running_airflow
from tests.support.databases import POSTGRESQL_URL, new_postgresql
from tests.support.inboxes import WEBHOOK_SECRET, Mailbox, Webhook
from tests.support.pjm_server import KEY, PjmServer
from tests.support.plants import plant_text
from tests.support.prices import energy, lmp_items
from vspsh.common.resources import shipped_folder
from vspsh.market.calendar import DAY, EASTERN, day_of

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("watched_airflow")]

TODAY, CLOCK = clock_at_latest(time(8))
PASSWORD = "pa55word-of-the-warehouse"
APPROVED, REJECTED = "<b>hill</b> {{ 7*7 }}", "study"
CHROMIUM = os.environ.get("VSPSH_TEST_CHROMIUM") or shutil.which("chromium")
WAIT_MS = 120_000


@pytest.fixture(scope="module")
def inboxes():
    with Webhook() as webhook, Mailbox() as mailbox:
        yield webhook, mailbox


@pytest.fixture(scope="module")
def up(tmp_path_factory, inboxes):
    folder, (webhook, mailbox) = tmp_path_factory.mktemp("watched"), inboxes
    (folder / "a.toml").write_text(plant_text(name=APPROVED))
    (folder / "b.toml").write_text(plant_text(name=REJECTED, paper=""))
    dags = old_copies(folder / "dags", *shipped_folder("dags").glob("*.py"))
    settings = {
        **CLOCK,
        **dags,
        "VSPSH_REQUIRE_APPROVAL": "true",
        "VSPSH_ALERT_WEBHOOK_URL": webhook.url,
        "VSPSH_ALERT_EMAIL_TO": "desk@example.com",
        "AIRFLOW_CONN_SMTP_DEFAULT": mailbox.connection,
    }
    with ExitStack() as stack:
        pjm = stack.enter_context(PjmServer())
        pjm.feeds["da_hrl_lmps"] = lmp_items(energy(TODAY - 20 * DAY, TODAY + 2 * DAY))
        if POSTGRESQL_URL:
            url = stack.enter_context(new_postgresql(PASSWORD))
            settings["VSPSH_WAREHOUSE_URL"] = url.render_as_string(hide_password=False)
        yield stack.enter_context(running_airflow(folder, pjm, **settings))


@pytest.fixture(scope="module")
def run(up):
    """The scheduled run's place in the API, its day, and its two questions, once it is waiting for answers."""
    first = eventually(lambda: up.runs(BIDS, "scheduled"))[0]
    path = f"dags/{BIDS}/dagRuns/{first['dag_run_id']}"
    eventually(lambda: up.api(f"{path}/taskInstances", state="awaiting_input")["total_entries"] == 2)
    return path, day_of(datetime.fromisoformat(first["logical_date"])) + DAY, up.api(f"{path}/hitlDetails")


@pytest.fixture
def page():
    if not CHROMIUM:
        pytest.skip("install chromium, or set VSPSH_TEST_CHROMIUM, to test the pages in a browser")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.set_default_timeout(WAIT_MS)
        expect.set_options(timeout=WAIT_MS)
        yield page


def test_checked_bids_wait_for_a_person_who_can_read_their_report(up, run):
    _, day, questions = run
    bodies = {one["subject"]: one["body"] for one in questions["hitl_details"]}
    assert set(bodies) == {f"Publish the bids of {name} for {day}?" for name in (APPROVED, REJECTED)}
    assert up.query("SELECT count(*) FROM current_bids") == [(0,)]
    for body in bodies.values():
        assert 'class="badge draft"' in up.session.get(body.split("](")[1].rstrip(")."), timeout=60).text


def test_at_ten_an_alert_names_the_plants_that_have_no_bids(up, run, inboxes):
    (_, day, _), (webhook, mailbox) = run, inboxes
    with closing(sqlite3.connect(up.home / "airflow" / "airflow.db", timeout=60)) as airflow, airflow:
        ((due,),) = airflow.execute("SELECT deadline_time FROM deadline")
        airflow.execute("UPDATE deadline SET deadline_time = '2020-01-01 00:00:00.000000'")  # whatever the clock says
    assert f"{datetime.fromisoformat(f'{due}Z').astimezone(EASTERN):%F %R}" == f"{day - DAY} 10:00"

    (alert,) = eventually(lambda: webhook.of_kind("late"))
    assert [line.split(";")[0] for line in alert["lines"]] == [f"{n}, {day}: missing" for n in (APPROVED, REJECTED)]
    assert "<b>" not in alert["text"]
    (mail,) = eventually(lambda: mailbox.received)
    assert (mail["To"], mail["Subject"]) == ("desk@example.com", f"vspsh: {alert['subject']}")
    assert "&lt;b&gt;hill" in mail.get_body().get_content()


def test_approval_publishes_without_waiting_for_other_plants_and_rejection_fails_with_an_alert(up, run, inboxes):
    def answer(at, option):
        up.api(f"{run[0]}/taskInstances/plant.approve/{at}/hitlDetails", "PATCH", {"chosen_options": [option]})

    answer(0, "Approve")
    assert eventually(lambda: up.query("SELECT DISTINCT plant FROM current_bids")) == [(APPROVED,)]
    answer(1, "Reject")
    assert up.finished_runs(BIDS, "scheduled", 1) == {"failed"}
    assert sorted(up.query("SELECT plant, status, error FROM runs")) == [
        (APPROVED, "published", None),
        (REJECTED, "failed", "approve: admin rejected the bids."),
    ]
    assert [alert["lines"] for alert in inboxes[0].of_kind("failed")] == [["admin rejected the bids."]]


def test_no_page_or_file_is_served_without_a_login(up):
    for path in ("", "runs/1/report", "runs/1/bids.csv", "runs/1/bids.xlsx"):
        for cookies in ({}, {"_token": "not-a-token"}):
            reply = requests.get(f"{up.url}/vspsh/{path}", cookies=cookies, timeout=60)
            assert (reply.status_code in (401, 403), "hill" in reply.text) == (True, False)
    assert up.session.get(f"{up.url}/vspsh/runs/99/report", timeout=60).status_code == 404


def test_a_person_logs_in_and_finds_the_bids_their_report_and_a_download(up, run, page, tmp_path):
    path, day, _ = run
    assert page.goto(f"{up.url}/vspsh/").status == 401
    page.goto(f"{up.url}/plugin/bids")
    page.locator("input[name=username]").fill("admin")
    page.locator("input[name=password]").fill(up.password)
    page.locator("button[type=submit]").click()
    page.get_by_role("link", name="Bids", exact=True).click()

    bids = page.frame_locator("iframe")
    expect(bids.get_by_role("heading", level=2)).to_have_count(2)
    assert set(bids.get_by_role("heading", level=2).all_inner_texts()) == {APPROVED, REJECTED}
    assert set(bids.locator("tr", has_text=str(day)).locator(".badge").all_inner_texts()) == {"published", "failed"}
    with page.expect_download() as download:
        bids.get_by_role("link", name="xlsx").click()
    download.value.save_as(tmp_path / "bids.xlsx")
    assert openpyxl.load_workbook(tmp_path / "bids.xlsx")[str(day)]["A2"].value == APPROVED

    bids.get_by_role("link", name="Report").click()
    expect(bids.get_by_role("heading", level=1)).to_contain_text(f"{APPROVED}: bids for")
    assert bids.locator("img").evaluate_all("images => images.map(image => image.naturalWidth > 0)") == [True] * 5

    page.goto(f"{up.url}/{path.replace('dagRuns', 'runs')}/tasks/plant.publish/mapped/0/details")
    page.goto(page.get_by_role("link", name="Report", exact=True).get_attribute("href"))
    expect(page.get_by_role("heading", level=1)).to_contain_text(f"{APPROVED}: bids for")


def test_a_run_that_times_out_sends_an_alert(up, run, inboxes):
    day = run[1]
    made = up.api(f"dags/{BIDS}/dagRuns", "POST", {"logical_date": None, "conf": {"plant": REJECTED}})
    eventually(lambda: up.api(f"dags/{BIDS}/dagRuns/{made['dag_run_id']}/hitlDetails")["total_entries"])
    with closing(sqlite3.connect(up.home / "airflow" / "airflow.db", timeout=60)) as airflow, airflow:
        airflow.execute("UPDATE dag_run SET start_date = '2020-01-01 00:00:00.000000' WHERE run_type = 'manual'")
    (alert,) = eventually(lambda: [alert for alert in inboxes[0].received if "timed out" in alert["subject"]])
    assert (alert["kind"], alert["day"]) == ("failed", str(day))
    assert alert["lines"][1].startswith(f"{REJECTED}, {day}: missing")


def test_no_secret_is_in_a_log_an_xcom_a_report_or_an_alert(up, inboxes):
    assert list((up.home / "reports").iterdir())
    assert up.files_holding(KEY, PASSWORD, WEBHOOK_SECRET) == []  # Airflow's database is among them
    assert not [secret for secret in (KEY, PASSWORD) if secret in str(inboxes[0].received)]
