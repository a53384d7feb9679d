"""The forecast and its scenarios, on synthetic prices."""

from datetime import date
from operator import attrgetter, methodcaller

import numpy as np
import pytest

from tests.support.plants import hill
from tests.support.prices import energy, market_data, reserve
from vspsh.bidding.market_strategy import MarketStrategy
from vspsh.forecast.energy import fit_energy
from vspsh.forecast.protocol import ForecastInputs
from vspsh.forecast.scenarios.bootstrap import bootstrap_scenarios
from vspsh.forecast.services import fit_service
from vspsh.market.calendar import DAY, clock_hour, day_of, days_between, hours_of
from vspsh.series.feeds import ENERGY_PRICES, RESERVE_PRICES
from vspsh.series.history import history_before

TODAY = date(2025, 7, 15)
LMPS, RESERVE_MCPS = (prices(date(2023, 1, 1), date(2025, 12, 31)) for prices in (energy, reserve))
DATA = market_data(LMPS, {RESERVE_PRICES: RESERVE_MCPS})
SCORED = [
    day
    for day in days_between(date(2024, 4, 1), date(2025, 12, 30))[::4]
    if len(hours_of(day) + hours_of(day + DAY)) == 48
]


def history(prices, day=TODAY, days=ENERGY_PRICES.history_days):
    return history_before(day, prices, label="prices", window_days=days)


def forecasts(day=TODAY, days=400, energy=LMPS, reserve=RESERVE_MCPS):
    past = history(energy, day, days)
    found = fit_energy(past)
    return {ENERGY_PRICES: found, RESERVE_PRICES: fit_service(history(reserve, day, min(days, 365)), past, found)}


def scenarios(day=TODAY, *, seed=0, **choices):
    return bootstrap_scenarios(ForecastInputs(DATA, day), forecasts(day, **choices), count=360, seed=seed)


def actual(prices, day):
    return np.array([prices[hour] for hour in hours_of(day)])


def changed(prices, change):
    return {hour: change(price, day_of(hour), clock_hour(hour)) for hour, price in prices.items()}


@pytest.mark.parametrize("feed", [ENERGY_PRICES, RESERVE_PRICES], ids=["energy", "reserve"])
def test_it_beats_every_naive_forecast_on_both_days(feed):
    prices, errors = {ENERGY_PRICES: LMPS, RESERVE_PRICES: RESERVE_MCPS}[feed], []
    for day in SCORED:
        past = history(prices, day, 42).usd_per_mwh
        ours = forecasts(day)[feed].usd_per_mwh.reshape(2, 24)
        guesses = np.array([ours, past[[-1, -1]], past[[-7, -6]], [past[-7:].mean(axis=0)] * 2])
        errors.append(np.abs(guesses - [actual(prices, day), actual(prices, day + DAY)]).mean(axis=2))
    ours, *others = np.mean(errors, axis=0)
    assert (ours < np.min(others, axis=0)).all()


def test_with_14_days_it_is_still_better_than_yesterday():
    ours = [forecasts(day, 14)[ENERGY_PRICES].usd_per_mwh[:24] - actual(LMPS, day) for day in SCORED]
    assert np.abs(ours).mean() < np.abs([actual(LMPS, day - DAY) - actual(LMPS, day) for day in SCORED]).mean()


def test_it_expects_a_holiday_to_be_like_a_weekend():
    weekends_cheap = changed(LMPS, lambda _, day, hour: (20 if day.weekday() >= 5 else 50) + hour)
    thursday, friday_4_july = forecasts(date(2025, 7, 3), energy=weekends_cheap)[ENERGY_PRICES].usd_per_mwh.reshape(
        2, 24
    )
    assert friday_4_july.mean() < 45 < thursday.mean()


