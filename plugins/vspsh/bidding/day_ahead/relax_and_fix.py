"""Solve the market model by relax-and-fix. Both solvers are slow to find a good solution, and quick to confirm one.

1. Solve a relaxation, which gives a bound: the linear one, or for identical units their pooled model.
2. Let SCIP settle the commitments near its solution, with MW continuous.
   If that is not within the gap, it searches with every commitment free, which also tightens the bound.
3. Keep those commitments, and let the chosen solver move each MW to a nearby whole tenth.
4. Give the chosen solver the whole model and that warm start. SCIP does so only if rounding lost the gap.
   CP-SAT otherwise looks briefly for a better solution. Neither proves the bound again.
"""

import math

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
NEIGHBOURHOOD_NODES, IMPROVING_NODES = 300, 100
ASSIGNMENT_GAP = 0.00005  # under the worth of one start
POOLED_SHARE_OF_GAP = 0.85  # the rest is for what is lost when counts become units
POOLED_SEARCHES = 2
SMALL_ROWS, LARGE_ROWS = 2000, 10_000  # of a model of one unit, and of one whose search gets `scip_node_limit` nodes
COSTLY_GAP, LONG_SEARCH_FACTOR = 0.05, 4  # with so much at stake, a search of that many times the nodes is worth it
SEARCH_SHARE_OF_TIME = 0.6  # without the rest, what the search found could not be rounded into bids
POLISH_WORK_LIMIT = 0.05
NEARBY_TENTHS = ((0, 0), (2, 0), (20, 20))  # how far beyond plain rounding to look in turn, and how far from 0 MW
INTEGER_TOLERANCE = 1e-6

Bounds = tuple[Floats, Floats]  # of each column


def maximize(matrices: Matrices, options: SolverOptions) -> tuple[Floats, SolverResult]:
    """Solve the model, and return the value of each column with the solver's result."""
    solvers = Solvers(options, min_objective_usd=matrices.min_objective_usd)
    search, gap = _Search(matrices, solvers), max(0.0, options.gap - WARM_START_GAP)  # rounding needs some of the gap
    if options.warm_start:
        search.commit(gap)
    was_within = search.is_within(gap)  # if not with MW continuous, then not in tenths either
    search.round(options.gap if was_within else None)
    if search.best is None or (was_within and not search.is_within(options.gap) and search.can_afford_whole):
        search.finish()
    elif options.name == "cp-sat":
        search.finish(min(POLISH_WORK_LIMIT, options.cp_sat_work_limit))
    assert search.best is not None
    constraints, variables = matrices.rows.shape
    return search.best, solvers.result(search.best_usd, search.bound_usd, variables=variables, constraints=constraints)


def export_model(matrices: Matrices, options: SolverOptions) -> ModelProto:
    """Return the whole model as step 4 has it, with names."""
    integer = _integer_columns(matrices, options)
    return Submodel(matrices, matrices.lower, matrices.upper, integer, named=True).model


def _integer_columns(matrices: Matrices, options: SolverOptions) -> Flags:
    return np.asarray((matrices.kind != Kind.AUXILIARY) | (options.name == "cp-sat"))


