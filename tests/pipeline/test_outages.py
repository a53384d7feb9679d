"""Outages that begin at their minute, have no end yet, and became known at some time."""

import pytest
import time_machine

from tests.support.commands import vspsh
from tests.support.plants import hill, plant_text, write_plant
from tests.support.prices import DAY_OF_BIDS, query, store_history
from vspsh.market.calendar import DAY, beginning_of
from vspsh.pipeline.status import plant_day

DAYS = "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS + DAY
TRIP = "record", "outage", "--unit", "U1", "--begins", "2025-06-10T12:20"
MONEY = "SELECT realized_profit_usd, undelivered_mwh FROM current_settlements ORDER BY operating_day"
ACTIVE = "SELECT count(*) FROM current_bids WHERE mode <> 'off' AND hour_beginning_utc >= '2025-06-10T16'"


@pytest.fixture
def do(capsys, tmp_path, warehouse):
    store_history(warehouse, days_after=2)
    write_plant(tmp_path)
    with time_machine.travel(beginning_of(DAY_OF_BIDS + 3 * DAY)):
        yield lambda *words: vspsh(capsys, *words, "--plant", tmp_path / "hill.toml")


def test_bidding_a_past_day_again_can_not_foresee_a_trip_or_erase_its_cost(do, warehouse):
    do("backfill", *DAYS)
    advice = do(*TRIP, "--ends", "2025-06-10T23:00")[2]
    assert "became known after offers closed, so these bids stand" in " ".join(advice.split())
    assert "Bid again from 2025-06-10" not in " ".join(advice.split())
    tripped = query(warehouse, MONEY)[0]
    do("backfill", *DAYS)
    assert (query(warehouse, MONEY)[0], tripped[1] > 100) == (tripped, True)


def test_past_work_that_was_planned_is_bid_around(do, warehouse):
    do("backfill", *DAYS)
    do(*TRIP, "--known", "2025-06-01")
    assert plant_day(warehouse, hill(), DAY_OF_BIDS).needs_new_bids
    do("backfill", *DAYS)
    assert (query(warehouse, ACTIVE), [mwh for _, mwh in query(warehouse, MONEY)]) == ([(0,)], [0, 0])


def test_a_trip_of_several_units_lasts_until_it_is_given_an_end(do, tmp_path, warehouse):
    (tmp_path / "hill.toml").write_text(plant_text().replace('name = "U1"', 'name = "U"\ncount = 2'))
    trip = "record", "outage", "--unit", "U-1", "--unit", "U-2", "--begins", "2025-06-09T09:20"
    assert do(*trip)[1].count("from 2025-06-09 09:20 EDT until further notice") == 2
    printed = do("bid", "--day", DAY_OF_BIDS + DAY)[1]
    assert (query(warehouse, ACTIVE), printed.count(" all ")) == ([(0,)], 24)  # units that offer alike share a row

    do(*trip, "--ends", "2025-06-09T10:00")
    assert do("record", "list")[1].count("cancelled") == 2
    do("bid", "--day", DAY_OF_BIDS + DAY)
    assert query(warehouse, ACTIVE) != [(0,)]
