"""`vspsh record awards`. At $40 the bids here generate 178 MW in hour ending 8, which takes 200 of 1,200 MWh."""

from datetime import date

import pytest

from tests.support.commands import vspsh
from tests.support.plants import NODE, hill, plant_text
from tests.support.prices import DAY_OF_BIDS, query, store
from tests.support.runs import initial_state, publish_curves
from vspsh.market.calendar import DAY, hours_of
from vspsh.series.feeds import REAL_TIME_PRICES, RESERVE_PRICES

HOURS = hours_of(DAY_OF_BIDS)
DAYS = "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS


def table(mw_by_hour):
    rows = (f"U1,{hour.isoformat()},{mw_by_hour.get(at, 0)}" for at, hour in enumerate(HOURS))
    return "\n".join(["unit,hour_beginning_utc,mw", *rows])


def reply(*hours, location="U1", day=DAY_OF_BIDS):
    """Each hour is its attributes and its MW."""
    hourly = "".join(f"<MarketResultsHourly {at}><ClearedMW>{mw}</ClearedMW></MarketResultsHourly>" for at, mw in hours)
    dated = f'day="{day}"' if day else ""
    return f"""<?xml version="1.0"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"><soap:Body>
<QueryResponse xmlns="http://emkt.pjm.com/emkt/xml"><MarketResultsSet {dated}>
<MarketResults location="{location}">{hourly}</MarketResults>
</MarketResultsSet></QueryResponse></soap:Body></soap:Envelope>"""


@pytest.fixture
def do(capsys, tmp_path, warehouse):
    store(warehouse, dict.fromkeys(HOURS, 40))
    publish_curves(warehouse, hill(), DAY_OF_BIDS, {7: [(89, 0), (178, 35)]}, level_mwh=1200)
    (tmp_path / "hill.toml").write_text(plant_text())
    return lambda *words: vspsh(capsys, *words, "--plant", tmp_path / "hill.toml")


@pytest.fixture
def record(do, tmp_path):
    def record(text, *options):
        (tmp_path / "awards").write_text(text)
        return do("record", "awards", tmp_path / "awards", *options)

    return record


def next_level_mwh(warehouse, days_later=1):
    return round(initial_state(warehouse, hill(), DAY_OF_BIDS + days_later * DAY).initial.state.level_mwh, 6)


@pytest.mark.parametrize("text", [table({7: 89}), reply(('hour="8"', 89)), reply(('hour="08"', 89), location=NODE)])
def test_pjms_awards_win_and_the_difference_is_shown_until_they_are_cancelled(do, record, warehouse, text):
    code, out, _ = record(text)
    assert (code, next_level_mwh(warehouse)) == (0, 1100)
    assert "8 U1 energy 89.0 178.0 -89.0" in " ".join(out.split())
    assert "8 U1 energy 89.0 178.0 -89.0" in " ".join(do("settle", *DAYS)[1].split())
    assert query(warehouse, "SELECT energy_usd FROM current_settlements") == [(89 * 40,)]
    assert "differ from the inferred ones in 1 place" in do("status", "--day", DAY_OF_BIDS)[1]
    assert "already recorded" in record(text)[1]
    do("record", "cancel", 1)
    assert next_level_mwh(warehouse) == 1000


def test_a_profit_is_an_estimate_until_every_award_is_pjms_own(do, record, warehouse):
    def estimate():
        _, out, err = do("settle", *DAYS)
        ((is_estimate, rests_on),) = query(warehouse, "SELECT is_estimate, estimated_from FROM current_settlements")
        assert ("is an estimate" in out + err) == bool(is_estimate)
        return rests_on

    assert estimate() == "inferred awards, day-ahead prices in place of real-time ones"
    store(warehouse, dict.fromkeys(HOURS, 40), REAL_TIME_PRICES)
    assert estimate() == "inferred awards"
    assert "23 of 24 unit-hours have no energy award from PJM" in record(reply(('hour="8"', 178)))[2]
    assert estimate() == "inferred awards"
    assert "agree with the inferred ones" in record(table({7: 178}))[1]
    assert estimate() is None
    assert "can't deliver" in record(table({7: 400}))[2]
    assert estimate() == "the $10 penalty"


