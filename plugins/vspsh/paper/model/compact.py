"""The paper's model with the same optimum, and no big-M constant, bid price or ordering.

Each scenario picks one move an hour. A move carries the range of levels that allow it, so neither head nor envelope
is needed either.
"""

from collections.abc import Sequence
from itertools import accumulate

from ortools.math_opt.python import mathopt
from ortools.math_opt.python.mathopt import LinearTypes, fast_sum

from vspsh.paper.model.decomposition import Decomposition
from vspsh.paper.model.moves import Move, schedule_of, useful_modes
from vspsh.paper.model.one_scenario import MODES
from vspsh.paper.model.problem import Problem, Schedule

Values = dict[mathopt.Variable, float]

LEVEL_STEP_MWH = 1e-5
BOUND_STEP_USD = 0.01


class CompactModel:
    def __init__(self, problem: Problem, moves: Sequence[Sequence[Sequence[Move]]], *, all_integer: bool) -> None:
        self.milp = milp = mathopt.Model()
        self._problem, self._all_integer = problem, all_integer
        self._modes = [
            {mode: milp.add_binary_variable(name=f"{mode}[{hour}]") for mode in useful_modes(problem, hour)}
            for hour in range(problem.shape[1])
        ]
        self._picks = [
            [
                [
                    (move, milp.add_binary_variable(name=f"move[{scenario},{hour},{at}]"))
                    for at, move in enumerate(choices)
                ]
                for hour, choices in enumerate(hours)
            ]
            for scenario, hours in enumerate(moves)
        ]
        self.mode_variables = [chosen for modes in self._modes for chosen in modes.values()]
        self._constrain_one_mode()
        self._levels = [self._constrain_levels(scenario) for scenario in range(len(moves))]

    @property
    def objective_usd(self) -> LinearTypes:
        return fast_sum(
            probability * move.profit_usd * pick
            for probability, hours in zip(map(float, self._problem.scenarios.probability), self._picks, strict=True)
            for picks in hours
            for move, pick in picks
        )

    def _constrain_one_mode(self) -> None:
        """Σ modes = 1, and in every scenario Σ moves of a mode = that mode"""
        for hour, modes in enumerate(self._modes):
            self.milp.add_linear_constraint(fast_sum(modes.values()) == 1, name=f"one_mode[{hour}]")
            for scenario, hours in enumerate(self._picks):
                for mode, chosen in modes.items():
                    picked = fast_sum(pick for move, pick in hours[hour] if move.mode is mode)
                    self.milp.add_linear_constraint(picked == chosen, name=f"one_move[{scenario},{hour},{mode}]")

    def _constrain_levels(self, scenario: int) -> list[mathopt.Variable]:
        """the move's lowest ≤ level[t] ≤ its highest, and level[t+1] = level[t] + its gain

        Returns the level at the end of each hour. Levels count from the initial one, to keep the numbers small.
        """
        milp, reservoir, initial_level_mwh = self.milp, self._problem.reservoir, self._problem.initial_level_mwh
        # Wider than the reservoir, whose bounds the moves already hold.
        lower, upper = (
            self._count(reservoir.min_mwh - initial_level_mwh - 1),
            self._count(reservoir.max_mwh - initial_level_mwh + 1),
        )
        levels: list[mathopt.Variable] = []
        for hour, picks in enumerate(self._picks[scenario]):
            label, level = f"{scenario},{hour}", levels[-1] if levels else 0.0
            lowest = fast_sum(self._count(move.lowest_mwh - initial_level_mwh) * pick for move, pick in picks)
            highest = fast_sum(self._count(move.highest_mwh - initial_level_mwh) * pick for move, pick in picks)
            gain = fast_sum(self._count(move.gain_mwh) * pick for move, pick in picks)
            after = milp.add_variable(lb=lower, ub=upper, is_integer=self._all_integer, name=f"level[{label}]")
            milp.add_linear_constraint(level >= lowest, name=f"above_lowest[{label}]")
            milp.add_linear_constraint(level <= highest, name=f"below_highest[{label}]")
            milp.add_linear_constraint(after == level + gain, name=f"water_balance[{label}]")
            levels.append(after)
        return levels

    def _count(self, amount: float, step: float = LEVEL_STEP_MWH) -> float:
        """Count in whole steps for CP-SAT. Left to round by itself, it can reject a feasible warm start."""
        return round(amount / step) if self._all_integer else amount

    def add_bounds(self, relaxed: Decomposition) -> None:
        """Bound each scenario's profit plus bonus. This cuts off no solution, and much of the relaxation."""
        for scenario, hours in enumerate(self._picks):
            bonus_usd = [dict(zip(MODES, hour, strict=True)) for hour in relaxed.bonus_usd[scenario].tolist()]
            earned = fast_sum(
                self._count(move.profit_usd + bonus_usd[hour][move.mode], BOUND_STEP_USD) * pick
                for hour, picks in enumerate(hours)
                for move, pick in picks
            )
            max_usd = float(relaxed.max_usd[scenario]) + len(hours) * BOUND_STEP_USD  # room for each hour's rounding
            self.milp.add_linear_constraint(earned <= self._count(max_usd, BOUND_STEP_USD), name=f"bound[{scenario}]")

    def values_of(self, paths: Sequence[Sequence[Move]]) -> Values:
        values: dict[mathopt.Variable, float] = {
            chosen: float(mode is move.mode)
            for modes, move in zip(self._modes, paths[0], strict=True)
            for mode, chosen in modes.items()
        }
        for path, hours, levels in zip(paths, self._picks, self._levels, strict=True):
            values |= zip(levels, accumulate(self._count(move.gain_mwh) for move in path), strict=True)
            for taken, picks in zip(path, hours, strict=True):
                values |= {pick: float(move is taken) for move, pick in picks}
        return values

    def read(self, values: Values) -> Schedule:
        return schedule_of(
            [[next(move for move, pick in picks if values[pick] > 0.5) for picks in hours] for hours in self._picks]
        )
