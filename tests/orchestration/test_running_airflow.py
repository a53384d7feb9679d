"""One Airflow for the whole file, with the stand-in for PJM."""

import os
import signal
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import psutil
import pytest
import requests

from tests.support.airflow import BIDS, GIVE_UP_S, eventually, running_airflow
from tests.support.inboxes import Webhook
from tests.support.pjm_server import KEY, PjmServer
from tests.support.plants import write_plant
from tests.support.prices import energy, lmp_items, real_time, real_time_items, reserve, reserve_items
from vspsh.market.calendar import DAY, beginning_of, day_of

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("running_airflow")]

TODAY = day_of(datetime.now(UTC))
BACKFILL_DAYS = int(os.environ.get("VSPSH_TEST_BACKFILL_DAYS", "3"))
FIRST = TODAY - 450 * DAY  # an operating day, before all that the runs which Airflow starts by itself will pull
FAILING, LAST = FIRST + BACKFILL_DAYS // 3 * DAY, FIRST + (BACKFILL_DAYS - 1) * DAY


@pytest.fixture(scope="module")
def pjm_server():
    with PjmServer() as pjm:
        for span in (FIRST - 20 * DAY, LAST), (TODAY - 20 * DAY, TODAY + 2 * DAY):
            pjm.feeds["da_hrl_lmps"] += lmp_items(energy(*span))
            pjm.feeds["da_reserve_market_results"] += reserve_items(reserve(*span))
        pjm.feeds["rt_hrl_lmps"] = real_time_items(real_time(TODAY - 20 * DAY, TODAY - DAY))
        yield pjm


@pytest.fixture(scope="module")
def alerts():
    with Webhook() as webhook:
        yield webhook


@pytest.fixture(scope="module")
def up(tmp_path_factory, pjm_server, alerts):
    folder = tmp_path_factory.mktemp("up")
    write_plant(folder, reserve=True)
    with running_airflow(folder, pjm_server, VSPSH_ALERT_WEBHOOK_URL=alerts.url) as running:
        yield running


def test_it_listens_on_loopback_only_and_wants_a_login(up):
    sockets = [found for child in psutil.Process(up.process.pid).children(True) for found in _sockets_of(child)]
    listening = {f"http://{found.laddr.ip}:{found.laddr.port}" for found in sockets if found.status == "LISTEN"}
    assert listening == {up.url}
    assert up.url.startswith("http://127.0.0.1:")
    assert requests.get(f"{up.url}/api/v2/dags", timeout=60).status_code == 401


def test_both_dags_run_their_latest_slot_by_themselves(up):
    assert up.finished_runs(BIDS, "scheduled", 1) == {"success"}
    assert up.finished_runs("vspsh_prices", "scheduled", 1) == {"success"}
    assert up.query(f"SELECT count(*) > 0 FROM current_bids WHERE operating_day >= '{TODAY}'") == [(True,)]
    spans = "SELECT product, julianday(last_day) - julianday(first_day) + 1 FROM price_batches WHERE run_id IS NULL"
    prices = up.query(f"{spans} AND product IN ('energy', 'reserve')")
    assert set(prices) == {("energy", 1), ("energy", 7), ("reserve", 1), ("reserve", 7)}
    assert up.query("SELECT count(*) >= 6 * 23 FROM current_real_time_prices") == [(True,)]
    assert up.query(f"{spans} AND product = 'load'")
    assert list((up.home / "reports").glob("hill_*.html"))
    first = up.runs(BIDS, "scheduled")[0]
    assert first["note"] == f"Operating day {day_of(datetime.fromisoformat(first['logical_date'])) + DAY}"


