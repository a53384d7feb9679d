"""The range of levels that any prices can bring about, which the check tries offers across."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from vspsh.market.limits import after_inflow_mwh, gain_mwh, head_m, power_span_mw
from vspsh.market.offers import Offer
from vspsh.market.price_limits import guaranteed_offers
from vspsh.market.products import SERVICES, room_for
from vspsh.plant import Plant, Unit

Span = tuple[float, float]  # the lowest and the highest


@dataclass(frozen=True)
class LevelBounds:
    """What any prices can bring about in an hour."""

    head_m: Span  # as the hour begins
    drawn_to_mwh: float  # the lowest level after the turn of a unit that can generate, or ∞
    filled_to_mwh: float  # the highest after the turn of a unit that can pump, or −∞
    closing_lowest_mwh: float
    closing_highest_mwh: float


def level_bounds(
    plant: Plant, hours: Sequence[datetime], offers: Sequence[Offer], initial_level_mwh: float
) -> Iterator[LevelBounds]:
    """Yield, hour by hour, the lowest and the highest level that any prices can bring about."""
    by_key, reservoir = guaranteed_offers(plant, offers), plant.reservoir
    lowest_mwh = highest_mwh = initial_level_mwh
    for hour in hours:
        heads_m = head_m(reservoir, lowest_mwh), head_m(reservoir, highest_mwh)
        drawn_to_mwh, filled_to_mwh, most_drawn_mwh, least_drawn_mwh = math.inf, -math.inf, 0.0, 0.0
        for unit in plant.units:
            offer = by_key[hour, unit.name]
            covered = room_for({name: SERVICES[name].cover_of(plant) * mw for name, mw in offer.held_mw.items()})
            powers_mw = [mw for step in offer.energy for mw in _power_span_mw(unit, step.mw, heads_m)]
            low_mwh = min(gain_mwh(unit, mw and mw + covered.up_mw) for mw in powers_mw)
            high_mwh = max(gain_mwh(unit, mw and mw - covered.down_mw) for mw in powers_mw)
            lowest_mwh, most_drawn_mwh = lowest_mwh + low_mwh, most_drawn_mwh + max(0.0, -low_mwh)
            highest_mwh, least_drawn_mwh = highest_mwh + high_mwh, least_drawn_mwh + max(0.0, -high_mwh)
            drawn_to_mwh = min(drawn_to_mwh, lowest_mwh) if offer.economic_max_mw > 0 else drawn_to_mwh
            filled_to_mwh = max(filled_to_mwh, highest_mwh) if offer.economic_min_mw < 0 else filled_to_mwh
        lowest_mwh = after_inflow_mwh(reservoir, hour, lowest_mwh, most_drawn_mwh)
        highest_mwh = after_inflow_mwh(reservoir, hour, highest_mwh, least_drawn_mwh)
        yield LevelBounds(heads_m, drawn_to_mwh, filled_to_mwh, lowest_mwh, highest_mwh)


def head_drift_bound_mwh(
    plant: Plant, hours: Sequence[datetime], offers: Sequence[Offer], initial_level_mwh: float
) -> float:
    """Return the most by which the units whose power follows the head can miss their awards, at any prices."""
    if not any(unit.follows_head for unit in plant.units):
        return 0.0
    by_key = guaranteed_offers(plant, offers)
    return sum(
        max(
            abs(mw - step.mw)
            for step in by_key[hour, unit.name].energy
            for mw in _power_span_mw(unit, step.mw, bounds.head_m)
        )
        for hour, bounds in zip(hours, level_bounds(plant, hours, offers, initial_level_mwh), strict=True)
        for unit in plant.units
    )


def _power_span_mw(unit: Unit, award_mw: float, heads_m: Span) -> Span:
    """Return the weakest and the strongest power at which the unit runs for an award, with the award's sign."""
    envelope = unit.generating if award_mw > 0 else unit.pumping
    if not (award_mw and envelope.follows_head):
        return award_mw, award_mw
    weakest_mw, strongest_mw = power_span_mw(envelope, *heads_m)
    return math.copysign(weakest_mw, award_mw), math.copysign(strongest_mw, award_mw)
