"""Without real-time offers, the day-ahead curves stand until a person fixes them at their awards."""

import csv
import io
from dataclasses import replace

import openpyxl
import pytest
import time_machine

from tests.support.commands import vspsh
from tests.support.offers import offer
from tests.support.plants import hill, toy, unit, write_plant
from tests.support.prices import DAY_OF_BIDS, query, store
from vspsh.market.calendar import DAY, HOUR, bidding_time, hours_of, results_time
from vspsh.market.offer_terms import terms_of
from vspsh.market.offers import Offer, Segment, resting_offers
from vspsh.pipeline.edited_bids import publish_edited_bids
from vspsh.series.feeds import REAL_TIME_PRICES

HOURS, DAYS = hours_of(DAY_OF_BIDS), ("--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS)
CLOSING = "SELECT closing_level_mwh, balancing_usd FROM current_settlements"


@pytest.fixture
def do(warehouse, tmp_path, capsys):
    return lambda *words: vspsh(capsys, *words, "--plant", write_plant(tmp_path))


def publish(warehouse, moment):
    """Hour ending 1 generates 178 MW from $50, and clears at rest day-ahead."""
    curve = Offer.of("U1", HOURS[0], [Segment(0, 0), Segment(178, 50)])
    with time_machine.travel(moment):
        publish_edited_bids(warehouse, hill(), [curve, *resting_offers(hill(), DAY_OF_BIDS)[1:]], "a.csv", by="desk")
    store(warehouse, dict.fromkeys(HOURS, 40))


def test_once_results_post_the_changes_are_given_until_they_are_marked_as_entered(warehouse, do):
    publish(warehouse, bidding_time(DAY_OF_BIDS))
    with time_machine.travel(results_time(DAY_OF_BIDS)):
        assert "1 curve would clear again in real time" in do("status")[1]
        _, out, told = do("export", *DAYS, "--real-time")
        assert [(row["mode"], row["mw"]) for row in csv.DictReader(io.StringIO(out))] == [("off", "0.0")] * 24
        assert "by 14:15 on 2025-06-09" in told
        assert do("record", "entered", "--day", DAY_OF_BIDS)[0] == 0
        assert "would clear again" not in do("status")[1]
        assert "has no awards for 2025-06-11" in do("record", "entered", "--day", DAY_OF_BIDS + DAY)[2]


def test_curves_that_were_not_fixed_clear_again_at_the_real_time_price(warehouse, do):
    publish(warehouse, bidding_time(DAY_OF_BIDS))
    store(warehouse, dict.fromkeys(HOURS, 60), REAL_TIME_PRICES)
    do("settle", *DAYS)
    assert query(warehouse, CLOSING) == [(pytest.approx(1200 - 178 / 0.89), 178 * 60)]
    do("record", "entered", "--day", DAY_OF_BIDS)
    assert query(warehouse, CLOSING) == [(1200, 0)]


def test_a_day_that_was_bid_late_is_taken_as_fixed(warehouse, do):
    publish(warehouse, results_time(DAY_OF_BIDS))
    store(warehouse, dict.fromkeys(HOURS, 60), REAL_TIME_PRICES)
    do("settle", *DAYS)
    assert query(warehouse, CLOSING) == [(1200, 0)]


def test_a_resting_unit_is_unavailable_only_in_an_outage(warehouse, do, tmp_path):
    publish(warehouse, bidding_time(DAY_OF_BIDS))
    do("record", "outage", "--unit", "U1", "--begins", HOURS[5], "--ends", HOURS[6] + HOUR)
    do("export", *DAYS, "--out", tmp_path / "bids.xlsx")
    headings, *rows = openpyxl.load_workbook(tmp_path / "bids.xlsx").active.values
    names = "Commit status", "Emergency min MW", "Emergency max MW"
    terms = [tuple(row[headings.index(name)] for name in names) for row in rows[:24]]
    assert terms == [("Must Run", -275, 237)] * 5 + [("Unavailable", 0, 0)] * 2 + [("Must Run", -275, 237)] * 17


@pytest.mark.parametrize(
    ("mw", "mode", "outage", "limits_mw"),
    [(60, "discharge", {"max_mw": 80}, (60, 80)), (-70, "charge", {"direction": "generating"}, (-100, -70))],
)
def test_emergency_limits_keep_to_the_mode_and_to_a_derating(mw, mode, outage, limits_mw):
    (derated,) = toy(unit(outages=[{"begins": HOURS[0]} | outage])).units
    assert terms_of(replace(offer(mw, mode=mode), hour_beginning_utc=HOURS[0]), derated) == (*limits_mw, "Must Run")
