"""The real-time offers for the hours ahead, and which of them need a person."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import sqlalchemy as sa

from vspsh.common.words import counted
from vspsh.market.calendar import DAY, day_of, hour_of, is_open
from vspsh.market.offer_check import place
from vspsh.market.offers import Offer
from vspsh.pipeline.ledger import as_recorded
from vspsh.plant import Direction, Plant
from vspsh.warehouse.changes import last_entered_revision
from vspsh.warehouse.revisions import changing_revisions, load_real_time_offers


class StandingOffer(NamedTuple):
    offer: Offer
    is_entered: bool  # a person has marked it as entered at PJM since it last changed
    is_open: bool
    is_in_outage: bool  # some price would clear more than an outage leaves

    @property
    def needs_entering(self) -> bool:
        return self.is_open and not self.is_entered


def standing_offers(connection: sa.Connection, plant: Plant) -> list[StandingOffer]:
    """Return the offers from this hour on."""
    today = day_of(now := datetime.now(UTC))
    revision_ids = changing_revisions(connection, plant.name, hour_of(now))
    entered_id, standing = last_entered_revision(connection, plant.name), []
    units = {unit.name: unit for unit in as_recorded(connection, plant, today, today + DAY).units}
    for (hour, name), offer in load_real_time_offers(connection, plant.name, today, today + DAY).items():
        if revision_id := revision_ids.get((hour, name)):
            is_in_outage = name in units and any(
                abs(step.mw) > units[name].available_mw(Direction.of(step.mw) or "", hour) for step in offer.energy
            )
            standing.append(StandingOffer(offer, revision_id <= entered_id, is_open(hour, now), is_in_outage))
    return standing


def outage_warnings(standing: Sequence[StandingOffer]) -> list[str]:
    warnings = []
    for is_still_open, advice in ((False, "It is too late to change that, so tell PJM"), (True, "Revise the offers")):
        if offers := [each.offer for each in standing if each.is_in_outage and each.is_open == is_still_open]:
            first = place(offers[0].hour_beginning_utc, offers[0].unit)
            warnings.append(
                f"an outage leaves too little for {counted(len(offers), 'real-time offer')}, from {first}. {advice}"
            )
    return warnings
