"""What offers stand to lose in a price spike, and the limit on pumping that caps it."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from vspsh.market.offers import Mode, Offer, Segment
from vspsh.plant import Plant, Unit

SPIKE_USD_PER_MWH = 3700.0  # the most that PJM's scarcity pricing makes of the energy price


class Exposure(NamedTuple):
    bought_at_any_price_mwh: float
    sold_at_any_price_mwh: float
    spike_loss_usd: float  # what the pumps would pay if the worst single hour cleared at the scarcity price

    def __str__(self) -> str:
        return (
            f"The bids buy {self.bought_at_any_price_mwh:,.0f} MWh and sell {self.sold_at_any_price_mwh:,.0f} MWh at "
            f"any price. One hour at ${SPIKE_USD_PER_MWH:,.0f} could cost ${self.spike_loss_usd:,.0f}."
        )


def exposure_of(offers: Iterable[Offer]) -> Exposure:
    """Add up the MW that clear whatever the price."""
    bought_mw, sold_mwh = defaultdict[datetime, float](float), 0.0
    for offer in offers:
        bought_mw[offer.hour_beginning_utc] += max(0.0, -offer.price_taking_mw)
        sold_mwh += max(0.0, offer.price_taking_mw)
    worst_mw = max(bought_mw.values(), default=0.0)
    return Exposure(round(sum(bought_mw.values()), 1), round(sold_mwh, 1), round(worst_mw * SPIKE_USD_PER_MWH, 2))


def stop_price_usd_per_mwh(plant: Plant, unit: Unit) -> float:
    """Return the lowest offer price over the plant's limit on pumping, or ∞ if the unit has no such limit."""
    limit = plant.strategy.market.pump_price_limit_usd_per_mwh
    return math.floor(round(100 * limit, 6) + 1) / 100 if limit is not None and unit.continuous_mode else math.inf


def pumps_from(offer: Offer, price_usd_per_mwh: float) -> bool:
    """Say whether the offer still pumps at that price."""
    return math.isfinite(price_usd_per_mwh) and offer.energy_mw_at(price_usd_per_mwh) < 0


def with_pump_stop(offer: Offer, stop_usd_per_mwh: float) -> Offer:
    """Add a step to rest at the stop price, if the offer would pump there. No pumping segment may begin above it."""
    if not pumps_from(offer, stop_usd_per_mwh):
        return offer
    pumping, generating = ([step for step in offer.energy if sign * step.mw > 0] for sign in (-1, 1))
    return replace(offer, mode=Mode.CONTINUOUS, energy=(*pumping, Segment(0.0, stop_usd_per_mwh), *generating))


def guaranteed_offers(plant: Plant, offers: Iterable[Offer]) -> dict[tuple[datetime, str], Offer]:
    """Return the offers by hour and unit, less the segments that only a price over the limit on pumping can reach.

    Delivery is guaranteed for these. An hour that does not pump up to the limit keeps all of its segments.
    """
    stops, by_key = {unit.name: stop_price_usd_per_mwh(plant, unit) for unit in plant.units}, {}
    for offer in offers:
        if pumps_from(offer, (stop := stops[offer.unit]) - 0.005):
            under = (segment for segment in offer.energy[1:] if segment.price_usd_per_mwh < stop)
            offer = replace(offer, energy=(offer.energy[0], *under))
        by_key[offer.hour_beginning_utc, offer.unit] = offer
    return by_key
