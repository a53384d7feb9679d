"""Offers written out by hand."""

from datetime import date

from vspsh.bids.records import Mode, Offer, Segment
from vspsh.operating_day import hours_of

HOURS = hours_of(date(2025, 6, 1))


def offer(*steps, hour=0, mode="continuous", unit="U1", reserve=None):
    """Each step is (MW, price), or just MW. `reserve` is MW, or (MW, price)."""
    energy = tuple(Segment(*step) if isinstance(step, tuple) else Segment(step, 0) for step in steps)
    held = () if reserve is None else (Segment(*reserve) if isinstance(reserve, tuple) else Segment(reserve, 0.01),)
    return Offer(unit, HOURS[hour], Mode(mode), energy, held)
