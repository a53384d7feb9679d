"""A user's own forecaster, and a new feed, need no change to the source."""

import sys
from datetime import time

import numpy as np
import pandas as pd
import pytest

import vspsh
from tests.support import commands
from tests.support.plants import hill, plant_text
from tests.support.prices import DAY_OF_BIDS, query, store_history, write_csv
from vspsh.market.calendar import DAY, days_between, hours_of
from vspsh.series.feeds import FEEDS, Feed

MODULE = """
import pandas as pd

SEEN = []

def expensive_dawn(inputs):
    SEEN.append(inputs)
    return pd.Series(20.0, inputs.hours).mask(inputs.hours.tz_convert("America/New_York").hour == 3, 900.0)
"""


@pytest.fixture
def plant_file(tmp_path, monkeypatch):
    """It names the forecaster of an installed package."""
    (info := tmp_path / "desk-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: desk\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[vspsh.forecasters]\ndawn = desk:expensive_dawn\nbroken = desk:absent\n")
    (tmp_path / "desk.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    (path := tmp_path / "hill.toml").write_text(
        plant_text().replace("market]\nscen", 'market]\nforecaster = "dawn"\nscen')
    )
    yield path
    sys.modules.pop("desk", None)


def test_the_pipeline_bids_from_an_installed_forecaster(warehouse, plant_file, capsys):
    store_history(warehouse)
    assert commands.vspsh(capsys, "bid", "--plant", plant_file, "--day", DAY_OF_BIDS)[0] == 0
    assert query(warehouse, "SELECT max(mw) > 230 FROM current_bids WHERE hour_ending = 4") == [(True,)]
    assert '"forecaster": "dawn"' in query(warehouse, "SELECT settings FROM runs")[0][0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("dusk", "no installed package offers. Install it, or use one of: ridge"),
        ("broken", "desk:absent can't be imported"),
    ],
)
@pytest.mark.parametrize("command", ["check", "bid"])
def test_a_forecaster_that_cannot_be_loaded_is_a_fault(warehouse, plant_file, capsys, command, name, message):
    store_history(warehouse)
    plant_file.write_text(plant_file.read_text().replace("dawn", name))
    code, out, err = commands.vspsh(capsys, command, "--plant", plant_file, "--day", DAY_OF_BIDS)
    assert (code, message in out + err) == (1, True)


def test_a_new_feed_is_one_declaration(warehouse, plant_file, pjm, monkeypatch, tmp_path, capsys):
    gas = Feed(
        product="gas",
        name="gas_index",
        description="gas prices",
        location_of=lambda plant: "M3",
        columns={"location": ("hub",), "value": ("gas_price",)},
        bounds=(0, 500),
        zones={"M3": ("Tetco M3",)},
        pull_days=2,
        days_ahead=1,
        issue_time=time(7),  # so the operating day's own values are known in time
    )
    monkeypatch.setitem(FEEDS, gas.product, gas)

    def items(first_day, last_day, price):
        hours = (hour for day in days_between(first_day, last_day) for hour in hours_of(day))
        return [{"datetime_beginning_utc": hour, "hub": "Tetco M3", "gas_price": price} for hour in hours]

    store_history(warehouse, days_before=364)
    filed = items(DAY_OF_BIDS - 3 * DAY, DAY_OF_BIDS - DAY, 3) + items(DAY_OF_BIDS + DAY, DAY_OF_BIDS + DAY, 5)
    filed[0]["gas_price"] = 501
    _, out, err = commands.vspsh(capsys, "import", write_csv(tmp_path / "gas.csv", filed))
    assert "gas prices in zone M3" in out
    assert "outside 0 to 500" in err

    pjm.feeds["gas_index"] = items(DAY_OF_BIDS, DAY_OF_BIDS + DAY, 4)
    assert commands.vspsh(capsys, "bid", "--plant", plant_file, "--day", DAY_OF_BIDS)[0] == 0
    known = sys.modules["desk"].SEEN[-1].series("gas")
    assert known.value_counts().to_dict() == {3: 71, 4: 24}


def test_a_forecaster_sees_each_days_past_and_nothing_later(prices):
    last_hours = {}

    def yesterday(inputs):
        last_hours[inputs.day] = inputs.prices.index[-1]
        return pd.Series(np.tile(inputs.prices[-24:], 2), inputs.hours)

    result = vspsh.backtest(hill(), prices, DAY_OF_BIDS, DAY_OF_BIDS + DAY, forecaster=yesterday)
    assert last_hours == {day: hours_of(day - DAY)[-1] for day in result.days.index.date}


def test_true_prices_as_the_one_scenario_earn_what_was_expected(prices, reserve_prices):
    def oracle(inputs):
        return prices[inputs.hours].to_frame()

    plan = vspsh.bid(hill(), DAY_OF_BIDS, prices, forecaster=oracle)
    assert vspsh.settle(hill(), plan.offers, prices).profit_usd == pytest.approx(plan.expected_profit_usd)
    reserve_prices += 50
    with_reserve = vspsh.bid(hill(reserve=True), DAY_OF_BIDS, prices, reserve_prices=reserve_prices, forecaster=oracle)
    assert "reserve" in set(with_reserve.offers["product"])


def test_a_point_forecast_gets_our_spread_and_is_not_clipped_to_the_history(prices):
    plan = vspsh.bid(hill(), DAY_OF_BIDS, prices, forecaster=lambda inputs: pd.Series(2000.0, inputs.hours[:25]))
    assert plan.scenarios.median(axis=None) == pytest.approx(2000, rel=0.1)
    assert plan.scenarios.std(axis=None) > 20
    assert plan.water_value["usd_per_mwh"].min() < 400  # the rest of the day after is ours


@pytest.mark.parametrize(
    ("forecaster", "message"),
    [
        (lambda inputs: [30] * 48, "result is of type list, but must be a pandas Series or DataFrame"),
        (lambda inputs: pd.Series([30] * 48), "with a time zone"),
        (lambda inputs: pd.DataFrame(30, inputs.hours, range(2001)), "has 2,001 scenarios"),
        (lambda inputs: inputs.series("load"), "has no series 'load', only energy"),
        (lambda: None, "must be a function of one argument"),
        ("dusk", "no installed package offers"),
    ],
)
def test_a_bad_forecast_is_refused(prices, forecaster, message):
    with pytest.raises(vspsh.Error, match=message):
        vspsh.bid(hill(), DAY_OF_BIDS, prices, forecaster=forecaster)


@pytest.mark.parametrize("plant", [hill(paper=""), hill().with_market_options(generator="ar1")])
def test_a_method_that_uses_no_forecaster_refuses_one(prices, plant):
    with pytest.raises(vspsh.Error, match="uses no forecaster"):
        vspsh.bid(plant, DAY_OF_BIDS, prices, forecaster=lambda inputs: inputs.prices)


def test_scenarios_that_differ_only_on_the_day_after_are_both_kept(prices):
    def two_tomorrows(inputs):
        return pd.DataFrame({"low": 30.0, "high": [30.0] * 24 + [90.0] * 24}, inputs.hours)

    assert vspsh.bid(hill(), DAY_OF_BIDS, prices, forecaster=two_tomorrows).probabilities.tolist() == [0.5, 0.5]
