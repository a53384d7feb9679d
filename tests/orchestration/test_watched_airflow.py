"""A morning with approval turned on, as a person sees it: alerts, the UI in Chromium, and the logs.

The tests follow one run in order. The warehouse is PostgreSQL with a password, where there is a server.
"""

import json
import re
import sqlite3
from contextlib import ExitStack, closing
from datetime import datetime, time

import openpyxl
import pytest
import requests
from playwright.sync_api import expect

from tests.support.airflow import BIDS, clock_at_latest, eventually, old_copies, running_airflow
from tests.support.browser import new_page
from tests.support.databases import POSTGRESQL_URL, new_postgresql
from tests.support.inboxes import WEBHOOK_SECRET, Mailbox, Webhook
from tests.support.pjm_server import KEY, PjmServer
from tests.support.plants import plant_text
from tests.support.prices import energy, lmp_items
from vspsh.common.resources import shipped_folder
from vspsh.market.calendar import DAY, EASTERN, beginning_of, day_of
from vspsh.warehouse.ledgers import mark_changed

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("watched_airflow")]

TODAY, CLOCK = clock_at_latest(time(8))
PASSWORD = "pa55word-of-the-warehouse"
APPROVED, REJECTED = "<b>hill</b> {{ 7*7 }}", "study"
VIEWER = {"username": "viewer", "password": "only-reads"}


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
    (folder / "home" / "airflow").mkdir(parents=True)
    passwords = folder / "home" / "airflow" / "simple_auth_manager_passwords.json.generated"
    passwords.write_text(json.dumps({VIEWER["username"]: VIEWER["password"]}))
    settings = {
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": "admin:admin,viewer:viewer",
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


@pytest.fixture(scope="module")
def answered(up, run):
    """Answer what still waits, as it does where the tests that need a browser were skipped."""
    for task in up.api(f"{run[0]}/taskInstances", state="awaiting_input")["task_instances"]:
        answer = {"chosen_options": [("Approve", "Reject")[task["map_index"]]], "params_input": {"reason": None}}
        up.api(f"{run[0]}/taskInstances/plant.approve/{task['map_index']}/hitlDetails", "PATCH", answer)
    up.finished_runs(BIDS, "scheduled", 1)


@pytest.fixture
def page(up):
    """A browser that followed a link to the desk, was asked to log in, and came back."""
    with new_page() as page:
        page.goto(f"{up.url}/vspsh/")
        page.locator("input[name=username]").fill("admin")
        page.locator("input[name=password]").fill(up.password)
        page.locator("button[type=submit]").click()
        expect(page.get_by_role("heading", level=1, name="Bids")).to_be_visible()
        yield page


def hold_still(page):
    """Keep the page from reloading itself between two of a test's steps."""
    page.route("**/vspsh/pulse*", lambda request: request.abort())
    page.reload()


def send(page, name, verb, **fields):
    """Open an action's form from the keyboard, fill it in, and send it."""
    page.get_by_role("button", name=name, exact=True).press("Enter")
    form = page.get_by_role("form", name=name, exact=True)
    for field, value in fields.items():
        entry = form.locator(f"[name={field}]")
        {"file": entry.set_input_files, "plant": entry.select_option}.get(field, entry.fill)(str(value))
    form.get_by_role("button", name=verb).press("Enter")
    return form


def test_checked_bids_wait_for_a_person_who_is_told_and_can_read_their_report(up, run, inboxes):
    _, day, questions = run
    bodies = {one["subject"]: one["body"] for one in questions["hitl_details"]}
    assert set(bodies) == {f"Publish the bids of {name} for {day}?" for name in (APPROVED, REJECTED)}
    assert up.query("SELECT count(*) FROM current_bids") == [(0,)]
    for body in bodies.values():
        assert "water gained" in body
        assert 'class="badge awaiting_approval"' in up.session.get(body.split("](")[1].rstrip(")."), timeout=60).text
    subjects = {f"the bids of {name} for {day} wait for approval" for name in (APPROVED, REJECTED)}
    assert {alert["subject"] for alert in inboxes[0].of_kind("approval")} == subjects


def test_at_ten_an_alert_names_the_plants_that_have_no_bids(up, run, inboxes):
    (_, day, _), (webhook, mailbox) = run, inboxes
    with closing(sqlite3.connect(up.home / "airflow" / "airflow.db", timeout=60)) as airflow, airflow:
        ((due,),) = airflow.execute("SELECT deadline_time FROM deadline")
        airflow.execute("UPDATE deadline SET deadline_time = '2020-01-01 00:00:00.000000'")  # whatever the clock says
    assert f"{datetime.fromisoformat(f'{due}Z').astimezone(EASTERN):%F %R}" == f"{day - DAY} 10:00"

    (alert,) = eventually(lambda: webhook.of_kind("late"))
    assert [line.split(";")[0] for line in alert["lines"]] == [
        f"{n}, {day}: awaiting_approval" for n in (APPROVED, REJECTED)
    ]
    assert "<b>" not in alert["text"]
    (mail,) = eventually(lambda: [mail for mail in mailbox.received if "not published" in mail["Subject"]])
    assert (mail["To"], mail["Subject"]) == ("desk@example.com", f"vspsh: {alert['subject']}")
    assert "&lt;b&gt;hill" in mail.get_body().get_content()


def test_a_viewer_can_only_read_and_a_cookie_alone_changes_nothing(up, run):
    viewer = requests.post(f"{up.url}/auth/token", json=VIEWER, timeout=60).json()["access_token"]
    admin = up.session.headers["Authorization"].removeprefix("Bearer ")
    as_viewer, answer = {"Authorization": f"Bearer {viewer}"}, {"run_id": 1, "approved": True}
    assert "<form" not in (shown := requests.get(f"{up.url}/vspsh/runs/1/report", headers=as_viewer, timeout=60)).text
    assert shown.status_code == 200
    for sender in ({"headers": as_viewer}, {"cookies": {"_token": admin}, "headers": {"Origin": "http://example.com"}}):
        assert requests.post(f"{up.url}/vspsh/approval", data=answer, timeout=60, **sender).status_code == 403
    assert up.query("SELECT * FROM changes") == []


def test_approval_publishes_without_waiting_for_other_plants_and_rejection_fails_with_an_alert(up, run, inboxes, page):
    hold_still(page)
    page.locator("section", has_text="hill").get_by_role("link", name="Approve or reject").click()
    expect(page.locator(".chart[data-drawn]").first).to_be_visible()
    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_role("status")).to_contain_text("are approved")
    page.unroute("**/vspsh/pulse*")
    expect(page.get_by_role("heading", level=1)).to_contain_text("published")  # the page reloads itself
    assert up.query("SELECT DISTINCT plant FROM current_bids") == [(APPROVED,)]

    rejection = {"chosen_options": ["Reject"], "params_input": {"reason": "too bold"}}
    up.api(f"{run[0]}/taskInstances/plant.approve/1/hitlDetails", "PATCH", rejection)  # as Required Actions does
    assert up.finished_runs(BIDS, "scheduled", 1) == {"failed"}
    assert sorted(
        up.query("SELECT runs.plant, status, error, kind, made_by FROM runs JOIN changes USING (run_id)")
    ) == [
        (APPROVED, "published", None, "approved", "admin"),
        (REJECTED, "failed", "approve: admin rejected the bids: too bold", "rejected", "admin"),
    ]
    assert [alert["lines"] for alert in inboxes[0].of_kind("failed")] == [["admin rejected the bids: too bold"]]


