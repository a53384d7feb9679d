"""Convex stand-ins for a table of points, as the straight lines that a linear model can hold."""

from dataclasses import dataclass

import numpy as np

from vspsh.common.types import Floats

EPSILON = 1e-9


@dataclass(frozen=True)
class Line:
    """y = intercept + slope · x"""

    intercept: float
    slope: float

    def at(self, x: float) -> float:
        return self.intercept + self.slope * x


def lines_through(x: Floats, y: Floats) -> list[Line]:
    slopes = np.diff(y) / np.diff(x)
    return [Line(float(y[at] - slope * x[at]), float(slope)) for at, slope in enumerate(slopes)]


def concave_above(x: Floats, y: Floats) -> Floats:
    """Return the lowest concave curve that is nowhere under the points: their upper hull."""
    widths = np.diff(x)
    if (np.diff(np.diff(y) / widths) <= 0).all():
        return y
    from scipy.optimize import isotonic_regression  # slow to import, and most tables are concave

    slopes = isotonic_regression(np.diff(y) / widths, weights=widths, increasing=False).x
    hull: Floats = np.maximum(y, y[0] + np.append(0, (slopes * widths).cumsum()))
    return y if np.allclose(hull, y, rtol=0, atol=EPSILON) else hull


def concave_below(x: Floats, y: Floats, at_least: float | None = None) -> Floats:
    """Return the concave curve of the largest area that is nowhere over the points."""
    if concave_above(x, y) is y:
        return y
    from scipy.optimize import linprog

    share = (x - x[0]) / (x[-1] - x[0])
    slopes = np.diff(np.eye(len(x)), axis=0) / np.diff(share)[:, None]
    area = np.trapezoid(np.eye(len(x)), share)
    bounds = [(at_least, point) for point in y]
    curve: Floats = np.minimum(y, linprog(-area, np.diff(slopes, axis=0), np.zeros(len(x) - 2), bounds=bounds).x)
    return curve


def convex_below(x: Floats, y: Floats) -> Floats:
    return -concave_above(x, -y)


def convex_above(x: Floats, y: Floats) -> Floats:
    return -concave_below(x, -y)
