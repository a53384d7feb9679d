"""A unit's envelope as straight lines in the reservoir's level, which is the form that a MILP needs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from vspsh.common.types import Floats
from vspsh.plant import Envelope, Plant, Reservoir
from vspsh.plant.hulls import Line, concave_above, concave_below, convex_above, convex_below, lines_through

MIN_OFFER_MW = 0.1

HeadLine = tuple[float, float]  # MW per metre of head, and MW at no head


@dataclass(frozen=True)
class Limits:
    """The corners of an envelope, by level. If it is convex, power is feasible when it passes every line."""

    level_mwh: Floats
    min_mw: Floats
    max_mw: Floats
    follows_head: bool

    @cached_property
    def floors(self) -> list[Line]:
        return lines_through(self.level_mwh, self.min_mw)

    @cached_property
    def ceilings(self) -> list[Line]:
        return lines_through(self.level_mwh, self.max_mw)

    @property
    def min_stable_mw(self) -> float:
        """The lowest minimum power at any level, and at least 0.1 MW."""
        return max(float(self.min_mw.min()), MIN_OFFER_MW)

    @property
    def min_offer_mw(self) -> float:
        """The least that can be offered, in whole tenths. Where the head sets the power, the offer may be under it."""
        if self.follows_head:
            return max(MIN_OFFER_MW, math.floor(round(10 * self.max_mw.min(), 6)) / 10)
        return math.ceil(round(10 * self.min_stable_mw, 6)) / 10

    @property
    def rating_mw(self) -> float:
        return float(self.max_mw.max())

    @property
    def max_above_min_mw(self) -> float:
        return max(0.0, self.rating_mw - self.min_offer_mw)

    @property
    def range_mw(self) -> float:
        """The most room that the envelope has at any level."""
        return 0.0 if self.follows_head else max(0.0, float((self.max_mw - self.min_mw).max()))

    def inner(self) -> "Limits":
        """Return the largest convex envelope inside this one."""
        max_mw = concave_below(self.level_mwh, self.max_mw, at_least=0)
        return replace(self, min_mw=convex_above(self.level_mwh, self.min_mw), max_mw=max_mw)

    def outer(self) -> "Limits":
        """Return the smallest convex envelope around this one."""
        level_mwh = self.level_mwh
        return replace(self, min_mw=convex_below(level_mwh, self.min_mw), max_mw=concave_above(level_mwh, self.max_mw))


def lines_by_head(reservoir: Reservoir, envelope: Envelope) -> tuple[list[HeadLine], list[HeadLine]]:
    """Return the lines of the envelope's minimum and of its maximum, over the reservoir's heads."""
    limits = limits_by_level(reservoir, envelope)
    heads_m = np.interp(limits.level_mwh, limits.level_mwh[[0, -1]], (reservoir.min_head_m, reservoir.max_head_m))

    def through(mw: Floats) -> list[HeadLine]:
        slopes = np.diff(mw) / np.diff(heads_m) if heads_m[-1] > heads_m[0] else np.zeros(1)
        return [(float(slope), float(mw[at] - slope * heads_m[at])) for at, slope in enumerate(slopes)]

    return through(limits.min_mw), through(limits.max_mw)


def listed_limits(reservoir: Reservoir, envelope: Envelope) -> Limits:
    """Return the envelope's corners by level, as the plant file lists them. Head is linear in the level."""
    lowest_m, highest_m = reservoir.min_head_m, reservoir.max_head_m
    # Feet and metres may name one head, and differ in the last digit.
    inner_m = [head for head in envelope.head_m if lowest_m + 1e-6 < head < highest_m - 1e-6]
    shares = np.array([0.0, *((head - lowest_m) / (highest_m - lowest_m) for head in inner_m), 1.0])
    heads_m = [lowest_m, *inner_m, highest_m]
    return Limits(
        reservoir.min_mwh + shares * reservoir.range_mwh,
        np.interp(heads_m, envelope.head_m, envelope.min_mw),
        np.interp(heads_m, envelope.head_m, envelope.max_mw),
        envelope.follows_head,
    )


@lru_cache(maxsize=256)
def limits_by_level(reservoir: Reservoir, envelope: Envelope) -> Limits:
    """Return the convex envelope that bids keep to."""
    return listed_limits(reservoir, envelope).inner()


def rating_mw(plant: Plant) -> float:
    """Return the most that the units can generate together."""
    return sum(listed_limits(plant.reservoir, unit.generating).rating_mw for unit in plant.units)
