"""Load and price forecasts, from PJM or a file to a bid."""

import json
from datetime import timedelta

import pytest
import time_machine

from tests.support.commands import vspsh
from tests.support.forecasts import history_items, issued_daily, live_items, load, price_items, write_items
from tests.support.plants import plant_text, write_plant
from tests.support.prices import DAY_OF_BIDS, energy, query, store_history
from vspsh.market.calendar import DAY, HOUR, bidding_time
from vspsh.warehouse.scenarios import load_scenarios

MORNING = bidding_time(DAY_OF_BIDS)
PAST, WEEK = load(DAY_OF_BIDS - 30 * DAY, DAY_OF_BIDS - DAY), load(DAY_OF_BIDS - DAY, DAY_OF_BIDS + 5 * DAY)
ISSUES = "SELECT count(DISTINCT issued_at_utc), count(*) FROM forecasts"


@pytest.fixture
def bid(warehouse, tmp_path, capsys):
    store_history(warehouse, days_before=364, days_after=3)
    return lambda *more: vspsh(capsys, "bid", "--plant", write_plant(tmp_path), "--day", DAY_OF_BIDS, *more)


def lookahead_days(warehouse):
    with warehouse.read() as connection:
        kept = [
            load_scenarios(connection, *row, reduced=True)
            for row in query(warehouse, "SELECT run_id FROM runs ORDER BY 1")
        ]
    return [scenarios.lookahead_usd_per_mwh.shape[1] // 24 for scenarios in kept]


def test_each_morning_pulls_the_newest_issue_and_keeps_it_but_history_only_once(bid, pjm, warehouse):
    pjm.feeds["load_frcstd_hist"] = history_items(issued_daily(PAST)) + history_items(issued_daily(PAST), "AEP")
    for minutes in (0, 90):
        now = MORNING + timedelta(minutes=minutes)
        pjm.feeds["load_frcstd_7_day"] = live_items(now - HOUR / 4, WEEK) + live_items(now, WEEK, "DOMINION")
        with time_machine.travel(now):
            assert bid()[0] == 0
    assert query(warehouse, ISSUES) == [(30 + 2, 24 * (30 + 2 * 7))]
    assert lookahead_days(warehouse) == [5, 5]
    asked = [asked["forecast_hour_beginning_ept"] for feed, asked in pjm.requests if feed == "load_frcstd_hist"]
    assert asked == ["2025-03-12 00:00 to 2025-06-09 23:00", "2025-03-12 00:00 to 2025-05-10 23:00"]


def test_a_live_bid_reads_issues_up_to_its_own_time_and_a_later_one_those_of_eight_o_clock(
    bid, warehouse, tmp_path, capsys
):
    vspsh(
        capsys,
        "import",
        write_items(tmp_path / "a.csv", history_items(issued_daily(PAST | load(DAY_OF_BIDS, DAY_OF_BIDS)))),
    )
    vspsh(capsys, "import", write_items(tmp_path / "b.csv", live_items(MORNING + HOUR, WEEK)))
    for hours in (0.5, 1.5, 4):
        with time_machine.travel(MORNING + hours * HOUR):
            bid()
    assert lookahead_days(warehouse) == [1, 5, 1]
    first, second, third = query(warehouse, "SELECT history_fingerprint FROM runs")
    assert first == third != second


@pytest.mark.parametrize("fault", ["refused", "bad rows"])
def test_if_the_load_feed_fails_the_bid_goes_on_and_says_so(bid, pjm, warehouse, fault):
    pjm.feeds["load_frcstd_7_day"] = live_items(MORNING - HOUR, dict.fromkeys(WEEK, 95))
    if fault == "refused":
        del pjm.feeds["load_frcstd_7_day"]
    with time_machine.travel(MORNING):
        code, out, _ = bid()
    ((warnings,),) = query(warehouse, "SELECT warnings FROM runs")
    assert (code, "DEGRADED" in out) == (0, False)
    assert {"refused": "could not be pulled", "bad rows": "outside 20000 to 400000 MW"}[fault] in warnings


def test_importing_keeps_the_rtos_every_issue_and_never_passes_as_a_price(
    any_warehouse, warehouse_url, monkeypatch, tmp_path, capsys
):
    monkeypatch.setenv("VSPSH_WAREHOUSE_URL", warehouse_url)
    rows = issued_daily(load(DAY_OF_BIDS, DAY_OF_BIDS), days=2)
    items = history_items(rows) + history_items(rows, "AEP")
    items[0]["evaluated_at_utc"] = "2025-06-09"
    _, out, err = vspsh(capsys, "import", path := write_items(tmp_path / "load.csv", items))
    assert "47 rows new, 0 changed, 0 unchanged, 1 set aside, 48 of other areas skipped" in out
    assert "feed load_frcstd_hist" in out
    assert "line 2 is set aside: the issue time is missing or unreadable" in err
    items[1]["forecast_load_mw"] += 1
    assert "0 rows new, 1 changed, 46 unchanged" in vspsh(capsys, "import", write_items(path, items))[1]
    assert query(any_warehouse, ISSUES) == [(2, 48)]
    assert query(any_warehouse, "SELECT count(*) FROM current_prices") == [(0,)]


def test_a_plant_bids_from_its_imported_forecast_or_else_is_degraded(warehouse, tmp_path, capsys):
    store_history(warehouse, days_before=40, days_after=3)
    (own := tmp_path / "own.toml").write_text(
        plant_text().replace("market]\nscen", 'market]\nforecaster = "imported"\nscen')
    )
    _, out, err = vspsh(capsys, "bid", "--plant", own, "--day", DAY_OF_BIDS)
    assert ("DEGRADED" in out, "no imported forecast for all of 2025-06-10" in err) == (True, True)
    backtest = "backtest", "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS + DAY, "--json", "--plant"
    assert "Import one" in vspsh(capsys, *backtest, write_plant(tmp_path), "--rival", "imported")[2]

    true = issued_daily(energy(DAY_OF_BIDS - 30 * DAY, DAY_OF_BIDS + 2 * DAY), days=2)
    assert (
        "price forecasts at node 4242" in vspsh(capsys, "import", write_items(tmp_path / "f.csv", price_items(true)))[1]
    )
    assert "DEGRADED" not in vspsh(capsys, "bid", "--plant", own, "--day", DAY_OF_BIDS)[1]
    theirs = json.loads(vspsh(capsys, *backtest, own, "--rival", "ridge")[1])
    ours = json.loads(vspsh(capsys, *backtest, write_plant(tmp_path), "--rival", "imported")[1])
    assert (theirs["profit_usd"], theirs["rivals"][0]["profit_usd"]) == (
        ours["rivals"][0]["profit_usd"],
        ours["profit_usd"],
    )
    assert theirs["forecast_errors"][0]["mean_absolute_error_usd_per_mwh"]["forecast"] == 0


@pytest.mark.parametrize("text", ["88,119", "88.119", "88119", "88119.000", "88,119.0"])
def test_a_load_is_read_in_thousands_whatever_the_separator(warehouse, tmp_path, capsys, text):
    vspsh(capsys, "import", write_items(tmp_path / "a.csv", live_items(MORNING, dict.fromkeys(WEEK, text))))
    assert query(warehouse, "SELECT DISTINCT value FROM forecasts") == [(88119,)]
