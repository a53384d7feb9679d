"""The check of market form and of deliverability. It shares no code with the model builder."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from vspsh.common.words import counted
from vspsh.market.calendar import describe_hour
from vspsh.market.level_bounds import LevelBounds, level_bounds
from vspsh.market.limits import corner_heads_m, is_set_by_head, limits_mw
from vspsh.market.offers import FLOOR, Mode, Offer, Segment
from vspsh.market.price_limits import guaranteed_offers
from vspsh.market.products import (
    ENERGY_PRICE_CAP_USD_PER_MWH,
    SERVICES,
    ByService,
    Service,
    describe_held,
    promised_service,
    room_for,
    services_of,
)
from vspsh.plant import Direction, Plant, Unit
from vspsh.plant.options import MAX_SEGMENTS

TOLERANCE = 1e-4  # MW or MWh: a thousandth of a bid's resolution, and above the solvers' tolerance
FAULTS_SHOWN = 3


class Verdict(NamedTuple):
    faults: list[str]  # they stop publishing
    warnings: list[str]
    shortfalls: list[str]  # requirements that can't be met, which degrade the run

    def describe_faults(self) -> str:
        return f"{counted(len(self.faults), 'fault')}: {'; '.join(self.faults[:FAULTS_SHOWN])}"


def place(hour: datetime, unit: str) -> str:
    return f"{describe_hour(hour)}, {unit}"


def find_form_faults(plant: Plant, hours: Sequence[datetime], offers: Sequence[Offer]) -> Iterator[str]:
    """Yield each way in which the offers break PJM's rules, or don't cover each unit and hour once."""
    units = {unit.name: unit for unit in plant.units}
    counts = Counter((offer.hour_beginning_utc, offer.unit) for offer in offers)
    for hour in hours:
        for name in units:
            if counts[hour, name] != 1:
                yield f"{place(hour, name)}: has {counts[hour, name]} offers, and needs exactly one"
    for offer in offers:
        if offer.unit in units and offer.hour_beginning_utc in hours:
            faults = offer_faults(offer, units[offer.unit], sold_services=services_of(plant))
        else:
            faults = iter(["is not a unit of the plant in an hour of the day"])
        yield from (f"{place(offer.hour_beginning_utc, offer.unit)}: {fault}" for fault in faults)


def offer_faults(offer: Offer, unit: Unit, *, sold_services: Sequence[Service]) -> Iterator[str]:
    if not offer.energy:
        yield "has no energy curve"
        return
    yield from (f"energy {fault}" for fault in _curve_faults(offer.energy, ENERGY_PRICE_CAP_USD_PER_MWH))
    mws = [segment.mw for segment in offer.energy]
    fits = {
        Mode.CHARGE: max(mws) < 0,
        Mode.DISCHARGE: min(mws) > 0,
        Mode.CONTINUOUS: unit.continuous_mode,
        Mode.OFF: mws == [0],
    }
    if not fits[offer.mode]:
        yield f"{offer.mode} mode does not fit the curve or the unit"
    if min(mws) < 0 and not unit.can_pump:
        yield "offers to pump, but the unit has no pump"
    for name, curve in offer.services.items():
        yield from (f"{name} {fault}" for fault in _curve_faults(curve, SERVICES[name].price_cap_usd_per_mwh))
        if any(segment.mw < 0 or segment.price_usd_per_mwh < 0 for segment in curve):
            yield f"{name} is negative"
        if SERVICES[name] not in sold_services:
            yield f"offers {name}, but the plant file has no market.{SERVICES[name].market_key}"
        if SERVICES[name].is_promised and len(curve) > 1:
            yield f"{name} has more than one segment"
        if curve[-1].mw > (max_mw := SERVICES[name].max_mw(unit)) + TOLERANCE:
            yield f"{curve[-1].mw:g} MW of {name} is more than its ramp or its limit allows ({max_mw:g} MW)"


def _curve_faults(curve: Sequence[Segment], cap_usd_per_mwh: float) -> Iterator[str]:
    if len(curve) > MAX_SEGMENTS:
        yield f"curve has more than {MAX_SEGMENTS} segments"
    if any(not _is_rounded(segment.mw, 1) for segment in curve):
        yield "MW is not in tenths"
    if any(not _is_rounded(segment.price_usd_per_mwh, 2) for segment in curve):
        yield "price is not in cents"
    if any(low.mw >= high.mw for low, high in pairwise(curve)):
        yield "MW does not rise"
    if any(low.price_usd_per_mwh > high.price_usd_per_mwh for low, high in pairwise(curve)):
        yield "price falls"
    if any(segment.price_usd_per_mwh > cap_usd_per_mwh for segment in curve):
        yield f"price is over the cap of {cap_usd_per_mwh:g}"


def _is_rounded(value: float, digits: int) -> bool:
    return math.isfinite(value) and value == round(value, digits)


def find_delivery_faults(
    plant: Plant, hours: Sequence[datetime], offers: Sequence[Offer], initial_level_mwh: float
) -> Iterator[str]:
    """Follow the range of levels that any prices can bring about, and try every segment across it."""
    reservoir = plant.reservoir
    by_key = {(offer.hour_beginning_utc, offer.unit): offer for offer in offers}
    for hour, bounds in zip(hours, level_bounds(plant, hours, offers, initial_level_mwh), strict=True):
        hour_offers = [by_key[hour, unit.name] for unit in plant.units]
        for unit, offer in zip(plant.units, hour_offers, strict=True):
            yield from (f"{place(hour, unit.name)}: {fault}" for fault in _limit_faults(unit, offer, *bounds.head_m))
        yield from find_promise_faults(plant, hour_offers)
        if not plant.pump_while_generating and can_pump_while_generating(hour_offers):
            yield f"{place(hour, 'all units')}: one unit can pump while another generates"
        if overrun := _overrun(bounds, reservoir.min_mwh, reservoir.max_mwh):
            yield f"{place(hour, 'all units')}: {overrun}, but the reservoir holds {reservoir.range_words}"
            return  # later hours would repeat it


def find_promise_faults(plant: Plant, offers: Sequence[Offer]) -> Iterator[str]:
    """In one hour, the band is within the plant's limit, and each unit that has some runs at every guaranteed price."""
    if not (service := promised_service(plant)):
        return
    hour, max_mw = offers[0].hour_beginning_utc, service.terms_of(plant).max_mw
    if (total_mw := sum(offer.held_mw.get(service.name, 0.0) for offer in offers)) > max_mw + TOLERANCE:
        yield f"{place(hour, 'all units')}: {total_mw:g} MW of {service.name} is over the plant's max_mw of {max_mw:g}"
    for offer in guaranteed_offers(plant, offers).values():
        if offer.held_mw.get(service.name) and not all(step.mw for step in offer.energy):
            yield f"{place(hour, offer.unit)}: promises {service.name}, but rests at some prices"


