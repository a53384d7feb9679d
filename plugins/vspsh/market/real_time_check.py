"""The check of real-time offers. Like the day-ahead check, it follows the plant by itself, from its tables of limits.

The level is not known when they are due, so a full or an empty reservoir may cut a delivery short. That is no fault.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime

from vspsh.market.calendar import clock_hour
from vspsh.market.clearing import Award, Awards
from vspsh.market.limits import (
    after_inflow_mwh,
    as_water_allows_mw,
    gain_mwh,
    head_m,
    signed_limits_mw,
)
from vspsh.market.offer_check import (
    TOLERANCE,
    Verdict,
    can_pump_while_generating,
    find_curve_room_faults,
    find_promise_faults,
    offer_faults,
    place,
)
from vspsh.market.offers import Offer
from vspsh.market.price_limits import guaranteed_offers, pumps_from, stop_price_usd_per_mwh
from vspsh.market.products import deployed_mw, describe_held, room_for, services_of
from vspsh.market.requirement_check import TOLERANCE_MWH, Timing
from vspsh.market.sold_energy_check import find_sold_energy_misses
from vspsh.market.state import KnownState
from vspsh.plant import Direction, Plant, Unit

ByHour = Sequence[Sequence[Offer]]  # from the hour that is known, with the units in the plant file's order
TENTH_MW = 0.1


def check_real_time_offers(
    plant: Plant, known: KnownState, offers: ByHour, sold: Awards, first_open: datetime
) -> Verdict:
    """Check the hours from `first_open` on. The earlier ones have closed, and only move the state."""
    still_open = [of_hour for of_hour in offers if of_hour[0].hour_beginning_utc >= first_open]
    if faults := [fault for of_hour in still_open for fault in _faults(plant, of_hour)]:
        return Verdict(faults, [], [])
    misses = [miss for of_hour in still_open for miss in _curve_room_misses(of_hour, sold)]
    misses += find_sold_energy_misses(plant, known.state.level_mwh, offers, sold, first_open)
    offers = [list(guaranteed_offers(plant, of_hour).values()) for of_hour in offers]
    misses += _timing_misses(plant, known, offers)
    reservoir = plant.reservoir
    if any(award.held_mw for award in sold.values()) or reservoir.required_levels or reservoir.min_release_mwh_per_hour:
        for at_top in (True, False):
            misses += _level_and_room_misses(plant, known.state.level_mwh, offers, sold, at_top=at_top)
    return Verdict([], [], [words for hour, words in misses if hour >= first_open])


def _faults(plant: Plant, offers: Sequence[Offer]) -> Iterator[str]:
    hour, promised = offers[0].hour_beginning_utc, [each for each in services_of(plant) if each.is_promised]
    yield from find_promise_faults(plant, offers)
    for unit, offer in zip(plant.units, offers, strict=True):
        faults = [*offer_faults(offer, unit, sold_services=promised), *_power_faults(unit, offer)]
        faults += find_curve_room_faults(offer, offer.held_mw) if offer.services else []
        if pumps_from(offer, stop_price_usd_per_mwh(plant, unit)):
            faults.append("pumps at the cap, or above pump_price_limit_usd_per_mwh")
        yield from (f"{place(hour, unit.name)}: {fault}" for fault in faults)
    if len(offers) > 1 and not plant.pump_while_generating and can_pump_while_generating(offers):
        yield f"{place(hour, 'all units')}: one unit can pump while another generates"


def _power_faults(unit: Unit, offer: Offer) -> Iterator[str]:
    for step in offer.energy:
        if direction := Direction.of(step.mw):
            envelope, slack_mw = unit.envelope(direction), TOLERANCE + (TENTH_MW if unit.follows_head else 0.0)
            if abs(step.mw) > unit.available_mw(direction, offer.hour_beginning_utc) + TOLERANCE:
                yield f"{step.mw:g} MW is offered during an outage"
            elif not min(envelope.min_mw) - slack_mw <= abs(step.mw) <= max(envelope.max_mw) + slack_mw:
                yield f"{step.mw:g} MW is outside the unit's limits at every head"


def _curve_room_misses(offers: Sequence[Offer], sold: Awards) -> Iterator[tuple[datetime, str]]:
    for offer in offers:
        held_mw = sold.get((offer.hour_beginning_utc, offer.unit), Award()).held_mw
        if held_mw and any(find_curve_room_faults(offer, {**offer.held_mw, **held_mw})):
            where = place(offer.hour_beginning_utc, offer.unit)
            yield (
                offer.hour_beginning_utc,
                f"{where}: its curve lacks room for the {describe_held(held_mw)} that it sold",
            )


def _timing_misses(plant: Plant, known: KnownState, offers: ByHour) -> Iterator[tuple[datetime, str]]:
    """Follow each unit that has run times or a limit on starts. Its direction must not depend on the price."""
    for at, unit in ((at, unit) for at, unit in enumerate(plant.units) if unit.has_run_limits):
        timing = Timing(known.state.commitment.get(unit.name), known.state.remaining_hours.get(unit.name, 0))
        starts = known.starts_today.get(unit.name, 0)
        for offer in (of_hour[at] for of_hour in offers):
            hour, direction = offer.hour_beginning_utc, Direction.of(offer.economic_min_mw)
            is_start = direction not in (None, timing.direction)
            starts = (starts if clock_hour(hour) else 0) + is_start
            miss = timing.fault_of(unit, direction)
            if direction is not Direction.of(offer.economic_max_mw):
                miss = "lets the price choose its direction, which its run times don't allow"
            if is_start and starts > (unit.max_starts_per_day or starts):
                miss = f"starts more often than its max_starts_per_day of {unit.max_starts_per_day}"
            if miss:
                yield hour, f"{place(hour, unit.name)}: {miss}"
            timing = timing.after(unit, direction)


def _level_and_room_misses(
    plant: Plant, level_mwh: float, offers: ByHour, sold: Awards, *, at_top: bool
) -> Iterator[tuple[datetime, str]]:
    """Follow every hour's top segments, or its bottom ones. Any prices keep the level between those two paths."""
    reservoir = plant.reservoir
    for of_hour in offers:
        hour, at_head_m, drawn_mwh = of_hour[0].hour_beginning_utc, head_m(reservoir, level_mwh), 0.0
        for unit, offer in zip(plant.units, of_hour, strict=True):
            award = sold.get((hour, unit.name), Award())
            mw = offer.economic_max_mw if at_top else offer.economic_min_mw
            low_mw, high_mw = signed_limits_mw(unit, mw, hour, at_head_m)
            deployed = deployed_mw(award.held_mw, award.utilization_ratios)
            power_mw = min(max(mw + (max(deployed, 0) if at_top else min(deployed, 0)), low_mw), high_mw)
            delivered_mw = as_water_allows_mw(reservoir, unit, level_mwh, power_mw, min(abs(low_mw), abs(high_mw)))
            room = room_for({**offer.held_mw, **award.held_mw})
            up_mw, down_mw = (max(0, high_mw - mw), max(0, mw - low_mw)) if power_mw else (0, 0)
            lacking_mw = max(room.up_mw - up_mw, room.down_mw - down_mw, abs(power_mw - delivered_mw))
            if award.held_mw and lacking_mw > TENTH_MW:
                yield (
                    hour,
                    f"{place(hour, unit.name)}: may lack room for the {describe_held(award.held_mw)} that it sold",
                )
            if delivered_mw:
                moved_mwh = gain_mwh(unit, power_mw) * delivered_mw / power_mw
                level_mwh, drawn_mwh = level_mwh + moved_mwh, drawn_mwh + max(0.0, -moved_mwh)
        level_mwh = after_inflow_mwh(reservoir, hour, level_mwh, drawn_mwh)
        floor_mwh, ceiling_mwh = reservoir.required_min_mwh(hour), reservoir.required_max_mwh(hour)
        if not floor_mwh - TOLERANCE_MWH <= level_mwh <= ceiling_mwh + TOLERANCE_MWH:
            required = f"at least {floor_mwh:,g}" if level_mwh < floor_mwh else f"at most {ceiling_mwh:,g}"
            yield hour, f"{place(hour, 'all units')}: the level can be {level_mwh:,.1f} MWh, but must be {required}"
