"""Offers as the rows of the bids table and the bids file."""

from collections.abc import Iterable, Iterator
from typing import Any

from vspsh.bids.records import Offer
from vspsh.operating_day import day_of, hour_ending
from vspsh.prices.series import Product


def rows_of(plant: str, offers: Iterable[Offer]) -> Iterator[dict[str, Any]]:
    """By hour, unit name, product and segment."""
    for offer in sorted(offers, key=lambda offer: (offer.hour_beginning_utc, offer.unit)):
        for product, curve in ((Product.ENERGY, offer.energy), (Product.RESERVE, offer.reserve)):
            for number, segment in enumerate(curve, start=1):
                yield {
                    "plant": plant,
                    "unit": offer.unit,
                    "operating_day": day_of(offer.hour_beginning_utc),
                    "hour_ending": hour_ending(offer.hour_beginning_utc),
                    "hour_beginning_utc": offer.hour_beginning_utc,
                    "mode": offer.mode.value,
                    "product": product.value,
                    "segment": number,
                    "mw": segment.mw,
                    "price_usd_per_mwh": segment.price_usd_per_mwh,
                    "economic_min_mw": offer.economic_min_mw,
                    "economic_max_mw": offer.economic_max_mw,
                }
