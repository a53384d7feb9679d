from datetime import timedelta

import pytest

from tests.support.desk import Desk
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, query, store_history
from tests.support.runs import publish_curves
from vspsh.common.money import usd
from vspsh.market.calendar import DAY, HOUR, beginning_of
from vspsh.pipeline import steps
from vspsh.pipeline.backfill import bid_days
from vspsh.pipeline.settlement import settle_plant
from vspsh.warehouse.runs import Origin, add_run, mark_failed


def test_the_list_has_each_plant_from_its_first_day_with_trouble_first(
    clock, any_warehouse, warehouse_url, tmp_path, monkeypatch
):
    monkeypatch.setenv("VSPSH_WAREHOUSE_URL", warehouse_url)
    monkeypatch.setenv("VSPSH_PLANTS", str(write_plant(tmp_path, name="<zed> & co").parent))
    store_history(any_warehouse)
    late, timely = (steps.bid(any_warehouse, hill(name="Älv"), day, None) for day in (DAY_OF_BIDS - DAY, DAY_OF_BIDS))
    realized = usd(query(any_warehouse, "SELECT realized_profit_usd FROM current_settlements")[0][0])
    (tmp_path / "bad.toml").write_text("not a plant")

    def figures(run):
        return f"{usd(run.expected_profit_usd)} {usd(run.expected.expected_water_gained_usd)}"

    page = (desk := Desk()).page("")
    in_order = [
        "bad.toml: is not valid TOML",
        "Time left to 11:00 3 h 00 min",
        f"Estimated profit, month to date {realized} to Jun 9",
        "<zed> & co Month to date $0",
        "2025-06-10 Tue missing",
        f"Älv Month to date {realized} , estimated, over 1 settled day.",
        f"2025-06-10 Tue published {figures(timely)} xlsx",
        f"2025-06-09 Mon published made after the close {figures(late)} {realized} * estimate xlsx",
        "* The profit is an estimate",
    ]
    assert (places := [page.text.index(words) for words in in_order]) == sorted(places)
    assert {desk.client.get(f"http://testserver{link}").status_code for link in page.links} == {200}


def test_before_eight_tomorrow_is_due_and_after_eleven_offers_are_closed(desk, clock):
    clock.shift(-HOUR)
    assert "2025-06-10 Tue due at 08:00" in desk.page("").text
    clock.shift(5 * HOUR)
    assert "Offers for Tue Jun 10 Closed" in desk.page("").text


def test_at_midnight_an_open_list_moves_on_to_the_next_day(desk, run, clock):
    clock.move_to(beginning_of(DAY_OF_BIDS) - timedelta(seconds=1))
    before = desk.client.get("pulse").json()
    assert "2025-06-11" not in desk.page("").text
    clock.shift(timedelta(seconds=1))
    assert desk.client.get("pulse").json() != before
    assert "2025-06-11 Wed due at 08:00 2025-06-10 Tue published" in desk.page("").text


def test_the_month_counts_only_each_days_current_bids_of_that_month(desk, warehouse):
    for days_ago, mw in ((10, 100), (2, 100), (2, 200)):
        publish_curves(warehouse, hill(), DAY_OF_BIDS - days_ago * DAY, {18: [(mw, 0)]}, level_mwh=2000)
        settle_plant(warehouse, hill())
    ((profit_usd,),) = query(warehouse, "SELECT realized_profit_usd FROM current_settlements WHERE run_id = 3")
    assert f"Month to date {usd(profit_usd)} , estimated, over 1 settled day." in desk.page("").text


def test_a_failed_run_shows_beside_the_bids_that_stand(desk, run, warehouse):
    before = desk.client.get("pulse").json()
    with warehouse.write() as connection:
        mark_failed(connection, add_run(connection, hill(), DAY_OF_BIDS), "the trigger form")
    assert "published last run failed run 2 failed at the trigger form" in desk.page("").text
    assert desk.client.get("pulse").json() != before


def test_a_day_leads_to_its_neighbours_and_its_downloads(desk, run):
    page = desk.page("day", plant="hill", day=DAY_OF_BIDS)
    assert {f"/vspsh/day?plant=hill&day=2025-06-{day}" for day in ("09", "11")} < set(page.links)
    assert {desk.client.get(f"http://testserver{link}").status_code for link in page.links} == {200}
    assert desk.page("runs/1/report.html").is_one_file
    assert "The day has no published bids" in desk.page("day", plant="hill", day=DAY_OF_BIDS + DAY).text


def test_a_backfill_shows_its_progress_and_the_cause_of_its_failure(desk, warehouse):
    days = [DAY_OF_BIDS - DAY, DAY_OF_BIDS + 9 * DAY]
    with pytest.raises(Exception, match="too little history"):
        list(bid_days(warehouse, hill(), days, Origin("trader", "vspsh_backfill", "a", -1)))
    conf = {"first_day": "2025-06-09", "last_day": "2025-06-19"}
    desk.airflow["dag_runs"] = [
        {"dag_run_id": name, "conf": conf, "state": "failed", "triggering_user_name": "trader"}
        for name, conf in (("a", conf), ("b", {}))
    ]
    text = desk.page("backfill").text
    assert "hill 2025-06-09 to 2025-06-19 failed 1 of 11 days published, asked for by trader" in text
    assert "2025-06-19 failed at validate:" in text
    desk.do("resume", dag_run_id="a")
    assert desk.asked == [("POST", "dags/vspsh_backfill/dagRuns/a/clear", {"dry_run": False})]


def test_a_backfill_that_replaced_nothing_says_so(desk, run, warehouse, clock):
    clock.shift(DAY)
    list(bid_days(warehouse, hill(), [DAY_OF_BIDS], Origin("trader", "vspsh_backfill", "a", -1)))
    conf = {"first_day": "2025-06-10", "last_day": "2025-06-10"}
    desk.airflow["dag_runs"] = [{"dag_run_id": "a", "conf": conf, "state": "success", "triggering_user_name": "trader"}]
    assert "0 of 1 day published" in desk.page("backfill").text
