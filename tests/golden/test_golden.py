"""The solver may take any path, so these hold what its bids are worth, and that they can be delivered."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import vspsh
from tests.golden.cases import DAY_OF_BIDS, OPTIMUM_USD, PLANTS
from tests.support.prices import energy, reserve
from vspsh.files.plant.loading import parse_plant
from vspsh.market.calendar import DAY, hours_of

GAP = 0.005
HISTORY = DAY_OF_BIDS - 60 * DAY, DAY_OF_BIDS


@pytest.mark.parametrize("name", PLANTS)
def test_bids_are_within_the_gap_of_the_known_optimum_and_can_be_delivered(name):
    plant, prices = parse_plant(tomllib.loads(PLANTS[name])), pd.Series(energy(*HISTORY))
    plant = plant.changed(solver=plant.solver.changed(gap=GAP))
    reserve_prices = pd.Series(reserve(*HISTORY)) if plant.market.reserve_zone else None
    plan = vspsh.bid(plant, DAY_OF_BIDS, prices, reserve_prices=reserve_prices)

    at_least_usd, at_most_usd = OPTIMUM_USD[name]
    assert (1 - GAP) * at_least_usd <= plan.solver.objective_usd <= at_most_usd
    assert plan.solver.bound_usd >= at_least_usd
    if name.startswith("paper"):  # it holds only in its own scenarios, which its check follows
        return
    hours, rng = hours_of(DAY_OF_BIDS), np.random.default_rng(0)
    for path in [np.full(len(hours), -900), np.full(len(hours), 900), *rng.choice([-900, 900], (4, len(hours)))]:
        actual = pd.Series(path + rng.normal(0, 5, len(hours)), hours)
        assert vspsh.settle(plant, plan.offers, actual, reserve_prices=reserve_prices).undelivered_mwh < 0.01
