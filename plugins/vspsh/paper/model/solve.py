"""Steps 2 and 3 of Algorithm 2: build the chosen model, and solve it."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from ortools.math_opt.model_pb2 import ModelProto

from vspsh.bidding.day_ahead.solvers import SolverResult, Solvers, Tuning
from vspsh.common.types import Floats
from vspsh.errors import InfeasibleError
from vspsh.paper.model.compact import CompactModel
from vspsh.paper.model.decomposition import decompose
from vspsh.paper.model.literal import LiteralModel
from vspsh.paper.model.moves import list_moves
from vspsh.paper.model.problem import Problem, Schedule
from vspsh.plant.options import PaperModelName, SolverOptions


def solve_problem(
    problem: Problem, name: PaperModelName, options: SolverOptions, spent_s: Callable[[], float] = lambda: 0.0
) -> tuple[Schedule, SolverResult, Callable[[], ModelProto]]:
    """Solve the literal or the compact model. `spent_s` tells how much of the time limit has gone before the solver."""
    all_integer, bound_usd = options.name == "cp-sat", math.inf
    model: LiteralModel | CompactModel
    tuning: Tuning
    if name == "literal":
        model, tuning = LiteralModel(problem, all_integer=all_integer), "full"
    else:
        scenarios, hours = problem.shape
        moves = [[list_moves(problem, scenario, hour) for hour in range(hours)] for scenario in range(scenarios)]
        relaxed = None
        if options.warm_start:
            relaxed = decompose(problem, moves, options.gap, lambda: spent_s() > options.time_limit_s)
            if (bound_usd := float(problem.scenarios.probability @ relaxed.max_usd)) == -math.inf:
                raise _unreachable_final_level(problem)
        model = CompactModel(problem, moves, relaxed, all_integer=all_integer)
        tuning = "lean" if model.warm_start is None else "bare"

    proto, solvers = model.proto, Solvers(options, spent_s=spent_s())
    result = solvers.solve(proto, tuning, warm_start=model.warm_start, branch_first=model.mode_variables)
    if result.values is not None:
        bound_usd = min(bound_usd, result.bound_usd)
    if not (solutions := [values for values in (result.values, model.warm_start) if values is not None]):
        failure = solvers.failure(result)
        raise _unreachable_final_level(problem) if isinstance(failure, InfeasibleError) else failure
    best = max(solutions, key=partial(_objective_usd, proto))
    size = {"variables": len(proto.variables.ids), "constraints": len(proto.linear_constraints.ids)}
    return model.read(best), solvers.result(_objective_usd(proto, best), bound_usd, **size), model.export


def _objective_usd(model: ModelProto, values: Floats) -> float:
    terms = model.objective.linear_coefficients
    return float(model.objective.offset + values[list(terms.ids)] @ np.array(terms.values))


def _unreachable_final_level(problem: Problem) -> InfeasibleError:
    """Explain an infeasible model. Without a final level, rest is always feasible."""
    return InfeasibleError(
        f"no schedule takes every scenario from {problem.initial_level_mwh:,.1f} MWh to the final level of "
        f"{problem.final_mwh:,.1f} MWh. Lower strategy.paper.final_mwh."
    )
