"""Identical units are interchangeable, so only the number that run matters. Pooling them spares the search much."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.sparse import csr_array, vstack

from vspsh.bidding.day_ahead.expressions import ONE
from vspsh.bidding.day_ahead.milp import Block, Kind, Matrices
from vspsh.bidding.day_ahead.variables import CurveVariables
from vspsh.common.types import Floats, Ints
from vspsh.market.state import PlantState

EPSILON = 1e-12  # twins' weights may have been added up in another order
UNIT_IN_NAME = re.compile(r"(?<=\.)u\d+\b")


def sets_of_twins(units: Sequence[CurveVariables], initial: PlantState) -> list[list[CurveVariables]]:
    """Return each set of units that are identical, and start the day alike."""
    alike = defaultdict[object, list[CurveVariables]](list)
    for curves in units:
        name, unit = curves.unit.name, curves.unit.changed(name="", gateway_location=None)
        alike[unit, initial.commitment.get(name), initial.remaining_hours.get(name, 0)].append(curves)
    return [twins for twins in alike.values() if len(twins) > 1]


class Pool:
    """The model with each set of twins' variables and rows summed, so that a commitment counts the units that run.

    Every solution of the whole model sums to one of the pooled model, whose bound therefore holds for both.
    """

    def __init__(self, whole: Matrices) -> None:
        self._whole = whole
        self._pooled, self.rank = _places(whole.column_blocks, whole.twins)
        sum_columns, sum_rows = _summing(self._pooled), _summing(_places(whole.row_blocks, whole.twins)[0])
        first, rows = np.flatnonzero(self.rank == 0), sum_rows @ whole.rows
        members = [first.copy() for _ in range(self.rank.max() + 1)]
        for rank, columns in enumerate(members):
            columns[self._pooled[self.rank == rank]] = np.flatnonzero(self.rank == rank)
        # A row may treat twins unequally. Their variables are never negative, so the largest weight only loosens it.
        loosest = reduce(csr_array.maximum, (rows[:, columns] for columns in members))
        is_exact = abs(loosest @ sum_columns - rows).sum(axis=1) <= EPSILON * abs(rows).sum(axis=1)
        loosest.sort_indices()
        self.matrices = replace(
            whole,
            objective=whole.objective[members].max(axis=0),
            rows=loosest,
            row_upper=np.where(is_exact, sum_rows @ whole.row_upper, np.inf),
            lower=sum_columns @ whole.lower,
            upper=sum_columns @ whole.upper,
            step=whole.step[first],
            kind=whole.kind[first],
            column_blocks=[],
            row_blocks=[],
            twins={},
        )

    def assignment(self, counts: Floats) -> Matrices:
        """Return the problem of committing as many of the counted units as their run times and starts allow.

        It keeps only the rows in commitments and starts. Of equal assignments, it prefers the one that costs least.
        """
        whole, sum_columns = self._whole, _summing(self._pooled)
        is_logical, is_commitment = whole.step == 1, whole.kind == Kind.COMMITMENT
        rows = abs(whole.rows) @ ~is_logical == 0
        counted = np.flatnonzero((self.matrices.kind == Kind.COMMITMENT) & (counts > 0.5))
        constant = csr_array(
            (counts[counted].round(), (range(len(counted)), [ONE] * len(counted))), sum_columns[counted].shape
        )
        costs = np.where(is_logical & (whole.kind == Kind.AUXILIARY), whole.objective.clip(max=0), 0)
        costs[ONE] = 0
        return replace(
            whole,
            objective=is_commitment * max(1000.0, -4 * costs.min()) + costs,
            rows=csr_array(vstack([whole.rows[rows], constant - sum_columns[counted]])),
            row_upper=np.append(whole.row_upper[rows], np.full(len(counted), np.inf)),
            lower=whole.lower * is_logical,
            upper=whole.upper * is_logical * (~is_commitment | (counts[self._pooled] > 0.5)),
        )

    def stacked(self, counts: Floats) -> Floats:
        """Turn a count of 2 into the commitments 1, 1, 0, 0."""
        return np.asarray((counts[self._pooled].round() - self.rank).clip(0, 1))


def _places(blocks: Sequence[Block], twins: Mapping[str, str]) -> tuple[Ints, Ints]:
    """Return each element's place in the pooled model, and how many twins come before it there."""
    starts, seen, places, ranks, count = dict[Block, int](), Counter[Block](), [], [], 0
    for name, shape in blocks:
        block = UNIT_IN_NAME.sub(lambda unit: twins.get(unit[0], unit[0]), name), shape
        size = int(np.prod(shape))
        if block not in starts:
            starts[block], count = count, count + size
        places.append(starts[block] + np.arange(size))
        ranks.append(np.full(size, seen[block]))
        seen[block] += 1
    return np.concatenate(places), np.concatenate(ranks)


def _summing(places: Ints) -> csr_array:
    return csr_array((np.ones(len(places)), (places, np.arange(len(places)))))
