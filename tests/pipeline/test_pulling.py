from datetime import UTC, datetime

import pytest
import sqlalchemy as sa

from tests.support.commands import vspsh
from tests.support.pjm_server import LIVE_NODE
from tests.support.plants import NODE, hill, write_plant
from tests.support.prices import energy, lmp_items, query, reserve, reserve_items
from tests.support.runs import run_step
from vspsh.errors import BadPricesError, HistoryError, PjmError
from vspsh.market.calendar import DAY, beginning_of, day_of
from vspsh.pipeline import steps
from vspsh.pipeline.puller import connect_to_pjm
from vspsh.pipeline.pulling import pull_if_posted
from vspsh.warehouse.tables import price_batches

TODAY = day_of(datetime.now(UTC))
TOMORROW = TODAY + DAY
PRICES = energy(TODAY - 19 * DAY, TODAY)


@pytest.fixture
def puller(pjm, warehouse):
    pjm.feeds["da_hrl_lmps"] = lmp_items(PRICES)
    pjm.feeds["da_reserve_market_results"] = reserve_items(reserve(TODAY - 19 * DAY, TODAY))
    return connect_to_pjm(warehouse)


def a_day_passes(warehouse):
    with warehouse.write() as connection:
        connection.execute(sa.update(price_batches).values(received_at=datetime.now(UTC) - DAY))


def test_another_try_fetches_a_mended_price(pjm, warehouse, puller):
    pjm.feeds["da_hrl_lmps"][99]["total_lmp_da"] = None
    for _ in range(2):
        with pytest.raises(BadPricesError):
            steps.bid(warehouse, hill(), TOMORROW, puller)
    pjm.feeds["da_hrl_lmps"] = lmp_items(PRICES)
    assert "validate" not in steps.bid(warehouse, hill(), TOMORROW, puller).warnings


@pytest.mark.parametrize("days_old", [4, 15])
def test_a_hole_that_is_older_than_three_days_is_only_a_warning(pjm, warehouse, puller, caplog, days_old):
    del pjm.feeds["da_hrl_lmps"][list(PRICES).index(beginning_of(TODAY - days_old * DAY)) + 5]
    run = steps.bid(warehouse, hill(), TOMORROW, puller)
    assert (run.status, run.fallbacks) == ("published", [])
    assert "interpolated 1 missing hour" in run.warnings["validate"][0]
    assert "PJM's data has a hole" in caplog.text


@pytest.mark.parametrize(("days_old", "exit_code"), [(3, 1), (4, 0)])
def test_pull_fails_only_for_a_hole_that_pjm_may_still_fill(capsys, tmp_path, pjm, puller, days_old, exit_code):
    del pjm.feeds["da_hrl_lmps"][list(PRICES).index(beginning_of(TODAY - days_old * DAY)) + 5]
    code, _, err = vspsh(capsys, "pull", "--plant", write_plant(tmp_path), "--from", TODAY - 9 * DAY, "--to", TODAY)
    assert (code, "hour_count" in err) == (exit_code, True)


def test_a_retired_node_is_named_with_its_date(pjm, warehouse, puller):
    last_day = TODAY - 5 * DAY
    pjm.feeds["da_hrl_lmps"] = lmp_items(energy(TODAY - 19 * DAY, last_day - DAY))
    pjm.feeds["pnode"] = [LIVE_NODE | {"termination_date": f"{last_day}T00:00:00"}]
    with pytest.raises(PjmError, match=f"{NODE}.*HILL.*{last_day}"):
        steps.bid(warehouse, hill(), TOMORROW, puller)
    with pytest.raises(PjmError, match=f"{NODE}.*HILL.*{last_day}"):
        pull_if_posted(puller, hill(), TOMORROW)


def test_an_empty_reply_is_not_taken_for_an_answer(pjm, warehouse, puller, caplog):
    pjm.scripted = [(200, {"totalRows": 0}, {})]
    with pytest.raises(HistoryError):
        steps.bid(warehouse, hill(), TOMORROW, puller)
    assert "Is the node or zone right?" in caplog.text
    a_day_passes(warehouse)
    assert steps.bid(warehouse, hill(), TOMORROW, puller).status == "published"


def test_a_bid_pulls_the_history_that_it_lacks_and_only_once(pjm, warehouse, puller):
    assert steps.bid(warehouse, hill(reserve=True), TOMORROW, puller).status == "published"
    a_day_passes(warehouse)
    steps.bid(warehouse, hill(reserve=True), TOMORROW, puller)
    assert [feed for feed, _ in pjm.requests if "load" not in feed] == ["da_hrl_lmps", "da_reserve_market_results"]


def test_pulled_rows_are_out_of_reach_until_validated(warehouse, puller):
    run_id = steps.pull(warehouse, hill(), TOMORROW, puller)
    assert query(warehouse, "SELECT count(*) FROM prices") == [(0,)]
    run_step(warehouse, run_id, "validate")
    assert query(warehouse, "SELECT count(*) FROM prices") == [(len(PRICES),)]


@pytest.mark.parametrize(("cells", "words"), [({"total_lmp_da": None}, "price_present"), (None, "hour_count")])
def test_a_failed_check_fails_the_step_every_time_and_the_good_rows_stay(pjm, warehouse, puller, cells, words):
    items = pjm.feeds["da_hrl_lmps"]
    items[-1:] = [items[-1] | cells] if cells else []
    run_id = steps.pull(warehouse, hill(), TOMORROW, puller)
    for _ in range(2):
        with pytest.raises(BadPricesError, match=f"{words} failed on 1 of"):
            run_step(warehouse, run_id, "validate")
    assert query(warehouse, "SELECT count(*) FROM prices") == [(len(PRICES) - 1,)]
    assert "interpolated 1 missing hour" in steps.bid(warehouse, hill(), TOMORROW, None).warnings["validate"][0]


def test_rows_of_another_node_are_set_aside(pjm, warehouse, puller):
    item = lmp_items({f"{beginning_of(TODAY):%Y-%m-%dT%H:%M:%S}": 20}, pnode_id=7)
    pjm.scripted = [(200, {"totalRows": 1, "items": item}, {})]
    with pytest.raises(BadPricesError, match="location failed on 1 of 1"):
        steps.bid(warehouse, hill(), TOMORROW, puller)
    assert query(warehouse, "SELECT count(*) FROM prices") == [(0,)]


def test_what_was_fetched_is_kept_when_a_later_request_fails(pjm, warehouse, puller):
    pjm.scripted = [None, (400, {"errors": [{"message": "No."}]}, {})]
    with pytest.raises(PjmError, match="400"):
        steps.pull(warehouse, hill(reserve=True), TOMORROW, puller)
    assert query(warehouse, "SELECT DISTINCT product FROM prices") == [("energy",)]


def test_results_count_as_posted_once_energy_is_and_reserve_may_follow(pjm, warehouse, puller):
    assert pull_if_posted(puller, hill(reserve=True), TOMORROW) == []
    pjm.feeds["da_hrl_lmps"] += lmp_items(energy(TOMORROW, TOMORROW))
    assert len(pull_if_posted(puller, hill(reserve=True), TOMORROW)) == 1
    pjm.feeds["da_reserve_market_results"] += reserve_items(reserve(TOMORROW, TOMORROW))
    assert len(pull_if_posted(puller, hill(reserve=True), TOMORROW)) == 2
