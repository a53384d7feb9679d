"""Solve the market model by relax-and-fix. Both solvers are slow to find a good solution, and quick to confirm one.

1. Solve the linear relaxation, which gives a bound.
2. Stack identical units, keep the binaries that are then 0 or 1, and let SCIP settle the rest, with MW continuous.
   If that is not within the gap, it searches again with every binary free, which also tightens the bound.
3. Keep those binaries, and let the chosen solver move each MW to a nearby whole tenth.
4. Give the chosen solver the whole model and that warm start. If that is already within the gap, SCIP skips
   this, and CP-SAT looks briefly for a better solution. Neither proves the bound again.
"""

import math

import numpy as np
from ortools.math_opt.model_pb2 import ModelProto
from ortools.math_opt.python import mathopt

from vspsh.common.types import Flags, Floats
from vspsh.model.milp import Kind, Matrices
from vspsh.model.solvers import SolverResult, Solvers, is_within
from vspsh.model.submodel import Submodel
from vspsh.model.symmetry import stack_commitments
from vspsh.plant.options import SolverOptions

WARM_START_GAP = 0.0005
WARM_START_LIMITS = {"scip": 500, "cp-sat": 1.0}
POLISH_WORK_LIMIT = 0.05
NEARBY_TENTHS = (0, 2, 20)  # how far beyond plain rounding to look, in turn
INTEGER_TOLERANCE = 1e-6


def maximize(matrices: Matrices, options: SolverOptions) -> tuple[Floats, SolverResult]:
    """Solve the model, and return the value of each column with the solver's result."""
    search, best, bound_usd = _Search(matrices, options), None, math.inf
    if options.warm_start:
        modes, bound_usd = search.relax()
        best = None if modes is None else search.round(modes)
    if best is None or not search.is_within(options.gap, best, bound_usd):
        best, bound_usd = search.finish(best, bound_usd)
    elif options.name == "cp-sat":
        best, bound_usd = search.finish(best, bound_usd, limit=min(POLISH_WORK_LIMIT, options.cp_sat_work_limit))
    constraints, variables = matrices.rows.shape
    return best, search.solvers.result(
        search.objective_usd(best), bound_usd, variables=variables, constraints=constraints
    )


def export_model(matrices: Matrices, options: SolverOptions) -> ModelProto:
    """Return the whole model as step 4 has it, with names."""
    integer = _integer_columns(matrices, options)
    return Submodel(matrices, matrices.lower, matrices.upper, integer, named=True).model


def _integer_columns(matrices: Matrices, options: SolverOptions) -> Flags:
    return np.asarray((matrices.kind != Kind.AUXILIARY) | (options.name == "cp-sat"))


class _Search:
    def __init__(self, matrices: Matrices, options: SolverOptions) -> None:
        self.solvers = Solvers(options, min_worth_usd=matrices.min_worth_usd)
        self._matrices, self._options = matrices, options
        self._binary, self._offer = matrices.kind == Kind.BINARY, matrices.kind == Kind.OFFER_MW
        self._integer = _integer_columns(matrices, options)

    def objective_usd(self, values: Floats) -> float:
        return float(self._matrices.objective @ values)

    def is_within(self, gap: float, values: Floats, bound_usd: float) -> bool:
        return is_within(gap, self.objective_usd(values), bound_usd, self._matrices.min_worth_usd)

    def relax(self) -> tuple[Floats | None, float]:
        """Do steps 1 and 2. Return a solution with integer binaries, if they find one, and a bound on the best."""
        linear = self._submodel(np.zeros_like(self._binary))
        relaxed = self.solvers.solve_linear(linear.model)
        if relaxed.values is None or relaxed.reason is not mathopt.TerminationReason.OPTIMAL:
            return None, math.inf
        bound_usd, modes = self.objective_usd(linear.by_column(relaxed.values)), None
        stacked = stack_commitments(linear.by_column(relaxed.values), self._matrices.interchangeable)
        fixed = self._submodel(self._binary, near=stacked)
        result = self.solvers.solve(
            fixed.model, "branching", name="scip", gap=WARM_START_GAP, limit=WARM_START_LIMITS["scip"]
        )
        if result.values is not None:
            modes = fixed.by_column(result.values)

        gap = max(0.0, self._options.gap - WARM_START_GAP)  # rounding needs some of it
        if modes is None or not self.is_within(gap, modes, bound_usd):
            freed = self._submodel(self._binary)
            warm_start = None if modes is None else freed.by_variable(modes)
            result = self.solvers.solve(
                freed.model, "lean" if modes is None else "branching", name="scip", gap=gap, warm_start=warm_start
            )
            if result.values is not None:
                return freed.by_column(result.values), min(bound_usd, result.bound_usd)
        return modes, bound_usd

    def round(self, modes: Floats) -> Floats | None:
        for reach in NEARBY_TENTHS:
            nearby = self._submodel(self._integer, near=modes, reach_tenths=reach)
            result = self.solvers.solve(
                nearby.model, "lean", gap=WARM_START_GAP, limit=WARM_START_LIMITS[self._options.name]
            )
            if result.values is not None:
                return nearby.by_column(result.values)
        return None

    def finish(self, warm_start: Floats | None, bound_usd: float, limit: float | None = None) -> tuple[Floats, float]:
        full = self._submodel(self._integer)
        hint = None if warm_start is None else full.by_variable(warm_start)
        result = self.solvers.solve(
            full.model, "lean", limit=limit, warm_start=hint, branch_first=full.among(self._binary)
        )
        if result.values is not None:
            solutions = [full.by_column(result.values), *([] if warm_start is None else [warm_start])]
            return max(solutions, key=self.objective_usd), min(bound_usd, result.bound_usd)
        if warm_start is None:
            raise self.solvers.failure(result)
        return warm_start, bound_usd

    def _submodel(self, integer: Flags, *, near: Floats | None = None, reach_tenths: int = 0) -> Submodel:
        """Make a submodel. `near` bounds each integer to its floor and ceiling, and MW `reach_tenths` wider."""
        lower, upper, step = self._matrices.lower, self._matrices.upper, self._matrices.step
        if near is not None:
            is_fixed, reach = integer & (self._binary | self._offer), reach_tenths * self._offer
            lower = np.where(
                is_fixed, np.maximum(lower, step * (np.floor(near / step + INTEGER_TOLERANCE) - reach)), lower
            )
            upper = np.where(
                is_fixed, np.minimum(upper, step * (np.ceil(near / step - INTEGER_TOLERANCE) + reach)), upper
            )
        return Submodel(self._matrices, lower, upper, integer)
