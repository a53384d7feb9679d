"""The plants of one DAG run ask PJM for each thing once."""

import multiprocessing
from collections import Counter
from datetime import UTC, datetime

import pytest
import time_machine

from tests.support.forecasts import live_items, load
from tests.support.plants import NODE, hill
from tests.support.prices import energy, lmp_items, query, reserve, reserve_items
from tests.support.runs import run_step
from vspsh.errors import BadPricesError, PjmUnavailableError
from vspsh.market.calendar import DAY, day_of
from vspsh.pipeline import steps
from vspsh.pipeline.puller import OUTAGE_HOLDS_FOR, connect_to_pjm
from vspsh.pipeline.pulling import pull_if_posted
from vspsh.pjm import data_miner as pjm_http

TODAY = day_of(datetime.now(UTC))
DAY_AHEAD = TODAY + 2 * DAY  # its offers are open at any hour, so the newest load forecast is pulled
PRICES = energy(TODAY - 19 * DAY, TODAY + DAY)
A, B = hill(name="a", reserve=True), hill(name="b", reserve=True)
ELSEWHERE = hill(name="c", reserve=True).changed(market=A.market.changed(pnode_id=7))


@pytest.fixture(autouse=True)
def feeds(pjm):
    pjm.feeds["da_hrl_lmps"] = lmp_items(PRICES) + lmp_items(PRICES, pnode_id=7)
    pjm.feeds["da_reserve_market_results"] = reserve_items(reserve(TODAY - 19 * DAY, TODAY + DAY))
    pjm.feeds["load_frcstd_7_day"] = live_items(datetime.now(UTC), load(TODAY + DAY, DAY_AHEAD))


def pull(warehouse, plant, group="morning"):
    return steps.pull(warehouse, plant, DAY_AHEAD, connect_to_pjm(warehouse, group=group))


def asked(pjm):
    return Counter(feed for feed, _ in pjm.requests)


def test_plants_that_pull_at_once_share_a_node_a_zone_and_the_load(pjm, any_warehouse):
    fork = multiprocessing.get_context("fork")
    tasks = [fork.Process(target=pull, args=(any_warehouse, plant)) for plant in (A, B, ELSEWHERE)]
    for task in tasks:
        task.start()
    assert [task.join() or task.exitcode for task in tasks] == [0, 0, 0]
    assert asked(pjm) == {
        "da_hrl_lmps": 2,
        "da_reserve_market_results": 1,
        "load_frcstd_7_day": 1,
        "load_frcstd_hist": 1,
    }
    for run_id in (3, 2, 1):
        run_step(any_warehouse, run_id, "validate")
    stored = query(any_warehouse, "SELECT location, count(*) FROM prices GROUP BY location")
    assert dict(stored) == dict.fromkeys([str(NODE), "7", "RTO"], len(PRICES))


def test_a_bad_price_fails_every_plant_that_shares_it_and_the_next_run_asks_again(pjm, warehouse):
    pjm.feeds["da_hrl_lmps"][99]["total_lmp_da"] = None
    first, second, elsewhere = (pull(warehouse, plant) for plant in (A, B, ELSEWHERE))
    for run_id in (second, first):
        with pytest.raises(BadPricesError, match="price_present failed on 1 of"):
            run_step(warehouse, run_id, "validate")
    run_step(warehouse, elsewhere, "validate")

    pjm.feeds["da_hrl_lmps"] = lmp_items(PRICES)
    run_step(warehouse, pull(warehouse, B, group="cleared"), "validate")
    assert query(warehouse, f"SELECT count(*) FROM prices WHERE location = '{NODE}'") == [(len(PRICES),)]


def test_one_plant_finds_that_pjm_is_down_and_the_others_take_its_word_for_a_while(pjm, warehouse, monkeypatch):
    monkeypatch.setattr(pjm_http, "ATTEMPTS", 1)
    pjm.scripted = [(503, "down", {})]
    for plant in (A, B, ELSEWHERE):
        with pytest.raises(PjmUnavailableError, match="503"):
            pull(warehouse, plant)
    assert len(pjm.requests) == 1
    with time_machine.travel(datetime.now(UTC) + OUTAGE_HOLDS_FOR):
        run_step(warehouse, pull(warehouse, B), "validate")
    assert asked(pjm)["da_hrl_lmps"] == 2


def test_plants_share_a_poll_for_results_that_are_not_posted(pjm, warehouse):
    def poll(number):
        return [pull_if_posted(connect_to_pjm(warehouse, group=number), plant, DAY_AHEAD) for plant in (A, B)]

    assert poll("first") == [[], []]
    pjm.feeds["da_hrl_lmps"] += lmp_items(energy(DAY_AHEAD, DAY_AHEAD))
    assert poll("second") == [[1], [1]]
    assert asked(pjm) == {"da_hrl_lmps": 2, "pnode": 1, "da_reserve_market_results": 1}