def test_no_page_or_file_is_served_without_a_login(up):
    for path in ("", "runs/1/report", "runs/1/bids.csv", "runs/1/bids.xlsx"):
        for cookies in ({}, {"_token": "not-a-token"}):
            reply = requests.get(f"{up.url}/vspsh/{path}", cookies=cookies, timeout=60)
            assert (reply.status_code in (401, 403), "hill" in reply.text) == (True, False)
    assert up.session.get(f"{up.url}/vspsh/runs/99/report", timeout=60).status_code == 404


def test_inside_airflow_the_menu_leads_to_the_list_and_back(up, run, page):
    path, day, _ = run
    page.route("**/vspsh/pulse*", lambda request: request.abort())
    page.evaluate("localStorage.theme = 'dark'")
    page.goto(f"{up.url}/plugin/bids")
    desk = page.frame_locator("iframe")
    expect(desk.get_by_role("heading", level=2)).to_have_text([REJECTED, APPROVED])
    expect(desk.locator("body")).to_have_css("background-color", "rgb(18, 22, 28)")
    # Airflow copies the frame's address into its own, and would undo a step that came before it had.
    expect(page).to_have_url(f"{up.url}/plugin/bids/vspsh/")
    desk.get_by_role("link", name=str(day)).last.click()
    expect(desk.get_by_role("heading", level=1)).to_contain_text(f"{APPROVED}: bids for")
    expect(page).to_have_url(re.compile("/vspsh/day"))
    page.get_by_role("link", name="Bids", exact=True).click()
    expect(desk.get_by_role("heading", level=1)).to_have_text("Bids")

    page.goto(f"{up.url}/{path.replace('dagRuns', 'runs')}/tasks/plant.publish/mapped/0/details")
    page.goto(page.get_by_role("link", name="Report", exact=True).get_attribute("href"))
    expect(page.get_by_role("heading", level=1)).to_contain_text(f"{APPROVED}: bids for")


