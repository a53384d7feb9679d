"""What the plant sells: energy, and services that pay it to keep room.

Offers, awards, prices, payments and scenarios are keyed by a product's name. To add a service, declare it here, and its
prices in `series/feeds.py`. The model, the check, dispatch and settlement add all services up, and name none.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from vspsh.common.types import Floats
from vspsh.plant import Plant, Unit

ENERGY = "energy"
ENERGY_PRICE_CAP_USD_PER_MWH = 1000.0  # delivery is guaranteed at any prices under it
ENERGY_PRICE_FLOOR_USD_PER_MWH = -5000.0  # no lower price passes validation
UNDER_CAP_USD_PER_MWH = ENERGY_PRICE_CAP_USD_PER_MWH - 0.01

ByService = Mapping[str, float]
NO_SERVICES: ByService = {}  # a mapping proxy could not be sent back from another core


class SaleTerms(NamedTuple):
    """What a plant file says about selling a service."""

    max_mw: float = math.inf  # of the whole plant
    performance_score: float = 1.0  # the share of the price that is paid
    wear_usd_per_mwh: float = 0.0

    def net_usd_per_mwh(self, usd_per_mwh: Floats) -> Floats:
        return self.performance_score * usd_per_mwh - self.wear_usd_per_mwh


@dataclass(frozen=True)
class Service:
    """A product that pays a unit to keep room around its set point. Up is more generating, or less pumping."""

    name: str
    market_key: str  # under a plant file's [market]. The plant sells this if it is set.
    zone_of: Callable[[Plant], str | None]  # in which the plant sells this, if it does
    takes_room_up: bool
    takes_room_down: bool
    cover_of: Callable[[Plant], float]  # the share of that room whose water the bids must keep
    response_minutes: float  # within which a unit must be able to move that far
    offer_usd_per_mwh: float = 0.0
    price_cap_usd_per_mwh: float = 0.0
    is_deployed: bool = False  # whether some is taken to be called on, by the utilization ratio
    is_promised: bool = False  # self-scheduled: it needs no price to clear, and what is not held costs its price
    is_sold_while_pumping: Callable[[Plant], bool] = lambda _: True
    terms_of: Callable[[Plant], SaleTerms] = lambda _: SaleTerms()
    limit_of: Callable[[Unit], float | None] = lambda _: None

    @property
    def sign(self) -> int:
        """The direction in which deploying it moves the power on average: 1 for up, −1 for down, and 0 for both."""
        return self.takes_room_up - self.takes_room_down

    def max_mw(self, unit: Unit) -> float:
        """Return the most that the unit's ramp and its own limit allow."""
        ramp_mw, limit_mw = self.response_minutes * (unit.ramp_mw_per_minute or math.inf), self.limit_of(unit)
        return ramp_mw if limit_mw is None else min(ramp_mw, limit_mw)

    def max_offer_mw(self, plant: Plant, unit: Unit) -> float:
        """Return the most that the unit may offer, within the plant's limit as well as its own."""
        return min(self.max_mw(unit), self.terms_of(plant).max_mw)


def _regulation_terms(plant: Plant) -> SaleTerms:
    table = plant.market.regulation
    return SaleTerms(table.max_mw, table.performance_score, table.wear_usd_per_mwh) if table else SaleTerms(0.0)


REGULATION = Service(
    name="regulation",
    market_key="regulation",
    zone_of=lambda plant: "RTO" if plant.market.regulation and plant.strategy.name == "market" else None,
    takes_room_up=True,
    takes_room_down=True,
    cover_of=lambda plant: plant.market.regulation.mean_signal if plant.market.regulation else 0.0,
    response_minutes=5,
    is_promised=True,
    terms_of=_regulation_terms,
    limit_of=lambda unit: unit.max_regulation_mw,
)
REGULATION_REQUIREMENT_MW = 525  # all of PJM's, in most hours
RESERVE = Service(
    name="reserve",
    market_key="reserve_zone",
    zone_of=lambda plant: plant.market.reserve_zone,
    takes_room_up=True,
    takes_room_down=False,
    cover_of=lambda plant: plant.strategy.market.reserve_cover,
    response_minutes=10,
    offer_usd_per_mwh=0.01,
    price_cap_usd_per_mwh=0.02,
    is_deployed=True,
    is_sold_while_pumping=lambda plant: plant.strategy.market.reserve_while_pumping,
)
SERVICES = {service.name: service for service in (REGULATION, RESERVE)}  # in the order in which they take a unit's room


class Room(NamedTuple):
    """How far a unit must be able to move from its set point."""

    up_mw: float
    down_mw: float


def products() -> list[str]:
    return [ENERGY, *sorted(SERVICES, key=lambda name: SERVICES[name].is_promised)]


def services_of(plant: Plant) -> list[Service]:
    return [service for service in SERVICES.values() if service.zone_of(plant)]


def promised_service(plant: Plant) -> Service | None:
    """Return the service that the plant self-schedules, if it has one. Its MW each way are called its band."""
    return next((service for service in services_of(plant) if service.is_promised), None)


def score_of(service: str) -> str:
    """Name the product under which a service's measured performance is recorded, beside its MW."""
    return f"{service}_score"


def promised_part(held_mw: ByService, *, promised: bool = True) -> ByService:
    return {name: mw for name, mw in held_mw.items() if SERVICES[name].is_promised == promised}


def room_for(held_mw: ByService) -> Room:
    return Room(
        sum(mw for name, mw in held_mw.items() if SERVICES[name].takes_room_up),
        sum(mw for name, mw in held_mw.items() if SERVICES[name].takes_room_down),
    )


def fitting_mw(held_mw: ByService, room: Room) -> ByService:
    """Cut each service in turn to the room that the earlier ones leave."""
    (up_mw, down_mw), fitting = room, {}
    for name, service in SERVICES.items():
        room_mw = min(up_mw if service.takes_room_up else math.inf, down_mw if service.takes_room_down else math.inf)
        if (mw := min(held_mw.get(name, 0.0), round(room_mw, 9))) > 0:
            fitting[name] = mw
            up_mw, down_mw = up_mw - mw * service.takes_room_up, down_mw - mw * service.takes_room_down
    return fitting


def deployed_mw(held_mw: ByService, utilization_ratios: ByService) -> float:
    """Return what the deployed services add to a unit's power."""
    return sum(mw * utilization_ratios.get(name, 0.0) * SERVICES[name].sign for name, mw in held_mw.items())


def describe_held(held_mw: ByService) -> str:
    return " and ".join(f"{mw:g} MW of {name}" for name, mw in held_mw.items())
