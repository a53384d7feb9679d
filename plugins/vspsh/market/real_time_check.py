"""The check of real-time offers. It shares no code with what makes them.

The level is not known when they are due, so a full or an empty reservoir may cut a delivery short. That is no fault.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime

from vspsh.market.calendar import clock_hour
from vspsh.market.clearing import Award, Awards
from vspsh.market.dispatch import dispatch_hour
from vspsh.market.exposure import guaranteed_offers, pumps_from, stop_price_usd_per_mwh
from vspsh.market.offer_check import TOLERANCE, can_pump_while_generating, offer_faults, place
from vspsh.market.offers import Offer
from vspsh.market.requirement_check import TOLERANCE_MWH, timing_fault
from vspsh.market.state import KnownState
from vspsh.market.verdict import Verdict
from vspsh.plant import Direction, Plant, Unit

ByHour = Sequence[Sequence[Offer]]  # from the hour that is known, with the units in the plant file's order


def check_real_time_offers(
    plant: Plant, known: KnownState, offers: ByHour, sold: Awards, first_open: datetime
) -> Verdict:
    """Check the hours from `first_open` on. The earlier ones have closed, and only move the state."""
    faults = [
        fault for of_hour in offers if of_hour[0].hour_beginning_utc >= first_open for fault in _faults(plant, of_hour)
    ]
    if faults:
        return Verdict(faults, [], [])
    if plant.strategy.market.pump_price_limit_usd_per_mwh is not None:
        offers = [list(guaranteed_offers(plant, of_hour).values()) for of_hour in offers]
    misses = [*_timing_misses(plant, known, offers), *_level_and_reserve_misses(plant, known, offers, sold)]
    return Verdict([], [], [words for hour, words in misses if hour >= first_open])


def _faults(plant: Plant, offers: Sequence[Offer]) -> Iterator[str]:
    hour = offers[0].hour_beginning_utc
    for unit, offer in zip(plant.units, offers, strict=True):
        faults = [*offer_faults(offer, unit, sells_reserve=False), *_power_faults(unit, offer)]
        if pumps_from(offer, stop_price_usd_per_mwh(plant, unit)):
            faults.append("pumps above pump_price_limit_usd_per_mwh")
        yield from (f"{place(hour, unit.name)}: {fault}" for fault in faults)
    if len(offers) > 1 and not plant.pump_while_generating and can_pump_while_generating(offers):
        yield f"{place(hour, 'all units')}: one unit can pump while another generates"


def _power_faults(unit: Unit, offer: Offer) -> Iterator[str]:
    for step in offer.energy:
        if direction := Direction.of(step.mw):
            envelope, slack_mw = unit.envelope(direction), TOLERANCE + 0.1 * unit.follows_head
            if abs(step.mw) > unit.available_mw(direction, offer.hour_beginning_utc) + TOLERANCE:
                yield f"{step.mw:g} MW is offered during an outage"
            elif not min(envelope.min_mw) - slack_mw <= abs(step.mw) <= max(envelope.max_mw) + slack_mw:
                yield f"{step.mw:g} MW is outside the unit's limits at every head"


def _timing_misses(plant: Plant, known: KnownState, offers: ByHour) -> Iterator[tuple[datetime, str]]:
    """Follow each unit that has run times or a limit on starts. Its direction must not depend on the price."""
    for at, unit in ((at, unit) for at, unit in enumerate(plant.units) if unit.has_run_limits):
        was, remaining = known.state.commitment.get(unit.name), known.state.remaining_hours.get(unit.name, 0)
        starts = known.starts_today.get(unit.name, 0)
        for offer in (of_hour[at] for of_hour in offers):
            hour, direction = offer.hour_beginning_utc, Direction.of(offer.economic_min_mw)
            starts = starts * bool(clock_hour(hour)) + (is_start := direction not in (None, was))
            miss = timing_fault(unit, (was, remaining, False), direction)
            if direction is not Direction.of(offer.economic_max_mw):
                miss = "lets the price choose its direction, which its run times don't allow"
            if is_start and starts > (unit.max_starts_per_day or starts):
                miss = f"starts more often than its max_starts_per_day of {unit.max_starts_per_day}"
            yield from [(hour, f"{place(hour, unit.name)}: {miss}")] if miss else []
            remaining = (
                max(0, remaining - 1) if direction is was else unit.remaining_hours_after_switch(bool(direction))
            )
            was = direction


def _level_and_reserve_misses(
    plant: Plant, known: KnownState, offers: ByHour, sold: Awards
) -> Iterator[tuple[datetime, str]]:
    """Dispatch the top segments in every hour, and then the bottom ones. Any prices keep the level between the two."""
    reservoir, has_reserve = plant.reservoir, any(award.reserve_mw for award in sold.values())
    if not (has_reserve or reservoir.required_levels or reservoir.min_release_mwh_per_hour):
        return
    for end in (-1, 0):
        state = known.state
        for of_hour in offers:
            hour, awards = of_hour[0].hour_beginning_utc, {}
            for offer in of_hour:
                _, reserve_mw, ratio, *_ = sold.get((hour, offer.unit), Award())
                awards[hour, offer.unit] = Award(offer.energy[end].mw, reserve_mw, ratio if end else 0.0)
            deliveries, state = dispatch_hour(plant, hour, awards, state)
            for (_, name), award, delivery in zip(awards, awards.values(), deliveries, strict=True):
                cut_short_mw = abs(delivery.power_mw - delivery.delivered_mw) * bool(award.reserve_mw)
                if max(award.reserve_mw - delivery.reserve_mw, cut_short_mw) > 0.1:
                    sold_mw = f"{award.reserve_mw:g} MW"
                    yield hour, f"{place(hour, name)}: may lack room for the {sold_mw} of reserve that it sold"
            floor_mwh, ceiling_mwh = reservoir.required_min_mwh(hour), reservoir.required_max_mwh(hour)
            if not floor_mwh - TOLERANCE_MWH <= state.level_mwh <= ceiling_mwh + TOLERANCE_MWH:
                required = f"at least {floor_mwh:,g}" if state.level_mwh < floor_mwh else f"at most {ceiling_mwh:,g}"
                yield (
                    hour,
                    f"{place(hour, 'all units')}: the level can be {state.level_mwh:,.1f} MWh, but must be {required}",
                )
