"""The whole check of a day's offers before they are published."""

import math
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from vspsh.common.words import counted
from vspsh.market.calendar import hours_of
from vspsh.market.exposure import dispatch_in_a_spike
from vspsh.market.level_bounds import head_drift_bound_mwh
from vspsh.market.offer_check import Verdict, find_delivery_faults, find_form_faults, find_margin_breach, place
from vspsh.market.offers import Offer
from vspsh.market.price_limits import describe_unstoppable_pumps, pumps_from, stop_price_usd_per_mwh
from vspsh.market.requirement_check import find_shortfalls, find_timing_faults
from vspsh.market.settlement import NEGLIGIBLE_MWH
from vspsh.market.state import PlantState
from vspsh.plant import Plant


def check_offers(plant: Plant, day: date, offers: Sequence[Offer], initial: PlantState) -> Verdict:
    """Check that PJM would accept the offers, and that the plant can deliver them at any prices under the cap."""
    hours = hours_of(day)
    faults = list(find_form_faults(plant, hours, offers))  # the other checks can only follow offers of the right form
    faults = faults or list(find_delivery_faults(plant, hours, offers, initial.level_mwh))
    faults = faults or [*find_timing_faults(plant, hours, offers, initial), *_owners_limit_faults(plant, offers)]
    if faults:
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


def _owners_limit_faults(plant: Plant, offers: Sequence[Offer]) -> Iterator[str]:
    options = plant.strategy.market
    if options.pump_price_limit_usd_per_mwh is not None:
        yield from (f"{where}: pumps above pump_price_limit_usd_per_mwh" for where in _unstopped(plant, offers))
    sold_mwh, max_mwh = sum(max(0.0, offer.price_taking_mw) for offer in offers), options.max_sold_at_any_price_mwh
    if max_mwh is not None and sold_mwh > max_mwh + NEGLIGIBLE_MWH:
        yield f"{sold_mwh:,.1f} MWh are sold at any price, but max_sold_at_any_price_mwh is {max_mwh:,g}"


def _unstopped(plant: Plant, offers: Sequence[Offer]) -> list[str]:
    """Name the hours in which a pump that could stop goes on past its stop price."""
    stops = {unit.name: stop_price_usd_per_mwh(plant, unit) for unit in plant.units}
    return [place(offer.hour_beginning_utc, offer.unit) for offer in offers if pumps_from(offer, stops[offer.unit])]


def _limit_risks(
    plant: Plant, hours: Sequence[datetime], offers: Sequence[Offer], initial: PlantState
) -> Iterator[str]:
    """Say which pumps don't stop, and what could be short if prices pass the owner's limit on pumping."""
    if unstopped := _unstopped(plant, offers):  # only edited bids can
        yield f"a pump that could stop buys at the cap in {counted(len(unstopped), 'hour')}, first in {unstopped[0]}"
    if (limit := plant.strategy.market.pump_price_limit_usd_per_mwh) is None:
        return
    yield from describe_unstoppable_pumps(plant)
    dispatch = dispatch_in_a_spike(plant, offers, initial)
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
