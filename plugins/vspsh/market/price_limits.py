"""The steps at the ends of a curve, which stop a pump or make room for services, and the guarantee that they leave."""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from vspsh.market.offers import CAP, FLOOR, Offer, Segment
from vspsh.market.products import ByService, room_for
from vspsh.plant import Plant, Unit


def stop_price_usd_per_mwh(plant: Plant, unit: Unit) -> float:
    """Return the price from which the unit does not pump: a cent over the plant's limit, or the cap. ∞ is never."""
    if not unit.continuous_mode:
        return math.inf
    limit = plant.strategy.market.pump_price_limit_usd_per_mwh
    return CAP if limit is None else math.floor(round(100 * limit, 6) + 1) / 100


def describe_unstoppable_pumps(plant: Plant) -> list[str]:
    names = [unit.name for unit in plant.units if unit.can_pump and not unit.continuous_mode]
    words = f"no limit on the price of pumping protects {', '.join(names)}, for lack of continuous mode"
    return [words] if names else []


def pumps_from(offer: Offer, price_usd_per_mwh: float) -> bool:
    """Say whether the offer still pumps at that price."""
    return math.isfinite(price_usd_per_mwh) and offer.energy_mw_at(price_usd_per_mwh) < 0


def with_pump_stop(offer: Offer, stop_usd_per_mwh: float) -> Offer:
    """Add a step to rest at the stop price, if the offer would pump there. No pumping segment may begin above it."""
    if not pumps_from(offer, stop_usd_per_mwh):
        return offer
    pumping, generating = ([step for step in offer.energy if sign * step.mw > 0] for sign in (-1, 1))
    return offer.with_energy([*pumping, Segment(0.0, stop_usd_per_mwh), *generating])


def with_room(offer: Offer, held_mw: ByService) -> Offer:
    """Add steps at the cap and at the floor, so that the services' room lies inside the curve's economic limits."""
    inner, room, steps = offer.inner, room_for(held_mw), list(offer.energy)
    # A unit at rest holds nothing, and room ends at rest.
    high_mw, low_mw = round(inner.economic_max_mw + room.up_mw, 1), round(inner.economic_min_mw - room.down_mw, 1)
    if (high_mw := high_mw if inner.economic_max_mw > 0 else min(high_mw, 0.0)) > offer.economic_max_mw:
        steps.append(Segment(high_mw, CAP))
    if (low_mw := low_mw if inner.economic_min_mw < 0 else max(low_mw, 0.0)) < offer.economic_min_mw:
        steps[:1] = Segment(low_mw, FLOOR), Segment(offer.economic_min_mw, FLOOR)
    return offer.with_energy(steps) if len(steps) > len(offer.energy) else offer


def guaranteed_offers(plant: Plant, offers: Iterable[Offer]) -> dict[tuple[datetime, str], Offer]:
    """Return the offers by hour and unit, less the segments that only the cap or the limit on pumping reaches.

    Delivery is guaranteed for these. An hour that does not pump up to the limit keeps all its segments under the cap.
    """
    stops, by_key = {unit.name: stop_price_usd_per_mwh(plant, unit) for unit in plant.units}, {}
    for offer in (offer.inner for offer in offers):
        if len(offer.energy) > 1 and pumps_from(offer, (stop := stops[offer.unit]) - 0.005):
            under = (segment for segment in offer.energy[1:] if segment.price_usd_per_mwh < stop)
            offer = replace(offer, energy=(offer.energy[0], *under))
        by_key[offer.hour_beginning_utc, offer.unit] = offer
    return by_key
