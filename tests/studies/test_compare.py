"""What a change is worth, and when an outage is cheapest."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import vspsh as api
from tests.support.commands import vspsh
from tests.support.pages import Page
from tests.support.plants import NODE, REGULATION_TABLE, hill, plant_text, write_plant
from tests.support.prices import DAY_OF_BIDS, energy, real_time, store, store_history
from vspsh.market.calendar import DAY, clock_hour, day_of, days_between
from vspsh.series.feeds import REAL_TIME_PRICES
from vspsh.studies.compare import resampled_interval

LAST = DAY_OF_BIDS + 3 * DAY
DAYS = ("--from", DAY_OF_BIDS, "--to", LAST)
PRICES = pd.Series(energy(DAY_OF_BIDS - 20 * DAY, LAST))
LARGER = hill().changed(reservoir=hill().reservoir.changed(max_mwh=4000))


def variant(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def test_a_gain_is_the_difference_of_two_backtests_and_the_price_effect_of_the_added_mw():
    (gain,) = api.compare([LARGER], PRICES, DAY_OF_BIDS, LAST, base=hill()).data
    totals_usd, mw = [], []
    for plant in (hill(), LARGER):
        result = api.backtest(plant, PRICES, DAY_OF_BIDS, LAST)
        totals_usd.append(result.profit_usd + result.water_gained_usd)
        mw.append(api.settle(plant, result.offers, PRICES).hours["delivered_mw"].to_numpy())
    effect_usd = -(0.025 * PRICES.abs().to_numpy()[-96:] * (mw[1] - mw[0]) / 1000) @ mw[1]

    assert gain["price_effect_usd"] == pytest.approx(effect_usd, abs=0.01)
    assert gain["gain_usd"] == pytest.approx(totals_usd[1] - totals_usd[0] + effect_usd, abs=0.01)
    assert sum(gain["by_product"].values()) == pytest.approx(gain["gain_usd"], abs=0.05)
    assert gain["by_year"]["2025"]["gain_usd"] == gain["gain_usd"]
    assert gain["gain_low_usd"] < gain["gain_usd"] < gain["gain_high_usd"]


def test_another_seed_gains_nothing_and_the_words_say_so(capsys, warehouse, tmp_path):
    store_history(warehouse, days_after=4)
    reseeded = variant(tmp_path, "<b>.toml", plant_text() + "[strategy]\nseed = 7")
    page = tmp_path / "gains.html"
    code, out, err = vspsh(capsys, "compare", "--base", write_plant(tmp_path), reseeded, *DAYS, "--out", page)
    words = "The gain of hill (<b>.toml), $0, can't be told from zero"
    assert (code, words in out, words in Page(page.read_text()).text) == (0, True, True)
    assert "with only 4 days" in err


def test_a_new_plant_gains_all_that_it_earns_in_both_markets(capsys, warehouse, tmp_path):
    store_history(warehouse, days_after=2)
    store(warehouse, real_time(DAY_OF_BIDS, DAY_OF_BIDS), REAL_TIME_PRICES)
    plant, options = write_plant(tmp_path), (*DAYS, "--json", "--real-time")
    alone = json.loads(vspsh(capsys, "backtest", "--plant", plant, *options)[1])
    (gain,) = json.loads(vspsh(capsys, "compare", plant, *options, "--price-impact", 0)[1])
    assert gain["gain_usd"] == pytest.approx(alone["profit_usd"] + alone["water_gained_usd"], abs=0.02)
    assert gain["perfect_foresight_gain_usd"] == alone["perfect_foresight_usd"]
    assert (gain["price_effect_usd"], gain["differs_from_zero"]) == (0, False)  # one day says nothing


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (plant_text(name="b").replace(str(NODE), "7"), DAYS, "b is at node 7, but hill is at node 4242"),
        (plant_text(name="b") + REGULATION_TABLE, DAYS, "b needs regulation prices"),
        (plant_text(name="b"), ("--from", DAY_OF_BIDS - 15 * DAY, "--to", LAST), "too little history"),
        (plant_text(name="b"), (*DAYS, "--price-impact", "nan"), "must be from 0 to 20"),
    ],
    ids=["node", "regulation", "history", "impact"],
)
def test_what_cannot_be_compared_is_refused(capsys, warehouse, tmp_path, text, options, words):
    store_history(warehouse, days_after=4)
    code, out, err = vspsh(capsys, "compare", "--base", write_plant(tmp_path), variant(tmp_path, "b", text), *options)
    assert (code, out, words in err) == (1, "", True), err


def test_the_interval_holds_the_true_gain_nine_times_in_ten_although_a_weeks_days_move_together():
    rng, days = np.random.default_rng(0), days_between(DAY_OF_BIDS, DAY_OF_BIDS + 83 * DAY)
    intervals = [resampled_interval(pd.Series(1 + rng.normal(size=12).repeat(7), days)) for _ in range(200)]
    assert np.mean([low <= 84 <= high for low, high in intervals]) == pytest.approx(0.9, abs=0.05)


def past_junes(years):
    """Each day swings from $20 to $80, or $140 in 2024. From 12 to 14 June the price is flat."""
    hours = [hour for year in years for hour in energy(date(year, 5, 20), date(year, 6, 16))]
    peaks = {2023: 80, 2024: 140}
    return {
        hour: 40
        if 12 <= day_of(hour).day <= 14 and day_of(hour).month == 6
        else 20 + (peaks[day_of(hour).year] - 20) * (clock_hour(hour) >= 14)
        for hour in hours
    }


def test_the_cheapest_window_is_where_past_prices_were_flat(capsys, warehouse, tmp_path):
    store(warehouse, past_junes([2023, 2024]))
    command = "plan-outage", "--plant", write_plant(tmp_path), "--unit", "U1", "--days", 3
    code, out, err = vspsh(capsys, *command, "--from", "2030-06-08", "--to", "2030-06-16", "--json")
    windows = json.loads(out)
    assert (code, len(windows), windows[0]["first_day"], windows[0]["years"]) == (0, 7, "2030-06-12", 2), err
    assert [each["cost_usd"] for each in windows] == sorted(each["cost_usd"] for each in windows)

    # A day fills and empties 2,400 MWh.
    ordinary = next(each for each in windows if each["first_day"] == "2030-06-08")
    by_year_usd = [3 * (2400 * (0.89 * peak - 20 / 0.89) - 2500) for peak in (80, 140)]
    assert [ordinary["cost_low_usd"], ordinary["cost_high_usd"]] == pytest.approx(by_year_usd, rel=0.05)


def test_a_year_with_too_few_prices_is_named_and_left_out():
    prices = pd.Series(past_junes([2023, 2024]))
    prices = prices[~((prices.index > "2023-06-09") & (prices.index < "2024"))]
    plan = api.plan_outage(hill(), prices, "2030-06-08", "2030-06-10", unit="U1", days=3)
    assert "That rests on 1 year: 2024." in plan.summary
    assert plan.warnings[0].startswith("2023 is left out")
    assert plan.chart().title == "The outage's cost, by its first day"


@pytest.mark.parametrize(
    ("unit", "days", "words"),
    [("U9", 2, "has no unit 'U9'. It has U1"), ("U1", 9, "from 1 day to the 4"), ("U1", 2, "no earlier year")],
)
def test_an_outage_that_cannot_be_planned_is_refused(unit, days, words):
    with pytest.raises(api.Error, match=words):
        api.plan_outage(hill(), PRICES, DAY_OF_BIDS, LAST, unit=unit, days=days)
