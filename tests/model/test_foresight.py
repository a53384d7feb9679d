from datetime import date

import numpy as np
import pytest

from tests.support.plants import envelope, hill, toy, unit
from tests.support.prices import energy
from tests.support.scenarios import flat_water, scenarios_of
from vspsh.backtesting.perfect_foresight import perfect_foresight_usd
from vspsh.market.state import PlantState
from vspsh.model.market_model import solve_day
from vspsh.plant.options import SolverOptions


def test_it_buys_low_sells_high_and_pays_for_starts():
    costly = unit(generating=envelope(20, 100, 300), pumping=envelope(50, 100, 400))
    assert perfect_foresight_usd(toy(costly), np.array([20.0, 10, 5, 90, 80]), 0) == 17_000 - 1500 - 700


def test_water_left_at_the_end_counts():
    assert perfect_foresight_usd(toy(), np.array([10.0]), 30) == 2000


def test_two_alike_units_earn_twice_what_one_does_with_half_the_reservoir():
    prices = np.random.default_rng(0).normal(40, 20, 100)
    both = perfect_foresight_usd(toy(unit(), unit("U2"), max_mwh=1000), prices, 30)
    assert both == pytest.approx(2 * perfect_foresight_usd(toy(max_mwh=500), prices, 30))


def test_it_agrees_with_the_bidding_model_when_that_knows_the_prices():
    plant, prices = hill().changed(solver=SolverOptions(gap=0)), energy(date(2025, 7, 1), date(2025, 7, 1))
    usd_per_mwh = list(prices.values())
    plan = solve_day(plant, list(prices), scenarios_of([usd_per_mwh]), flat_water(plant, 1, 25), PlantState(1200))
    assert perfect_foresight_usd(plant, np.array(usd_per_mwh), 25) == pytest.approx(plan.solver.objective_usd, rel=0.01)
