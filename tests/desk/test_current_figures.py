"""After any record, every route gives one profit. At $40, the day's bids generate 178 MW in HE 13 to 16."""

import re

import pytest

from tests.support.commands import vspsh
from tests.support.plants import hill
from tests.support.prices import DAY_OF_BIDS, lmp_items, query, real_time_items, store, write_csv
from tests.support.runs import publish_curves
from vspsh.common.money import usd
from vspsh.market.calendar import DAY, HOUR, beginning_of, hours_of
from vspsh.pipeline.settlement import settle_plant

HOURS, HILL = hours_of(DAY_OF_BIDS), {"plant": "hill"}
HOUR_USD, START_USD, MISSED_HOUR_USD = 178 * 40, 1000, 178 * 10
PLANNED_USD = 4 * HOUR_USD - START_USD


def table(mw_by_place, places=range(24)):
    rows = "".join(f"U1,{HOURS[at].isoformat()},{mw_by_place.get(at, 0)}\n" for at in places)
    return "table.csv", f"unit,hour_beginning_utc,mw\n{rows}"


@pytest.fixture
def do(desk, warehouse, clock, capsys, tmp_path):
    store(warehouse, dict.fromkeys(HOURS, 40))
    publish_curves(
        warehouse,
        hill(),
        DAY_OF_BIDS,
        {at: [(178, 0)] for at in range(12, 16)},
        level_mwh=1200,
        expected_profit_usd=None,
    )
    settle_plant(warehouse, hill())
    clock.move_to(beginning_of(DAY_OF_BIDS + DAY) + HOUR)
    return lambda *words: vspsh(capsys, *words, "--plant", tmp_path / "hill.toml")


@pytest.fixture
def assert_profit(do, desk, warehouse):
    def assert_profit(profit_usd, word="Estimated"):
        # The view comes first, because `settle` would bring it up to date.
        assert query(warehouse, "SELECT realized_profit_usd FROM current_settlements") == [(pytest.approx(profit_usd),)]
        listed, page = desk.page("").text, desk.page("day", **HILL, day=DAY_OF_BIDS).text
        assert f"{word} profit, month to date {usd(profit_usd)}" in listed
        assert re.search(rf"2025-06-10 Tue .* {re.escape(usd(profit_usd))}", listed)
        assert f"{word} profit {usd(profit_usd)}" in page
        printed = do("settle", "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS)[1]
        assert f"total 0 {profit_usd:,.0f}" in " ".join(printed.split())
        assert ["Realized" in text for text in (listed, page, printed)] == [word == "Realized"] * 3
        return page

    return assert_profit


@pytest.mark.parametrize(
    ("action", "fields", "profit_usd", "delivered"),
    [
        (
            "outage",
            {"unit": "U1", "begins": "2025-06-10T14:15"},
            2.25 * HOUR_USD - 1.75 * MISSED_HOUR_USD - START_USD,
            "Generate HE 13 to 15",
        ),
        ("metered", {"file": table({12: 178})}, HOUR_USD - 3 * MISSED_HOUR_USD - START_USD, "Generate HE 13."),
        ("awards", {"file": table({12: 178, 13: 178})}, 2 * HOUR_USD - START_USD, "Generate HE 13 to 14"),
        (
            "level",
            {"level_mwh": 200, "at": "2025-06-10T12:00"},
            HOUR_USD - 3 * MISSED_HOUR_USD - START_USD,
            "Generate HE 13.",
        ),
    ],
)
def test_a_record_and_its_cancelling_reach_every_figure_and_the_days_sentence(
    desk, assert_profit, action, fields, profit_usd, delivered
):
    desk.do(action, **HILL, **fields)
    assert delivered in assert_profit(profit_usd)
    desk.do("cancel", **HILL, record_id=1)
    assert "Generate HE 13 to 16" in assert_profit(PLANNED_USD)


def test_cancelling_a_wrong_meter_file_leaves_the_whole_corrected_day(desk, assert_profit):
    true_mw = {12: 178, 13: 89}
    desk.do("metered", **HILL, file=table(true_mw | {14: 178}))
    desk.do("metered", **HILL, file=table(true_mw))
    desk.do("cancel", **HILL, record_id=1)
    assert_profit(1.5 * HOUR_USD - 2.5 * MISSED_HOUR_USD - START_USD)


def test_imported_prices_settle_at_once_and_only_real_time_ones_make_a_profit_realized(assert_profit, capsys, tmp_path):
    corrected = write_csv(tmp_path / "da.csv", lmp_items({HOURS[12]: 50}, version_nbr=2))
    assert vspsh(capsys, "import", corrected)[0] == 0
    assert_profit(PLANNED_USD + 178 * 10)
    posted = write_csv(tmp_path / "rt.csv", real_time_items({hour: 30 + at for at, hour in enumerate(HOURS)}))
    assert vspsh(capsys, "import", posted)[0] == 0
    assert_profit(PLANNED_USD + 178 * 10, "Realized")


def test_a_days_level_has_ended_only_after_midnight(do, desk, clock):
    for moment, words in ((HOURS[-1], "is on course to end at 400 MWh"), (HOURS[-1] + HOUR, "ended at 400 MWh")):
        clock.move_to(moment)
        assert f"The level {words}" in desk.page("day", **HILL, day=DAY_OF_BIDS).text


def test_a_level_says_how_full_it_is_and_how_far_from_the_ledger(do):
    printed = do("record", "level", "--mwh", 600, "--at", "2025-06-10T12:30")[1]
    assert "That is 25% full, and 500 MWh below the ledger's 1,100 MWh." in printed


@pytest.mark.parametrize(("zone", "utc"), [("EDT", "05:30"), ("EST", "06:30")])
def test_the_level_form_tells_the_autumn_days_two_hours_apart(desk, warehouse, clock, zone, utc):
    clock.move_to(beginning_of(DAY_OF_BIDS.replace(month=11)))
    reading = HILL | {"level_mwh": 600, "at": "2025-11-02T01:30"}
    assert "Say whether it is EDT or EST" in desk.post("level", **reading)[1]["detail"]
    desk.do("level", **reading, clock=zone)
    assert utc in query(warehouse, "SELECT begins_at FROM plant_records")[0][0]


def test_awards_that_have_no_prices_yet_are_not_said_to_agree(desk, run):
    assert "can't be compared with the inferred ones yet" in desk.do("awards", **HILL, file=table({7: 178}))["done"]


def test_the_few_metered_minutes_before_a_trip_move_water(do, desk, warehouse):
    desk.do("outage", **HILL, unit="U1", begins="2025-06-10T12:02")
    desk.do("metered", **HILL, file=table({12: 178 * 2 / 60}))
    assert query(warehouse, "SELECT closing_level_mwh FROM current_settlements") == [(pytest.approx(1200 - 200 / 30),)]
