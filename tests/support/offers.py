"""Offers written out by hand."""

from datetime import date

from vspsh.market.calendar import hours_of
from vspsh.market.clearing import MarketHour
from vspsh.market.offer_check import find_delivery_faults, find_form_faults
from vspsh.market.offers import Mode, Offer, Segment

HOURS = hours_of(date(2025, 6, 1))


def offer(*steps, hour=0, mode="continuous", unit="U1", reserve=None):
    """Each step is (MW, price), or just MW. `reserve` is MW, or (MW, price), and gets its room at the cap."""
    energy = tuple(Segment(*step) if isinstance(step, tuple) else Segment(step, 0) for step in steps)
    held = Segment(*reserve) if isinstance(reserve, tuple) else Segment(reserve, 0.01)
    if reserve is None:
        return Offer(unit, HOURS[hour], Mode(mode), energy)
    room = (Segment(round(energy[-1].mw + held.mw, 1), 1000),) if energy[-1].mw and held.mw > 0 else ()
    return Offer(unit, HOURS[hour], Mode(mode), energy + room, {"reserve": (held,)})


def market_hour(hour, lmp, reserve_price=None, ratio=0.0):
    if reserve_price is None:
        return MarketHour(hour, lmp)
    return MarketHour(hour, lmp, {"reserve": reserve_price}, {"reserve": ratio})


def find_faults(plant, hours, offers, level_mwh):
    """Those of form, or else of delivery, for any run of hours."""
    return list(find_form_faults(plant, hours, offers)) or list(find_delivery_faults(plant, hours, offers, level_mwh))
