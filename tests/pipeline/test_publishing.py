"""The bids that PJM holds are never replaced by accident, whichever route a later run takes."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import time_machine

from tests.support.commands import vspsh
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, query, store, store_history
from vspsh.day.bidding import bid_day
from vspsh.market.calendar import DAY, bidding_time, hours_of, offers_close
from vspsh.pipeline import steps
from vspsh.pipeline.status import plant_day
from vspsh.pipeline.stored_bid import StoredBid

CLOSE, MINUTE = offers_close(DAY_OF_BIDS), timedelta(minutes=1)
OTHER_SEED = hill().changed(strategy=hill().strategy.changed(seed=1))


@pytest.fixture
def clock():
    with time_machine.travel(bidding_time(DAY_OF_BIDS), tick=False) as clock:
        yield clock


def checked_run(warehouse, plant=OTHER_SEED):
    run_id = steps.pull(warehouse, plant, DAY_OF_BIDS, None)
    bid_day(StoredBid(warehouse, run_id))
    return run_id


def current_run_ids(warehouse):
    return [run_id for (run_id,) in query(warehouse, "SELECT DISTINCT run_id FROM current_bids ORDER BY 1")]


@pytest.mark.parametrize(("publishes_at", "current"), [(CLOSE - MINUTE, 2), (CLOSE, 1), (CLOSE + 40 * MINUTE, 1)])
def test_what_counts_is_when_a_run_publishes_and_not_when_it_began(clock, any_warehouse, publishes_at, current):
    store_history(any_warehouse)
    steps.bid(any_warehouse, hill(), DAY_OF_BIDS, None)
    clock.move_to(CLOSE - 10 * MINUTE)
    run_id = checked_run(any_warehouse)
    clock.move_to(publishes_at)
    steps.publish(any_warehouse, run_id)
    assert current_run_ids(any_warehouse) == [current]


def test_a_late_run_is_stored_and_says_so_and_the_day_stays_published(clock, any_warehouse):
    store_history(any_warehouse)
    steps.bid(any_warehouse, hill(), DAY_OF_BIDS, None)
    clock.move_to(CLOSE)
    run_ids = [checked_run(any_warehouse) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda run_id: steps.publish(any_warehouse, run_id), run_ids))
    assert query(any_warehouse, "SELECT status FROM runs ORDER BY run_id") == [("published",), *[("too_late",)] * 2]
    assert query(any_warehouse, "SELECT DISTINCT run_id FROM draft_bids ORDER BY 1") == [(2,), (3,)]
    assert plant_day(any_warehouse, hill(), DAY_OF_BIDS).summary == (
        "hill, 2025-06-10: published; run 3 is stored but is not current, because PJM may hold the earlier bids"
    )


@pytest.mark.parametrize("command", ["bid", "backfill", "publish"])
def test_each_command_exits_0_and_replaces_submitted_bids_only_when_told_to(
    clock, capsys, tmp_path, warehouse, command
):
    store_history(warehouse)
    plant, days = ("--plant", write_plant(tmp_path)), ("--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS)
    vspsh(capsys, "bid", *plant, "--day", DAY_OF_BIDS)
    vspsh(capsys, "export", *plant, *days, "--out", tmp_path / "bids.csv")
    words = (
        command,
        *plant,
        *{"bid": ("--day", DAY_OF_BIDS), "backfill": days, "publish": [tmp_path / "bids.csv"]}[command],
    )
    clock.move_to(CLOSE + 30 * DAY)

    code, out, err = vspsh(capsys, *words)
    assert (code, current_run_ids(warehouse), "published run" in out) == (0, [1], False)
    assert "PJM may hold the bids of run 1. They stay current, and run 2 is only stored" in err
    code, _, err = vspsh(capsys, *words, "--replace-submitted")
    assert (code, current_run_ids(warehouse)) == (0, [3])
    assert "this replaces run 1, whose bids may have been submitted" in err
    assert (vspsh(capsys, *words)[0], current_run_ids(warehouse)) == (0, [3])


def test_a_day_that_was_never_bid_in_time_can_be_bid_again(clock, warehouse):
    store_history(warehouse)
    clock.move_to(CLOSE)
    for run_id in (1, 2):
        assert "publish" not in steps.bid(warehouse, hill(), DAY_OF_BIDS, None).warnings
        assert current_run_ids(warehouse) == [run_id]


def test_a_backfill_of_earlier_days_does_not_move_the_level_under_submitted_bids(clock, warehouse):
    store_history(warehouse)
    steps.bid(warehouse, hill(), DAY_OF_BIDS, None)
    steps.bid(warehouse, hill(), DAY_OF_BIDS - DAY, None)
    assert plant_day(warehouse, hill(), DAY_OF_BIDS).status == "published"


def test_the_same_offers_keep_their_awards_although_a_price_was_corrected_in_between(clock, warehouse):
    store_history(warehouse, days_after=1)
    clock.move_to(CLOSE)
    steps.bid(warehouse, hill(), DAY_OF_BIDS, None)
    store(warehouse, dict.fromkeys(hours_of(DAY_OF_BIDS), 999), version=2)
    steps.bid(warehouse, hill(), DAY_OF_BIDS, None)
    first, second = (
        query(warehouse, f"SELECT mw FROM inferred_awards WHERE run_id = {run_id} ORDER BY hour_beginning_utc")
        for run_id in (1, 2)
    )
    assert (first, len(first)) == (second, 24)
