"""Steps 2 and 3 of Algorithm 2: build the chosen model, and solve it."""

import math
from collections.abc import Callable

import numpy as np
from ortools.math_opt.python import mathopt

from vspsh.errors import InfeasibleError
from vspsh.model.solvers import SolverResult, Solvers, Tuning
from vspsh.paper.model.compact import CompactModel
from vspsh.paper.model.decomposition import decompose
from vspsh.paper.model.literal import LiteralModel
from vspsh.paper.model.moves import list_moves
from vspsh.paper.model.problem import Problem, Schedule
from vspsh.plant.options import PaperModelName, SolverOptions


def solve_problem(
    problem: Problem, name: PaperModelName, options: SolverOptions, spent_s: Callable[[], float] = lambda: 0.0
) -> tuple[Schedule, SolverResult, mathopt.Model]:
    """Solve the literal or the compact model. `spent_s` tells how much of the time limit has gone before the solver."""
    all_integer, bound_usd = options.name == "cp-sat", math.inf
    model: LiteralModel | CompactModel
    tuning: Tuning
    if name == "literal":
        model, tuning = LiteralModel(problem, all_integer=all_integer), "full"
        warm_start = model.resting_values()
    else:
        scenarios, hours = problem.shape
        moves = [[list_moves(problem, scenario, hour) for hour in range(hours)] for scenario in range(scenarios)]
        model, warm_start = CompactModel(problem, moves, all_integer=all_integer), None
        if options.warm_start:
            relaxed = decompose(problem, moves, options.gap, lambda: spent_s() > options.time_limit_s)
            if (bound_usd := float(problem.scenarios.probability @ relaxed.max_usd)) == -math.inf:
                raise _unreachable_final_level(problem)
            model.add_bounds(relaxed)
            warm_start = model.values_of(relaxed.paths) if relaxed.paths else None
        tuning = "bare" if warm_start else "lean"

    milp, solvers = model.milp, Solvers(options, spent_s=spent_s())
    milp.maximize(objective_usd := model.objective_usd)
    variables = sorted(milp.variables(), key=lambda variable: variable.id)
    hint = np.array([warm_start[variable] for variable in variables]) if warm_start else None
    result = solvers.solve(
        milp.export_model(), tuning, warm_start=hint, branch_first=(mode.id for mode in model.mode_variables)
    )
    solutions = [warm_start] if warm_start else []
    if result.values is not None:
        solutions.insert(0, dict(zip(variables, result.values.tolist(), strict=True)))
        bound_usd = min(bound_usd, result.bound_usd)
    if not solutions:
        failure = solvers.failure(result)
        raise _unreachable_final_level(problem) if isinstance(failure, InfeasibleError) else failure
    profits_usd = [float(mathopt.evaluate_expression(objective_usd, values)) for values in solutions]
    size = {"variables": milp.get_num_variables(), "constraints": milp.get_num_linear_constraints()}
    return model.read(solutions[np.argmax(profits_usd)]), solvers.result(max(profits_usd), bound_usd, **size), milp


def _unreachable_final_level(problem: Problem) -> InfeasibleError:
    """Explain an infeasible model. Without a final level, rest is always feasible."""
    return InfeasibleError(
        f"no schedule takes every scenario from {problem.initial_level_mwh:,.1f} MWh to the final level of "
        f"{problem.final_mwh:,.1f} MWh. Lower strategy.paper.final_mwh."
    )
