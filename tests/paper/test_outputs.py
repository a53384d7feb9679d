from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.offers import HOURS
from tests.support.paper import problem_of, random_problem, solve
from tests.support.plants import envelope, toy, unit
from vspsh.market.offer_check import find_form_faults
from vspsh.market.offers import Mode
from vspsh.paper.model.bid_prices import make_offer, recover_prices
from vspsh.paper.model.problem import Schedule
from vspsh.paper.model.results import hourly_profits, path_hours


def one_hour(mode, prices, cleared_mw, reserve_mw=None, **options):
    """The results of a made-up schedule of one hour, with a price and an award for each scenario."""
    cleared_mw, held_mw = np.array([cleared_mw], dtype=float).T, np.array([reserve_mw or [0.0] * len(prices)]).T
    problem = problem_of(
        np.array([prices]).T, initial_level_mwh=500, reserve=reserve_mw and 2.0, **{"segments": 4} | options
    )
    schedule = Schedule((Mode(mode),), np.minimum(cleared_mw, 0), np.maximum(cleared_mw, 0), held_mw)
    outputs = SimpleNamespace(
        prices=recover_prices(problem, schedule, HOURS[:1], 0.01),
        hours=hourly_profits(problem, schedule, HOURS[:1]),
        paths=path_hours(problem, schedule, HOURS[:1]),
    )
    return outputs, *make_offer("U1", HOURS[0], Mode(mode), outputs.prices)


def steps_of(curve):
    return [(step.mw, step.price_usd_per_mwh) for step in curve]


def ladder(outputs, side):
    return [(row.mw, row.price_usd_per_mwh, round(row.probability, 2)) for row in outputs.prices if row.side == side]


def test_a_discharging_segment_asks_the_lowest_price_at_which_it_or_more_cleared():
    outputs, offer, _ = one_hour("discharge", [30.129, 41.5, 40.007], [25, 75, 75], [75, 25, 25])
    assert ladder(outputs, "discharging") == [(25, 30.12, 0.33), (50, 40, 0), (75, 40, 0.67), (100, 41.51, 0)]
    assert ladder(outputs, "reserve") == [(25, 0.01, 0.67), (50, 0.01, 0), (75, 0.01, 0.33), (100, 0.01, 0)]
    assert (steps_of(offer.energy), steps_of(offer.services["reserve"])) == ([(25, 30.12), (75, 40)], [(75, 0.01)])


def test_a_charging_segment_pays_the_highest_lmp_at_which_it_or_more_cleared():
    outputs, offer, _ = one_hour("charge", [-10.001, -20], [-75, -50])
    assert ladder(outputs, "charging") == [(-25, 20, 0), (-50, 20, 0.5), (-75, 10.01, 0.5), (-100, 0, 0)]
    assert steps_of(offer.energy) == [(-75, 0), (-50, 10.02)]


def test_a_continuous_curve_never_generates_at_a_price_at_which_it_pumps():
    assert steps_of(one_hour("continuous", [-20, 5], [-100, 50])[1].energy) == [(-100, 0), (50, 20.01)]


def test_a_segment_that_could_never_clear_is_left_out_of_the_curve():
    assert steps_of(one_hour("discharge", [10, 30, 20], [25, 50, 75])[1].energy) == [(25, 10), (75, 20)]


def test_prices_stop_under_the_cap_and_mw_is_in_tenths():
    _, offer, _ = one_hour("discharge", [900, 1500], [1 / 3 * 100, 100], segments=3)
    assert steps_of(offer.energy) == [(33.3, 900), (100, 999.99)]


def test_over_nine_segments_keeps_the_likeliest_and_counts_the_rest():
    cleared_mw = (np.arange(1, 13) / 20 * 100).tolist()
    chance = [0.09] * 5 + [0.05] * 2 + [0.09] * 5
    _, offer, left_out = one_hour("discharge", cleared_mw, cleared_mw, segments=20, probability=chance)
    assert ([step.mw for step in offer.energy], left_out) == ([5, 10, 15, 20, 25, 40, 45, 50, 55], 3)


@given(
    st.lists(st.tuples(st.floats(-3000, 3000), st.integers(1, 30)), min_size=1, max_size=40),
    st.sampled_from([0.3, 100, 265]),
)
def test_any_schedule_gives_a_curve_of_valid_form(outcomes, rating_mw):
    one_unit = unit(generating=envelope(0, rating_mw), pumping=envelope(0, rating_mw))
    prices = [price for price, _ in outcomes]
    cleared_mw = [(1 if price >= 0 else -1) * (segment / 30 * rating_mw) for price, segment in outcomes]
    mode = "discharge" if min(prices) >= 0 else "charge" if max(prices) < 0 else "continuous"
    _, offer, _ = one_hour(mode, prices, cleared_mw, segments=30, one_unit=one_unit)
    assert list(find_form_faults(toy(one_unit), HOURS[:1], [offer])) == []


def test_the_hourly_table_and_the_path_are_the_papers():
    outputs, _, _ = one_hour(
        "continuous",
        [-20, 60],
        [-100, 50],
        [25, 50],
        ratio=0.4,
        one_unit=unit(efficiency=0.8),
        probability=[0.25, 0.75],
    )
    assert outputs.hours[0][2:] == pytest.approx((0.75 * 3000, 0.25 * -2000, 0.25 * 50 + 0.75 * 100, 1837.5))
    assert [row[2:] for row in outputs.paths] == [
        pytest.approx((-100, 0, 25, 500, 150, 500 + 80 - 12.5)),
        pytest.approx((0, 50, 50, 500, 150, 500 - 70 / 0.8)),
    ]


@pytest.mark.parametrize("model", ["compact", "literal"])
@pytest.mark.parametrize("seed", range(5))
def test_the_table_adds_up_to_the_objective_and_each_hour_starts_where_the_last_ended(seed, model):
    problem = random_problem(seed, hours=4)
    schedule, report = solve(problem, model)
    hours, paths = hourly_profits(problem, schedule, HOURS[:4]), path_hours(problem, schedule, HOURS[:4])
    assert sum(row.profit_usd for row in hours) == pytest.approx(report.objective_usd, abs=0.01)
    assert all(one.closing_level_mwh == after.level_mwh for one, after in pairwise(paths[:4]))
