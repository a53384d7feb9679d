"""The CVaR weight, from one limit to the other."""

from datetime import date
from itertools import pairwise

import numpy as np
import pytest

from tests.support.plants import envelope, toy, unit
from tests.support.scenarios import flat_water, scenarios_of
from vspsh.bidding.day_ahead.market_model import solve_day
from vspsh.forecast.scenarios.outcomes import settle_scenarios
from vspsh.market.calendar import hours_of
from vspsh.market.state import PlantState

HOURS = hours_of(date(2025, 6, 1))
# Pumping at $50 for a sale at $200 nine times in ten, and at $0 otherwise.
GAMBLE = scenarios_of([[50, 200], [50, 0]], probability=[0.9, 0.1])


def outcomes_usd(scenarios, solver="scip", **options):
    """Each scenario's settled profit, and the model's objective. Water is worth nothing."""
    plant = toy(unit(pumping=envelope(10, 100)), solver={"name": solver}, **options)
    hours, initial = HOURS[: scenarios.energy_usd_per_mwh.shape[1]], PlantState(0)
    plan = solve_day(plant, hours, scenarios, flat_water(plant, len(scenarios), 0), initial)
    settled = settle_scenarios(plant, plan.offers, hours, scenarios, initial)
    return np.array([one.profit_usd for one in settled]), plan.solver.objective_usd


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
@pytest.mark.parametrize(
    ("weight", "expected_usd", "objective_usd"),
    [(0, [15_000, -5000], 13_000), (0.7, [15_000, -5000], 400), (0.75, [0, 0], 0), (1, [0, 0], 0)],
)
def test_the_gamble_is_taken_until_the_weight_on_its_loss_outweighs_it(solver, weight, expected_usd, objective_usd):
    usd, objective = outcomes_usd(GAMBLE, solver, cvar_weight=weight)
    assert usd.tolist() == pytest.approx(expected_usd, abs=5)
    assert objective == pytest.approx(objective_usd, abs=2)


def test_a_tail_of_everything_is_the_mean():
    usd, objective = outcomes_usd(GAMBLE, cvar_weight=1, cvar_tail=1)
    assert (usd.tolist(), objective) == ([15_000, -5000], pytest.approx(13_000))


def test_with_one_scenario_there_is_no_risk_to_weigh():
    assert outcomes_usd(scenarios_of([[50, 200]]), cvar_weight=1)[0].tolist() == [15_000]


def test_more_weight_never_raises_the_mean_nor_lowers_the_tail():
    rng = np.random.default_rng(3)
    scenarios = scenarios_of((np.array([30, 35, 50, 40, 55]) + rng.normal(0, 25, (20, 5))).round(2))
    results = [outcomes_usd(scenarios, cvar_weight=weight, segments=3) for weight in (0, 0.2, 0.5, 1)]
    means, tails = zip(*((usd.mean(), np.sort(usd)[:2].mean()) for usd, _ in results), strict=True)
    assert all(more <= less + 2 for less, more in pairwise(means))
    assert all(more >= less - 2 for less, more in pairwise(tails))
    assert tails[0] < -100
    assert tails[-1] >= -2  # resting is always allowed
    assert [results[0][1], results[-1][1]] == pytest.approx([means[0], tails[-1]], abs=0.01)
