"""Solve the market model by relax-and-fix. Both solvers are slow to find a good solution, and quick to confirm one.

1. Solve a relaxation, which gives a bound: the linear one, or for identical units their pooled model.
2. Let SCIP settle the commitments in a few neighbourhoods of its solution, with MW continuous.
   If none is within the gap, it searches with every commitment free, which also tightens the bound.
3. Keep those commitments, and let the chosen solver move each MW to a nearby whole tenth.
4. Give the chosen solver the whole model and that warm start. SCIP does so only if rounding lost the gap.
   CP-SAT otherwise looks briefly for a better solution. Neither proves the bound again.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from ortools.math_opt.model_pb2 import ModelProto
from ortools.math_opt.python import mathopt

from vspsh.bidding.day_ahead.milp import Kind, Matrices
from vspsh.bidding.day_ahead.solvers import EPSILON_USD, Outcome, SolverResult, Solvers, is_within
from vspsh.bidding.day_ahead.submodel import Submodel
from vspsh.bidding.day_ahead.symmetry import Pool
from vspsh.common.types import Flags, Floats, Ints
from vspsh.plant.options import SolverOptions

WARM_START_GAP = 0.0005
WARM_START_LIMITS = {"scip": 500, "cp-sat": 1.0}
PLAIN_ROUNDING_SHARE = 0.1  # of those limits. If it does not succeed at once, it is nearly always infeasible.
NEIGHBOURHOOD_NODES = 300
ASSIGNMENT_GAP = 0.00005  # under the worth of one start
POOLED_SHARE_OF_GAP = 0.85  # the rest is for what is lost when counts become units
POOLED_SEARCHES = 2
SMALL_ROWS, USUAL_ROWS = 2000, 5000  # of a model of one unit, and of one whose search gets `scip_node_limit` nodes
SEARCH_SHARE_OF_TIME = 0.6  # without the rest, what the search found could not be rounded into bids
POLISH_WORK_LIMIT = 0.05
NEARBY_TENTHS = ((0, 0), (2, 0), (20, 20))  # how far beyond plain rounding to look in turn, and how far from 0 MW
INTEGER_TOLERANCE = 1e-6

Bounds = tuple[Floats, Floats]  # of each column


def maximize(matrices: Matrices, options: SolverOptions) -> tuple[Floats, SolverResult]:
    """Solve the model, and return the value of each column with the solver's result."""
    search = _Search(matrices, options, Solvers(options, min_objective_usd=matrices.min_objective_usd))
    best, modes, bound_usd = None, None, math.inf
    if options.warm_start:
        modes, bound_usd = search.relax(max(0.0, options.gap - WARM_START_GAP))  # rounding needs some of the gap
        best = None if modes is None else search.round(modes)
    # Where the search could not close the gap with MW continuous, it would do no better in tenths.
    was_within, is_within_gap = (search.is_within(options.gap, values, bound_usd) for values in (modes, best))
    if best is None or (was_within and not is_within_gap):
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
        self._offer, self._commitment, self._starts = (
            matrices.kind == kind for kind in (Kind.OFFER_MW, Kind.COMMITMENT, Kind.STARTS)
        )
        self._leading = self._starts | (matrices.kind == Kind.DIRECTION)  # they decide many commitments at once
        self._binary = ~self._offer & (matrices.kind != Kind.AUXILIARY)
        self._integer, self._bounds = _integer_columns(matrices, options), (matrices.lower, matrices.upper)

    def objective_usd(self, values: Floats) -> float:
        return float(self._matrices.objective @ values)

    def is_within(self, gap: float, values: Floats | None, bound_usd: float) -> bool:
        min_objective_usd = self._matrices.min_objective_usd
        return values is not None and is_within(gap, self.objective_usd(values), bound_usd, min_objective_usd)

    def relax(self, gap: float) -> tuple[Floats | None, float]:
        """Do steps 1 and 2. Return a solution with whole commitments, if they find one, and a bound on the best."""
        if self._matrices.twins:
            return self._relax_pooled(gap)
        return self._search(gap, *self._search_near_relaxation(gap))

    def _relax_pooled(self, gap: float) -> tuple[Floats | None, float]:
        """Counts lose a little when they become units, so the pooled model's own gap must be that much tighter."""
        pool = Pool(self._matrices)
        pooled, modes, pooled_gap = _Search(pool.matrices, self._options, self.solvers), None, POOLED_SHARE_OF_GAP * gap
        counts, bound_usd = pooled._search_near_relaxation(pooled_gap)
        shared, is_closed = None, True
        for searches_left in reversed(range(1 + POOLED_SEARCHES)):
            if counts is not None and counts is not shared:
                modes, shared = self._best_in(self._shared_out(pool, counts), gap, bound_usd, modes), counts
            if self.is_within(gap, modes, bound_usd) or not is_closed:
                return modes, bound_usd  # if the pooled model ran out of work, the whole one would too
            if modes is not None and counts is not None:
                lost = (pooled.objective_usd(counts) - self.objective_usd(modes)) / self._scale_usd(bound_usd)
                pooled_gap = POOLED_SHARE_OF_GAP * (gap - lost if lost < gap else gap)
            if searches_left:
                counts, bound_usd = pooled._search(pooled_gap, counts, bound_usd)
                is_closed = pooled.is_within(pooled_gap, counts, bound_usd)
        return self._search(gap, modes, bound_usd)

    def _scale_usd(self, bound_usd: float) -> float:
        return max(abs(bound_usd), self._matrices.min_objective_usd, 1.0)

    def _search_near_relaxation(self, gap: float) -> tuple[Floats | None, float]:
        if (relaxation := self._solve_linear(self._bounds)) is None:
            return None, math.inf
        bound_usd = self.objective_usd(relaxation)
        return self._best_in(self._neighbourhoods(relaxation), gap, bound_usd), bound_usd

    def _neighbourhoods(self, relaxation: Floats) -> Iterator[Bounds]:
        """Yield ever wider parts of the model in which to look for a solution like the relaxation's."""
        yield self._near(relaxation, self._binary)
        if (abs(relaxation - relaxation.round()) > INTEGER_TOLERANCE)[self._leading].any():
            decided = self._solve_linear(self._near(relaxation.round(), self._leading))
            relaxation = relaxation if decided is None else decided
            yield self._near(relaxation, self._binary)
        if self._leading.any():
            yield self._at_most(relaxation)

    def _shared_out(self, pool: Pool, counts: Floats) -> Iterator[Bounds]:
        """Yield ways to share the counts among the units. Without limits on runs and starts, the first is the best."""
        yield self._near(stacked := pool.stacked(counts), self._commitment)
        assignment = pool.assignment(counts)
        part = Submodel(assignment, assignment.lower, assignment.upper, self._binary)
        result = self.solvers.solve(part.model, "lean", name="scip", gap=ASSIGNMENT_GAP, limit=NEIGHBOURHOOD_NODES)
        assigned = stacked if result.values is None else part.by_column(result.values)
        yield self._near(assigned, self._commitment)
        yield self._at_most(assigned)

    def _at_most(self, values: Floats) -> Bounds:
        """Let a unit run only where it does in these values. It may rest, so there is nearly always a solution."""
        return self._matrices.lower, self._near(values, self._commitment)[1]

    def _best_in(
        self, neighbourhoods: Iterable[Bounds], gap: float, bound_usd: float, best: Floats | None = None
    ) -> Floats | None:
        """Search each in turn, until a solution is within the gap."""
        for bounds in neighbourhoods:
            part = Submodel(self._matrices, *bounds, self._binary)
            result = self.solvers.solve(
                part.model,
                "branching",
                name="scip",
                gap=WARM_START_GAP,
                limit=NEIGHBOURHOOD_NODES,
                branch_first=part.among(self._starts),
            )
            if self.is_within(gap, best := self._better(best, part, result), bound_usd):
                break
        return best

    def _search(self, gap: float, best: Floats | None, bound_usd: float) -> tuple[Floats | None, float]:
        """Free every commitment, unless the best solution so far is within the gap."""
        if self.is_within(gap, best, bound_usd):
            return best, bound_usd
        freed = Submodel(self._matrices, *self._bounds, self._binary)
        result = self.solvers.solve(
            freed.model,
            "proving" if freed.row_count > SMALL_ROWS else "branching",
            limit=self._node_limit(freed),
            name="scip",
            gap=gap,
            known_bound_usd=bound_usd,
            warm_start=None if best is None else freed.by_variable(best),
            branch_first=freed.among(self._starts),
            share_of_time=SEARCH_SHARE_OF_TIME,
        )
        return self._better(best, freed, result), _tighter(bound_usd, result)

    def _node_limit(self, part: Submodel) -> float:
        """A node's work grows with the square of the model's size."""
        return self._options.scip_node_limit * (USUAL_ROWS / max(SMALL_ROWS, part.row_count)) ** 2

    def _solve_linear(self, bounds: Bounds) -> Floats | None:
        linear = Submodel(self._matrices, *bounds, np.zeros_like(self._binary))
        result = self.solvers.solve_linear(linear.model)
        is_solved = result.values is not None and result.reason is mathopt.TerminationReason.OPTIMAL
        return linear.by_column(result.values) if result.values is not None and is_solved else None

    def _better(self, best: Floats | None, submodel: Submodel, result: Outcome) -> Floats | None:
        if result.values is None:
            return best
        found = submodel.by_column(result.values)
        return found if best is None or self.objective_usd(found) > self.objective_usd(best) + EPSILON_USD else best

    def round(self, modes: Floats) -> Floats | None:
        for tenths, tenths_from_zero in NEARBY_TENTHS:
            reach = np.where(modes > INTEGER_TOLERANCE, tenths, tenths_from_zero) * self._offer
            nearby = Submodel(self._matrices, *self._near(modes, self._binary | self._offer, reach), self._integer)
            limit = WARM_START_LIMITS[self._options.name] * (1 if tenths else PLAIN_ROUNDING_SHARE)
            result = self.solvers.solve(nearby.model, "lean", gap=WARM_START_GAP, limit=limit)
            if result.values is not None:
                return nearby.by_column(result.values)
        return None

    def finish(self, warm_start: Floats | None, bound_usd: float, limit: float | None = None) -> tuple[Floats, float]:
        full = Submodel(self._matrices, *self._bounds, self._integer)
        hint = None if warm_start is None else full.by_variable(warm_start)
        if hint is not None and self._options.name == "scip":
            limit = self._node_limit(full)
        result = self.solvers.solve(
            full.model, "lean", limit=limit, warm_start=hint, branch_first=full.among(self._binary)
        )
        if (best := self._better(warm_start, full, result)) is None:
            raise self.solvers.failure(result)
        return best, _tighter(bound_usd, result)

    def _near(self, values: Floats, columns: Flags, reach: Ints | int = 0) -> Bounds:
        """Bound each of these columns to the whole steps on either side of its value, and `reach` steps wider."""
        (lower, upper), step = self._bounds, self._matrices.step
        floor = np.maximum(lower, step * (np.floor(values / step + INTEGER_TOLERANCE) - reach))
        ceiling = np.minimum(upper, step * (np.ceil(values / step - INTEGER_TOLERANCE) + reach))
        return np.where(columns, floor, lower), np.where(columns, ceiling, upper)
