"""Solve a program on SCIP or CP-SAT, with the same answer every time.

Both solvers are slow to find a good solution of the whole model, and quick to confirm one. So:

1. Solve the linear relaxation, which gives a bound.
2. Keep the binaries that it left whole, and let SCIP settle the rest, with MW still continuous.
   If SCIP is the chosen solver and that is not within the gap, it searches again with every binary free.
3. Keep those binaries, and let the chosen solver move each MW to a nearby whole tenth.
4. Give the chosen solver the whole model and that start. SCIP skips this if the start is already within the gap.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from ortools.math_opt.python import mathopt
from ortools.sat.sat_parameters_pb2 import SatParameters

from vspsh.errors import SolverError
from vspsh.optimize.program import Linear, Program
from vspsh.plant import SolverName, SolverOptions

Values = dict[mathopt.Variable, float]
Status = Literal["optimal", "work_limit", "time_limit"]  # optimal means within the gap that was asked for

ABSOLUTE_GAP_USD = 1.0  # without it, a day whose best profit is 0 would never close its gap
START_GAP = 0.0005
START_NODE_LIMIT = 500
START_WORK_LIMIT = 1.0
NEARBY_TENTHS = (0, 2, 20)  # how far beyond plain rounding to look, in turn
_WHOLE = 1e-6


@dataclass(frozen=True)
class SolveReport:
    status: Status
    objective_usd: float
    bound_usd: float

    @property
    def gap(self) -> float:
        """(bound − objective) ÷ objective"""
        return max(0.0, self.bound_usd - self.objective_usd) / max(abs(self.objective_usd), ABSOLUTE_GAP_USD)


@dataclass(frozen=True)
class Solution:
    report: SolveReport
    values: Values

    def value_of(self, expression: Linear) -> float:
        return float(mathopt.evaluate_expression(expression, self.values))


def maximize(program: Program, objective_usd: Linear, options: SolverOptions) -> Solution:
    program.model.maximize(objective_usd)
    search = _Search(program, options)
    best, bound_usd = search.find_start() if options.warm_start else (None, math.inf)

    if options.name == "cp-sat" or not (best and _is_within(options.gap, best.objective_value(), bound_usd)):
        result = search.solve_whole(best.variable_values() if best else None)
        if result.has_primal_feasible_solution():
            bound_usd = min(bound_usd, result.best_objective_bound())
            best = max(result, best or result, key=lambda found: found.objective_value())
        elif not best:
            cause = "its time limit" if search.timed_out else result.termination.reason.name.lower().replace("_", " ")
            raise SolverError(
                f"{options.name} stopped with no solution ({cause}). "
                "Raise the limits in the plant file's [solver] table, or try the other solver."
            )

    status: Status = "optimal" if _is_within(options.gap, best.objective_value(), bound_usd) else "work_limit"
    report = SolveReport("time_limit" if search.timed_out else status, best.objective_value(), bound_usd)
    return Solution(report, best.variable_values())


def _is_within(gap: float, objective_usd: float, bound_usd: float) -> bool:
    return bound_usd - objective_usd <= max(gap * abs(objective_usd), ABSOLUTE_GAP_USD) + _WHOLE


class _Search:
    """Solves of one program that share a time limit."""

    def __init__(self, program: Program, options: SolverOptions) -> None:
        self._program, self._options = program, options
        self._time_left = timedelta(seconds=options.time_limit_s)
        self.timed_out = False

    def find_start(self) -> tuple[mathopt.SolveResult | None, float]:
        """A solution of the whole model, if steps 1 to 3 find one, and a bound on the best."""
        with _continuous(self._program.tenths + self._program.steps):
            modes, bound_usd = self._find_modes()
        return self._round(modes.variable_values()) if modes else None, bound_usd

    def _find_modes(self) -> tuple[mathopt.SolveResult | None, float]:
        binaries, options = self._program.binaries, self._options
        with _continuous(binaries):
            relaxed = self._run(mathopt.SolverType.GLOP, mathopt.SolveParameters())
        if relaxed.termination.reason != mathopt.TerminationReason.OPTIMAL:
            return None, math.inf
        bound_usd = relaxed.objective_value()
        with _within(_around(relaxed.variable_values(), binaries, 0)):
            modes = self._solve("scip", START_GAP, START_NODE_LIMIT)
        if not modes.has_primal_feasible_solution():
            return None, bound_usd

        gap = max(0.0, options.gap - START_GAP)  # rounding needs some of it
        if options.name == "scip" and not _is_within(gap, modes.objective_value(), bound_usd):
            freed = self._solve("scip", gap, options.scip_node_limit, modes.variable_values())
            if freed.has_primal_feasible_solution():
                return freed, min(bound_usd, freed.best_objective_bound())
        return modes, bound_usd

    def _round(self, values: Values) -> mathopt.SolveResult | None:
        program = self._program
        limit = START_NODE_LIMIT if self._options.name == "scip" else START_WORK_LIMIT
        for reach in NEARBY_TENTHS:
            with _within(_around(values, program.binaries, 0) | _around(values, program.tenths, reach)):
                rounded = self._solve(self._options.name, START_GAP, limit)
            if rounded.has_primal_feasible_solution():
                return rounded
        return None

    def solve_whole(self, start: Values | None) -> mathopt.SolveResult:
        options = self._options
        limit = options.scip_node_limit if options.name == "scip" else options.cp_sat_work_limit
        return self._solve(options.name, options.gap, limit, start, whole=True)

    def _solve(
        self, name: SolverName, gap: float, limit: float, start: Values | None = None, *, whole: bool = False
    ) -> mathopt.SolveResult:
        """`limit` counts work, not seconds, so a slower machine stops at the same solution."""
        parameters = mathopt.SolveParameters(
            relative_gap_tolerance=min(gap, self._options.gap), absolute_gap_tolerance=ABSOLUTE_GAP_USD
        )
        advice = mathopt.ModelSolveParameters(solution_hints=[mathopt.SolutionHint(start)] if start else [])
        if name == "cp-sat":
            parameters.cp_sat = SatParameters(
                num_workers=1,  # several would race, and a race can end either way
                max_deterministic_time=limit,
                search_branching=SatParameters.LP_SEARCH,
                linearization_level=2,
                add_lp_constraints_lazily=False,
                root_lp_iterations=20_000,
                cp_model_probing_level=0,
                cut_level=0,
                mip_max_bound=1e10,  # the default would cut off a large reservoir's steps
            )
            return self._run(mathopt.SolverType.CP_SAT, parameters, advice)
        parameters.node_limit = int(limit)
        parameters.presolve, parameters.cuts = mathopt.Emphasis.LOW, mathopt.Emphasis.OFF
        parameters.heuristics = None if whole else mathopt.Emphasis.LOW  # None is SCIP's default
        parameters.gscip.real_params["numerics/feastol"] = 1e-8  # the default lets a bid pass its limit by 0.0003 MW
        advice.branching_priorities = dict.fromkeys(self._program.binaries, 1)
        return self._run(mathopt.SolverType.GSCIP, parameters, advice)

    def _run(
        self,
        solver: mathopt.SolverType,
        parameters: mathopt.SolveParameters,
        advice: mathopt.ModelSolveParameters | None = None,
    ) -> mathopt.SolveResult:
        parameters.time_limit = max(self._time_left, timedelta())
        try:
            result = mathopt.solve(self._program.model, solver, params=parameters, model_params=advice)
        except Exception as cause:  # OR-Tools has no one type for these, and can fail while it words them
            words = cause.__context__ or cause
            raise SolverError(f"the solver refused the model. Is a number in the plant file extreme? {words}") from None
        self._time_left -= result.solve_time()
        # Solvers give up slightly early when they expect to overrun.
        nearly_out = self._time_left.total_seconds() < 0.05 * self._options.time_limit_s
        self.timed_out |= nearly_out and result.termination.reason != mathopt.TerminationReason.OPTIMAL
        return result


def _around(values: Values, variables: Sequence[mathopt.Variable], reach: int) -> dict[mathopt.Variable, range]:
    """The whole numbers either side of each value, and `reach` more."""
    return {
        variable: range(math.floor(values[variable] + _WHOLE) - reach, math.ceil(values[variable] - _WHOLE) + reach + 1)
        for variable in variables
    }


@contextmanager
def _within(ranges: Mapping[mathopt.Variable, range]) -> Iterator[None]:
    before = {variable: (variable.lower_bound, variable.upper_bound) for variable in ranges}
    for variable, (lower, upper) in before.items():
        variable.lower_bound, variable.upper_bound = max(lower, ranges[variable][0]), min(upper, ranges[variable][-1])
    yield
    for variable, bounds in before.items():
        variable.lower_bound, variable.upper_bound = bounds


@contextmanager
def _continuous(variables: Sequence[mathopt.Variable]) -> Iterator[None]:
    for variable in variables:
        variable.integer = False
    yield
    for variable in variables:
        variable.integer = True