def test_a_backfill_whose_failed_day_is_cleared_ends_with_the_bids_of_the_command(up, pjm_server, alerts, tmp_path):
    hour = beginning_of(FAILING - DAY)
    (row,) = (row for row in pjm_server.feeds["da_hrl_lmps"] if row["datetime_beginning_utc"] == hour)
    price, row["total_lmp_da"] = row["total_lmp_da"], None
    between = {
        "logical_date": f"{FAILING - DAY}T16:00:00Z",
        "conf": {"plant": "none of them"},
    }  # it must confuse no day
    up.api(f"dags/{BIDS}/dagRuns", "POST", between)
    up.finished_runs(BIDS, "manual", 1)
    alerts.received = []
    dates = "--from-date", FIRST - DAY, "--to-date", f"{LAST - DAY}T23:59"
    up.vspsh("airflow", "backfill", "create", "--dag-id", BIDS, *dates)

    failed = eventually(lambda: [run for run in up.runs(BIDS, "backfill") if run["state"] == "failed"], 2 * GIVE_UP_S)[
        0
    ]
    if BACKFILL_DAYS == 3:  # a longer one is mended while its later days are still under way
        up.finished_runs(BIDS, "backfill", BACKFILL_DAYS)
    row["total_lmp_da"] = price
    up.api(f"dags/{BIDS}/dagRuns/{failed['dag_run_id']}/clear", "POST", {"dry_run": False})
    eventually(lambda: {run["state"] for run in up.runs(BIDS, "backfill")} == {"success"}, 100 * BACKFILL_DAYS)

    days = "--plant", up.home.with_name("hill.toml"), "--from", FIRST, "--to", LAST
    up.vspsh("backfill", *days, VSPSH_HOME=str(tmp_path))
    assert up.vspsh("export", *days) == up.vspsh("export", *days, VSPSH_HOME=str(tmp_path))
    starts = f"SELECT start_source FROM runs WHERE status = 'published' AND operating_day <= '{LAST}' ORDER BY run_id"
    assert up.query(starts) == [("initial_mwh",)] + [("previous_bids",)] * (BACKFILL_DAYS - 1)
    assert [(alert["kind"], alert["day"]) for alert in alerts.received] == [("failed", str(FAILING))]
    with closing(sqlite3.connect(up.home / "airflow" / "airflow.db")) as airflow:
        deadlines = "SELECT 1 FROM deadline JOIN dag_run ON dag_run.id = dagrun_id WHERE run_type = 'backfill'"
        assert airflow.execute(deadlines).fetchall() == []


def test_the_price_dag_settles_the_published_days(up):
    up.vspsh("airflow", "dags", "trigger", "vspsh_prices", "--conf", f'{{"day": "{LAST}"}}')
    assert up.finished_runs("vspsh_prices", "manual", 1) == {"success"}
    settled = f"SELECT plant, opening_source FROM current_settlements WHERE operating_day = '{LAST}'"
    assert up.query(settled) == [("hill", "previous_settlement")]
    assert "What happened" in (up.home / "reports" / f"hill_{LAST}.html").read_text()


def test_with_pjm_down_past_the_cut_off_it_bids_from_stored_history_and_says_so(up, pjm_server, alerts):
    day, pjm_server.scripted = LAST + DAY, [(503, "down", {"Retry-After": "1"})] * 5
    form = {"day": str(day), "plant": "hill", "level_mwh": 777, "outage_unit": "U1"}
    form |= {"outage_begins": f"{day}T06:00", "outage_ends": f"{day + DAY}", "outage_known": str(FIRST)}
    up.api(f"dags/{BIDS}/dagRuns", "POST", {"logical_date": None, "conf": form})
    assert "success" in up.finished_runs(BIDS, "manual", 2)
    (alert,) = eventually(lambda: alerts.of_kind("degraded"))
    assert alert["subject"] == f"hill has degraded bids for {day}"
    assert alert["lines"][0].startswith("PJM was down, so the bids use stored history only: PJM answered 503")
    assert "PJM was down" in up.session.get(alert["url"], timeout=60).text


def test_a_mistyped_outage_in_the_trigger_form_shows_on_the_desk(up):
    form = {"day": str(LAST), "outage_unit": "U1", "outage_begins": "tomorrow", "outage_ends": str(LAST)}
    up.api(f"dags/{BIDS}/dagRuns", "POST", {"logical_date": None, "conf": form})
    up.finished_runs(BIDS, "manual", 3)
    listed = up.session.get(f"{up.url}/vspsh/", params={"until": LAST}, timeout=60).text
    assert ("last run failed" in listed, "whose level or outage is NOT recorded" in listed) == (True, True)


def test_the_degraded_run_used_the_level_and_the_outage_in_its_trigger_form(up):
    day = f"operating_day = '{LAST + DAY}'"
    assert up.query(f"SELECT start_source, start_level_mwh FROM runs WHERE {day}") == [("measured_level", 777)]
    assert up.query(f"SELECT DISTINCT mode FROM current_bids WHERE {day} AND hour_ending > 6") == [("off",)]


def test_the_real_time_dag_does_nothing_until_a_plant_file_turns_it_on(up):
    for count in (1, 2):
        up.api("dags/vspsh_real_time/dagRuns", "POST", {"logical_date": None})
        assert up.finished_runs("vspsh_real_time", "manual", count) == {"success"}
        assert up.query("SELECT count(*) > 0, count(error) FROM revisions") == [(count == 2, 0)]
        write_plant(up.home.parent, reserve=True, real_time="")


def test_ctrl_c_stops_everything_and_the_key_is_in_no_file(up):
    children = psutil.Process(up.process.pid).children(True)
    up.process.send_signal(signal.SIGINT)
    assert up.process.wait(GIVE_UP_S) == 0
    _, alive = psutil.wait_procs(children, timeout=10)
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    assert up.files_holding(KEY) == []


def _sockets_of(process):
    try:
        return process.net_connections()
    except psutil.NoSuchProcess:  # a task that has just ended
        return []