def test_the_rest_of_the_morning_needs_no_shell(up, run, page, tmp_path):
    day, told, heading = run[1], page.get_by_role("status"), page.get_by_role("heading", level=1)
    hold_still(page)
    page.get_by_role("link", name=str(day)).last.click()
    form = send(page, "Record an outage", "Record", ends=f"{day - DAY}T06:00")
    expect(form.get_by_role("alert")).to_contain_text("the outage is not recorded")
    form.locator("[name=ends]").fill(f"{day}T12:00")
    form.get_by_role("button", name="Record").click()
    expect(told).to_contain_text("Stored record 1: U1 is out")
    send(page, "Record a level", "Record", level_mwh=700, at=f"{day}T00:00")
    expect(told).to_contain_text("are stale")
    expect(told).to_contain_text("Stored record 2: the level was measured as 700 MWh")

    send(page, "Bid again", "Bid")
    expect(told).to_contain_text("Airflow was asked to bid")
    eventually(lambda: up.query("SELECT 1 FROM runs WHERE approval_due_at IS NOT NULL"))
    page.reload()
    page.get_by_role("button", name="Approve").click()
    expect(told).to_contain_text("are approved")
    assert up.finished_runs(BIDS, "manual", 1) == {"success"}
    page.reload()
    expect(heading).to_contain_text("published")
    assert up.query("SELECT requested_by, start_level_mwh FROM runs WHERE run_id = 3") == [("admin", 700)]

    with page.expect_download() as download:
        page.get_by_role("link", name="xlsx").click()
    download.value.save_as(sheet := tmp_path / "bids.xlsx")
    assert openpyxl.load_workbook(sheet)[str(day)]["A2"].value == APPROVED
    send(page, "Upload edited bids", "Check and publish", file=sheet)
    expect(told).to_contain_text("passed the check")
    page.get_by_role("button", name="Mark as submitted").click()
    expect(heading).to_contain_text("submitted")
    (awards := tmp_path / "awards.csv").write_text(f"unit,hour_beginning_utc,mw\nU1,{day}T08:00Z,0")
    send(page, "Upload awards", "Record", file=awards)
    expect(told).to_contain_text("are recorded")

    page.get_by_role("link", name="Records").click()
    page.get_by_role("button", name="Cancel record 1").click()
    expect(page.locator("td", has_text="record 1, cancelled")).to_contain_text("cancelled by admin")
    level = {"plant": APPROVED, "level_mwh": 701, "at": f"{day}T00:00"}  # as a historian would
    assert up.session.post(f"{up.url}/vspsh/level", json=level, timeout=60).json()["record_id"] == 4


