from datetime import date

import numpy as np
import pytest

from tests.support.prices import energy, inputs_for, reserve
from vspsh.forecast.scenarios.ar1 import ar1_scenarios, ar1_shocks, base_profile, fit_noise, shrunk_profile
from vspsh.market.calendar import DAY, clock_hour, days_between
from vspsh.series.history import History

BID = date(2025, 7, 15)


def history_of(table):
    days = days_between(BID - len(table) * DAY, BID - DAY)
    return History(tuple(days), np.asarray(table, dtype=float), np.ones(len(table), dtype=bool), {})


def scenarios_for(day=BID, seed=0):
    first, last = day - 40 * DAY, day - DAY
    return ar1_scenarios(inputs_for(day, energy(first, last), reserve(first, last)), count=360, seed=seed)


def test_shocks_have_unit_variance_and_the_asked_memory():
    shocks = ar1_shocks(20_000, 24, 0.8, np.random.default_rng(1))
    assert shocks.std(axis=0) == pytest.approx(np.ones(24), abs=0.03)
    assert np.corrcoef(shocks[:, 9], shocks[:, 11])[0, 1] == pytest.approx(0.64, abs=0.02)
    assert not shocks[0].any()


def test_the_base_profile_is_half_the_last_day_and_half_the_week():
    assert base_profile(np.array([[500.0]] * 3 + [[10.0]] * 6 + [[80.0]])).tolist() == [50]


def test_the_fit_recovers_known_noise():
    sigma = np.linspace(2, 10, 24)
    noise = fit_noise(history_of(40 + sigma * ar1_shocks(2000, 24, 0.7, np.random.default_rng(2))))
    # The profile has noise of its own: the last day weighs 4/7, and six more weigh 1/14.
    assert noise.sigma_usd_per_mwh == pytest.approx(sigma * np.sqrt(1 + (4 / 7) ** 2 + 6 / 14**2), rel=0.08)
    assert noise.phi == pytest.approx(0.7, abs=0.03)


def test_an_unchanging_history_gives_certain_scenarios():
    prices = {hour: clock_hour(hour) for hour in energy(BID - 14 * DAY, BID - DAY)}
    scenarios = ar1_scenarios(inputs_for(BID, prices), count=5, seed=0)
    assert (scenarios.energy_usd_per_mwh == np.arange(24)).all()
    assert (scenarios.lookahead_usd_per_mwh == np.arange(24)).all()
    assert not scenarios.prices_of("reserve").any()


def test_a_lone_reserve_spike_is_not_expected_again_but_a_daily_one_is():
    days = np.ones((42, 24))
    days[[10, 20, 30, 41], [3, 8, 12, 18]] = 200
    assert shrunk_profile(days)[18] < 5
    days[:, 18] = 200
    assert shrunk_profile(days)[18] > 190


def test_energy_reserve_and_ratio_move_together_within_their_ranges():
    scenarios = scenarios_for()
    order = scenarios.energy_usd_per_mwh[:, 17].argsort()
    for paths in (scenarios.prices_of("reserve"), scenarios.ratios_of("reserve")):
        assert paths[order[:50], 17].mean() < paths[order[-50:], 17].mean()
        assert paths.min() >= 0
    assert scenarios.ratios_of("reserve").max() <= 1
    assert scenarios.probability == pytest.approx(np.full(360, 1 / 360))


def test_a_dear_day_has_a_dear_outlook():
    scenarios = scenarios_for()
    assert np.corrcoef(scenarios.energy_usd_per_mwh.mean(1), scenarios.lookahead_usd_per_mwh.mean(1))[0, 1] > 0.99


def test_the_seed_alone_decides_the_draw():
    assert (scenarios_for().energy_usd_per_mwh == scenarios_for().energy_usd_per_mwh).all()
    assert (scenarios_for().energy_usd_per_mwh != scenarios_for(seed=1).energy_usd_per_mwh).any()


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 9), 23), (date(2025, 11, 2), 25)])
def test_scenarios_have_the_days_own_hours(day, hours):
    assert scenarios_for(day).energy_usd_per_mwh.shape == (360, hours)
