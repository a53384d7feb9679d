"""Solve the `market` model. Both solvers are slow to find a good solution of it, and quick to confirm one. So:

1. Solve the linear relaxation, which gives a bound.
2. Keep the binaries that it left whole, and let SCIP settle the rest, with MW still continuous.
   If SCIP is the chosen solver and that is not within the gap, it searches again with every binary free.
3. Keep those binaries, and let the chosen solver move each MW to a nearby whole tenth.
4. Give the chosen solver the whole model and that start. SCIP skips this if the start is already within the gap.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from ortools.math_opt.python import mathopt

from vspsh.optimize.program import Linear, Program
from vspsh.optimize.solvers import Search, Solution, Values, is_within
from vspsh.options import SolverOptions

START_GAP = 0.0005
START_NODE_LIMIT = 500
START_WORK_LIMIT = 1.0
NEARBY_TENTHS = (0, 2, 20)  # how far beyond plain rounding to look, in turn
_WHOLE = 1e-6


def maximize(program: Program, objective_usd: Linear, options: SolverOptions) -> Solution:
    search = Search(program, objective_usd, options, "lean")
    if not options.warm_start:
        return search.finish(None)
    with _continuous(program.tenths + program.steps):
        modes, bound_usd = _find_modes(search)
    start = _round(search, modes) if modes else None
    if options.name == "scip" and start and is_within(options.gap, search.objective_at(start), bound_usd):
        return search.conclude(start, bound_usd)
    return search.finish(start, bound_usd)


def _find_modes(search: Search) -> tuple[Values | None, float]:
    """Whole binaries, if steps 1 and 2 find them, and a bound on the best solution."""
    binaries, options = search.program.binaries, search.options
    with _continuous(binaries):
        relaxed = search.solve_linear()
    if relaxed.termination.reason != mathopt.TerminationReason.OPTIMAL:
        return None, math.inf
    bound_usd = relaxed.objective_value()
    with _within(_around(relaxed.variable_values(), binaries, 0)):
        modes = search.solve("scip", START_GAP, START_NODE_LIMIT)
    if not modes.has_primal_feasible_solution():
        return None, bound_usd

    gap = max(0.0, options.gap - START_GAP)  # rounding needs some of it
    if options.name == "scip" and not is_within(gap, modes.objective_value(), bound_usd):
        freed = search.solve("scip", gap, options.scip_node_limit, modes.variable_values())
        if freed.has_primal_feasible_solution():
            return freed.variable_values(), min(bound_usd, freed.best_objective_bound())
    return modes.variable_values(), bound_usd


def _round(search: Search, values: Values) -> Values | None:
    program, name = search.program, search.options.name
    for reach in NEARBY_TENTHS:
        with _within(_around(values, program.binaries, 0) | _around(values, program.tenths, reach)):
            rounded = search.solve(name, START_GAP, START_NODE_LIMIT if name == "scip" else START_WORK_LIMIT)
        if rounded.has_primal_feasible_solution():
            return rounded.variable_values()
    return None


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
