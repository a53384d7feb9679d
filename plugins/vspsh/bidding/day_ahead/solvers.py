"""Run SCIP, CP-SAT and GLOP, with the same answer every time."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal, NamedTuple

import numpy as np
from ortools.math_opt.callback_pb2 import CallbackRegistrationProto
from ortools.math_opt.core.python import solver as core
from ortools.math_opt.model_parameters_pb2 import ModelSolveParametersProto
from ortools.math_opt.model_pb2 import ModelProto
from ortools.math_opt.parameters_pb2 import SolverInitializerProto
from ortools.math_opt.python import mathopt
from ortools.math_opt.result_pb2 import SolveResultProto
from ortools.sat.sat_parameters_pb2 import SatParameters
from pybind11_abseil.status import StatusNotOk

from vspsh.common.types import Floats
from vspsh.errors import InfeasibleError, NoSolutionError, SolverError
from vspsh.plant.options import SolverName, SolverOptions

Status = Literal["optimal", "work_limit", "time_limit"]  # optimal means within the gap that was asked for
# Cuts and deep presolving only slow a model that is already tight, so all but `full` turn them off. `bare` also turns
# off CP-SAT's presolve, after which it can search on although its warm start is within the gap. `branching` turns off
# SCIP's heuristics and strong branching, which cost more than the whole search of a model that is nearly decided.
# `proving` adds back what pays in the long search of a large model.
Tuning = Literal["full", "lean", "bare", "branching", "proving"]

ABSOLUTE_GAP_USD = 1.0  # without it, a day whose best profit is 0 would never close its gap
WIDE_GAP, WIDE_GAP_USD = 0.2, 100.0
EPSILON_USD = 1e-6
WORK_PER_NODE = 300_000  # about a hundredth of a second
BRANCHING = {
    "branching/pscost/priority": 100_000,
    "lp/scaling": 2,
    "misc/usesymmetry": 0,
    "presolving/maxrestarts": 0,
    "propagating/probing/maxprerounds": 0,
}
PROVING = {  # ten rounds of cuts at the root, and a little strong branching
    "separating/maxroundsroot": 10,
    "separating/maxrounds": 0,
    "branching/pscost/priority": 0,
    "branching/relpscost/initcand": 10,
    "branching/relpscost/inititer": 30,
    "branching/relpscost/maxlookahead": 4,
    "nodeselection/estimate/bestnodefreq": 2,  # every other dive starts at the node that holds the bound up
}

_solve: Callable[..., SolveResultProto] = core.solve


@dataclass(frozen=True)
class SolverResult:
    status: Status
    objective_usd: float
    bound_usd: float
    variables: int
    constraints: int
    nodes: int | None  # of branch and bound; CP-SAT reports none
    min_objective_usd: float = 0.0  # the gap of a day that is worth less is a share of this

    @property
    def gap(self) -> float:
        """The bound's excess over the objective, as a share of the objective."""
        scale_usd = max(abs(self.objective_usd), self.min_objective_usd, ABSOLUTE_GAP_USD)
        return max(0.0, self.bound_usd - self.objective_usd) / scale_usd

    @property
    def warnings(self) -> list[str]:
        return [] if self.status == "optimal" or self.fallbacks else [self._describe_stop()]

    @property
    def fallbacks(self) -> list[str]:
        """A gap so wide that the bids may be far from the best degrades the run."""
        is_wide = (
            self.status != "optimal" and self.bound_usd - self.objective_usd > WIDE_GAP_USD and self.gap > WIDE_GAP
        )
        return [f"{self._describe_stop()}, so the bids may be far from the best"] if is_wide else []

    def _describe_stop(self) -> str:
        limit = "work limit" if self.status == "work_limit" else "time limit, so another run may give other bids,"
        gap = f"with a gap of {self.gap:.2%}" if math.isfinite(self.gap) else "before it had any bound"
        return f"the solver stopped at its {limit} {gap}"


def is_within(gap: float, objective_usd: float, bound_usd: float, min_objective_usd: float = 0.0) -> bool:
    allowed_usd = max(gap * abs(objective_usd), gap * min_objective_usd, ABSOLUTE_GAP_USD)
    return bound_usd - objective_usd <= allowed_usd + EPSILON_USD


class Outcome(NamedTuple):
    """What one solve found."""

    values: Floats | None  # by variable
    bound_usd: float
    reason: mathopt.TerminationReason


