"""Collect a MILP's named variables and constraints, and lay them out as matrices."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from vspsh.bidding.day_ahead.expressions import Inequality, LinearExpression
from vspsh.common.types import Floats, Ints
from vspsh.errors import SolverError

Shape = tuple[int, ...]
Block = tuple[str, Shape]  # the name and the shape of an array of variables or of rows

SOLVER_INFINITY = 1e20


class Kind(IntEnum):
    BINARY = 0
    OFFER_MW = 1  # in whole tenths
    AUXILIARY = 2  # follows from the others
    COMMITMENT = 3  # of a unit
    STARTS = 4  # a unit's whole number of them in the day


@dataclass(frozen=True)
class Matrices:
    """Maximize objective · x, where 0 ≤ rows · x ≤ row_upper and lower ≤ x ≤ upper."""

    objective: Floats  # [column]
    rows: csr_array
    row_upper: Floats
    lower: Floats
    upper: Floats
    step: Floats  # [column]: what one count of it stands for, when it is an integer
    kind: Ints
    column_blocks: list[Block]
    row_blocks: list[Block]
    twins: dict[str, str]  # for each unit that is identical to an earlier one, the first such unit
    min_objective_usd: float = 0.0  # the gap of a smaller objective is a share of this


def names_in(blocks: Iterable[Block]) -> list[str]:
    """Name each element of each block, as in `max_power.rating.u1.pumping(17,3)`."""
    return [f"{name}({','.join(map(str, at))})" if at else name for name, shape in blocks for at in np.ndindex(shape)]


class Model:
    """A MILP under construction. Auxiliary variables are continuous, unless `all_integer` counts them in small steps.

    CP-SAT needs that: left to scale continuous variables by itself, it can report a bound below the true optimum.
    """

    def __init__(self, *, all_integer: bool) -> None:
        self._all_integer, self._count = all_integer, 0
        self._variables: list[Floats] = []  # each is [lower, upper, step or kind; variable]
        self._constraints: list[tuple[LinearExpression, float]] = []
        self._column_blocks, self._row_blocks = list[Block](), list[Block]()
        self.twins: dict[str, str] = {}
        self.auxiliary("one", (), 1, 1, step=1)

    def integer(self, name: str, shape: Shape, *, upper: ArrayLike = 1, kind: Kind = Kind.BINARY) -> LinearExpression:
        return self._new_variables(name, shape, 0, upper, 1, kind)

    def offer_mw(self, name: str, shape: Shape, max_mw: ArrayLike) -> LinearExpression:
        return self._new_variables(name, shape, 0, max_mw, 0.1, Kind.OFFER_MW)

    def auxiliary(
        self, name: str, shape: Shape, lower: ArrayLike, upper: ArrayLike, *, step: float
    ) -> LinearExpression:
        return self._new_variables(name, shape, lower, upper, step, Kind.AUXILIARY)

    def add(self, rows: Inequality, name: str, *, max_slack: float = np.inf) -> None:
        """Add an array of constraints under one name."""
        self._constraints.append((rows.slack, max_slack))
        self._row_blocks.append((name, rows.slack.shape))

    def add_equal(self, left: LinearExpression, right: LinearExpression, name: str, *, step: float) -> None:
        """Require equality: exactly, or to within one step where all variables are integers."""
        tolerance = step if self._all_integer else 0.0
        self.add(Inequality(left - right + tolerance), name, max_slack=2 * tolerance)

    def largest(self, expression: LinearExpression) -> Floats:
        """Return a bound on the absolute value of each element."""
        reach = np.abs(np.hstack(self._variables)[:2]).max(axis=0)
        return LinearExpression(expression.columns, np.abs(expression.weights)).at(reach)

    def maximizing(self, objective: LinearExpression) -> Matrices:
        """Return the model with this objective. Refuse it if a coefficient is one that solvers take for infinite."""
        lower, upper, step, kind = np.hstack(self._variables)
        slacks = [slack for slack, _ in self._constraints]
        for (name, _), expression in zip([("objective", ()), *self._row_blocks], [objective, *slacks], strict=True):
            if not (largest := np.abs(expression.weights).max(initial=0)) < SOLVER_INFINITY:
                raise SolverError(f"the model's {name} holds the number {largest:.3g}, which no solver can take.")
        counts = [int(np.prod(slack.shape)) for slack in slacks]
        ends = np.repeat([slack.columns.shape[-1] for slack in slacks], counts).cumsum()
        weights = np.concatenate([slack.weights.ravel() for slack in slacks])
        columns = np.concatenate([slack.columns.ravel() for slack in slacks])
        rows = csr_array((weights, columns, np.append(0, ends)), shape=(len(ends), self._count))
        rows.sum_duplicates()
        rows.eliminate_zeros()
        row_upper = np.repeat([max_slack for _, max_slack in self._constraints], counts)
        gains = np.bincount(objective.columns.ravel(), objective.weights.ravel(), self._count).astype(np.float64)
        layout = self._column_blocks, self._row_blocks, self.twins
        return Matrices(gains, rows, row_upper, lower, upper, step, kind.astype(np.int64), *layout)

    def _new_variables(self, name: str, shape: Shape, *bounds_step_and_kind: ArrayLike) -> LinearExpression:
        columns = self._count + np.arange(np.prod(shape, dtype=int)).reshape(*shape, 1)
        self._variables.append(np.array([np.broadcast_to(part, shape).ravel() for part in bounds_step_and_kind]))
        self._column_blocks.append((name, shape))
        self._count += columns.size
        return LinearExpression(columns, np.ones(columns.shape))
