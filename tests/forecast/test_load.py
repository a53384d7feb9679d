"""The forecast from load, from a user's own forecast, and after a spike."""

from datetime import date

import numpy as np
import pytest

from tests.support.forecasts import issued_daily, issues, load
from tests.support.plants import hill
from tests.support.prices import energy, market_data
from vspsh.bidding.market_strategy import MarketStrategy
from vspsh.forecast.imported import imported_forecast
from vspsh.forecast.protocol import ForecastInputs
from vspsh.forecast.ridge import ridge_forecast
from vspsh.market.calendar import DAY, HOUR, bidding_time, day_of, days_between, hours_of
from vspsh.series.feeds import ENERGY_PRICES, LOAD, PRICE_FORECAST

TODAY = date(2025, 7, 15)
FIRST, LAST = TODAY - 120 * DAY, TODAY + 6 * DAY
LMPS, MW = energy(FIRST, LAST), load(FIRST, LAST)
DAILY = issued_daily(MW)


def inputs(rows=(), feed=LOAD, prices=LMPS, day=TODAY, **more):
    return ForecastInputs(market_data(prices) | issues(feed, rows), day, **more)


def by_day(forecast):
    return forecast.usd_per_mwh[ENERGY_PRICES].reshape(-1, 24)


def actual(day):
    return np.array([LMPS[hour] for hour in hours_of(day)])


def scaled(values, day, factor):
    return {hour: value * factor for hour, value in values.items() if day_of(hour) == day}


@pytest.mark.parametrize("load_days", [15, 120])
def test_load_lowers_the_error_even_with_two_weeks_of_it(load_days):
    errors = []
    for day in days_between(TODAY - 30 * DAY, TODAY):
        rows = [row for row in DAILY if day_of(row[1]) >= day - load_days * DAY]
        errors.append([np.abs(by_day(ridge_forecast(inputs(given, day=day)))[0] - actual(day)) for given in (rows, [])])
    with_load, without = np.mean(errors, axis=(0, 2))
    assert with_load < 0.8 * without


def test_an_issue_after_the_bids_time_changes_nothing():
    moment = bidding_time(TODAY) + HOUR / 60
    late = [(moment, hour, 1.3 * mw) for hour, mw in MW.items()]
    usual = by_day(ridge_forecast(inputs(DAILY)))
    assert (by_day(ridge_forecast(inputs(DAILY + late))) == usual).all()
    assert inputs(DAILY + late).series("load").equals(inputs(DAILY).series("load"))
    assert by_day(ridge_forecast(inputs(DAILY + late, issued_by=moment)))[0].mean() > 1.2 * usual[0].mean()


def test_what_was_learned_on_one_day_is_applied_to_each_day_that_the_issue_reaches():
    def generated(factor):
        week = load(TODAY, TODAY + 5 * DAY) | scaled(MW, TODAY + 3 * DAY, factor)
        rows = DAILY + [(bidding_time(TODAY), hour, mw) for hour, mw in week.items()]
        return MarketStrategy(hill()).generate(inputs(rows))

    usual, hot = generated(1), generated(1.5)
    assert hot.scenarios.lookahead_usd_per_mwh.shape == (40, 5 * 24)
    rise = by_day(hot.forecast).mean(axis=1) / by_day(usual.forecast).mean(axis=1)
    assert (rise[3] > 1.5, np.delete(rise, 3).tolist()) == (True, pytest.approx([1] * 5))
    assert usual.warnings == []
    assert "on 2025-07-18, far outside the last weeks' peaks" in hot.warnings[0]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([], None),
        ([row for row in DAILY if row[1] != hours_of(TODAY)[5]], "no load forecast for all of 2025-07-15"),
        ([row for row in DAILY if day_of(row[1]) > TODAY - 5 * DAY], "it needs load for 14 of the last 42 days"),
    ],
    ids=["never", "not today", "too little"],
)
def test_without_enough_load_the_forecast_is_that_from_prices_and_says_why(rows, warning):
    forecast = ridge_forecast(inputs(rows))
    assert (by_day(forecast) == by_day(ridge_forecast(ForecastInputs(market_data(LMPS), TODAY)))).all()
    assert [warning in text for text in forecast.warnings] == ([True] if warning else [])
    assert forecast.fallbacks == []