def test_a_reserve_award_is_paid_and_rests_on_the_utilization_ratio(do, record, warehouse, tmp_path):
    (tmp_path / "hill.toml").write_text(plant_text(reserve=True))
    store(warehouse, dict.fromkeys(hours_of(DAY_OF_BIDS - DAY), 40) | dict.fromkeys(HOURS, 10), RESERVE_PRICES)
    publish_curves(warehouse, hill(reserve=True), DAY_OF_BIDS, {7: [(178, 0)]}, level_mwh=1200, reserve_mw=50)
    record(f"unit,hour_beginning_utc,mw,product\nU1,{HOURS[7]},20,reserve")
    do("settle", *DAYS)
    assert query(warehouse, "SELECT reserve_usd, energy_usd, estimated_from FROM current_settlements") == [
        (
            20 * 10,
            (178 + 20 / 4) * 40,
            "inferred awards, the utilization ratio, day-ahead prices in place of real-time ones",
        )
    ]


def test_awards_for_a_day_that_was_bid_elsewhere_move_the_level(record, warehouse):
    assert "has no published bids" in record(reply(('hour="3"', -200), day=DAY_OF_BIDS + DAY))[2]
    assert next_level_mwh(warehouse, 2) == 1000 + 178


def test_the_autumn_days_two_hours_ending_2_are_told_apart(record, warehouse):
    day = date(2025, 11, 2)
    record(
        reply(('hour="2"', 90), ('hour="2" isDuplicateHour="true"', 100), ('hour="24"', 110), day=None), "--day", day
    )
    rows = query(warehouse, "SELECT hour_beginning_utc, mw FROM recorded_awards ORDER BY 1")
    assert [(hour[:13], mw) for hour, mw in rows] == [
        ("2025-11-02T05", 90),
        ("2025-11-02T06", 100),
        ("2025-11-03T04", 110),
    ]


def test_a_unit_is_found_by_its_gateway_location(record, warehouse, tmp_path):
    (tmp_path / "hill.toml").write_text(plant_text().replace("efficiency", "gateway_location = 9001\nefficiency"))
    assert (record(reply(('hour="8"', 89), location=9001))[0], next_level_mwh(warehouse)) == (0, 1100)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table({}).replace("U1", "U2"), "unit 'U2' is no unit of hill"),
        (table({3: "nan"}), "mw 'nan' is not a number"),
        (table({3: 178_000}), "line 5: mw '178000' is over 2 times the unit's rating"),
        (table({}) + f"\nU1,{HOURS[0]},100", "has two awards, 0 and 100 MW"),
        (table({}).replace("T04:00", "T04:30"), "not on the hour"),
        ("unit,mw\nU1,5", "line 1: needs the column hour_beginning_utc. It has unit, mw"),
        (f"unit,hour_beginning_utc,mw,product\nU1,{HOURS[0]},5,reserve", "no market.reserve_zone"),
        (reply(('hour="25"', 89)), "2025-06-10 has no hour ending 25"),
        (reply(('hour="2" isDuplicateHour="true"', 89)), "has no repeated hour ending 2"),
        (reply(('hour="8"', "")), "ClearedMW is empty"),
        (reply(('hour="8"', 89), day=None), "Give it with --day"),
        (reply(('hour="8"', 89), location=77), "locations 77, and none is a unit of hill"),
        (reply(('hour="8"', 89))[:-20], "is not valid XML"),
        (reply(('hour="8"', 89)).replace("?>", "?><!DOCTYPE x>"), "has a DOCTYPE"),
        ("<Error><Text>Market is not cleared</Text></Error>", "It says: Market is not cleared"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_file_is_refused_with_its_cause_and_records_nothing(record, warehouse, text, cause):
    code, _, err = record(text)
    assert (code, query(warehouse, "SELECT * FROM plant_records")) == (1, [])
    assert cause in err
