"""Regulation as a user meets it: its prices, the bids, the records and the money."""

import json
from datetime import timedelta

import pytest

from tests.support.commands import vspsh
from tests.support.plants import REGULATION_TABLE, plant_text
from tests.support.prices import (
    DAY_OF_BIDS,
    query,
    real_time,
    regulation,
    regulation_items,
    store,
    store_history,
    write_csv,
)
from vspsh.market.calendar import DAY, hours_of
from vspsh.series.feeds import REAL_TIME_PRICES, REGULATION_PRICES

DAYS, FIRST_DAY = ("--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS), DAY_OF_BIDS - 20 * DAY
BANDS = "SELECT hour_beginning_utc, mw FROM current_bids WHERE product = 'regulation' ORDER BY 1"
STORED = "SELECT price_usd_per_mwh FROM prices WHERE product = 'regulation'"


@pytest.fixture
def do(warehouse, capsys, tmp_path):
    store_history(warehouse, days_after=1)
    (plant := tmp_path / "hill.toml").write_text(plant_text() + REGULATION_TABLE)
    return lambda *words: vspsh(capsys, *words, "--plant", plant)


def bill(hour):
    return [{"datetime_beginning_utc": hour, "rmccp": 20, "rmpcp": 1.5, "total_pjm_assigned_reg": 525}]


def hourly(hour):
    shared = {"datetime_beginning_utc": hour, "unit": "Price", "row_is_current": True, "version_nbr": 1}
    parts = {"RTO Regulation Capability": 20, "RTO Regulation Mileage": 1.5}
    return [shared | {"ancillary_service": name, "value": value} for name, value in parts.items()]


def five_minute(hour):
    shared = {"locale": "PJM_RTO", "service": "REG", "reg_pcp": 1.5}
    return [
        {"datetime_beginning_utc": hour + timedelta(minutes=5 * at), "reg_ccp": 14.5 + at} | shared for at in range(12)
    ]


@pytest.mark.parametrize("rows_of", [bill, hourly, five_minute])
def test_each_feed_gives_the_hours_sum_of_both_prices(warehouse, capsys, tmp_path, rows_of):
    file = write_csv(tmp_path / "prices.csv", [row for hour in hours_of(DAY_OF_BIDS) for row in rows_of(hour)])
    assert vspsh(capsys, "import", file)[0] == 0
    assert query(warehouse, STORED) == [(21.5,)] * 24


def test_a_bill_with_other_columns_is_refused_by_their_names(warehouse, capsys, tmp_path):
    rows = [{"datetime_beginning_utc": hour, "rmccp": 20, "rmmcp": 1} for hour in hours_of(DAY_OF_BIDS)]
    code, _, said = vspsh(capsys, "import", write_csv(tmp_path / "prices.csv", rows))
    assert (code, "rmpcp" in said, query(warehouse, STORED)) == (1, True, [])


def test_a_bid_pulls_the_prices_and_sells_the_band(do, warehouse, pjm):
    pjm.feeds["reg_zone_prelim_bill"] = regulation_items(regulation(FIRST_DAY, DAY_OF_BIDS))
    assert do("bid", "--day", DAY_OF_BIDS)[0] == 0
    assert max(mw for _, mw in query(warehouse, BANDS)) == 30


def test_without_prices_the_plant_bids_energy_and_says_so(do, warehouse):
    _, out, err = do("bid", "--day", DAY_OF_BIDS)
    assert "the plant bids without regulation" in " ".join((out + err).split())
    assert query(warehouse, "SELECT DISTINCT product FROM current_bids") == [("energy",)]
    assert do("status", "--day", DAY_OF_BIDS)[0] == 3  # degraded


def test_a_bid_knows_no_price_of_the_day_on_which_it_is_made(do, warehouse):
    def bands_after_a_spike_on(day):
        store(warehouse, dict.fromkeys(hours_of(day), 900), REGULATION_PRICES)
        do("bid", "--day", DAY_OF_BIDS)
        return query(warehouse, BANDS)

    store(warehouse, dict.fromkeys(regulation(FIRST_DAY, DAY_OF_BIDS - 3 * DAY), 2), REGULATION_PRICES)
    assert bands_after_a_spike_on(DAY_OF_BIDS) == (before := bands_after_a_spike_on(DAY_OF_BIDS - DAY))
    assert bands_after_a_spike_on(DAY_OF_BIDS - 2 * DAY) != before


def test_the_band_is_paid_at_the_score_and_what_pjm_recorded_wins(do, warehouse, tmp_path):
    store(warehouse, dict.fromkeys(regulation(FIRST_DAY, DAY_OF_BIDS), 40), REGULATION_PRICES)
    do("bid", "--day", DAY_OF_BIDS)
    bands, paid = query(warehouse, BANDS), "SELECT regulation_usd FROM current_settlements"
    usd = sum(mw for _, mw in bands) * 0.8 * 40
    assert query(warehouse, paid) == [(pytest.approx(usd),)]
    assert json.loads(do("backtest", *DAYS, "--json")[1])["regulation_usd"] == pytest.approx(usd)

    hour, mw = bands[0]
    file = tmp_path / "awards.csv"
    file.write_text(f"unit,hour_beginning_utc,product,mw,performance_score\nU1,{hour},regulation,2,0.5\n")
    assert do("record", "awards", file)[0] == 0
    assert query(warehouse, paid) == [(pytest.approx(usd - mw * 0.8 * 40 + 2 * 0.5 * 40),)]

    file.write_text(file.read_text().replace("0.5", "85"))
    assert "not a fraction from 0 to 1" in " ".join(do("record", "awards", file)[2].split())


def test_real_time_offers_sell_the_band_too(do, warehouse):
    store(warehouse, dict.fromkeys(regulation(FIRST_DAY, DAY_OF_BIDS), 40), REGULATION_PRICES)
    store(warehouse, real_time(FIRST_DAY, DAY_OF_BIDS), REAL_TIME_PRICES)
    result = json.loads(do("backtest", *DAYS, "--real-time", "--json")[1])
    assert result["regulation_usd"] > 12 * 30 * 0.8 * 40


def test_check_says_what_each_unit_can_hold_and_warns_of_a_large_share(do, tmp_path):
    said = " ".join(do("check", "--day", DAY_OF_BIDS)[1].split())
    assert ("can hold regulation of 30.0 MW while generating" in said, "over a tenth" in said) == (True, False)
    (tmp_path / "hill.toml").write_text(plant_text() + REGULATION_TABLE.replace("30", "60"))
    assert "over a tenth" in " ".join(do("check", "--day", DAY_OF_BIDS)[1].split())
