"""Offers, as data only. An offer is one unit's curves for one hour, and a plant's bids are all its offers for a day."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from typing import Any

from vspsh.market.calendar import day_of, hour_ending, hours_of
from vspsh.plant import Plant

ENERGY_PRICE_CAP_USD_PER_MWH = 1000.0
RESERVE_PRICE_CAP_USD_PER_MWH = 0.02


class Product(StrEnum):
    ENERGY = "energy"
    RESERVE = "reserve"


class Mode(StrEnum):
    CHARGE = "charge"
    DISCHARGE = "discharge"
    CONTINUOUS = "continuous"
    OFF = "off"


@dataclass(frozen=True)
class Segment:
    mw: float  # negative is pumping
    price_usd_per_mwh: float


@dataclass(frozen=True)
class Offer:
    """One unit's energy and reserve curves for one hour."""

    unit: str
    hour_beginning_utc: datetime
    mode: Mode
    energy: tuple[Segment, ...]
    reserve: tuple[Segment, ...] = ()

    @property
    def economic_min_mw(self) -> float:
        return self.energy[0].mw

    @property
    def economic_max_mw(self) -> float:
        return self.energy[-1].mw

    @property
    def reserve_mw(self) -> float:
        """The most reserve that can clear."""
        return self.reserve[-1].mw if self.reserve else 0.0

    @property
    def commit_status(self) -> str:
        """The status to enter. The first segment clears at any price only if the owner commits the unit."""
        return "Unavailable" if self.mode is Mode.OFF else "Must Run"

    @property
    def price_taking_mw(self) -> float:
        """The MW that clear whatever the price: negative if bought, and 0 if the curve reaches rest or crosses it."""
        return max(self.economic_min_mw, min(self.economic_max_mw, 0.0))


def rows_of(plant: str, offers: Iterable[Offer]) -> Iterator[dict[str, Any]]:
    """Yield the rows of the bids file, by hour, unit name, product and segment."""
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


def resting_offers(plant: Plant, day: date) -> tuple[Offer, ...]:
    """Return the safe schedule, a day of rest. It can be delivered from any level, and loses nothing."""
    return tuple(
        Offer(unit.name, hour, Mode.OFF, (Segment(0.0, 0.0),)) for hour in hours_of(day) for unit in plant.units
    )
