"""Plants with ordinary operating limits close their gap within the default limits on work."""

from pathlib import Path

import pandas as pd
import pytest

import vspsh
from tests.support.prices import DAY_OF_BIDS, energy, reserve
from vspsh.market.calendar import DAY

SLOW = Path(__file__).parents[2] / "benchmarks" / "slow"


@pytest.mark.parametrize("name", ["eight_mixed_units", "two_starts_a_day", "three_starts_a_day"])
def test_a_plant_with_a_limit_on_starts_is_bid_within_the_gap(name):
    past = DAY_OF_BIDS - 150 * DAY, DAY_OF_BIDS - DAY
    plant = vspsh.load_plant(SLOW / f"{name}.toml")
    plan = vspsh.bid(plant, DAY_OF_BIDS, pd.Series(energy(*past)), reserve_prices=pd.Series(reserve(*past)))
    assert plan.solver.status == "optimal"
    assert plan.solver.nodes < 1000
