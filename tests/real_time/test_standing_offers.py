"""Which real-time offers need a person."""

from datetime import timedelta

import pytest

from tests.support.commands import vspsh
from tests.support.desk import Desk
from tests.support.plants import write_plant
from tests.support.prices import DAY_OF_BIDS, query
from vspsh.market.calendar import HOUR, REAL_TIME_NOTICE, hours_of

HOURS, SECOND = hours_of(DAY_OF_BIDS), timedelta(seconds=1)
OUTAGE = "record", "outage", "--unit", "U1", "--begins", "2025-06-10T18:00", "--ends", "2025-06-10T20:00"


@pytest.fixture
def do(clock, capsys, tmp_path, monkeypatch):
    monkeypatch.setenv("VSPSH_PLANTS", str(plant := write_plant(tmp_path, real_time="")))
    return lambda *words: " ".join("".join(vspsh(capsys, *words, "--plant", plant)[1:]).split())


def offers_page():
    return Desk().page("real-time", plant="hill").text


def test_offers_stay_marked_through_later_revisions_until_they_are_entered(do):
    do("revise")
    assert "changed 0 offers" in (again := do("revise"))
    assert "Enter the 24 offers above at PJM, and then run `vspsh record entered 2`" in again
    assert (offers_page().count("to enter"), "24 to enter" in Desk().page("").text) == (24, True)
    Desk().do("entered", plant="hill", revision_id=2)
    assert ("to enter" in offers_page(), "Enter the" in do("revise")) == (False, False)


def test_an_outage_warns_at_once_and_its_new_offers_are_not_covered_by_an_older_mark(do):
    do("revise")
    assert "an outage leaves too little for 2 real-time offers" in do(*OUTAGE)
    assert offers_page().count("in an outage") == 2
    do("revise")
    do("record", "entered", 1)
    assert (offers_page().count("in an outage"), offers_page().count("to enter") >= 2) == (0, True)
    assert "has no revision 9" in do("record", "entered", 9)


def test_an_open_page_learns_that_an_hour_has_closed(do, clock):
    do("revise")
    clock.move_to(HOURS[0] - REAL_TIME_NOTICE - SECOND)
    before = Desk().client.get("pulse").json()
    assert "not entered" not in offers_page()
    clock.shift(2 * SECOND)
    assert (Desk().client.get("pulse").json() != before, offers_page().count("closed not entered")) == (True, 1)


def test_a_rehearsal_gives_what_a_revision_gave_then_and_stores_nothing(do, clock, warehouse):
    made = do("revise").split(" Revision 1 ")[0]
    clock.move_to(HOURS[5])
    do(*OUTAGE)
    do("record", "level", "--mwh", 10)
    clock.shift(48 * HOUR)
    rehearsed, verdict = do("revise", "--at", "2025-06-09T13:44:59").split(" A revision would have ")
    assert (rehearsed, verdict.startswith("changed 24 offers")) == (made, True)
    assert query(warehouse, "SELECT count(*) FROM revisions") == [(1,)]
    assert "only a past moment" in do("revise", "--at", "2025-07-01")
