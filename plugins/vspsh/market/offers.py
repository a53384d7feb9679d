"""Offers, as data only. An offer is one unit's curves for one hour, and a plant's bids are all its offers for a day."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from enum import StrEnum
from typing import Any, Self

from vspsh.market.calendar import day_of, hour_ending, hours_of
from vspsh.market.products import (
    ENERGY,
    ENERGY_PRICE_CAP_USD_PER_MWH,
    ENERGY_PRICE_FLOOR_USD_PER_MWH,
    ByService,
    Room,
    products,
)
from vspsh.plant import Plant

FLOOR, CAP = ENERGY_PRICE_FLOOR_USD_PER_MWH, ENERGY_PRICE_CAP_USD_PER_MWH


class Mode(StrEnum):
    CHARGE = "charge"
    DISCHARGE = "discharge"
    CONTINUOUS = "continuous"
    OFF = "off"


@dataclass(frozen=True)
class Segment:
    mw: float  # negative is pumping
    price_usd_per_mwh: float


Curve = tuple[Segment, ...]


@dataclass(frozen=True)
class Offer:
    """One unit's curves for one hour."""

    unit: str
    hour_beginning_utc: datetime
    mode: Mode
    energy: Curve
    services: Mapping[str, Curve] = field(default_factory=dict, hash=False)  # one that is not offered is absent

    @classmethod
    def of(cls, unit: str, hour: datetime, energy: Sequence[Segment]) -> Self:
        """Make the offer of an energy curve, in the mode that its first and last MW call for."""
        low_mw, high_mw = energy[0].mw, energy[-1].mw
        if low_mw == high_mw == 0:
            return cls(unit, hour, Mode.OFF, tuple(energy))
        mode = Mode.CHARGE if high_mw < 0 else Mode.DISCHARGE if low_mw > 0 else Mode.CONTINUOUS
        return cls(unit, hour, mode, tuple(energy))

    @classmethod
    def of_curves(cls, unit: str, hour: datetime, mode: Mode, curves: Mapping[str, Iterable[Segment]]) -> Self:
        services = {name: tuple(curve) for name, curve in curves.items()}
        return cls(unit, hour, mode, services.pop(ENERGY, ()), services)

    @property
    def curves(self) -> dict[str, Curve]:
        return {ENERGY: self.energy, **{name: self.services[name] for name in products() if name in self.services}}

    @property
    def economic_min_mw(self) -> float:
        return self.energy[0].mw

    @property
    def economic_max_mw(self) -> float:
        return self.energy[-1].mw

    @property
    def held_mw(self) -> ByService:
        """The most of each service that can clear."""
        return {name: curve[-1].mw for name, curve in self.services.items()}

    @property
    def inner(self) -> "Offer":
        """The offer as it clears from the price floor to under the cap. Other steps only make room, or stop a pump."""
        first, *others = self.energy
        steps = [step for step in others if FLOOR < step.price_usd_per_mwh < CAP]
        if len(steps) == len(others):
            return self
        if (mw := self.energy_mw_at(FLOOR)) != first.mw:
            first = Segment(mw, min([0.0, *(step.price_usd_per_mwh for step in steps)]))
        return self.with_energy([first, *steps])

    def with_energy(self, energy: Sequence[Segment]) -> "Offer":
        return replace(Offer.of(self.unit, self.hour_beginning_utc, energy), services=self.services)

    def room_around(self, mw: float) -> Room:
        """Return how far the economic limits let the unit move from that power. A unit at rest can't."""
        return Room(self.economic_max_mw - mw, mw - self.economic_min_mw) if mw else Room(0.0, 0.0)

    @property
    def price_taking_mw(self) -> float:
        """The MW that clear whatever the price: negative if bought, and 0 if the curve reaches rest or crosses it."""
        return max(self.inner.economic_min_mw, min(self.economic_max_mw, 0.0))

    def energy_mw_at(self, usd_per_mwh: float) -> float:
        return cleared_mw(self.energy, usd_per_mwh, otherwise=self.economic_min_mw)


def cleared_mw(curve: Curve, usd_per_mwh: float, *, otherwise: float) -> float:
    for step in reversed(curve):
        if step.price_usd_per_mwh <= usd_per_mwh:
            return step.mw
    return otherwise


def rows_of(plant: str, offers: Iterable[Offer]) -> Iterator[dict[str, Any]]:
    """Yield the rows of the bids file, by hour, unit name, product and segment."""
    for offer in sorted(offers, key=lambda offer: (offer.hour_beginning_utc, offer.unit)):
        for product, curve in offer.curves.items():
            for number, segment in enumerate(curve, start=1):
                yield {
                    "plant": plant,
                    "unit": offer.unit,
                    "operating_day": day_of(offer.hour_beginning_utc),
                    "hour_ending": hour_ending(offer.hour_beginning_utc),
                    "hour_beginning_utc": offer.hour_beginning_utc,
                    "mode": offer.mode.value,
                    "product": product,
                    "segment": number,
                    "mw": segment.mw,
                    "price_usd_per_mwh": segment.price_usd_per_mwh,
                    "economic_min_mw": offer.economic_min_mw,
                    "economic_max_mw": offer.economic_max_mw,
                }


def resting_offers(plant: Plant, day: date) -> tuple[Offer, ...]:
    """Return the safe schedule, a day of rest. It can be delivered from any level, and loses nothing."""
    return tuple(Offer.of(unit.name, hour, [Segment(0.0, 0.0)]) for hour in hours_of(day) for unit in plant.units)


def floor_to_tenth(mw: float) -> float:
    """Round down to the tenth of a MW in which offers are made, allowing for floating-point error."""
    return math.floor(10 * mw + 1e-6) / 10
