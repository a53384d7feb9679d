"""The price series that a plant needs, and PJM's names for them."""

from dataclasses import dataclass
from enum import StrEnum

from vspsh.plant import Plant

RESERVE_SERVICE = "Synchronized Reserve"
RESERVE_LOCALES = {"RTO": "PJM RTO Reserve Zone", "MAD": "Mid-Atlantic/Dominion Reserve Subzone"}


class Product(StrEnum):
    ENERGY = "energy"
    RESERVE = "reserve"


FEEDS = {Product.ENERGY: "da_hrl_lmps", Product.RESERVE: "da_reserve_market_results"}


@dataclass(frozen=True)
class Series:
    product: Product
    location: str  # a pnode id, or a reserve zone

    def __str__(self) -> str:
        place = "at node" if self.product is Product.ENERGY else "in zone"
        return f"{self.product} prices {place} {self.location}"


def energy_series(plant: Plant) -> Series:
    return Series(Product.ENERGY, str(plant.market.pnode_id))


def reserve_series(plant: Plant) -> Series | None:
    return Series(Product.RESERVE, plant.market.reserve_zone) if plant.market.reserve_zone else None


def series_of(plant: Plant) -> list[Series]:
    return [series for series in (energy_series(plant), reserve_series(plant)) if series]