def test_gaps_in_the_load_are_bridged():
    gappy = [row for row in DAILY if (TODAY - day_of(row[1])).days not in (1, 9, 10, 30)]
    forecast = ridge_forecast(inputs(gappy))
    assert forecast.warnings == []
    assert by_day(forecast)[0] == pytest.approx(by_day(ridge_forecast(inputs(DAILY)))[0], rel=0.25)


@pytest.mark.parametrize("history_days", [14, 120])
@pytest.mark.parametrize(
    ("days_ago", "hours", "price"), [(1, [3], 3700), (1, [2, 3, 4], 900), (3, [3], 3700), (1, [3], -300)]
)
def test_most_scenarios_forget_a_spike_and_a_warning_names_it(history_days, days_ago, hours, price):
    day, calm = TODAY - days_ago * DAY, energy(TODAY - history_days * DAY, TODAY)
    spiky = calm | {hours_of(day)[at]: price for at in hours}
    usual, after = (MarketStrategy(hill()).generate(inputs(prices=prices)) for prices in (calm, spiky))
    low, high = np.quantile(after.scenarios.energy_usd_per_mwh[:, 3], [0.1, 0.9])
    assert 0.6 * low < np.median(usual.scenarios.energy_usd_per_mwh[:, 3]) < high < 2 * low
    assert f"{price:,}.00 $/MWh on {day}" in after.warnings[0]


def test_a_storm_is_no_spike_and_widens_the_very_next_days_band():
    def spread(prices):
        generated = MarketStrategy(hill()).generate(inputs(prices=prices))
        paths = generated.scenarios.energy_usd_per_mwh
        return np.median(paths), np.log(paths).std(axis=0).mean(), generated.warnings

    (level, width, _), (storm_level, storm_width, (warning,)) = (
        spread(LMPS),
        spread(LMPS | scaled(LMPS, TODAY - DAY, 5)),
    )
    assert (storm_level > 1.5 * level, storm_width > 1.5 * width) == (True, True)
    assert "on 2025-07-14 is far outside" in warning


def imported(rows):
    plant = hill().with_market_options(forecaster="imported")
    return MarketStrategy(plant).generate(inputs(rows, PRICE_FORECAST))


@pytest.mark.parametrize("factor", [1, 1.2])
def test_an_imported_forecast_has_the_spread_and_the_bias_of_its_own_past_errors(factor):
    generated = imported(issued_daily({hour: factor * price for hour, price in LMPS.items()}, days=2))
    assert by_day(generated.forecast) == pytest.approx(factor * np.array([actual(TODAY), actual(TODAY + DAY)]))
    paths = generated.scenarios
    for scenarios, day in ((paths.energy_usd_per_mwh, TODAY), (paths.lookahead_usd_per_mwh, TODAY + DAY)):
        assert np.median(scenarios, axis=0) / actual(day) == pytest.approx(1, abs=0.001 + (factor - 1) / 3)
    assert (generated.warnings, generated.forecast.fallbacks) == ([], [])


def test_a_new_imported_forecast_has_our_spread_and_we_continue_it():
    generated = imported(issued_daily(scaled(LMPS, TODAY, 3)))
    assert np.median(generated.scenarios.energy_usd_per_mwh, axis=0) == pytest.approx(3 * actual(TODAY), rel=0.1)
    assert generated.scenarios.energy_usd_per_mwh.std(axis=0).min() > 1
    assert by_day(generated.forecast)[1].mean() > 1.3 * by_day(ridge_forecast(inputs()))[1].mean()
    assert "has 0 of the 14 past days" in generated.warnings[0]


def test_an_imported_forecast_that_came_too_late_is_a_fallback_to_ours():
    forecast = imported_forecast(inputs([(bidding_time(TODAY) + HOUR, *item) for item in LMPS.items()], PRICE_FORECAST))
    assert (by_day(forecast) == by_day(ridge_forecast(inputs()))).all()
    assert forecast.fallbacks == ["no imported forecast for all of 2025-07-15 was issued in time, so the bids use ours"]
