"""The whole check of a day's offers before they are published."""

import math
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from vspsh.market.calendar import hours_of
from vspsh.market.clearing import MarketHour, clear
from vspsh.market.exposure import SPIKE_USD_PER_MWH, pumps_from, stop_price_usd_per_mwh
from vspsh.market.ledger import fold
from vspsh.market.level_bounds import head_drift_bound_mwh
from vspsh.market.offer_check import Verdict, find_delivery_faults, find_form_faults, find_margin_breach, place
from vspsh.market.offers import Offer
from vspsh.market.products import services_of
from vspsh.market.requirement_check import find_shortfalls, find_timing_faults
from vspsh.market.settlement import NEGLIGIBLE_MWH
from vspsh.market.state import PlantState
from vspsh.plant import Plant


def check_offers(plant: Plant, day: date, offers: Sequence[Offer], initial: PlantState) -> Verdict:
    """Check that PJM would accept the offers, and that the plant can deliver them at any prices."""
    hours = hours_of(day)
    faults = list(find_form_faults(plant, hours, offers))  # the other checks can only follow offers of the right form
    faults = faults or list(find_delivery_faults(plant, hours, offers, initial.level_mwh))
    if faults := faults or [*find_timing_faults(plant, hours, offers, initial), *_pumping_over_limit(plant, offers)]:
        return Verdict(faults, [], [])
    warnings = [
        *find_margin_breach(plant, hours, offers, initial.level_mwh),
        *_limit_risks(plant, hours, offers, initial),
        *describe_head_drift(head_drift_bound_mwh(plant, hours, offers, initial.level_mwh)),
    ]
    return Verdict([], warnings, list(find_shortfalls(plant, hours, offers, initial)))


def describe_head_drift(bound_mwh: float) -> list[str]:
    """State the bound that takes the place of an exact guarantee, if there is one."""
    if bound_mwh < NEGLIGIBLE_MWH:
        return []
    stated_mwh = math.ceil(10 * bound_mwh) / 10
    return [f"the head sets some units' power, so delivery may differ from the awards by up to {stated_mwh:,.1f} MWh"]


def _pumping_over_limit(plant: Plant, offers: Sequence[Offer]) -> Iterator[str]:
    stops = {unit.name: stop_price_usd_per_mwh(plant, unit) for unit in plant.units}
    for offer in (offer for offer in offers if pumps_from(offer, stops[offer.unit])):
        yield f"{place(offer.hour_beginning_utc, offer.unit)}: pumps above pump_price_limit_usd_per_mwh"


def _limit_risks(
    plant: Plant, hours: Sequence[datetime], offers: Sequence[Offer], initial: PlantState
) -> Iterator[str]:
    """Say what could be short if prices pass the limit on pumping, and which units the limit can't stop."""
    if (limit := plant.strategy.market.pump_price_limit_usd_per_mwh) is None:
        return
    if fixed := [unit.name for unit in plant.units if not unit.continuous_mode]:
        yield f"the limit on pumping does not hold for {', '.join(fixed)}, for lack of continuous mode"
    covers = {service.name: service.cover_of(plant) for service in services_of(plant)}
    spiking = [MarketHour(hour, SPIKE_USD_PER_MWH, dict.fromkeys(covers, SPIKE_USD_PER_MWH), covers) for hour in hours]
    dispatch = fold(plant, hours, clear(offers, spiking), initial)
    missed_mwh = max(
        plant.reservoir.required_min_mwh(hour) - level
        for hour, level in zip(hours, dispatch.level_mwh[1:], strict=True)
    )
    if max(dispatch.short_mwh, missed_mwh) >= NEGLIGIBLE_MWH:
        required = (
            f", and a required level could be missed by {missed_mwh:,.1f} MWh" if missed_mwh >= NEGLIGIBLE_MWH else ""
        )
        yield (
            f"delivery is guaranteed only at prices up to the limit on pumping, ${limit:,.2f}. If every hour cleared "
            f"above it, up to {dispatch.short_mwh:,.1f} MWh could be short{required}"
        )
