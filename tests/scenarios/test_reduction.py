import math
from itertools import combinations, product

import numpy as np
import pytest
from ortools.math_opt.python import mathopt

from tests.support.scenarios import scenarios_of
from vspsh.forecast.scenarios.reduction import reduce_scenarios


def reduced(*arguments, **options):
    reduction = reduce_scenarios(*arguments, **options)
    return reduction.kept, reduction.probability


def test_each_cluster_keeps_its_middle_and_its_weight():
    kept, probability = reduced(scenarios_of([[9], [10], [10.5], [11], [30], [99], [100], [101]]), 3)
    # 11 is the median, so it is kept first; 100 then serves the top three, and 30 is the worst left.
    assert kept.tolist() == [3, 4, 6]
    assert probability == pytest.approx([4 / 8, 1 / 8, 3 / 8])


def test_a_likely_scenario_beats_a_central_one():
    kept, probability = reduced(scenarios_of([[0], [5], [10]], probability=[0.1, 0.1, 0.8]), 1)
    assert (kept.tolist(), probability.tolist()) == ([2], [pytest.approx(1)])


def test_copies_are_merged():
    kept, probability = reduced(scenarios_of([[1, 2], [1, 2], [3, 4], [1, 2]]), 4)
    assert (kept.tolist(), probability.tolist()) == ([0, 2], [0.75, 0.25])


def test_keeping_all_changes_nothing():
    kept, probability = reduced(scenarios_of(np.random.default_rng(0).normal(size=(12, 24))), 12)
    assert kept.tolist() == list(range(12))
    assert probability == pytest.approx(np.full(12, 1 / 12))


def random_set(seed):
    rng = np.random.default_rng(seed)
    return scenarios_of(rng.normal(size=(8, 3)), probability=rng.dirichlet(np.ones(8)))


def distance_left_by(scenarios, kept):
    paths = scenarios.energy_usd_per_mwh
    nearest = [min(math.dist(path, paths[at]) for at in kept) for path in paths]
    return sum(nearest * scenarios.probability)


def test_algorithm_1_keeps_the_baseline_and_then_the_outliers():
    reduction = reduce_scenarios(scenarios_of([[0], [1], [2], [3], [10], [-4]]), 3, "farthest", keep_baseline=True)
    assert reduction.kept.tolist() == [0, 4, 5]
    assert reduction.probability == pytest.approx([4 / 6, 1 / 6, 1 / 6])
    assert reduction.transport_distance_usd_per_mwh == pytest.approx((1 + 2 + 3) / 6)


def test_algorithm_1_weighs_distance_by_probability():
    scenarios = scenarios_of([[0], [3], [10]], probability=[0.5, 0.4, 0.1])
    assert reduced(scenarios, 2, "farthest", keep_baseline=True)[0].tolist() == [0, 1]


@pytest.mark.parametrize("keep_baseline", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_fast_forward_adds_what_brute_force_would(seed, keep_baseline):
    scenarios, so_far = random_set(seed), {0} if keep_baseline else set()
    for count in range(1, 9):
        subsets = [set(subset) for subset in combinations(range(8), count)]
        so_far = min((one for one in subsets if one >= so_far), key=lambda one: distance_left_by(scenarios, one))
        reduction = reduce_scenarios(scenarios, count, "fast_forward", keep_baseline=keep_baseline)
        assert set(reduction.kept.tolist()) == so_far
        assert reduction.transport_distance_usd_per_mwh == pytest.approx(distance_left_by(scenarios, so_far))


def test_fast_forward_stays_near_the_best_subset_and_algorithm_1_does_not():
    ratios = {"fast_forward": [], "farthest": []}
    for seed, method in product(range(40), ratios):
        scenarios = scenarios_of(np.random.default_rng(seed).normal(size=(10, 2)))
        best = min(distance_left_by(scenarios, subset) for subset in combinations(range(10), 3))
        ratios[method].append(reduce_scenarios(scenarios, 3, method).transport_distance_usd_per_mwh / best)
    assert min(ratios["fast_forward"]) == pytest.approx(1)
    assert np.mean(ratios["fast_forward"]) < 1.1 < np.mean(ratios["farthest"])


@pytest.mark.parametrize("method", ["farthest", "fast_forward"])
def test_the_transport_distance_is_the_cheapest_way_to_move_the_probability(method):
    scenarios, model = random_set(0), mathopt.Model()
    reduction, paths = reduce_scenarios(scenarios, 3, method), scenarios.energy_usd_per_mwh
    moved = {(one, kept): model.add_variable(lb=0) for one in range(8) for kept in reduction.kept}
    for one, probability in enumerate(scenarios.probability):
        model.add_linear_constraint(sum(moved[one, kept] for kept in reduction.kept) == probability)
    for kept, probability in zip(reduction.kept, reduction.probability, strict=True):
        model.add_linear_constraint(sum(moved[one, kept] for one in range(8)) == probability)
    model.minimize(sum(math.dist(paths[one], paths[kept]) * mass for (one, kept), mass in moved.items()))
    cheapest = mathopt.solve(model, mathopt.SolverType.GLOP).objective_value()
    assert reduction.transport_distance_usd_per_mwh == pytest.approx(cheapest)
