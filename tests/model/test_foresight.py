from datetime import date

import numpy as np
import pytest

from tests.support.plants import envelope, hill, toy, unit
from tests.support.prices import energy
from tests.support.random_plants import HOURS, random_plant, with_random_options, with_real_features
from tests.support.scenarios import flat_water, scenarios_of
from vspsh.bidding.day_ahead.market_model import solve_day
from vspsh.market.calendar import HOUR, beginning_of
from vspsh.market.clearing import MarketHour
from vspsh.market.settlement import settle
from vspsh.market.state import PlantState
from vspsh.plant.options import SolverOptions
from vspsh.plant.physics import Physics
from vspsh.studies.perfect_foresight import perfect_foresight


def bound_usd(plant, prices, water_usd_per_mwh, first_day=date(2025, 7, 1), rivals=()):
    hours = [beginning_of(first_day) + at * HOUR for at in range(len(prices))]
    return perfect_foresight(Physics(plant, hours), np.array(prices, dtype=float), water_usd_per_mwh, rivals).total_usd


def test_it_buys_low_sells_high_and_pays_for_starts():
    costly = unit(generating=envelope(20, 100, 300), pumping=envelope(50, 100, 400))
    assert bound_usd(toy(costly), np.array([20.0, 10, 5, 90, 80]), 0) == 17_000 - 1500 - 700


def test_water_left_at_the_end_counts():
    assert bound_usd(toy(), np.array([10.0]), 30) == 2000


def test_two_alike_units_earn_twice_what_one_does_with_half_the_reservoir():
    prices = np.random.default_rng(0).normal(40, 20, 100)
    both = bound_usd(toy(unit(), unit("U2"), max_mwh=1000), prices, 30)
    assert both == pytest.approx(2 * bound_usd(toy(max_mwh=500), prices, 30))


def test_it_agrees_with_the_bidding_model_when_that_knows_the_prices():
    plant, prices = hill().changed(solver=SolverOptions(gap=0)), energy(date(2025, 7, 1), date(2025, 7, 1))
    usd_per_mwh = list(prices.values())
    plan = solve_day(plant, list(prices), scenarios_of([usd_per_mwh]), flat_water(plant, 1, 25), PlantState(1200))
    assert bound_usd(plant, np.array(usd_per_mwh), 25) == pytest.approx(plan.solver.objective_usd, rel=0.01)


def test_inflow_is_sold_or_spilled():
    no_pump = {"name": "G", "efficiency": 1.0, "generating": envelope(20, 100)}
    plant = toy(no_pump, reservoir={"inflow_mwh_per_hour": 30})
    assert bound_usd(plant, [50, 10, 10, 40], 0) == pytest.approx(90 * 40)  # an hour's inflow comes at its end


def test_it_keeps_to_outages_and_rests_in_hours_without_a_price():
    outage = {"begins": "2025-07-01T01:00", "ends": "2025-07-01T02:00", "max_mw": 40}
    plant = toy(unit(outages=[outage]), reservoir={"initial_mwh": 1000})
    assert bound_usd(plant, [10, 100, np.nan], 0) == pytest.approx(1000 + 4000)


def test_a_required_level_lowers_it_unless_a_rival_missed_that_level():
    plant = toy(reservoir={"initial_mwh": 200, "required_levels": [{"min_mwh": 150}]})
    assert bound_usd(plant, [10, 10], 0) == pytest.approx(500)
    assert bound_usd(plant, [10, 10], 0, rivals=[np.array([200.0, 100.0])]) == pytest.approx(1000)


def test_it_knows_the_efficiency_at_each_power_and_the_limit_on_starts():
    table = envelope(50, 100, efficiency_at_mw=[50, 100], efficiency=[1.0, 0.8])
    assert bound_usd(toy(unit(generating=table), reservoir={"initial_mwh": 100}), [30, 30], 0) == pytest.approx(3000)
    assert bound_usd(toy(unit(generating=table), reservoir={"initial_mwh": 125}), [30], 0) == pytest.approx(3000)
    once = toy(unit(generating=envelope(100, 100), max_starts_per_day=1), reservoir={"initial_mwh": 500})
    assert bound_usd(once, [50, -80, 60], 0) == pytest.approx(8000)


@pytest.mark.parametrize("seed", range(20))
def test_bids_that_know_the_prices_never_pass_it(seed):
    rng = np.random.default_rng(seed)
    plant = with_real_features(rng, with_random_options(rng, random_plant(rng, "scip")))
    prices, initial = rng.normal(30, 50, len(HOURS)).round(2), PlantState(plant.reservoir.initial_mwh)
    offers = solve_day(plant, HOURS, scenarios_of([prices]), flat_water(plant, 1, 25), initial).offers
    settled = settle(plant, offers, [MarketHour(*priced) for priced in zip(HOURS, prices, strict=True)], initial)
    levels_mwh = np.array(settled.dispatch.level_mwh)
    earned_usd = settled.profit_usd + 25 * (levels_mwh[-1] - levels_mwh[0])
    assert earned_usd <= perfect_foresight(Physics(plant, HOURS), prices, 25, [levels_mwh[1:]]).total_usd + 0.01
