"""A unit's envelope as straight lines in the reservoir's level, which is the form that a MILP needs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vspsh.common.types import Floats
from vspsh.plant import Envelope, Plant, Reservoir

MIN_OFFER_MW = 0.1

HeadLine = tuple[float, float]  # MW per metre of head, and MW at no head


@dataclass(frozen=True)
class Line:
    """mw = at_zero_mw + mw_per_mwh · level"""

    at_zero_mw: float
    mw_per_mwh: float


@dataclass(frozen=True)
class Limits:
    """The corners of an envelope, by level. It is convex, so power is feasible when it passes every line."""

    level_mwh: Floats
    min_mw: Floats
    max_mw: Floats

    @cached_property
    def floors(self) -> list[Line]:
        return self._lines(self.min_mw)

    @cached_property
    def ceilings(self) -> list[Line]:
        return self._lines(self.max_mw)

    @property
    def min_stable_mw(self) -> float:
        """The lowest minimum power at any level, and at least 0.1 MW."""
        return max(float(self.min_mw.min()), MIN_OFFER_MW)

    @property
    def min_offer_mw(self) -> float:
        """The lowest minimum, rounded up to a whole tenth."""
        return math.ceil(round(10 * self.min_stable_mw, 6)) / 10

    @property
    def rating_mw(self) -> float:
        return float(self.max_mw.max())

    @property
    def range_mw(self) -> float:
        """The most reserve that the envelope can hold at any level."""
        return float((self.max_mw - self.min_mw).max())

    def _lines(self, mw: Floats) -> list[Line]:
        slopes = np.diff(mw) / np.diff(self.level_mwh)
        return [Line(float(mw[at] - slope * self.level_mwh[at]), float(slope)) for at, slope in enumerate(slopes)]


def lines_by_head(reservoir: Reservoir, envelope: Envelope) -> tuple[list[HeadLine], list[HeadLine]]:
    """Return the lines of the envelope's minimum and of its maximum, over the reservoir's heads."""
    limits = limits_by_level(reservoir, envelope)
    heads_m = np.interp(limits.level_mwh, limits.level_mwh[[0, -1]], (reservoir.min_head_m, reservoir.max_head_m))

    def through(mw: Floats) -> list[HeadLine]:
        slopes = np.diff(mw) / np.diff(heads_m) if heads_m[-1] > heads_m[0] else np.zeros(1)
        return [(float(slope), float(mw[at] - slope * heads_m[at])) for at, slope in enumerate(slopes)]

    return through(limits.min_mw), through(limits.max_mw)


def limits_by_level(reservoir: Reservoir, envelope: Envelope) -> Limits:
    """Return the envelope's corners by level. Head is linear in the level."""
    lowest_m, highest_m = reservoir.min_head_m, reservoir.max_head_m
    inner_m = [head for head in envelope.head_m if lowest_m < head < highest_m]
    shares = np.array([0.0, *((head - lowest_m) / (highest_m - lowest_m) for head in inner_m), 1.0])
    heads_m = [lowest_m, *inner_m, highest_m]
    return Limits(
        reservoir.min_mwh + shares * (reservoir.max_mwh - reservoir.min_mwh),
        np.interp(heads_m, envelope.head_m, envelope.min_mw),
        np.interp(heads_m, envelope.head_m, envelope.max_mw),
    )


def rating_mw(plant: Plant) -> float:
    """Return the most that the units can generate together."""
    return sum(limits_by_level(plant.reservoir, unit.generating).rating_mw for unit in plant.units)