class _Search:
    """The best solution so far, and the tightest bound."""

    def __init__(self, matrices: Matrices, solvers: Solvers) -> None:
        self.best: Floats | None = None
        self.bound_usd, self._matrices, self._solvers, self._options = math.inf, matrices, solvers, solvers.options
        self._offer, self._commitment, self._starts = (
            matrices.kind == kind for kind in (Kind.OFFER_MW, Kind.COMMITMENT, Kind.STARTS)
        )
        self._binary = ~self._offer & (matrices.kind != Kind.AUXILIARY)
        self._integer, self._bounds = _integer_columns(matrices, self._options), (matrices.lower, matrices.upper)

    @property
    def best_usd(self) -> float:
        return -math.inf if self.best is None else float(self._matrices.objective @ self.best)

    @property
    def can_afford_whole(self) -> bool:
        """Whether to search the whole model where that seldom helps. A large one would take tens of seconds."""
        return self.best is None or (self._matrices.rows.shape[0] <= LARGE_ROWS and self._solvers.has_work_left)

    def is_within(self, gap: float, bound_usd: float | None = None) -> bool:
        bound_usd = self.bound_usd if bound_usd is None else bound_usd
        return self.best is not None and is_within(gap, self.best_usd, bound_usd, self._matrices.min_objective_usd)

    def commit(self, gap: float) -> None:
        """Do steps 1 and 2, which look for a solution with whole commitments."""
        if self._matrices.twins:
            self._search_pooled(gap)
        else:
            self._search_near_relaxation()
        if not self._matrices.twins or self.can_afford_whole:
            self._search_all(gap)

    def _search_pooled(self, gap: float) -> None:
        """Counts lose a little when they become units, so the pooled model's own gap must be that much tighter."""
        pool, pooled_gap = Pool(self._matrices), POOLED_SHARE_OF_GAP * gap
        pooled, counted_usd = _Search(pool.matrices, self._solvers), -math.inf
        pooled._search_near_relaxation()
        for searches in range(1 + POOLED_SEARCHES):
            if searches:
                pooled._search_all(pooled_gap)
            self.bound_usd = pooled.bound_usd
            if pooled.best is not None and pooled.best_usd > counted_usd and not self.is_within(gap):
                self._share_out(pool, pooled.best, gap / 2, counted_usd := pooled.best_usd)
            if self.is_within(gap) or (searches and not (pooled.is_within(pooled_gap) and self._solvers.has_work_left)):
                return
            lost = (counted_usd - self.best_usd) / max(abs(counted_usd), self._matrices.min_objective_usd, 1.0)
            pooled_gap = POOLED_SHARE_OF_GAP * (gap - lost if lost < gap else gap)

    def _share_out(self, pool: Pool, counts: Floats, gap: float, counted_usd: float) -> None:
        """Turn counts into units, until that loses under `gap`. Without limits on runs, the first units are best."""
        if not self._search_in(self._near(shares := pool.stacked(counts), self._commitment)):
            assignment = pool.assignment(counts)
            part = Submodel(assignment, assignment.lower, assignment.upper, self._binary)
            result = self._solvers.solve(
                part.model, "branching", name="scip", gap=ASSIGNMENT_GAP, limit=NEIGHBOURHOOD_NODES
            )
            shares = shares if result.values is None else part.by_column(result.values)
            self._search_in(self._near(shares, self._commitment))
        if self.best is None:
            self._search_in(self._at_most(shares))
        for rank in reversed(range(pool.rank.max() + 1)):  # what is still lost, one twin at a time may win back
            if self.best is not None and not self.is_within(gap, counted_usd):
                self._search_in(self._near(self.best, self._commitment & (pool.rank != rank)), self.best)

    def _search_near_relaxation(self) -> None:
        if (relaxation := self._solve_linear(self._bounds)) is not None:
            self.bound_usd = float(self._matrices.objective @ relaxation)
            if not self._search_in(self._near(relaxation, self._binary)):
                self._search_in(self._at_most(relaxation))

    def _at_most(self, values: Floats) -> Bounds:
        """Let a unit run only where it does in these values. It may rest, so there is nearly always a solution."""
        return self._matrices.lower, self._near(values, self._commitment)[1]

    def _search_in(self, bounds: Bounds, warm_start: Floats | None = None) -> bool:
        """Say whether that part of the model has a solution."""
        part = Submodel(self._matrices, *bounds, self._binary)
        result = self._solvers.solve(
            part.model,
            "branching",
            name="scip",
            gap=WARM_START_GAP,
            limit=NEIGHBOURHOOD_NODES if warm_start is None else IMPROVING_NODES,
            warm_start=None if warm_start is None else part.by_variable(warm_start),
            branch_first=part.among(self._starts),
        )
        return self._keep_if_better(part, result)

    def _search_all(self, gap: float) -> None:
        """Free every commitment, unless the best solution so far is within the gap. A wide gap gets a longer try."""
        if not self.is_within(gap):
            self._search_freed(gap)
        if self.best is not None and not self.is_within(max(gap, COSTLY_GAP)):
            self._search_freed(gap, LONG_SEARCH_FACTOR)

    def _search_freed(self, gap: float, factor: int = 1) -> None:
        freed = Submodel(self._matrices, *self._bounds, self._binary)
        result = self._solvers.solve(
            freed.model,
            "proving" if freed.row_count > SMALL_ROWS else "branching",
            limit=factor * self._node_limit(freed),
            name="scip",
            gap=gap,
            warm_start=None if self.best is None else freed.by_variable(self.best),
            branch_first=freed.among(self._starts),
            share_of_time=SEARCH_SHARE_OF_TIME,
        )
        if self._keep_if_better(freed, result):
            self.bound_usd = min(self.bound_usd, result.bound_usd)

    def _node_limit(self, part: Submodel) -> float:
        """A node's work grows with the model's size."""
        return self._options.scip_node_limit * LARGE_ROWS / max(SMALL_ROWS, part.row_count)

    def _solve_linear(self, bounds: Bounds) -> Floats | None:
        linear = Submodel(self._matrices, *bounds, np.zeros_like(self._binary))
        result = self._solvers.solve_linear(linear.model)
        is_solved = result.values is not None and result.reason is mathopt.TerminationReason.OPTIMAL
        return linear.by_column(result.values) if result.values is not None and is_solved else None

    def _keep_if_better(self, part: Submodel, result: Outcome) -> bool:
        """Say whether the solve found any solution."""
        if result.values is None:
            return False
        if self._matrices.objective @ (found := part.by_column(result.values)) > self.best_usd + EPSILON_USD:
            self.best = found
        return True

    def round(self, gap: float | None) -> None:
        """Do step 3, ever more freely until it is within the gap, if given. If it fails, no solution is left."""
        modes, self.best = self.best, None
        if modes is None:
            return
        for tenths, tenths_from_zero in NEARBY_TENTHS:
            reach = np.where(modes > INTEGER_TOLERANCE, tenths, tenths_from_zero) * self._offer
            nearby = Submodel(self._matrices, *self._near(modes, self._binary | self._offer, reach), self._integer)
            limit = WARM_START_LIMITS[self._options.name] * (1 if tenths else PLAIN_ROUNDING_SHARE)
            self._keep_if_better(nearby, self._solvers.solve(nearby.model, "lean", gap=WARM_START_GAP, limit=limit))
            if self.best is not None and (gap is None or self.is_within(gap)):
                return

    def finish(self, limit: float | None = None) -> None:
        """Do step 4, and raise if there is still no solution."""
        full = Submodel(self._matrices, *self._bounds, self._integer)
        hint = None if self.best is None else full.by_variable(self.best)
        if hint is not None and self._options.name == "scip":
            limit = self._node_limit(full)
        result = self._solvers.solve(
            full.model, "lean", limit=limit, warm_start=hint, branch_first=full.among(self._binary)
        )
        if self._keep_if_better(full, result):
            self.bound_usd = min(self.bound_usd, result.bound_usd)
        elif self.best is None:
            raise self._solvers.failure(result)

    def _near(self, values: Floats, columns: Flags, reach: Ints | int = 0) -> Bounds:
        """Bound each of these columns to the whole steps on either side of its value, and `reach` steps wider."""
        (lower, upper), step = self._bounds, self._matrices.step
        floor = np.maximum(lower, step * (np.floor(values / step + INTEGER_TOLERANCE) - reach))
        ceiling = np.minimum(upper, step * (np.ceil(values / step - INTEGER_TOLERANCE) + reach))
        return np.where(columns, floor, lower), np.where(columns, ceiling, upper)
