import numpy as np
import pytest

from tests.support.scenarios import scenarios_of
from vspsh.scenarios.reduction import reduce_scenarios


def test_each_cluster_keeps_its_middle_and_its_weight():
    kept, probability = reduce_scenarios(scenarios_of([[9], [10], [10.5], [11], [30], [99], [100], [101]]), 3)
    # 11 is the median, so it is kept first; 100 then serves the top three, and 30 is the worst left.
    assert kept.tolist() == [3, 4, 6]
    assert probability == pytest.approx([4 / 8, 1 / 8, 3 / 8])


def test_a_likely_scenario_beats_a_central_one():
    kept, probability = reduce_scenarios(scenarios_of([[0], [5], [10]], probability=[0.1, 0.1, 0.8]), 1)
    assert (kept.tolist(), probability.tolist()) == ([2], [pytest.approx(1)])


def test_copies_are_merged():
    kept, probability = reduce_scenarios(scenarios_of([[1, 2], [1, 2], [3, 4], [1, 2]]), 4)
    assert (kept.tolist(), probability.tolist()) == ([0, 2], [0.75, 0.25])


def test_keeping_all_changes_nothing():
    kept, probability = reduce_scenarios(scenarios_of(np.random.default_rng(0).normal(size=(12, 24))), 12)
    assert kept.tolist() == list(range(12))
    assert probability == pytest.approx(np.full(12, 1 / 12))
