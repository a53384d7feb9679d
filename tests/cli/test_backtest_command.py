import csv
import json
from datetime import date

import pytest

from tests.support.commands import vspsh
from tests.support.pages import Page
from tests.support.plants import plant_text, write_plant
from tests.support.prices import DAY_OF_BIDS, energy, query, store, store_history
from vspsh.market.calendar import DAY, day_of

FIRST, LAST = DAY_OF_BIDS, DAY_OF_BIDS + 3 * DAY
DAYS = ("--from", FIRST, "--to", LAST)


def backtest(capsys, plant, *options, days=DAYS):
    code, out, err = vspsh(capsys, "backtest", "--plant", plant, *days, "--json", *options)
    assert code == 0, err
    return json.loads(out)


@pytest.mark.parametrize(
    "choices", [{}, {"reserve": True}, {"reserve": True, "paper": ""}], ids=["energy", "reserve", "paper"]
)
def test_it_makes_the_bids_of_a_backfill_and_earns_what_they_settle_for(capsys, tmp_path, warehouse, choices):
    store_history(warehouse, days_before=60, days_after=4)
    plant = write_plant(tmp_path, **choices)
    result = backtest(capsys, plant, "--bids-out", tmp_path / "bids.csv")
    assert query(warehouse, "SELECT count(*) FROM runs") == [(0,)]

    for command in ("backfill", "settle"):
        assert vspsh(capsys, command, "--plant", plant, *DAYS)[0] == 0
    assert vspsh(capsys, "export", "--plant", plant, *DAYS)[1] == (tmp_path / "bids.csv").read_text()
    (totals,) = query(warehouse, "SELECT sum(realized_profit_usd), sum(undelivered_mwh) FROM current_settlements")
    assert (result["profit_usd"], result["undelivered_mwh"]) == pytest.approx(totals, abs=0.01)
    assert result["usd_per_kw_year"] == pytest.approx(totals[0] / 265_000 * 365 / 4, abs=0.01)


def test_it_leaves_published_bids_alone_and_does_not_start_from_them(capsys, tmp_path, warehouse):
    store_history(warehouse, days_after=4)
    plant = write_plant(tmp_path)
    alone = backtest(capsys, plant)
    vspsh(capsys, "backfill", "--plant", plant, "--from", FIRST - DAY, "--to", FIRST, "--strategy", "paper")
    published = query(warehouse, "SELECT * FROM current_bids")
    assert backtest(capsys, plant) == alone
    assert query(warehouse, "SELECT * FROM current_bids") == published != []


def test_no_price_of_a_day_or_later_reaches_its_bids(capsys, tmp_path, warehouse):
    store_history(warehouse, days_after=6)
    plant, changed_from = write_plant(tmp_path, reserve=True), FIRST + 2 * DAY

    def bids():
        backtest(capsys, plant, "--bids-out", tmp_path / "bids.csv")
        rows = list(csv.DictReader((tmp_path / "bids.csv").read_text().splitlines()))
        return [[row for row in rows if (row["operating_day"] > str(changed_from)) == late] for late in (False, True)]

    early, late = bids()
    store(warehouse, {hour: 500 - price for hour, price in energy(changed_from, LAST + DAY).items()}, version=2)
    early_now, late_now = bids()
    assert early_now == early
    assert late_now != late


def test_rivals_run_beside_the_strategy_without_changing_it(capsys, tmp_path, warehouse):
    store_history(warehouse, days_after=4)
    plant = write_plant(tmp_path)
    alone, result = backtest(capsys, plant), backtest(capsys, plant, "--rival", "all")
    assert [rival["strategy"] for rival in result["rivals"]] == ["yesterday", "week", "fixed", "paper"]
    assert result["daily"] == alone["daily"]
    assert len({one["profit_usd"] for one in (result, *result["rivals"])}) == 5
    assert all(0 < one["share_of_perfect_foresight_percent"] < 100 for one in (result, *result["rivals"][:3]))


def test_a_day_with_a_missing_price_is_listed_and_neither_bid_nor_settled(capsys, tmp_path, warehouse):
    prices, holed = energy(FIRST - 20 * DAY, LAST), FIRST + DAY
    del prices[next(hour for hour in prices if day_of(hour) == holed)]
    store(warehouse, prices)
    result = backtest(capsys, write_plant(tmp_path), "--bids-out", tmp_path / "bids.csv")
    assert (result["unpriced_days"], result["settled_days"]) == ([str(holed)], 3)
    assert f",{holed}," not in (tmp_path / "bids.csv").read_text()
    assert f"for lack of actual energy prices: {holed}" in result["notes"][0]


