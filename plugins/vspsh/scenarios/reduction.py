"""Keep a few scenarios that stand for many."""

import numpy as np

from vspsh.arrays import Floats, Ints
from vspsh.scenarios.records import Scenarios


def reduce_scenarios(scenarios: Scenarios, count: int) -> tuple[Ints, Floats]:
    """Fast forward selection (Heitsch and Römisch) on the distance between energy price paths.

    Each step keeps the scenario that most lowers the expected distance to the nearest kept one. Every
    scenario then gives its probability to that nearest one. Returns the kept scenarios' indices, rising,
    and their probabilities; fewer than `count` when the rest are exact copies.
    """
    paths = scenarios.energy_usd_per_mwh
    distance = np.array([np.sqrt(((paths - path) ** 2).sum(axis=1)) for path in paths])
    to_nearest = np.full(len(paths), np.inf)
    chosen: list[int] = []
    while len(chosen) < count and to_nearest.any():
        expected = (np.minimum(distance, to_nearest) * scenarios.probability).sum(axis=1)
        expected[to_nearest == 0] = np.inf
        chosen.append(int(expected.argmin()))
        to_nearest = np.minimum(to_nearest, distance[chosen[-1]])
    kept = np.array(sorted(chosen), dtype=np.int64)
    probability = np.bincount(distance[kept].argmin(axis=0), weights=scenarios.probability, minlength=len(kept))
    return kept, probability.astype(np.float64)
