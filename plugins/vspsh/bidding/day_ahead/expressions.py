"""Arrays of linear expressions. A model of a day is written a whole array at a time, and so builds in milliseconds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vspsh.common.types import Floats, Ints

ONE = 0  # the column that is always 1, so that a constant is a term like any other


@dataclass(frozen=True, eq=False)
class LinearExpression:
    """Each element is Σ weight · variable over the last axis. The other axes index and broadcast as NumPy's do."""

    columns: Ints  # [..., term]
    weights: Floats  # [..., term]

    __array_ufunc__ = None  # so that an array on the left of an operator leaves the work to this class

    @staticmethod
    def of(value: "LinearExpression | ArrayLike") -> "LinearExpression":
        if isinstance(value, LinearExpression):
            return value
        weights = np.asarray(value, dtype=np.float64)[..., None]
        return LinearExpression(np.full(weights.shape, ONE), weights)

    @staticmethod
    def empty(shape: tuple[int, ...]) -> "LinearExpression":
        """Return zeros that have no terms, and so add nothing to a model's size."""
        return LinearExpression(np.zeros((*shape, 0), dtype=np.int64), np.zeros((*shape, 0)))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.columns.shape[:-1]

    def at(self, values: Floats) -> Floats:
        total: Floats = (self.weights * values[self.columns]).sum(axis=-1)
        return total

    def sum_after(self, axes: int) -> "LinearExpression":
        """Keep the first `axes` axes, and add up the rest."""
        shape = (*self.shape[:axes], math.prod(self.columns.shape[axes:]))
        return LinearExpression(self.columns.reshape(shape), self.weights.reshape(shape))

    def __getitem__(self, index: Any) -> "LinearExpression":
        return LinearExpression(self.columns[index], self.weights[index])

    def __add__(self, other: "LinearExpression | ArrayLike") -> "LinearExpression":
        other = LinearExpression.of(other)
        shape, first = np.broadcast_shapes(self.shape, other.shape), self.columns.shape[-1]
        columns = np.empty((*shape, first + other.columns.shape[-1]), dtype=np.int64)
        weights = np.empty(columns.shape)
        columns[..., :first], columns[..., first:] = self.columns, other.columns
        weights[..., :first], weights[..., first:] = self.weights, other.weights
        return LinearExpression(columns, weights)

    def __mul__(self, factor: ArrayLike) -> "LinearExpression":
        weights = self.weights * np.asarray(factor, dtype=np.float64)[..., None]
        return LinearExpression(np.broadcast_to(self.columns, weights.shape), weights)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "LinearExpression":
        return LinearExpression(self.columns, -self.weights)

    def __sub__(self, other: "LinearExpression | ArrayLike") -> "LinearExpression":
        return self + -LinearExpression.of(other)

    def __rsub__(self, other: ArrayLike) -> "LinearExpression":
        return -self + other

    def __ge__(self, other: "LinearExpression | ArrayLike") -> "Inequality":
        return Inequality(self - other)

    def __le__(self, other: "LinearExpression | ArrayLike") -> "Inequality":
        return Inequality(-self + other)


@dataclass(frozen=True)
class Inequality:
    slack: LinearExpression  # at least 0


ZERO = LinearExpression.of(0.0)
