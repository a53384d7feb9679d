"""A bad forecast is not bid."""

from datetime import date

import pandas as pd
import pytest

import vspsh
from tests.inputs.conftest import JULY_15, REFERENCE
from tests.support.forecasts import history_items, issued_daily, load, write_items
from tests.support.plants import hill
from tests.support.prices import DAY_OF_BIDS, energy, query
from vspsh.market.calendar import DAY

BIDS = "SELECT hour_beginning_utc, segment, mw, price_usd_per_mwh FROM current_bids ORDER BY 1, 2"
JUNE_20 = date(2024, 6, 20)
PRICES = pd.Series(energy(DAY_OF_BIDS - 30 * DAY, DAY_OF_BIDS - DAY))


@pytest.mark.parametrize("name", ["forecast_with_zeros.csv", "forecast_good.csv"])
def test_ours_takes_the_place_of_an_imported_forecast_with_zeros(run, warehouse, history, tmp_path, name):
    (plant := tmp_path / "a.toml").write_text(REFERENCE.read_text() + '\n[strategy.market]\nforecaster = "imported"\n')
    is_bad = "zeros" in name
    assert ("runs of zeros" in run("import", name)[2]) == is_bad
    run("bid", "--plant", REFERENCE, "--day", JULY_15)
    ours = query(warehouse, BIDS)
    code, out, err = run("bid", "--plant", plant, "--day", JULY_15)
    assert (code, query(warehouse, BIDS) == ours) == (0, is_bad)
    assert ("DEGRADED" in out + err, "zeros in a row" in out + err) == (is_bad, is_bad)


@pytest.mark.parametrize("is_first", [False, True], ids=["after its neighbours", "before them"])
def test_one_hour_of_load_far_from_its_neighbours_reaches_no_bid(run, warehouse, history, tmp_path, is_first):
    usual = write_items(tmp_path / "a.csv", history_items(issued_daily(load(date(2024, 5, 20), JUNE_20))))
    if not is_first:
        run("import", usual)
    run("bid", "--plant", REFERENCE, "--day", JUNE_20)
    before = query(warehouse, BIDS)
    code, out, err = run("import", "load_dropout.csv", usual)
    err += run("bid", "--plant", REFERENCE, "--day", JUNE_20)[2]
    assert (code, "1 set aside" in out, "over 20% from that of the hours around it" in err) == (0, not is_first, True)
    assert query(warehouse, BIDS) == before


@pytest.mark.parametrize("shape", [pd.Series, pd.DataFrame])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda prices: prices.mask(prices.index.hour > 18, 0), "hour ending 16 (19:00 UTC) is not plausible"),
        (lambda prices: prices / 1000, "so not in $/MWh"),
        (lambda prices: prices * 1000, "has a price outside -5000 to 10000"),
        (lambda prices: prices[1:], "The first is 2025-06-10 hour ending 1"),
        (lambda prices: prices.drop(prices.index[30]), "The first is 2025-06-11 hour ending 7"),
    ],
    ids=["zeros", "per kWh", "per GWh", "no first hour", "a gap"],
)
def test_ours_takes_the_place_of_a_forecasters_bad_result(shape, spoil, words):
    plan = vspsh.bid(hill(), DAY_OF_BIDS, PRICES, forecaster=lambda inputs: shape(spoil(pd.Series(30.0, inputs.hours))))
    assert words in plan.warnings[0]
    assert plan.warnings[0].endswith("so the bids use our forecast")
    assert plan.offers.equals(vspsh.bid(hill(), DAY_OF_BIDS, PRICES).offers)


@pytest.mark.parametrize("prices", [PRICES / 1000, PRICES.mask(PRICES.index >= PRICES.index[-5], 0)])
def test_the_api_refuses_implausible_prices(prices):
    with pytest.raises(vspsh.Error, match=r"in prices, .* is not plausible"):
        vspsh.bid(hill(), DAY_OF_BIDS, prices)


def test_implausible_scenarios_are_optimized_with_a_warning():
    scenarios = pd.DataFrame({"flat": 0.03}, pd.Series(energy(DAY_OF_BIDS, DAY_OF_BIDS + DAY)).index)
    assert any("not in $/MWh" in warning for warning in vspsh.optimize(hill(), DAY_OF_BIDS, scenarios).warnings)
