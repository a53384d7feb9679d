"""A unit's limits as settlement sees them. The optimizer has its own physics, and must not use this."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime

from vspsh.plant import Direction, Envelope, Reservoir, Unit

SHORTEST_RUN_HOURS = 0.1  # a unit rests if less than this at its minimum fits in the reservoir


def head_m(reservoir: Reservoir, level_mwh: float) -> float:
    levels, heads = (reservoir.min_mwh, reservoir.max_mwh), (reservoir.min_head_m, reservoir.max_head_m)
    return _interpolate(level_mwh, levels, heads)


def limits_mw(envelope: Envelope, at_head_m: float) -> tuple[float, float]:
    """Return the minimum and the maximum power at that head, both positive."""
    heads_m = envelope.head_m
    return _interpolate(at_head_m, heads_m, envelope.min_mw), _interpolate(at_head_m, heads_m, envelope.max_mw)


def corner_heads_m(envelope: Envelope, lowest_m: float, highest_m: float) -> list[float]:
    """Return the heads in a range at which a limit can be at its lowest or its highest."""
    return [lowest_m, *(head for head in envelope.head_m if lowest_m < head < highest_m), highest_m]


def power_span_mw(envelope: Envelope, lowest_m: float, highest_m: float) -> tuple[float, float]:
    """Return the lowest minimum and the highest maximum over a range of heads."""
    lows, highs = zip(
        *(limits_mw(envelope, head) for head in corner_heads_m(envelope, lowest_m, highest_m)), strict=True
    )
    return min(lows), max(highs)


def is_set_by_head(envelope: Envelope, mw: float) -> bool:
    """Say whether the head sets the unit's power, and `mw` is that power at some head, to a tenth."""
    return envelope.follows_head and min(envelope.min_mw) - 0.1 < abs(mw) < max(envelope.max_mw) + 0.1


def efficiency(unit: Unit, mw: float) -> float:
    """Return the one-way efficiency at that power. Between a table's points, the water moved is linear in the power."""
    direction = Direction.GENERATING if mw > 0 else Direction.PUMPING
    listed, at_mw = unit.efficiencies(direction), unit.envelope(direction).efficiency_at_mw
    if not at_mw:
        return listed[0]
    power_mw, exponent = min(max(abs(mw), at_mw[0]), at_mw[-1]), -1 if mw > 0 else 1
    water_mwh = [point_mw * share**exponent for point_mw, share in zip(at_mw, listed, strict=True)]
    return float((_interpolate(power_mw, at_mw, water_mwh) / power_mw) ** exponent)


def gain_mwh(unit: Unit, mw: float) -> float:
    """Return what an hour at that power adds to the level. Generating makes it negative."""
    return -mw / efficiency(unit, mw) if mw > 0 else -mw * efficiency(unit, mw)


def net_inflow_mwh(reservoir: Reservoir, hour: datetime, drawn_mwh: float) -> float:
    """Return the hour's inflow, less the part of the minimum release that the turbines have not drawn."""
    return reservoir.inflow_mwh(hour) - max(0.0, reservoir.release_mwh(hour) - drawn_mwh)


def after_inflow_mwh(reservoir: Reservoir, hour: datetime, level_mwh: float, drawn_mwh: float) -> float:
    """Add the net inflow, which comes at the hour's end. A full reservoir spills it, and an empty one loses nothing."""
    return within_reservoir_mwh(reservoir, level_mwh + net_inflow_mwh(reservoir, hour, drawn_mwh), level_mwh)


def within_reservoir_mwh(reservoir: Reservoir, level_mwh: float, from_mwh: float) -> float:
    """Stop a level at the reservoir's limits. One that was measured outside them may stay there, but go no further."""
    return min(max(level_mwh, min(reservoir.min_mwh, from_mwh)), max(reservoir.max_mwh, from_mwh))


def signed_limits_mw(unit: Unit, mw: float, hour: datetime, at_head_m: float) -> tuple[float, float]:
    """Return the unit's lowest and highest power in the direction of `mw`. Both are 0 if it rests or can't run."""
    if not (direction := Direction.of(mw)):
        return 0.0, 0.0
    min_mw, max_mw = limits_mw(unit.envelope(direction), at_head_m)
    if (max_mw := min(max_mw, unit.available_mw(direction, hour))) < min_mw - 1e-4:
        return 0.0, 0.0
    return (min_mw, max_mw) if mw > 0 else (-max_mw, -min_mw)


def as_water_allows_mw(reservoir: Reservoir, unit: Unit, level_mwh: float, power_mw: float, min_mw: float) -> float:
    """Return the hour's mean power, which is less if the reservoir fills or empties first."""
    if not power_mw:
        return 0.0
    if power_mw > 0:
        fits_mwh = (level_mwh - reservoir.min_mwh) * efficiency(unit, power_mw)
    else:
        fits_mwh = (reservoir.max_mwh - level_mwh) / efficiency(unit, power_mw)
    return math.copysign(min(abs(power_mw), fits_mwh), power_mw) if fits_mwh >= SHORTEST_RUN_HOURS * min_mw else 0.0


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Interpolate as `numpy.interp` does, which is too slow on single numbers for a ledger of years."""
    above = bisect_right(xs, x)
    if above in (0, len(xs)):
        return ys[max(0, above - 1)]
    return (ys[above] - ys[above - 1]) / (xs[above] - xs[above - 1]) * (x - xs[above - 1]) + ys[above - 1]
