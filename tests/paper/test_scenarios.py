from datetime import date

import numpy as np
import pytest

from tests.scenarios.test_ar1 import BID, history_of
from tests.support.prices import market_data
from vspsh.errors import HistoryError
from vspsh.forecast.protocol import ForecastInputs
from vspsh.forecast.scenarios.ar1 import ar1_shocks
from vspsh.market.calendar import DAY, hours_of
from vspsh.paper.scenarios import BaseProfiles, base_day_prices, charge_probability, generate_paper_scenarios
from vspsh.plant.options import PaperOptions
from vspsh.series.history import by_clock_hour

RISING = 20.0 + np.arange(24)
HISTORY = history_of(RISING + 3 * ar1_shocks(200, 24, 0.6, np.random.default_rng(0)))
NEVER, ALWAYS = (0,) * 24, (1,) * 24


def draw(day=BID, *, reserve=5.0, ratio=0.5, seed=0, **options):
    base = BaseProfiles(RISING, np.full(24, reserve), np.full(24, ratio))
    return generate_paper_scenarios(day, base, HISTORY, PaperOptions(**options), seed=seed)


def test_the_defaults_are_the_papers():
    options = PaperOptions()
    assert (options.scenarios, options.kept_scenarios, options.segments) == (360, 5, 10)
    assert (options.sigma_energy, options.sigma_reserve, options.sigma_ratio) == (0.28, 0.32, 0.16)
    assert (options.reduction, options.keep_baseline, options.noise) == ("farthest", True, "absolute")
    assert options.reserve_offer_usd_per_mwh == 0.01


def test_one_standard_shock_moves_all_three_and_leaves_the_baseline():
    drawn = draw(charge_probability=NEVER)
    shocks = (drawn.energy_usd_per_mwh - RISING) / 0.28
    assert drawn.probability == pytest.approx(np.full(360, 1 / 360))
    assert not shocks[0].any()
    assert shocks.std() == pytest.approx(1, abs=0.05)
    assert drawn.prices_of("reserve") == pytest.approx(5 + 0.32 * shocks, abs=1e-3)
    assert drawn.ratios_of("reserve") == pytest.approx(np.clip(0.5 + 0.16 * shocks, 0, 1), abs=1e-3)


def test_reserve_prices_and_ratios_stop_at_their_bounds():
    drawn = draw(reserve=0.0, ratio=1.0)
    assert (drawn.prices_of("reserve") == 0).mean() == pytest.approx(0.5, abs=0.05)
    assert (drawn.ratios_of("reserve") == 1).mean() == pytest.approx(0.5, abs=0.05)
    assert (drawn.prices_of("reserve").min(), drawn.ratios_of("reserve").max()) == (0, 1)


@pytest.mark.parametrize(("phi", "expected"), [(None, 0.6), (0.9, 0.9), (0, 0)])
def test_phi_is_fitted_to_history_unless_it_is_set(phi, expected):
    shocks = draw(phi=phi, charge_probability=NEVER).energy_usd_per_mwh - RISING
    assert np.corrcoef(shocks[:, :-1].flat, shocks[:, 1:].flat)[0, 1] == pytest.approx(expected, abs=0.05)


def test_relative_noise_grows_with_the_size_of_the_price():
    absolute, relative = (draw(noise=noise, charge_probability=ALWAYS) for noise in ("absolute", "relative"))
    assert relative.energy_usd_per_mwh + RISING == pytest.approx(
        (absolute.energy_usd_per_mwh + RISING) * RISING, abs=0.01
    )
    assert relative.ratios_of("reserve") == pytest.approx(absolute.ratios_of("reserve"))


def test_each_hour_is_flipped_as_often_as_asked_and_keeps_its_size():
    chance = tuple(np.linspace(0, 1, 24).tolist())
    draws = [draw(seed=seed, charge_probability=chance, phi=0, scenarios=5) for seed in range(500)]
    baselines = np.array([drawn.energy_usd_per_mwh[0] for drawn in draws])
    assert (np.abs(baselines) == RISING).all()
    assert (baselines < 0).mean(axis=0) == pytest.approx(chance, abs=0.07)


@pytest.mark.parametrize("chance", [NEVER, ALWAYS])
def test_a_truly_negative_price_never_becomes_a_sale(chance):
    options = PaperOptions(charge_probability=chance)
    drawn = generate_paper_scenarios(BID, BaseProfiles(-RISING), HISTORY, options, seed=0)
    assert (drawn.energy_usd_per_mwh[0] == -RISING).all()


def test_the_signs_do_not_depend_on_the_number_of_scenarios():
    half = (0.5,) * 24
    few, many = (draw(scenarios=count, charge_probability=half).energy_usd_per_mwh[0] for count in (5, 360))
    assert few.tolist() == many.tolist()
    assert few.tolist() != draw(seed=1, charge_probability=half).energy_usd_per_mwh[0].tolist()


def test_the_charge_probability_is_the_share_of_days_under_the_median():
    assert charge_probability(history_of([RISING] * 3 + [RISING[::-1]])).tolist() == [0.75] * 12 + [0.25] * 12


@pytest.mark.parametrize(
    ("day", "first_prices"), [(date(2025, 3, 9), [20, 21, 23, 24]), (date(2025, 11, 2), [20, 21, 21, 22])]
)
def test_a_clock_change_day_follows_the_clock(day, first_prices):
    baseline = draw(day, charge_probability=NEVER).energy_usd_per_mwh[0]
    assert (len(baseline), baseline[:4].tolist()) == (len(hours_of(day)), first_prices)


@pytest.mark.parametrize(
    ("day", "first_prices"), [(date(2025, 3, 9), [0, 1, 1.5, 2]), (date(2025, 11, 2), [0, 1.5, 3, 4])]
)
def test_a_clock_change_day_can_be_the_base_day(day, first_prices):
    assert by_clock_hour(day, {hour: at for at, hour in enumerate(hours_of(day))})[:4].tolist() == first_prices


def test_a_base_day_must_be_whole():
    with pytest.raises(HistoryError, match="base day 2025-07-15 lacks 1 of its 24 energy prices"):
        base_day_prices(ForecastInputs(market_data(dict.fromkeys(hours_of(BID)[1:], 5)), BID + DAY), BID)
