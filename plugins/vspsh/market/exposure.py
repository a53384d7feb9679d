"""What offers stand to lose in a price spike."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from vspsh.market.clearing import Award, Awards, MarketHour, clear
from vspsh.market.ledger import Dispatch, fold
from vspsh.market.offers import Offer
from vspsh.market.products import services_of
from vspsh.market.state import PlantState
from vspsh.plant import Plant

SPIKE_USD_PER_MWH = 3700.0  # the most that PJM's scarcity pricing makes of the energy price


class Exposure(NamedTuple):
    """That of a day's bids. Runs from before schema 0016 lack the last two figures."""

    bought_at_any_price_mwh: float
    sold_at_any_price_mwh: float
    spike_loss_usd: float  # what the pumps would pay if the worst single hour cleared at the scarcity price
    trip_loss_usd: float | None  # what it would cost to buy back an hour of the largest unit's sale at that price
    short_at_cap_mwh: float | None  # what would be undelivered if every hour cleared at the cap

    def __str__(self) -> str:
        words = (
            f"The bids buy {self.bought_at_any_price_mwh:,.0f} MWh and sell {self.sold_at_any_price_mwh:,.0f} MWh at "
            f"any price. One hour at ${SPIKE_USD_PER_MWH:,.0f} could cost ${self.spike_loss_usd:,.0f} in pumping"
        )
        if self.trip_loss_usd is None:
            return f"{words}."
        return (
            f"{words}, or ${self.trip_loss_usd:,.0f} if the largest unit trips. "
            f"Prices at the cap could leave {self.short_at_cap_mwh:,.0f} MWh undelivered."
        )


class RealTimeExposure(NamedTuple):
    """That of the real-time offers which are still open."""

    unoffered_mwh: float  # sold day-ahead, and offered at no price under the cap
    spike_loss_usd: float  # what the worst single hour would have to buy at the scarcity price

    def __str__(self) -> str:
        return (
            f"The open offers leave {self.unoffered_mwh:,.0f} MWh of the day-ahead sales unoffered. "
            f"One hour at ${SPIKE_USD_PER_MWH:,.0f} could cost ${self.spike_loss_usd:,.0f}."
        )


def exposure_of(plant: Plant, offers: Sequence[Offer], initial: PlantState) -> Exposure:
    bought_mw, sold_mwh = defaultdict[datetime, float](float), 0.0
    for offer in offers:
        bought_mw[offer.hour_beginning_utc] += max(0.0, -offer.price_taking_mw)
        sold_mwh += max(0.0, offer.price_taking_mw)
    largest_sale_mw = max(0.0, *(offer.inner.economic_max_mw for offer in offers))
    return Exposure(
        round(sum(bought_mw.values()), 1),
        round(sold_mwh, 1),
        round(max(bought_mw.values()) * SPIKE_USD_PER_MWH, 2),
        round(largest_sale_mw * SPIKE_USD_PER_MWH, 2),
        round(dispatch_in_a_spike(plant, offers, initial).short_mwh, 1) + 0.0,
    )


def dispatch_in_a_spike(plant: Plant, offers: Sequence[Offer], initial: PlantState) -> Dispatch:
    """Let every hour clear its last segment, which draws the most water and pumps the least."""
    hours = sorted({offer.hour_beginning_utc for offer in offers})
    covers = {service.name: service.cover_of(plant) for service in services_of(plant)}
    spiking = [MarketHour(hour, SPIKE_USD_PER_MWH, dict.fromkeys(covers, SPIKE_USD_PER_MWH), covers) for hour in hours]
    return fold(plant, hours, clear(offers, spiking), initial)


def real_time_exposure(offers: Iterable[Offer], sold: Awards) -> RealTimeExposure:
    short_mw, unoffered_mwh = defaultdict[datetime, float](float), 0.0
    for offer in offers:
        sold_mw = sold.get((offer.hour_beginning_utc, offer.unit), Award()).energy_mw
        short_mw[offer.hour_beginning_utc] += sold_mw - offer.economic_max_mw
        unoffered_mwh += max(0.0, sold_mw - max(0.0, offer.inner.economic_max_mw))
    return RealTimeExposure(round(unoffered_mwh, 1), round(max([0.0, *short_mw.values()]) * SPIKE_USD_PER_MWH, 2))
