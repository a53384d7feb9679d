"""The model states run times and starts exactly, and closes its gap within the default limits on work."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, milp

import vspsh
from tests.support.offers import HOURS, offer
from tests.support.plants import toy, unit
from tests.support.prices import DAY_OF_BIDS, energy, reserve
from tests.support.scenarios import scenarios_of
from vspsh.bidding.day_ahead.constraints.requirements import (
    constrain_max_starts,
    constrain_min_up_and_down_time,
    constrain_run_windows,
)
from vspsh.bidding.day_ahead.expressions import ZERO
from vspsh.bidding.day_ahead.milp import Model
from vspsh.bidding.day_ahead.price_points import choose_price_points
from vspsh.bidding.day_ahead.variables import add_curves
from vspsh.market.calendar import DAY
from vspsh.market.requirement_check import _most_starts, find_timing_faults
from vspsh.market.state import PlantState
from vspsh.plant import Direction
from vspsh.plant.physics import Physics

SLOW = Path(__file__).parents[2] / "benchmarks" / "slow"


@pytest.mark.parametrize("name", ["eight_mixed_units", "two_starts_a_day", "three_starts_a_day"])
def test_a_plant_with_a_limit_on_starts_is_bid_within_the_gap(name):
    past = DAY_OF_BIDS - 150 * DAY, DAY_OF_BIDS - DAY
    plant = vspsh.load_plant(SLOW / f"{name}.toml")
    plan = vspsh.bid(plant, DAY_OF_BIDS, pd.Series(energy(*past)), reserve_prices=pd.Series(reserve(*past)))
    assert plan.solver.status == "optimal"
    assert plan.solver.nodes < 1000


@pytest.mark.parametrize("seed", range(8))
def test_the_model_allows_just_the_runs_and_rests_that_the_check_allows(seed):
    random, hours, verdicts = np.random.default_rng(seed), HOURS[:6], set()
    limits = {"min_run_hours": seed % 4, "min_rest_hours": seed % 3, "max_starts_per_day": 1 + seed // 3}
    plant, points = toy(unit(**limits)), choose_price_points(scenarios_of([[10] * 6, [30] * 6, [50] * 6]), 3)
    for before in (None, *Direction):
        initial, model = PlantState(500, {"U1": before} if before else {}), Model(all_integer=False)
        curves = add_curves(model, Physics(plant, hours), plant.units[0], points, {})
        for constrain in (constrain_min_up_and_down_time, constrain_run_windows, constrain_max_starts):
            constrain(model, curves, initial)
        matrices = model.maximizing(ZERO)
        rows = LinearConstraint(matrices.rows, 0, matrices.row_upper)
        for _ in range(40):
            signs = np.repeat(random.integers(-1, 2, 3), random.multinomial(6, [1 / 3] * 3))[:, None] * [1, 1, 1]
            for hour in random.choice(6, random.integers(3)):  # in these, the price chooses
                signs[hour] = np.sort(random.integers(-1, 2, 3))
            offers = [offer(*dict.fromkeys(60 * row), hour=hour) for hour, row in enumerate(signs)]
            lower, upper = matrices.lower.copy(), matrices.upper.copy()
            for mode, runs in zip(curves.modes, (signs > 0, signs < 0), strict=True):
                lower[mode.commitment.columns[..., 0]] = upper[mode.commitment.columns[..., 0]] = runs
            is_allowed = milp(matrices.objective, constraints=rows, bounds=(lower, upper)).success
            # The model gives each direction the most starts that any prices can make of it alone.
            alone = ([offer(*row) for row in signs * (signs == sign)] for sign in (1, -1))
            has_starts = sum(_most_starts(each, before) for each in alone) <= limits["max_starts_per_day"]
            assert is_allowed == (has_starts and not any(find_timing_faults(plant, hours, offers, initial))), signs
            verdicts.add(is_allowed)
    assert verdicts == {True, False}
