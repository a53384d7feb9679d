"""What a person enters at PJM besides the day's curves: each hour's terms, and the changes that fix its award."""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from vspsh.market.clearing import Award, Awards
from vspsh.market.offers import Mode, Offer, Segment
from vspsh.market.price_limits import with_room
from vspsh.market.products import promised_part
from vspsh.plant import Direction, Unit

MUST_RUN, UNAVAILABLE = "Must Run", "Unavailable"


class Terms(NamedTuple):
    emergency_min_mw: float
    emergency_max_mw: float
    commit_status: str


def terms_of(offer: Offer, unit: Unit) -> Terms:
    """A unit is committed in every hour, at 0 MW if it rests, unless an outage leaves it no power either way.

    Its emergency limits are what it can do at any head, in the directions that the hour's mode allows.
    """
    pump_mw, turbine_mw = (_firm_mw(offer, unit, direction) for direction in (Direction.PUMPING, Direction.GENERATING))
    low_mw, high_mw = min(0.0 - pump_mw, offer.economic_min_mw), max(turbine_mw, offer.economic_max_mw)
    return Terms(
        offer.economic_min_mw if offer.mode is Mode.DISCHARGE else low_mw,
        offer.economic_max_mw if offer.mode is Mode.CHARGE else high_mw,
        MUST_RUN if low_mw or high_mw else UNAVAILABLE,
    )


def fixed_offers(offers: Iterable[Offer], awards: Awards) -> list[Offer]:
    """Return real-time offers that hold each unit at its day-ahead award, with its band and room for its services.

    A day-ahead curve that is left alone clears again at the real-time price.
    """
    fixed = []
    for offer in offers:
        award = awards.get((offer.hour_beginning_utc, offer.unit), Award())
        fixed.append(offer_at(offer.unit, offer.hour_beginning_utc, award._replace(held_mw=offer.held_mw)))
    return fixed


def offer_at(unit: str, hour: datetime, award: Award) -> Offer:
    """Return the offer that clears at the award, whatever the price."""
    offer = with_room(Offer.of(unit, hour, [Segment(award.energy_mw, 0.0)]), award.held_mw)
    promised_mw = promised_part(award.held_mw) if award.energy_mw else {}
    return replace(offer, services={name: (Segment(mw, 0.0),) for name, mw in promised_mw.items()})


def changes_to_fix(offers: list[Offer], awards: Awards) -> list[Offer]:
    """Return those of the fixed offers whose MW differ from the day-ahead curve's."""
    return [
        fixed
        for offer, fixed in zip(offers, fixed_offers(offers, awards), strict=True)
        if [step.mw for step in offer.energy] != [step.mw for step in fixed.energy]
    ]


def _firm_mw(offer: Offer, unit: Unit, direction: Direction) -> float:
    envelope, available_mw = unit.envelope(direction), unit.available_mw(direction, offer.hour_beginning_utc)
    if available_mw < min(envelope.min_mw):
        return 0.0
    return math.floor(round(10 * min(available_mw, *envelope.max_mw), 6)) / 10
