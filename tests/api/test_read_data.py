"""With the same files, the API earns what the commands do."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import vspsh
from tests.support import commands
from tests.support.forecasts import history_items, issued_daily, load, price_items, write_items
from tests.support.plants import NODE, hill, plant_text
from tests.support.prices import (
    DAY_OF_BIDS,
    energy,
    lmp_items,
    real_time,
    real_time_items,
    reserve,
    reserve_items,
    write_csv,
)
from vspsh.market.calendar import DAY, bidding_time, day_of, hours_of
from vspsh.series.feeds import FEEDS, Feed

FIRST, LAST = DAY_OF_BIDS, DAY_OF_BIDS + DAY
SPAN = FIRST - 30 * DAY, LAST


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    return [
        write_csv(folder / "da.csv", lmp_items(energy(*SPAN))),
        write_csv(folder / "rt.csv", real_time_items(real_time(*SPAN))),
        write_csv(folder / "reserve.csv", reserve_items(reserve(*SPAN))),
        write_items(folder / "load.csv", history_items(issued_daily(load(*SPAN)))),
        write_items(folder / "mine.csv", price_items(issued_daily(energy(FIRST, LAST)))),
    ]


@pytest.fixture(scope="module")
def data(files):
    return vspsh.read_data(*files, node=NODE)


def test_backtests_earn_what_the_command_does_in_both_markets_and_on_a_users_forecast(files, data, tmp_path, capsys):
    commands.vspsh(capsys, "import", *files)
    profits_usd, plant = [], tmp_path / "hill.toml"
    for forecaster, options in (("ridge", ()), ("ridge", ("--real-time",)), ("imported", ())):
        plant.write_text(
            plant_text(reserve=True).replace("market]\nscen", f'market]\nforecaster = "{forecaster}"\nscen')
        )
        days = "--from", FIRST, "--to", LAST
        printed = json.loads(commands.vspsh(capsys, "backtest", "--plant", plant, *days, "--json", *options)[1])
        result = vspsh.backtest(vspsh.load_plant(plant), data, FIRST, LAST, real_time=bool(options))
        assert result.profit_usd == pytest.approx(printed["profit_usd"], abs=0.01)
        profits_usd.append(printed["profit_usd"])
        if options:
            again = vspsh.settle(hill(reserve=True), result.offers, data, real_time_offers=result.real_time_offers)
            assert again.profit_usd == pytest.approx(result.profit_usd, abs=0.01)
    assert len(set(profits_usd)) == 3


def test_a_forecaster_sees_every_series_as_far_as_it_was_known(data):
    last_days = {}

    def look(inputs):
        last_days.update(
            {
                name: day_of(inputs.series(name).index[-1])
                for name in ("energy", "reserve", "load", "price_forecast", "real_time")
            }
        )
        return pd.Series(30.0, inputs.hours)

    vspsh.bid(hill(reserve=True), FIRST, data, forecaster=look)
    lags = {name: (FIRST - day).days for name, day in last_days.items()}
    assert lags == {"energy": 1, "reserve": 1, "load": 0, "price_forecast": 0, "real_time": 7}


def test_a_new_forecast_that_drives_prices_is_one_declaration(monkeypatch, tmp_path):
    wind = Feed(
        product="wind",
        name="wind_forecast",
        description="wind forecasts",
        location_of=lambda plant: "RTO",
        columns={"issued": ("issued_at",), "location": ("wind_area",), "value": ("wind_mw",)},
        bounds=(0, 20_000),
        unit="MW",
        zones={"RTO": ("RTO",)},
        price_effect=-1,
    )
    monkeypatch.setitem(FEEDS, "wind", wind)
    random, hours = np.random.default_rng(0), list(energy(FIRST - 60 * DAY, FIRST))
    wind_mw = {day: round(random.uniform(1000, 9000)) for day in dict.fromkeys(map(day_of, hours))} | {FIRST: 9000}
    prices = {hour: round(60 - wind_mw[day_of(hour)] / 250 + random.normal(), 2) for hour in hours}
    issues = [
        {"datetime_beginning_utc": hour, "wind_area": "RTO", "wind_mw": wind_mw[day_of(hour)]}
        | {"issued_at": (bidding_time(day_of(hour)) - timedelta(hours=1)).isoformat()}
        for hour in hours
    ]
    lmps = write_csv(tmp_path / "da.csv", lmp_items(prices))
    plans = [
        vspsh.bid(hill(), FIRST, vspsh.read_data(lmps, *more)) for more in ([], [write_csv(tmp_path / "w.csv", issues)])
    ]
    without, with_wind = (abs((plan.scenarios @ plan.probabilities).mean() - 24) for plan in plans)
    assert with_wind < 4 < 10 < without


def test_what_the_data_lacks_or_sets_aside_is_said(files, tmp_path):
    prices = energy(*SPAN) | {hours_of(FIRST - 9 * DAY)[0]: "n/a"}
    data = vspsh.read_data(write_csv(tmp_path / "da.csv", lmp_items(prices)))
    assert "da.csv: 1 row set aside" in vspsh.bid(hill(), FIRST, data).warnings[0]
    with pytest.raises(vspsh.Error, match="real_time needs real-time prices"):
        vspsh.backtest(hill(), data, FIRST, LAST, real_time=True)
    with pytest.raises(vspsh.Error, match=r"has no energy prices at node 7\. It holds energy prices at node 4242"):
        vspsh.bid(hill().changed(market=hill().market.changed(pnode_id=7)), FIRST, data)


def test_plans_and_backtests_draw_their_charts_in_a_notebook(data):
    for result in (vspsh.bid(hill(), FIRST, data), vspsh.backtest(hill(), data, FIRST, FIRST)):
        html = result.chart()._repr_html_()
        assert (html.startswith("<iframe srcdoc="), "Level" in html, "&lt;script src=" in html) == (True, True, False)