class Solvers:
    """Solves that share a time limit. Models and solutions pass whole, for an object a variable costs as much again."""

    def __init__(self, options: SolverOptions, *, spent_s: float = 0.0, min_objective_usd: float = 0.0) -> None:
        self.options, self._min_objective_usd = options, min_objective_usd
        self._time_left = timedelta(seconds=options.time_limit_s - spent_s)
        self._timed_out, self._nodes, self._work = False, 0, 0

    @property
    def has_work_left(self) -> bool:
        """Whether another search may begin. Unlike seconds, pivots times rows are the same in every run."""
        return self._work < WORK_PER_NODE * self.options.scip_node_limit

    def solve_linear(self, model: ModelProto) -> Outcome:
        parameters = mathopt.SolveParameters(
            lp_algorithm=mathopt.LPAlgorithm.DUAL_SIMPLEX, presolve=mathopt.Emphasis.OFF
        )
        return self._run(model, mathopt.SolverType.GLOP, parameters, ModelSolveParametersProto())

    def solve(
        self,
        model: ModelProto,
        tuning: Tuning,
        *,
        name: SolverName | None = None,
        gap: float = 1.0,
        limit: float | None = None,
        warm_start: Floats | None = None,
        branch_first: Iterable[int] = (),
        share_of_time: float = 1.0,
    ) -> Outcome:
        """Solve a MILP, by default as the options say. `limit` counts work, so any machine stops at one solution."""
        options, gap = self.options, min(gap, self.options.gap)
        parameters = mathopt.SolveParameters(relative_gap_tolerance=gap, absolute_gap_tolerance=ABSOLUTE_GAP_USD)
        model_parameters = ModelSolveParametersProto()
        if warm_start is not None:
            model_parameters.solution_hints.add(variable_values={"ids": model.variables.ids, "values": warm_start})
        if (name or options.name) == "cp-sat":
            parameters.cp_sat = SatParameters(
                num_workers=1,  # several would race, and a race can end either way
                max_deterministic_time=limit or options.cp_sat_work_limit,
                search_branching=SatParameters.LP_SEARCH,
                linearization_level=2,
                add_lp_constraints_lazily=False,
                root_lp_iterations=20_000,
                mip_max_bound=1e10,  # the default would cut off a large reservoir's steps
            )
            if tuning == "bare":
                parameters.cp_sat.cp_model_presolve = False
            if tuning != "full":
                parameters.cp_sat.cp_model_probing_level = parameters.cp_sat.cut_level = 0
            return self._run(model, mathopt.SolverType.CP_SAT, parameters, model_parameters, share_of_time)
        # Only for SCIP: CP-SAT would round the objective this coarsely, and stop outside the gap.
        parameters.absolute_gap_tolerance = max(gap * self._min_objective_usd, ABSOLUTE_GAP_USD)
        parameters.node_limit = math.ceil(limit or options.scip_node_limit)
        if tuning != "full":
            parameters.presolve, parameters.cuts = mathopt.Emphasis.LOW, mathopt.Emphasis.OFF
            model_parameters.branching_priorities.ids.extend(first := sorted(branch_first))
            model_parameters.branching_priorities.values.extend([1] * len(first))
        if tuning in ("branching", "proving"):
            parameters.heuristics, parameters.gscip.bool_params["conflict/enable"] = mathopt.Emphasis.OFF, False
            parameters.gscip.int_params.update(BRANCHING)
            parameters.gscip.real_params["lp/rowrepswitch"] = -1  # by columns, one pivot can flip many bounds
        else:  # the default lets a bid pass its limit by 0.0003 MW
            parameters.gscip.real_params["numerics/feastol"] = 1e-8
        if tuning == "proving":
            parameters.presolve = parameters.cuts = None
            parameters.gscip.int_params.update(PROVING)
            parameters.gscip.real_params.update(
                {"branching/relpscost/maxreliable": 1, "branching/relpscost/sbiterquot": 0.25}
            )
        return self._run(model, mathopt.SolverType.GSCIP, parameters, model_parameters, share_of_time)

    def result(self, objective_usd: float, bound_usd: float, *, variables: int, constraints: int) -> SolverResult:
        is_optimal = is_within(self.options.gap, objective_usd, bound_usd, self._min_objective_usd)
        status: Status = "time_limit" if self._timed_out else "optimal" if is_optimal else "work_limit"
        nodes = self._nodes if self.options.name == "scip" else None
        return SolverResult(status, objective_usd, bound_usd, variables, constraints, nodes, self._min_objective_usd)

    def failure(self, outcome: Outcome) -> SolverError:
        """Return the error that says why a solve of the whole model gave no solution."""
        if outcome.reason is mathopt.TerminationReason.INFEASIBLE:
            return InfeasibleError(f"{self.options.name} proved the model infeasible.")
        cause = "its time limit" if self._timed_out else outcome.reason.name.lower().replace("_", " ")
        return NoSolutionError(
            f"{self.options.name} stopped with no solution ({cause}). "
            "Raise the limits in the plant file's [solver] table, or try the other solver."
        )

    def _run(
        self,
        model: ModelProto,
        solver: mathopt.SolverType,
        parameters: mathopt.SolveParameters,
        model_parameters: ModelSolveParametersProto,
        share_of_time: float = 1.0,
    ) -> Outcome:
        parameters.time_limit = max(share_of_time * self._time_left, timedelta())
        settings, no_callbacks = (parameters.to_proto(), model_parameters), (None, CallbackRegistrationProto(), None)
        try:
            result = _solve(model, solver.value, SolverInitializerProto(), *settings, *no_callbacks, None)
        except StatusNotOk as cause:
            raise SolverError(f"{solver.name} rejected the model: {cause}") from cause
        self._time_left -= result.solve_stats.solve_time.ToTimedelta()
        self._nodes += result.solve_stats.node_count
        self._work += result.solve_stats.simplex_iterations * len(model.linear_constraints.ids)
        reason = mathopt.TerminationReason(result.termination.reason)
        # Solvers give up slightly early when they expect to overrun.
        unused = parameters.time_limit - result.solve_stats.solve_time.ToTimedelta()
        nearly_out = unused.total_seconds() < 0.05 * self.options.time_limit_s
        self._timed_out |= nearly_out and reason is not mathopt.TerminationReason.OPTIMAL
        is_solved = reason in (mathopt.TerminationReason.OPTIMAL, mathopt.TerminationReason.FEASIBLE)
        values = np.array(result.solutions[0].primal_solution.variable_values.values) if is_solved else None
        return Outcome(values, result.termination.objective_bounds.dual_bound, reason)
