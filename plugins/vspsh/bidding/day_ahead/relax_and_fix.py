"""Solve the market model by relax-and-fix. Both solvers are slow to find a good solution, and quick to confirm one.

1. Solve a relaxation, which gives a bound: the linear one, or for identical units their pooled model.
2. Keep the binaries that it decides, and let SCIP settle the rest, with MW continuous.
   If that is not within the gap, it searches again with every binary free, which also tightens the bound.
3. Keep those binaries, and let the chosen solver move each MW to a nearby whole tenth.
4. Give the chosen solver the whole model and that warm start. If that is already within the gap, SCIP skips
   this, and CP-SAT looks briefly for a better solution. Neither proves the bound again.
"""

import math
from collections.abc import Iterator

import numpy as np
from ortools.math_opt.model_pb2 import ModelProto
from ortools.math_opt.python import mathopt

from vspsh.bidding.day_ahead.milp import Kind, Matrices
from vspsh.bidding.day_ahead.solvers import Outcome, SolverResult, Solvers, Tuning, is_within
from vspsh.bidding.day_ahead.submodel import Submodel
from vspsh.bidding.day_ahead.symmetry import Pool
from vspsh.common.types import Flags, Floats, Ints
from vspsh.plant.options import SolverOptions

WARM_START_GAP = 0.0005
WARM_START_LIMITS = {"scip": 500, "cp-sat": 1.0}
POOLED_TRIES = ((0.8, 0), (0.2, 1))  # the share of the gap, and by how many units a count may then be changed
SEARCH_SHARE_OF_TIME = 0.8  # without the rest, what the search found could not be rounded into bids
POLISH_WORK_LIMIT = 0.05
NEARBY_TENTHS = ((0, 0), (2, 0), (20, 20))  # how far beyond plain rounding to look in turn, and how far from 0 MW
INTEGER_TOLERANCE = 1e-6


def maximize(matrices: Matrices, options: SolverOptions) -> tuple[Floats, SolverResult]:
    """Solve the model, and return the value of each column with the solver's result."""
    search = _Search(matrices, options, Solvers(options, min_objective_usd=matrices.min_objective_usd))
    best, bound_usd = None, math.inf
    if options.warm_start:
        modes, bound_usd = search.relax(max(0.0, options.gap - WARM_START_GAP))  # rounding needs some of the gap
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


def _tighter(bound_usd: float, result: Outcome) -> float:
    return bound_usd if result.values is None else min(bound_usd, result.bound_usd)


class _Search:
    def __init__(self, matrices: Matrices, options: SolverOptions, solvers: Solvers) -> None:
        self._matrices, self._options, self.solvers = matrices, options, solvers
        self._binary, self._offer = matrices.kind == Kind.BINARY, matrices.kind == Kind.OFFER_MW
        self._integer = _integer_columns(matrices, options)

    def objective_usd(self, values: Floats) -> float:
        return float(self._matrices.objective @ values)

    def is_within(self, gap: float, values: Floats | None, bound_usd: float) -> bool:
        min_objective_usd = self._matrices.min_objective_usd
        return values is not None and is_within(gap, self.objective_usd(values), bound_usd, min_objective_usd)

    def relax(self, gap: float) -> tuple[Floats | None, float]:
        """Do steps 1 and 2. Return a solution with integer binaries, if they find one, and a bound on the best."""
        modes, bound_usd = None, math.inf
        for guide, guide_bound_usd in self._guides(gap):
            bound_usd = min(bound_usd, guide_bound_usd)
            if not self.is_within(gap, modes, bound_usd):
                fixed, limit = self._submodel(self._binary, near=guide), WARM_START_LIMITS["scip"]
                result = self.solvers.solve(fixed.model, "branching", name="scip", gap=WARM_START_GAP, limit=limit)
                modes = self._better(modes, fixed, result)
            if self.is_within(gap, modes, bound_usd):
                return modes, bound_usd
        if math.isinf(bound_usd):
            return None, bound_usd
        freed = self._submodel(self._binary)
        warm_start = None if modes is None else freed.by_variable(modes)
        tuning: Tuning = "lean" if modes is None else "branching"
        result = self.solvers.solve(
            freed.model, tuning, name="scip", gap=gap, warm_start=warm_start, share_of_time=SEARCH_SHARE_OF_TIME
        )
        return self._better(modes, freed, result), _tighter(bound_usd, result)

    def _guides(self, gap: float) -> Iterator[tuple[Floats, float]]:
        """Yield solutions of relaxations, each with its bound. A binary that they leave fractional is undecided."""
        if not self._matrices.twins:
            linear = self._submodel(np.zeros_like(self._binary))
            relaxed = self.solvers.solve_linear(linear.model)
            if relaxed.values is not None and relaxed.reason is mathopt.TerminationReason.OPTIMAL:
                yield (relaxation := linear.by_column(relaxed.values)), self.objective_usd(relaxation)
            return
        pool = Pool(self._matrices)
        for share_of_gap, leeway in POOLED_TRIES:
            counts, bound_usd = _Search(pool.matrices, self._options, self.solvers).relax(share_of_gap * gap)
            if counts is not None:
                yield pool.stacked(counts, leeway), bound_usd

    def _better(self, best: Floats | None, submodel: Submodel, result: Outcome) -> Floats | None:
        if result.values is None:
            return best
        return max([submodel.by_column(result.values), *([] if best is None else [best])], key=self.objective_usd)

    def round(self, modes: Floats) -> Floats | None:
        for tenths, tenths_from_zero in NEARBY_TENTHS:
            reach = np.where(modes > INTEGER_TOLERANCE, tenths, tenths_from_zero) * self._offer
            nearby = self._submodel(self._integer, near=modes, reach=reach)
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
        if (best := self._better(warm_start, full, result)) is None:
            raise self.solvers.failure(result)
        return best, _tighter(bound_usd, result)

    def _submodel(self, integer: Flags, *, near: Floats | None = None, reach: Ints | int = 0) -> Submodel:
        """Make a submodel. `near` bounds each integer to its floor and ceiling, and `reach` steps wider."""
        lower, upper, step = self._matrices.lower, self._matrices.upper, self._matrices.step
        if near is not None:
            is_fixed = integer & (self._binary | self._offer)
            lower = np.where(
                is_fixed, np.maximum(lower, step * (np.floor(near / step + INTEGER_TOLERANCE) - reach)), lower
            )
            upper = np.where(
                is_fixed, np.minimum(upper, step * (np.ceil(near / step - INTEGER_TOLERANCE) + reach)), upper
            )
        return Submodel(self._matrices, lower, upper, integer)
