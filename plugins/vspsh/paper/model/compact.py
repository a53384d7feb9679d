"""The paper's model with the same optimum, and no big-M constant, bid price or ordering.

Each scenario picks one move an hour. A move carries the range of levels that allow it, so neither head nor envelope
is needed either.
"""

from collections.abc import Callable, Sequence

import numpy as np
from ortools.math_opt.model_pb2 import ModelProto

from vspsh.bidding.day_ahead.expressions import LinearExpression
from vspsh.bidding.day_ahead.milp import Kind, Model
from vspsh.bidding.day_ahead.submodel import Submodel
from vspsh.common.types import Floats
from vspsh.paper.model.decomposition import Decomposition
from vspsh.paper.model.moves import Move, schedule_of, useful_modes
from vspsh.paper.model.one_scenario import MODES
from vspsh.paper.model.problem import Problem, Schedule

LEVEL_STEP_MWH = 1e-5
BOUND_STEP_USD = 0.01


class CompactModel:
    """`moves` is by scenario and hour. `relaxed` gives the model its bounds and its warm start."""

    def __init__(
        self,
        problem: Problem,
        moves: Sequence[Sequence[Sequence[Move]]],
        relaxed: Decomposition | None,
        *,
        all_integer: bool,
    ) -> None:
        self._problem, self._moves, self._all_integer = problem, moves, all_integer
        counts = np.array([[len(choices) for choices in hours] for hours in moves])
        self._is_move = np.arange(counts.max()) < counts[..., None]  # [scenario, hour, move]
        self._mode_of = self._table(lambda move: MODES.index(move.mode)).astype(int)
        self._profit_usd = self._table(lambda move: move.profit_usd)
        self._gain = self._count(self._table(lambda move: move.gain_mwh))

        self._model = model = Model(all_integer=all_integer)
        is_useful = np.array([np.isin(MODES, useful_modes(problem, hour)) for hour in range(problem.shape[1])])
        self._mode = model.integer("mode", is_useful.shape, upper=is_useful)
        self._pick = model.integer("move", self._is_move.shape, upper=self._is_move)
        self._constrain_one_mode()
        self._level = self._constrain_levels()
        if relaxed:
            self._bound_each_scenario(relaxed)
        expected_usd = problem.scenarios.probability * (self._profit_usd * self._pick).sum_after(1)
        self._matrices = model.maximizing(expected_usd.sum_after(0))

        self._submodel = self._lay_out(named=False)
        self.proto = self._submodel.model
        self.mode_variables = self._submodel.among(np.isin(np.arange(len(self._matrices.kind)), self._mode.columns))
        self.warm_start = self._values_of(relaxed.paths) if relaxed and relaxed.paths else None

    def export(self) -> ModelProto:
        return self._lay_out(named=True).model

    def read(self, values: Floats) -> Schedule:
        picked = self._pick.at(self._submodel.by_column(values)).argmax(axis=2)
        return schedule_of(
            [[choices[at] for choices, at in zip(*path, strict=True)] for path in zip(self._moves, picked, strict=True)]
        )

    def _constrain_one_mode(self) -> None:
        """Σ modes = 1, and in every scenario Σ moves of a mode = that mode"""
        self._model.add_equal(self._mode.sum_after(1), LinearExpression.of(1), "one_mode", step=0)
        is_of_mode = self._mode_of[:, :, None] == np.arange(len(MODES))[:, None]  # [scenario, hour, mode, move]
        self._model.add_equal((is_of_mode * self._pick[:, :, None]).sum_after(3), self._mode, "one_move", step=0)

    def _constrain_levels(self) -> LinearExpression:
        """the move's lowest ≤ level[t] ≤ its highest, and level[t+1] = level[t] + its gain

        Levels count from the initial one, to keep the numbers small.
        """
        model, reservoir, initial_mwh = self._model, self._problem.reservoir, self._problem.initial_level_mwh
        scenarios, hours = self._problem.shape
        # Wider than the reservoir, whose bounds the moves already hold.
        room = self._count(np.array([[reservoir.min_mwh - 1], [reservoir.max_mwh + 1]]) - initial_mwh)
        level = model.auxiliary("level", (scenarios, hours + 1), *(room * (np.arange(hours + 1) > 0)), step=1)
        lowest = self._count(self._table(lambda move: move.lowest_mwh - initial_mwh))
        highest = self._count(self._table(lambda move: move.highest_mwh - initial_mwh))
        model.add(level[:, :-1] >= (lowest * self._pick).sum_after(2), "above_lowest")
        model.add(level[:, :-1] <= (highest * self._pick).sum_after(2), "below_highest")
        model.add_equal(level[:, 1:], level[:, :-1] + (self._gain * self._pick).sum_after(2), "water_balance", step=0)
        return level

    def _bound_each_scenario(self, relaxed: Decomposition) -> None:
        """Bound each scenario's profit plus bonus. This cuts off no solution, and much of the relaxation."""
        earned_usd = self._profit_usd + np.take_along_axis(relaxed.bonus_usd, self._mode_of, axis=2)
        max_usd = relaxed.max_usd + self._problem.shape[1] * BOUND_STEP_USD  # room for each hour's rounding
        earned = (self._count(earned_usd, BOUND_STEP_USD) * self._pick).sum_after(1)
        self._model.add(earned <= self._count(max_usd, BOUND_STEP_USD), "bound")

    def _values_of(self, paths: Sequence[Sequence[Move]]) -> Floats:
        values = np.zeros(len(self._matrices.kind))
        for scenario, path in enumerate(paths):
            for hour, move in enumerate(path):
                values[self._mode[hour, MODES.index(move.mode)].columns] = 1
                values[self._pick[scenario, hour, self._moves[scenario][hour].index(move)].columns] = 1
        values[self._level[:, 1:].columns[..., 0]] = (self._gain * self._pick).sum_after(2).at(values).cumsum(axis=1)
        return self._submodel.by_variable(values)

    def _table(self, figure: Callable[[Move], float]) -> Floats:
        """Return a figure by [scenario, hour, move], and 0 where an hour has fewer moves."""
        table = np.zeros(self._is_move.shape)
        table[self._is_move] = [figure(move) for hours in self._moves for choices in hours for move in choices]
        return table

    def _count(self, amount: Floats, step: float = LEVEL_STEP_MWH) -> Floats:
        """Count in whole steps for CP-SAT. Left to round by itself, it can reject a feasible warm start."""
        return np.rint(amount / step) if self._all_integer else amount

    def _lay_out(self, *, named: bool) -> Submodel:
        matrices = self._matrices
        integer = (matrices.kind == Kind.BINARY) | self._all_integer
        return Submodel(matrices, matrices.lower, matrices.upper, integer, named=named)