def test_after_a_long_hole_the_plant_rests_until_it_can_bid_and_says_so(capsys, tmp_path, warehouse):
    store(warehouse, energy(FIRST - 20 * DAY, FIRST) | energy(FIRST + 5 * DAY, FIRST + 6 * DAY))
    result = backtest(capsys, write_plant(tmp_path), days=("--from", FIRST, "--to", FIRST + 6 * DAY))
    first, rested, resumed = result["daily"]
    assert (rested["profit_usd"], rested["closing_mwh"], resumed["failure"]) == (0, first["closing_mwh"], None)
    assert any(f"made no bids, and rested, on {rested['day']}" in note for note in result["notes"])


def test_it_reports_forecast_errors_and_coverage_for_both_products(capsys, tmp_path, warehouse):
    store_history(warehouse, days_after=4)
    result = backtest(capsys, write_plant(tmp_path, reserve=True))
    errors = {(one["product"], one["days_ahead"]): one for one in result["forecast_errors"]}
    assert [one["hours"] for one in errors.values()] == [96, 72, 96, 72]  # the day after the last has no prices
    prices = list(energy(FIRST - DAY, LAST).values())
    yesterday = sum(abs(now - then) for then, now in zip(prices, prices[24:], strict=False)) / 96
    assert errors["energy", 1]["mean_absolute_error_usd_per_mwh"]["yesterday"] == pytest.approx(yesterday, abs=0.006)
    assert [(one["product"], one["hours"]) for one in result["band_coverage"]] == [("energy", 96), ("reserve", 96)]


def test_the_ar1_generator_is_still_offered(capsys, tmp_path, warehouse):
    store_history(warehouse, days_after=4)
    (tmp_path / "ar1.toml").write_text(plant_text().replace("segments = 3", 'segments = 3\ngenerator = "ar1"'))
    ar1, default = backtest(capsys, tmp_path / "ar1.toml"), backtest(capsys, write_plant(tmp_path))
    assert (ar1["forecast_errors"], ar1["undelivered_mwh"]) == ([], 0)
    assert 0 < ar1["profit_usd"] != default["profit_usd"]


def test_the_table_and_the_page_show_the_same_profit_and_a_name_stays_text(capsys, tmp_path, warehouse):
    store_history(warehouse, days_after=4)
    plant, page = tmp_path / "plant.toml", tmp_path / "page.html"
    plant.write_text(plant_text(name="<script>[red]"))
    profit = f"{backtest(capsys, plant)['profit_usd']:,.0f}"
    code, out, _ = vspsh(capsys, "backtest", "--plant", plant, *DAYS, "--html", page)
    assert (code, profit in out, "<script>[red]" in out) == (0, True, True)

    page = Page(page.read_text())
    assert (profit in page.text, "<script>[red]" in page.text, len(page.charts)) == (True, True, 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--from", date(2020, 1, 1), "--to", date(2020, 1, 2)), "no whole day of energy prices"),
        (("--from", FIRST - 10 * DAY, "--to", FIRST), "too little history"),
        ((*DAYS, "--html", "no/such/page.html"), "name a file in a folder that exists"),
    ],
)
def test_a_request_that_cannot_be_met_names_its_cause(capsys, tmp_path, warehouse, options, cause):
    store_history(warehouse, days_after=4)
    code, out, err = vspsh(capsys, "backtest", "--plant", write_plant(tmp_path), *options)
    assert (code, out) == (1, "")
    assert cause in " ".join(err.split())


def test_an_old_gaps_warning_does_not_hide_a_later_one_of_another_kind(capsys, tmp_path, warehouse):
    prices = energy(FIRST - 30 * DAY, LAST)
    store(warehouse, {hour: price for hour, price in prices.items() if day_of(hour) != FIRST - 9 * DAY})
    floor = f"[[reservoir.required_levels]]\nday = {LAST}\nhour_ending = 1\nmin_mwh = 2300\n[[units]]"
    text = plant_text().replace("[[units]]", floor) + f"\n[[units.outages]]\nbegins = {FIRST}\nends = {LAST}"
    (plant := tmp_path / "hill.toml").write_text(text)
    warnings = vspsh(capsys, "backtest", "--plant", plant, *DAYS)[2]
    assert f"on 4 of 4 days ({FIRST} to {LAST}). On {FIRST}: energy prices at node 4242: interpolated" in warnings
    assert f"on 1 of 4 days ({LAST}). On {LAST}: the required level of 2,300 MWh" in warnings
