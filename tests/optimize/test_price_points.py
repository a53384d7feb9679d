import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vspsh.optimize.market.price_points import choose_price_points


def points_for(prices, most):
    return choose_price_points(np.array(prices, dtype=float), np.full(len(prices), 1 / len(prices)), most)


def test_points_lie_halfway_between_equally_likely_groups():
    points = points_for([40, 10, 20, 30], 2)
    assert (points.usd_per_mwh.tolist(), points.cleared.tolist()) == ([10, 25], [1, 0, 0, 1])


def test_scenarios_above_the_cap_share_its_point():
    points = points_for([50, 2500, 3000], 10)
    assert (points.usd_per_mwh.tolist(), points.cleared.tolist()) == ([50, 1000], [0, 1, 1])


@given(st.lists(st.integers(-200_000, 400_000), min_size=1, max_size=40), st.integers(1, 10))
def test_the_point_that_the_model_clears_is_the_one_that_the_market_clears(cents, most):
    prices = [cent / 100 for cent in cents]
    points = points_for(prices, most)
    offered = points.usd_per_mwh.tolist()
    assert offered == sorted({round(price, 2) for price in offered})
    assert len(offered) <= most
    assert offered[-1] <= 1000
    by_market = [max((at for at, asked in enumerate(offered) if asked <= price), default=0) for price in prices]
    assert points.cleared.tolist() == by_market
    assert set(by_market) == set(range(len(offered)))
