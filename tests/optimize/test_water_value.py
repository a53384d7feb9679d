import numpy as np
import pytest

from tests.support.plants import hill, toy, unit
from vspsh.optimize.market.water_value import value_water


def test_at_a_flat_price_water_is_worth_that_price_less_generating_losses():
    water = value_water(toy(unit(efficiency=0.9)), np.array([[40.0] * 24, [80.0] * 24]), 500, 24)
    assert water.usd_per_mwh == pytest.approx(np.array([[36.0] * 8, [72.0] * 8]))


def test_water_for_a_peak_that_comes_before_any_chance_to_pump_is_worth_the_peak():
    # Two dear hours can sell 200 MWh. Water beyond that only saves pumping at $10.
    water = value_water(toy(max_mwh=800), np.array([[100.0] * 2 + [10.0] * 22]), 400, 24)
    assert water.usd_per_mwh[0] == pytest.approx([100, 100, 10, 10, 10, 10, 10, 10])
    assert water.worth_usd(250).tolist() == [pytest.approx(20_500)]


def test_the_value_is_concave_even_at_negative_prices():
    water = value_water(hill(), np.random.default_rng(0).normal(0, 50, (20, 24)), 1200, 24)
    assert (np.diff(water.usd_per_mwh) <= 0).all()


def test_a_large_reservoir_is_valued_only_where_the_day_can_reach():
    water = value_water(toy(max_mwh=50_000), np.full((1, 24), 30.0), 20_000, 24)
    assert water.level_mwh[[0, -1]].tolist() == [17_600, 22_400]
