"""The whole check of a day's offers before they are published."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from vspsh.market.calendar import hours_of
from vspsh.market.offer_check import find_delivery_faults, find_form_faults, find_margin_breach
from vspsh.market.offers import Offer
from vspsh.market.requirement_check import find_shortfalls, find_timing_faults
from vspsh.market.state import PlantState
from vspsh.plant import Plant

FAULTS_SHOWN = 3


class Verdict(NamedTuple):
    faults: list[str]  # they stop publishing
    warnings: list[str]
    shortfalls: list[str]  # requirements that can't be met, which degrade the run

    def describe_faults(self) -> str:
        return f"{len(self.faults)} fault{'s' * (len(self.faults) > 1)}: {'; '.join(self.faults[:FAULTS_SHOWN])}"


def check_offers(plant: Plant, day: date, offers: Sequence[Offer], initial: PlantState) -> Verdict:
    """Check that PJM would accept the offers, and that the plant can deliver them at any prices."""
    hours = hours_of(day)
    faults = list(find_form_faults(plant, hours, offers))  # the other checks can only follow offers of the right form
    faults = faults or list(find_delivery_faults(plant, hours, offers, initial.level_mwh))
    if faults := faults or list(find_timing_faults(plant, hours, offers, initial)):
        return Verdict(faults, [], [])
    warnings = find_margin_breach(plant, hours, offers, initial.level_mwh)
    return Verdict([], list(warnings), list(find_shortfalls(plant, hours, offers, initial)))
