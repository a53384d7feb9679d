"""A warm start and a bound for the compact model, by Lagrangian relaxation of the modes that scenarios share.

Let each scenario choose its own modes, and it is a small dynamic program. Pay it a bonus for some modes and fine it
for others, with the bonuses of each mode and hour averaging 0. Shared modes then earn no bonus on average, so the
scenarios' separate best results bound the optimum. Each round moves the bonuses toward the scenarios' agreement.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from vspsh.bidding.day_ahead.solvers import is_within
from vspsh.common.types import Floats
from vspsh.market.offers import Mode
from vspsh.paper.model.moves import Move
from vspsh.paper.model.one_scenario import MODES, Grid, OneScenario
from vspsh.paper.model.problem import Problem

MAX_ROUNDS = 60
GUESSED_LOSS = 0.05  # the cost of sharing modes, while a final level has ruled out all that were tried
MIN_CELLS, MAX_CELLS, REFINEMENT = 2**12, 2**18, 4
ONE_HOT = np.eye(len(MODES))  # a row for each mode


@dataclass(frozen=True)
class Decomposition:
    paths: list[list[Move]] | None  # [scenario][hour], with shared modes; unset if none were found
    bonus_usd: Floats  # [scenario, hour, mode]
    max_usd: Floats  # [scenario]: no path's profit plus bonus is higher


def decompose(
    problem: Problem, moves: Sequence[Sequence[Sequence[Move]]], gap: float, out_of_time: Callable[[], bool]
) -> Decomposition:
    """Run subgradient rounds until the best paths are within `gap` of the bound. `moves` is by scenario and hour."""
    probability = problem.scenarios.probability
    scenarios = [OneScenario(hours, problem.initial_level_mwh) for hours in moves]
    grid = Grid.covering(problem, MIN_CELLS)
    best = _BestShared(scenarios, probability, grid)
    best.try_modes(ONE_HOT[[MODES.index(Mode.OFF)] * problem.shape[1]])
    bonus_usd = np.zeros((*problem.shape, len(MODES)))
    tightest_usd, tightest_bonus_usd = np.full(len(scenarios), math.inf), bonus_usd

    for round_ in range(MAX_ROUNDS):
        solved = [scenario.solve(grid, bonus_usd[at]) for at, scenario in enumerate(scenarios)]
        bounds_usd, own_paths = zip(*solved, strict=True)
        bound_usd = float(probability @ bounds_usd)
        if bound_usd < probability @ tightest_usd:
            tightest_usd, tightest_bonus_usd = np.array(bounds_usd), bonus_usd
        if not all(own_paths):  # a final level is out of reach, or the grid's bound led to an infeasible path
            if bound_usd == -math.inf or grid.cells == MAX_CELLS or out_of_time():
                break
            grid = Grid.covering(problem, REFINEMENT * grid.cells)
            best.refine(grid)
            continue
        chosen = ONE_HOT[[[MODES.index(move.mode) for move in path] for path in own_paths]]
        votes = np.tensordot(probability, chosen, axes=1)
        best.try_modes(votes)
        best.try_modes(chosen[round_ % len(scenarios)])
        if out_of_time() or (best.paths and is_within(gap, best.profit_usd, probability @ tightest_usd)):
            break

        # The bound is loose for two reasons: the grid overrates each path, and the paths disagree.
        separate_usd = probability @ (_profits_usd(own_paths) + (bonus_usd * chosen).sum(axis=(1, 2)))
        shared_usd = best.profit_usd if best.paths else separate_usd - GUESSED_LOSS * abs(separate_usd)
        grid_error_usd, disagreement_usd = bound_usd - separate_usd, max(0.0, separate_usd - shared_usd)
        subgradient = chosen - votes
        if grid_error_usd > max(disagreement_usd, gap * abs(shared_usd) / 2) and grid.cells < MAX_CELLS:
            grid = Grid.covering(problem, REFINEMENT * grid.cells)
        elif np.allclose(subgradient * disagreement_usd, 0):
            break
        if not np.allclose(subgradient, 0):  # Polyak's step
            bonus_usd = bonus_usd - subgradient * disagreement_usd / (probability @ (subgradient**2).sum(axis=(1, 2)))
    return Decomposition(best.paths, tightest_bonus_usd, tightest_usd)


def _profits_usd(paths: Sequence[Sequence[Move]]) -> Floats:
    return np.array([sum(move.profit_usd for move in path) for path in paths])


class _BestShared:
    """The best paths so far in which all scenarios follow the same modes."""

    def __init__(self, scenarios: Sequence[OneScenario], probability: Floats, grid: Grid) -> None:
        self._scenarios, self._probability, self._grid = scenarios, probability, grid
        self._tried: set[tuple[int, ...]] = set()
        self.paths: list[list[Move]] | None = None
        self.profit_usd = -math.inf

    def refine(self, grid: Grid) -> None:
        self._grid, self._tried = grid, set()

    def try_modes(self, votes: Floats) -> None:
        """Hold every scenario to each hour's winner of `votes`, which is [hour, mode]."""
        modes = votes.argmax(axis=1)
        if tuple(modes) in self._tried:
            return
        self._tried.add(tuple(modes))
        only_usd = np.where(ONE_HOT[modes], 0.0, -np.inf)
        paths = [path for scenario in self._scenarios if (path := scenario.solve(self._grid, only_usd)[1])]
        if (
            len(paths) == len(self._scenarios)
            and (profit_usd := self._probability @ _profits_usd(paths)) > self.profit_usd
        ):
            self.paths, self.profit_usd = paths, float(profit_usd)
