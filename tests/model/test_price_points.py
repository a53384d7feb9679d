import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.support.scenarios import scenarios_of
from vspsh.bidding.day_ahead.price_points import choose_price_points


def points_for(prices, upper):
    """One hour's prices, and the point that each scenario clears."""
    points = choose_price_points(scenarios_of([[price] for price in prices]), upper)
    return points.usd_per_mwh[0].tolist(), points.cleared[:, 0].tolist()


def test_points_lie_halfway_between_bands():
    assert points_for([40, 10, 20, 30], 2) == ([10, 25], [1, 0, 0, 1])


def test_the_outer_bands_are_the_narrowest():
    assert np.bincount(points_for(range(100), 5)[1]).tolist() == [10, 25, 30, 25, 10]


def test_scenarios_above_the_cap_share_the_point_just_under_it():
    assert points_for([50, 2500, 3000], 10) == ([50, 999.99], [0, 1, 1])


def test_an_hour_with_fewer_points_repeats_its_last():
    points = choose_price_points(scenarios_of([[10, 7], [20, 7]]), 5)
    assert (points.usd_per_mwh.tolist(), points.distinct.tolist()) == ([[10, 15], [7, 7]], [[0, 1], [0, 0]])


@given(st.lists(st.integers(-200_000, 400_000), min_size=1, max_size=40), st.integers(1, 10))
def test_the_point_that_the_model_clears_is_the_one_that_the_market_clears(cents, upper):
    prices = [cent / 100 for cent in cents]
    offered, cleared = points_for(prices, upper)
    assert offered == sorted({round(price, 2) for price in offered})
    assert len(offered) <= upper
    assert offered[-1] <= 1000
    by_market = [max((at for at, asked in enumerate(offered) if asked <= price), default=0) for price in prices]
    assert cleared == by_market
    assert set(by_market) == set(range(len(offered)))
