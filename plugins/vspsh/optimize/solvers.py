"""Solve a program on SCIP or CP-SAT, with the same answer every time."""

import math
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from ortools.math_opt.python import mathopt
from ortools.sat.sat_parameters_pb2 import SatParameters

from vspsh.errors import InfeasibleError, SolverError
from vspsh.optimize.program import Linear, Program
from vspsh.options import SolverName, SolverOptions

Values = dict[mathopt.Variable, float]
Status = Literal["optimal", "work_limit", "time_limit"]  # optimal means within the gap that was asked for
# Cuts and deep presolving only slow a model that is already tight, so `lean` turns them off. `bare` also turns off
# CP-SAT's presolve, after which it can search on although its start is within the gap.
Tuning = Literal["full", "lean", "bare"]

ABSOLUTE_GAP_USD = 1.0  # without it, a day whose best profit is 0 would never close its gap
_DUST_USD = 1e-6


@dataclass(frozen=True)
class SolveReport:
    status: Status
    objective_usd: float
    bound_usd: float
    variables: int
    constraints: int
    nodes: int | None  # of branch and bound; CP-SAT reports none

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


def is_within(gap: float, objective_usd: float, bound_usd: float) -> bool:
    return bound_usd - objective_usd <= max(gap * abs(objective_usd), ABSOLUTE_GAP_USD) + _DUST_USD


class Search:
    """Solves of one program that share a time limit."""

    def __init__(
        self, program: Program, objective_usd: Linear, options: SolverOptions, tuning: Tuning, *, spent_s: float = 0.0
    ) -> None:
        self.program, self.options = program, options
        self._objective_usd, self._tuning = objective_usd, tuning
        self._time_left = timedelta(seconds=options.time_limit_s - spent_s)
        self._timed_out, self._nodes = False, 0
        program.model.maximize(objective_usd)

    def finish(self, start: Values | None, bound_usd: float = math.inf) -> Solution:
        """Give the chosen solver the whole model. `start` is a solution of it, and `bound_usd` is already proved."""
        options = self.options
        limit = options.scip_node_limit if options.name == "scip" else options.cp_sat_work_limit
        result = self.solve(options.name, options.gap, limit, start, whole=True)
        if result.has_primal_feasible_solution():
            best = max(result.variable_values(), start or result.variable_values(), key=self.objective_at)
            return self.conclude(best, min(bound_usd, result.best_objective_bound()))
        if start:
            return self.conclude(start, bound_usd)
        if result.termination.reason == mathopt.TerminationReason.INFEASIBLE:
            raise InfeasibleError(f"{options.name} proved the model infeasible.")
        cause = "its time limit" if self._timed_out else result.termination.reason.name.lower().replace("_", " ")
        raise SolverError(
            f"{options.name} stopped with no solution ({cause}). "
            "Raise the limits in the plant file's [solver] table, or try the other solver."
        )

    def conclude(self, values: Values, bound_usd: float) -> Solution:
        model, objective_usd = self.program.model, self.objective_at(values)
        status: Status = "optimal" if is_within(self.options.gap, objective_usd, bound_usd) else "work_limit"
        report = SolveReport(
            "time_limit" if self._timed_out else status,
            objective_usd,
            bound_usd,
            model.get_num_variables(),
            model.get_num_linear_constraints(),
            self._nodes if self.options.name == "scip" else None,
        )
        return Solution(report, values)

    def objective_at(self, values: Values) -> float:
        return float(mathopt.evaluate_expression(self._objective_usd, values))

    def solve_linear(self) -> mathopt.SolveResult:
        """The caller has made every variable continuous."""
        return self._run(mathopt.SolverType.GLOP, mathopt.SolveParameters())

    def solve(
        self, name: SolverName, gap: float, limit: float, start: Values | None = None, *, whole: bool = False
    ) -> mathopt.SolveResult:
        """`limit` counts work, not seconds, so a slower machine stops at the same solution."""
        parameters = mathopt.SolveParameters(
            relative_gap_tolerance=min(gap, self.options.gap), absolute_gap_tolerance=ABSOLUTE_GAP_USD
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
                mip_max_bound=1e10,  # the default would cut off a large reservoir's steps
            )
            if self._tuning == "bare":
                parameters.cp_sat.cp_model_presolve = False
            if self._tuning != "full":
                parameters.cp_sat.cp_model_probing_level = parameters.cp_sat.cut_level = 0
            return self._run(mathopt.SolverType.CP_SAT, parameters, advice)
        parameters.node_limit = int(limit)
        parameters.gscip.real_params["numerics/feastol"] = 1e-8  # the default lets a bid pass its limit by 0.0003 MW
        if self._tuning != "full":
            parameters.presolve, parameters.cuts = mathopt.Emphasis.LOW, mathopt.Emphasis.OFF
            parameters.heuristics = None if whole else mathopt.Emphasis.LOW  # None is SCIP's default
            advice.branching_priorities = dict.fromkeys(self.program.binaries, 1)
        return self._run(mathopt.SolverType.GSCIP, parameters, advice)

    def _run(
        self,
        solver: mathopt.SolverType,
        parameters: mathopt.SolveParameters,
        advice: mathopt.ModelSolveParameters | None = None,
    ) -> mathopt.SolveResult:
        parameters.time_limit = max(self._time_left, timedelta())
        try:
            result = mathopt.solve(self.program.model, solver, params=parameters, model_params=advice)
        except Exception as cause:  # OR-Tools has no one type for these, and can fail while it words them
            words = cause.__context__ or cause
            raise SolverError(f"the solver refused the model. Is a number in the plant file extreme? {words}") from None
        self._time_left -= result.solve_time()
        self._nodes += result.solve_stats.node_count
        # Solvers give up slightly early when they expect to overrun.
        nearly_out = self._time_left.total_seconds() < 0.05 * self.options.time_limit_s
        self._timed_out |= nearly_out and result.termination.reason != mathopt.TerminationReason.OPTIMAL
        return result