def test_a_backfill_takes_operating_days_and_goes_on_from_a_failure(up, page):
    def dag_run_is(state):
        return [run["state"] for run in up.runs("vspsh_backfill", "manual")] == [state]

    def prices_of(day):
        return f"hour_beginning_utc >= '{beginning_of(day - 3 * DAY).isoformat()}'"

    first, last = TODAY - 3 * DAY, TODAY
    warehouse = up.warehouse
    with warehouse.write() as connection:  # the last day then has none of the three days before it
        connection.exec_driver_sql(f"CREATE TABLE hidden AS SELECT * FROM prices WHERE {prices_of(last)}")
        connection.exec_driver_sql(f"DELETE FROM prices WHERE {prices_of(last)}")
    hold_still(page)
    page.get_by_role("link", name="Backfill").click()
    page.get_by_role("button", name="Start a backfill").click()
    page.get_by_label("Pull missing prices").uncheck()
    page.keyboard.press("Escape")
    send(page, "Start a backfill", "Start", plant=APPROVED, first_day=first, last_day=last)
    expect(page.get_by_role("status")).to_contain_text(f"Airflow was asked to bid for {first} to {last}")
    eventually(lambda: dag_run_is("failed"))
    page.reload()
    expect(page.locator("li").first).to_contain_text("3 of 4 days published")

    with warehouse.write() as connection:
        connection.exec_driver_sql("INSERT INTO prices SELECT * FROM hidden")
        mark_changed(connection, None, first)
    page.get_by_role("button", name="Resume").click()
    expect(page.get_by_role("status")).to_contain_text("asked to go on")
    eventually(lambda: dag_run_is("success"))
    made = up.query("SELECT status FROM runs WHERE dag_id = 'vspsh_backfill' ORDER BY run_id")
    assert made == [("published",)] * 3 + [("failed",), ("published",)]
    assert len(up.query(f"SELECT * FROM current_settlements WHERE operating_day <= '{last}'")) == 4


@pytest.mark.usefixtures("answered")
def test_an_approval_that_times_out_publishes_nothing_and_it_and_a_run_that_times_out_send_alerts(up, run, inboxes):
    def backdate(statement):
        with closing(sqlite3.connect(up.home / "airflow" / "airflow.db", timeout=60)) as airflow, airflow:
            airflow.execute(statement, ["2020-01-01 00:00:00.000000"])

    day, current = run[1], up.query("SELECT DISTINCT run_id FROM current_bids ORDER BY 1")
    made = up.api(f"dags/{BIDS}/dagRuns", "POST", {"logical_date": None})
    tasks = f"dags/{BIDS}/dagRuns/{made['dag_run_id']}/taskInstances"
    eventually(lambda: up.api(tasks, state="awaiting_input")["total_entries"] == 2)
    backdate("UPDATE task_instance SET trigger_timeout = ? WHERE state = 'awaiting_input' AND map_index = 0")
    eventually(lambda: [alert for alert in inboxes[0].of_kind("failed") if "were not approved" in alert["lines"][0]])
    assert [status for status, error in up.query("SELECT status, error FROM runs") if "not approved" in str(error)] == [
        "failed"
    ]
    assert up.query("SELECT DISTINCT run_id FROM current_bids ORDER BY 1") == current

    backdate("UPDATE dag_run SET start_date = ? WHERE state = 'running'")
    (alert,) = eventually(lambda: [alert for alert in inboxes[0].received if "timed out" in alert["subject"]])
    assert (alert["kind"], alert["day"]) == ("failed", str(day))
    assert f"{REJECTED}, {day}: failed" in [line.split(";")[0] for line in alert["lines"]]


@pytest.mark.usefixtures("answered")
def test_no_secret_is_in_a_log_an_xcom_a_report_or_an_alert(up, inboxes):
    assert list((up.home / "reports").iterdir())
    assert up.files_holding(KEY, PASSWORD, WEBHOOK_SECRET) == []  # Airflow's database is among them
    assert not [secret for secret in (KEY, PASSWORD) if secret in str(inboxes[0].received)]
