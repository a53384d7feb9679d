"""A unit's limits as settlement sees them. The optimizer has its own physics, and must not use this."""

from bisect import bisect_right
from collections.abc import Sequence

from vspsh.plant import Envelope, Reservoir, Unit


def head_m(reservoir: Reservoir, level_mwh: float) -> float:
    levels, heads = (reservoir.min_mwh, reservoir.max_mwh), (reservoir.min_head_m, reservoir.max_head_m)
    return _interpolate(level_mwh, levels, heads)


def limits_mw(envelope: Envelope, at_head_m: float) -> tuple[float, float]:
    """Return the minimum and the maximum power at that head, both positive."""
    heads_m = envelope.head_m
    return _interpolate(at_head_m, heads_m, envelope.min_mw), _interpolate(at_head_m, heads_m, envelope.max_mw)


def gain_mwh(unit: Unit, mw: float) -> float:
    """Return what an hour at that power adds to the level. Generating makes it negative."""
    return -mw / unit.efficiency if mw > 0 else -mw * unit.efficiency


def after_inflow_mwh(reservoir: Reservoir, level_mwh: float) -> float:
    """Add an hour's inflow, which comes at its end. A full reservoir spills it, and an empty one loses nothing."""
    return within_reservoir_mwh(reservoir, level_mwh + reservoir.inflow_mwh_per_hour, level_mwh)


def within_reservoir_mwh(reservoir: Reservoir, level_mwh: float, from_mwh: float) -> float:
    """Stop a level at the reservoir's limits. One that was measured outside them may stay there, but go no further."""
    return min(max(level_mwh, min(reservoir.min_mwh, from_mwh)), max(reservoir.max_mwh, from_mwh))


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Interpolate as `numpy.interp` does, which is too slow on single numbers for a ledger of years."""
    above = bisect_right(xs, x)
    if above in (0, len(xs)):
        return ys[max(0, above - 1)]
    return (ys[above] - ys[above - 1]) / (xs[above] - xs[above - 1]) * (x - xs[above - 1]) + ys[above - 1]
