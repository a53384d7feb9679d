"""Keep a few scenarios that stand for many, by the distance between their energy price paths."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist, squareform

from vspsh.common.threads import one_thread
from vspsh.common.types import Floats, Ints
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.plant.options import ReductionName

BASELINE = 0


@dataclass(frozen=True)
class Reduction:
    method: ReductionName
    kept: Ints  # rising
    probability: Floats  # [kept scenario]
    transport_distance_usd_per_mwh: float  # the expected distance from a scenario to the nearest kept one
    nearest: Ints  # [scenario]: its place among the kept ones
    keeps_mean: bool = False  # whether a kept path moves to the mean of those that it stands for

    def apply(self, scenarios: Scenarios) -> Scenarios:
        if self.keeps_mean and len(self.kept) < len(scenarios):
            return scenarios.averaged((self.nearest == np.arange(len(self.kept))[:, None]) * scenarios.probability)
        return scenarios.keeping(self.kept, self.probability)


@one_thread()
def reduce_scenarios(
    scenarios: Scenarios, count: int, method: ReductionName = "fast_forward", *, keep_baseline: bool = False
) -> Reduction:
    """Keep one scenario at a time. Every scenario then gives its probability to the nearest kept one.

    `farthest` is the paper's Algorithm 1. It takes the scenario with the most probability × distance to those kept.
    `fast_forward` is Heitsch and Römisch's. It takes the one that leaves the least transport distance.
    Either starts from the baseline or else the most central scenario, and stops early if the rest are exact copies.
    """
    paths, probability = scenarios.energy_usd_per_mwh, scenarios.probability
    distance = squareform(pdist(paths))
    if np.count_nonzero(distance == 0) > len(paths) and (later := scenarios.lookahead_usd_per_mwh).size:
        # They are alike today, but not in their water value.
        distance = np.where(distance == 0, squareform(pdist(later)), distance)
    chosen = [BASELINE if keep_baseline else int((distance * probability).sum(axis=1).argmin())]
    to_nearest = distance[chosen[0]]
    saved = np.maximum(0, to_nearest[:, None] - distance)  # [scenario, the one that is kept next]
    while len(chosen) < count and to_nearest.any():
        merit = probability * to_nearest if method == "farthest" else probability @ saved
        chosen.append(int(np.where(to_nearest > 0, merit, -np.inf).argmax()))
        nearer = distance[chosen[-1]] < to_nearest
        to_nearest = np.minimum(to_nearest, distance[chosen[-1]])
        saved[nearer] = np.maximum(0, to_nearest[nearer, None] - distance[nearer])
    kept = np.array(sorted(chosen), dtype=np.int64)
    nearest = distance[kept].argmin(axis=0)
    gathered = np.bincount(nearest, weights=probability, minlength=len(kept))
    return Reduction(method, kept, gathered.astype(np.float64), float(probability @ to_nearest), nearest)
