"""The part of a model that some bounds leave undecided, in the form that OR-Tools takes."""

from itertools import compress

import numpy as np
from ortools.math_opt import model_pb2

from vspsh.bidding.day_ahead.milp import Matrices, names_in
from vspsh.common.types import Flags, Floats

EPSILON = 1e-7


class Submodel:
    """Fixed variables are left out, with the constraints that can no longer bind: a solver is slow to drop them.

    The `integer` variables count their steps.
    """

    def __init__(
        self, matrices: Matrices, lower: Floats, upper: Floats, integer: Flags, *, named: bool = False
    ) -> None:
        unit = np.where(integer, matrices.step, 1.0)
        lower = np.where(integer, np.ceil(lower / unit - EPSILON), lower)
        upper = np.where(integer, np.floor(upper / unit + EPSILON), upper)
        free = lower != upper
        self._free, self._unit, self._fixed = free, unit[free], np.where(free, 0.0, lower * unit)

        rows, settled = matrices.rows[:, free], matrices.rows @ self._fixed
        rows.data *= self._unit[rows.indices]
        middle = settled + rows @ ((upper + lower)[free] / 2)
        reach = abs(rows) @ ((upper - lower)[free] / 2)
        binding = ~((middle - reach >= -EPSILON) & (middle + reach <= matrices.row_upper + EPSILON))
        entries = rows[binding].tocoo()

        proto = model_pb2.ModelProto()
        proto.variables.ids.extend(range(entries.shape[1]))
        proto.variables.lower_bounds.extend(lower[free].tolist())
        proto.variables.upper_bounds.extend(upper[free].tolist())
        proto.variables.integers.extend(integer[free].tolist())
        proto.linear_constraints.ids.extend(range(entries.shape[0]))
        proto.linear_constraints.lower_bounds.extend((-settled)[binding].tolist())
        proto.linear_constraints.upper_bounds.extend((matrices.row_upper - settled)[binding].tolist())
        proto.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
        proto.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
        proto.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
        proto.objective.maximize, proto.objective.offset = True, float(matrices.objective @ self._fixed)
        proto.objective.linear_coefficients.ids.extend(range(entries.shape[1]))
        proto.objective.linear_coefficients.values.extend((matrices.objective[free] * self._unit).tolist())
        if named:  # only for a person to read, because thousands of names would slow every solve
            proto.variables.names.extend(compress(names_in(matrices.column_blocks), free))
            proto.linear_constraints.names.extend(compress(names_in(matrices.row_blocks), binding))
        self.model, self.row_count = proto, int(entries.shape[0])

    def by_variable(self, values: Floats) -> Floats:
        solution: Floats = values[self._free] / self._unit
        return solution

    def among(self, columns: Flags) -> list[int]:
        return list(np.flatnonzero(columns[self._free]).tolist())

    def by_column(self, solution: Floats) -> Floats:
        """Return a solution by the whole model's columns."""
        values = self._fixed.copy()
        values[self._free] = self._unit * solution
        return values
