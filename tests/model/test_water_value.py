import numpy as np
import pytest

from tests.support.offers import HOURS
from tests.support.plants import envelope, hill, toy, unit
from tests.support.scenarios import scenarios_of
from vspsh.bidding.water_value import GROUPS, PIECES, value_water
from vspsh.plant import Direction


def water_for(plant, outlooks, initial_level_mwh):
    return value_water(
        plant,
        HOURS,
        scenarios_of(np.zeros((len(outlooks), 24)), lookahead_prices=np.array(outlooks)),
        initial_level_mwh,
    )


def test_at_a_flat_price_water_is_worth_that_price_less_generating_losses():
    water = water_for(toy(unit(efficiency=0.9)), [[80.0] * 24, [40.0] * 24], 500)
    assert water.usd_per_mwh[water.group] == pytest.approx(np.array([[72.0] * PIECES, [36.0] * PIECES]))


def test_water_for_a_peak_that_comes_before_any_chance_to_pump_is_worth_the_peak():
    # Two dear hours can sell 200 MWh. Water beyond that only saves pumping at $10.
    water = water_for(toy(max_mwh=1200), [[100.0] * 2 + [10.0] * 22], 400)
    assert water.usd_per_mwh[0] == pytest.approx([100] * 2 + [10] * 10)
    assert water.value_usd(250).tolist() == [pytest.approx(20_500)]


def test_a_unit_that_will_pump_at_midnight_anyway_saves_its_start_by_running():
    costly = unit(generating=envelope(20, 100, 500), pumping=envelope(50, 100, 500))
    water = water_for(toy(costly, max_mwh=9600), [[5.0] * 6 + [100.0] * 18], 3000)
    assert water.start_saved[Direction.PUMPING].tolist() == [pytest.approx(1)]
    assert water.start_saved[Direction.GENERATING].tolist() == [0]


def test_the_value_is_concave_even_at_negative_prices():
    water = water_for(hill(), np.random.default_rng(0).normal(0, 50, (20, 24)), 1200)
    assert (np.diff(water.usd_per_mwh) <= 0).all()


def test_each_scenario_keeps_its_own_price_level_within_its_group():
    prices = np.arange(40.0)[::-1] + 20
    water = water_for(toy(), np.tile(prices[:, None], 24), 500)
    assert np.bincount(water.group).tolist() == [40 / GROUPS] * GROUPS
    assert water.usd_per_mwh[water.group, 0] + water.extra_usd_per_mwh == pytest.approx(prices)


def test_a_large_reservoir_is_valued_only_where_the_day_can_reach():
    water = water_for(toy(max_mwh=50_000), [[30.0] * 24], 20_000)
    assert water.level_mwh[[0, -1]].tolist() == [17_600, 22_400]


def test_a_fixed_speed_plant_whose_value_jumps_is_not_given_the_jumps_as_prices():
    # Only 100 MWh at a time can be sold, so the value is a staircase. Its steps average $40.
    fixed = unit(generating=envelope(100, 100), pumping=envelope(100, 100))
    water = water_for(toy(fixed, max_mwh=300), [[40.0] * 6 + [0.0] * 18], 150)
    assert water.usd_per_mwh.max() < 50


PEAK_THEN_CHEAP = [[100.0] * 2 + [10.0] * 22]


def test_without_a_pump_water_is_kept_for_later_peaks():
    no_pump = {"name": "G", "efficiency": 1, "generating": envelope(20, 100)}
    assert water_for(toy(no_pump, max_mwh=1200), PEAK_THEN_CHEAP, 400).usd_per_mwh[0, :4] == pytest.approx([100] * 4)


def test_an_outage_during_the_peak_takes_its_value_away():
    out = unit(outages=[{"begins": "2025-06-02T00:00", "ends": "2025-06-02T02:00"}])
    assert water_for(toy(out, max_mwh=1200), PEAK_THEN_CHEAP, 400).usd_per_mwh.max() < 20


def test_water_that_inflow_would_spill_is_worth_nothing():
    flooded = toy(max_mwh=1200, reservoir={"inflow_mwh_per_hour": 200})
    assert water_for(flooded, [[40.0] * 24], 400).usd_per_mwh[0, -1] == pytest.approx(0)


def test_a_level_required_before_any_chance_to_pump_makes_water_dear():
    required = toy(max_mwh=1200, reservoir={"required_levels": [{"hour_ending": 1, "min_mwh": 600}]})
    slopes = water_for(required, [[40.0] * 24], 400).usd_per_mwh[0]
    assert (slopes[0], slopes[-1]) == pytest.approx((120, 40))


def test_water_is_worth_the_price_at_the_best_efficiency_of_a_table():
    table = envelope(50, 100, efficiency_at_mw=[50, 80, 100], efficiency=[0.625, 0.8, 0.5])
    assert water_for(toy(unit(generating=table)), [[40.0] * 24], 500).usd_per_mwh[0] == pytest.approx([32] * PIECES)