@pytest.mark.parametrize("days", [14, 400])
def test_a_storm_gives_no_price_far_beyond_those_seen(days):
    storm = {TODAY - 3 * DAY: 4, TODAY - 2 * DAY: 25, TODAY - DAY: 12}
    prices = changed(LMPS, lambda price, day, _: price * storm.get(day, 1))
    found, upper = scenarios(days=days, energy=prices), history(prices, days=days).usd_per_mwh.max()
    assert 0 < found.energy_usd_per_mwh.min() < found.energy_usd_per_mwh.max() < 2.1 * upper
    assert 50 < np.median(found.energy_usd_per_mwh) < actual(prices, TODAY - DAY).mean()


@pytest.mark.parametrize("price", [0.0, 30.0, -15.0])
def test_prices_that_never_move_are_forecast_exactly(price):
    found = scenarios(energy=dict.fromkeys(LMPS, price), reserve=dict.fromkeys(RESERVE_MCPS, 0.0))
    assert set(found.energy_usd_per_mwh.flat) == set(found.lookahead_usd_per_mwh.flat) == {price}
    assert not found.prices_of("reserve").any()


def test_a_node_with_negative_middays_gets_negative_middays():
    solar = changed(LMPS, lambda price, _, hour: price - 70 * (10 <= hour < 14))
    predicted = forecasts(energy=solar)[ENERGY_PRICES].usd_per_mwh
    assert predicted[10:14].max() < 0 < predicted[15:24].min()


@pytest.mark.parametrize("days", [14, 400])
def test_about_80_percent_of_prices_fall_in_the_80_percent_band(days):
    inside = []
    for day in SCORED:
        low, high = np.quantile(scenarios(day, days=days).energy_usd_per_mwh, [0.1, 0.9], axis=0)
        inside.append((low <= actual(LMPS, day)) & (actual(LMPS, day) <= high))
    assert np.mean(inside) == pytest.approx(0.8, abs=0.07)


def test_hours_days_and_products_move_together():
    found = scenarios()
    evening = found.energy_usd_per_mwh[:, 17]
    for other in (
        found.energy_usd_per_mwh[:, 18],
        found.prices_of("reserve")[:, 17],
        found.lookahead_usd_per_mwh[:, 17],
    ):
        assert np.corrcoef(evening, other)[0, 1] > 0.5


@pytest.mark.parametrize(("days", "is_noisy"), [(30, True), (400, False)])
def test_the_seed_only_draws_the_noise_of_a_short_history(days, is_noisy):
    first, again, other = (scenarios(seed=seed, days=days).energy_usd_per_mwh for seed in (0, 0, 1))
    assert (first == again).all()
    assert (first != other).any() == is_noisy


def test_the_kept_scenarios_have_the_mean_prices_of_all():
    generated = scenarios()
    kept = MarketStrategy(hill()).reduce(generated)[0].apply(generated)
    assert len(kept) == 8
    for prices_of in (
        attrgetter("energy_usd_per_mwh"),
        attrgetter("lookahead_usd_per_mwh"),
        methodcaller("prices_of", "reserve"),
    ):
        assert kept.probability @ prices_of(kept) == pytest.approx(prices_of(generated).mean(axis=0), abs=0.005)


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 9), 23), (date(2025, 11, 2), 25)])
def test_a_clock_change_day_has_its_own_hours(day, hours):
    found = scenarios(day)
    assert found.energy_usd_per_mwh.shape == found.ratios_of("reserve").shape == (360, hours)


def test_histories_with_holes_on_different_days_still_give_scenarios():
    energy = {hour: price for hour, price in LMPS.items() if day_of(hour).toordinal() % 2}
    reserve = {hour: price for hour, price in RESERVE_MCPS.items() if day_of(hour) >= TODAY - 15 * DAY}
    found = scenarios(energy=energy, reserve=reserve)
    assert np.isfinite([found.energy_usd_per_mwh, found.prices_of("reserve")]).all()
    assert found.energy_usd_per_mwh.mean() == pytest.approx(scenarios().energy_usd_per_mwh.mean(), rel=0.3)