def find_curve_room_faults(offer: Offer, held_mw: ByService) -> Iterator[str]:
    """The services' room must lie between the curve's first and last MW."""
    room, running_mw = room_for(held_mw), [step.mw for step in offer.inner.energy if step.mw]
    if running_mw and (high_mw := running_mw[-1] + room.up_mw) > offer.economic_max_mw + TOLERANCE:
        yield (
            f"the curve ends at {offer.economic_max_mw:g} MW, which leaves no room for {describe_held(held_mw)}. "
            f"Add a last step of {high_mw:.1f} MW at the cap"
        )
    if running_mw and (low_mw := running_mw[0] - room.down_mw) < offer.economic_min_mw - TOLERANCE:
        yield (
            f"the curve begins at {offer.economic_min_mw:g} MW, which leaves no room for {describe_held(held_mw)}. "
            f"Add a first step of {low_mw:.1f} MW, and price it and the next at {FLOOR:g}"
        )


def find_margin_breach(
    plant: Plant, hours: Sequence[datetime], offers: Sequence[Offer], initial_level_mwh: float
) -> Iterator[str]:
    """Name the first hour that can go into the reservoir's margin. Such bids are deliverable, so it is no fault."""
    reservoir, margin_mwh = plant.reservoir, plant.reservoir.margin_mwh
    for hour, bounds in zip(hours, level_bounds(plant, hours, offers, initial_level_mwh), strict=True):
        if overrun := _overrun(bounds, reservoir.min_mwh + margin_mwh, reservoir.max_mwh - margin_mwh):
            yield f"{place(hour, 'all units')}: {overrun}, which is inside the margin of {margin_mwh:g} MWh"
            return


def _overrun(bounds: LevelBounds, min_mwh: float, max_mwh: float) -> str | None:
    if bounds.drawn_to_mwh < min_mwh - TOLERANCE:
        return f"generating can draw the level down to {bounds.drawn_to_mwh:.2f} MWh"
    if bounds.filled_to_mwh > max_mwh + TOLERANCE:
        return f"pumping can raise the level to {bounds.filled_to_mwh:.2f} MWh"
    return None


def _limit_faults(unit: Unit, offer: Offer, lowest_head_m: float, highest_head_m: float) -> Iterator[str]:
    room = room_for(offer.held_mw)
    held_at_mw = {segment.mw for segment in offer.inner.energy}
    for mw in (segment.mw for segment in offer.energy if segment.mw):
        envelope = unit.generating if mw > 0 else unit.pumping
        for head in corner_heads_m(envelope, lowest_head_m, highest_head_m):
            min_mw, max_mw = limits_mw(envelope, head)
            power_mw = math.copysign(min_mw, mw) if is_set_by_head(envelope, mw) else mw
            max_mw = min(max_mw, unit.available_mw(Direction.of(mw) or "", offer.hour_beginning_utc))
            limits = f"the limits of {min_mw:.2f} to {max_mw:.2f} MW" + (f" at a head of {head:.2f} m" if head else "")
            if not max_mw:
                yield f"{mw:g} MW is offered during an outage"
                break
            if not min_mw - TOLERANCE <= abs(power_mw) <= max_mw + TOLERANCE:
                yield f"{mw:g} MW is outside {limits}"
                break
            low_mw, high_mw = (min_mw, max_mw) if mw > 0 else (-max_mw, -min_mw)
            lacking_mw = max(power_mw + room.up_mw - high_mw, low_mw - power_mw + room.down_mw)
            if mw in held_at_mw and lacking_mw > TOLERANCE:
                yield f"{mw:g} MW leaves no room for {describe_held(offer.held_mw)} within {limits}"
                break
    yield from find_curve_room_faults(offer, offer.held_mw)


def can_pump_while_generating(offers: Sequence[Offer]) -> bool:
    """Say whether, at some price, one of the hour's offers pumps while another generates."""
    pumps_below, generates_from = -math.inf, math.inf
    for offer in offers:
        prices = [-math.inf, *(segment.price_usd_per_mwh for segment in offer.energy[1:]), math.inf]
        for segment, (start, end) in zip(offer.energy, pairwise(prices), strict=True):
            if segment.mw < 0:
                pumps_below = max(pumps_below, end)
            elif segment.mw > 0:
                generates_from = min(generates_from, start)
    return generates_from < pumps_below
