"""One scenario by itself is a dynamic program over the level. It gives a bound on its profit, and a path near that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from vspsh.common.types import Floats, Ints
from vspsh.market.offers import Mode
from vspsh.paper.model.moves import TOLERANCE, Move
from vspsh.paper.model.problem import Problem

MODES = tuple(Mode)
PATHS_FOLLOWED = 100


@dataclass(frozen=True)
class Grid:
    """Equal cells that cover every level that the day can reach."""

    lowest_mwh: float
    width_mwh: float
    cells: int

    @classmethod
    def covering(cls, problem: Problem, cells: int) -> Self:
        max_mw = max(problem.generating.rating_mw, problem.pumping.rating_mw)
        reach_mwh = problem.shape[1] * max_mw / problem.efficiency
        lowest_mwh = max(problem.reservoir.min_mwh, problem.initial_level_mwh - reach_mwh) - 2 * TOLERANCE
        highest_mwh = min(problem.reservoir.max_mwh, problem.initial_level_mwh + reach_mwh) + 2 * TOLERANCE
        return cls(lowest_mwh, (highest_mwh - lowest_mwh) / cells, cells)

    def cell_of(self, level_mwh: Floats) -> Ints:
        return np.clip((level_mwh - self.lowest_mwh) // self.width_mwh, 0, self.cells - 1).astype(np.int64)


class OneScenario:
    """`bonus_usd` is [hour, mode]. It adds to the profit of each move in that mode, and −∞ forbids the mode."""

    def __init__(self, moves: Sequence[Sequence[Move]], initial_level_mwh: float) -> None:
        self._moves, self._opening_mwh = moves, np.array([initial_level_mwh])
        self._modes = [np.array([MODES.index(move.mode) for move in hour]) for hour in moves]
        self._tables = [
            np.array([(move.profit_usd, move.gain_mwh, move.lowest_mwh, move.highest_mwh) for move in hour]).T
            for hour in moves
        ]

    def solve(self, grid: Grid, bonus_usd: Floats) -> tuple[float, list[Move] | None]:
        """Return a bound on profit plus bonus that no path can pass, and the best path found, if any."""
        max_usd = self._bound_each_cell(grid, bonus_usd)
        return float(max_usd[0][grid.cell_of(self._opening_mwh)[0]]), self._follow(grid, bonus_usd, max_usd)

    def _bound_each_cell(self, grid: Grid, bonus_usd: Floats) -> list[Floats]:
        """Solve bound[t](cell) = max over moves of profit + bound[t+1](cell after the move).

        A move counts if any level in the cell allows it, and lands in the better of the two cells that it can reach.
        So the grid can only overstate a path's profit, and the result is a true bound.
        """
        max_usd = [np.zeros(grid.cells)]
        for hour in reversed(range(len(self._moves))):
            profit_usd, gain_mwh, lowest_mwh, highest_mwh = self._tables[hour]
            earned_usd = profit_usd + bonus_usd[hour, self._modes[hour]]
            later_usd, now_usd = max_usd[-1], np.full(grid.cells, -np.inf)
            either_usd = np.maximum(np.r_[-np.inf, later_usd], np.r_[later_usd, -np.inf])  # cell − 1, or cell
            shifts = (gain_mwh // grid.width_mwh).astype(int) + 1
            firsts = np.maximum(grid.cell_of(lowest_mwh), -shifts)
            ends = np.minimum(grid.cell_of(highest_mwh), grid.cells - shifts) + 1
            for at in np.flatnonzero((earned_usd > -np.inf) & (firsts < ends)):
                first, end, shift = firsts[at], ends[at], shifts[at]
                landing_usd = either_usd[first + shift : end + shift] if gain_mwh[at] else later_usd[first:end]
                np.maximum(now_usd[first:end], landing_usd + earned_usd[at], out=now_usd[first:end])
            max_usd.append(now_usd)
        return max_usd[::-1]

    def _follow(self, grid: Grid, bonus_usd: Floats, max_usd: Sequence[Floats]) -> list[Move] | None:
        """Go forward at exact levels, keeping the paths with the highest bounds, one to a cell."""
        level_mwh, so_far_usd, trail = self._opening_mwh, np.zeros(1), []
        for hour, (profit_usd, gain_mwh, lowest_mwh, highest_mwh) in enumerate(self._tables):
            paths, moves = np.nonzero((lowest_mwh <= level_mwh[:, None]) & (level_mwh[:, None] <= highest_mwh))
            level_mwh = level_mwh[paths] + gain_mwh[moves]
            so_far_usd = so_far_usd[paths] + (profit_usd + bonus_usd[hour, self._modes[hour]])[moves]
            cells = grid.cell_of(level_mwh)
            promise_usd = so_far_usd + max_usd[hour + 1][cells]
            ranked = np.argsort(-promise_usd, kind="stable")[: min(4 * PATHS_FOLLOWED, np.isfinite(promise_usd).sum())]
            kept = ranked[np.sort(np.unique(cells[ranked], return_index=True)[1])][:PATHS_FOLLOWED]
            if not kept.size:
                return None
            level_mwh, so_far_usd = level_mwh[kept], so_far_usd[kept]
            trail.append((paths[kept], moves[kept]))

        at, backwards = 0, []
        for (paths, moves), choices in zip(trail[::-1], self._moves[::-1], strict=True):
            backwards.append(choices[moves[at]])
            at = paths[at]
        return backwards[::-1]
