"""The values of a plant's page of real-time offers."""

from collections import defaultdict
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

from vspsh.market.calendar import DAY, REAL_TIME_NOTICE, day_of, first_open_hour
from vspsh.market.clearing import Award
from vspsh.market.price_basis import PriceBasis
from vspsh.pipeline.ledger import read_ledger
from vspsh.pipeline.standing_offers import StandingOffer, outage_warnings, standing_offers
from vspsh.plant import Plant
from vspsh.report.day_plan import hour_label
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.price_bases import load_real_time_bases
from vspsh.warehouse.revisions import last_revision


class _Row(NamedTuple):
    hour: str
    standing: StandingOffer
    day_ahead_mw: float
    day_ahead_usd_per_mwh: float | None
    basis: PriceBasis | None


def real_time_values(warehouse: Warehouse, plant: Plant, day: date | None = None) -> dict[str, Any]:
    """List the offers from this hour on, or all those of one day."""
    today = day_of(now := datetime.now(UTC))
    span = (day, day) if day else (today, today + DAY)
    with warehouse.read() as connection:
        # The revision is read first, so that marking it as entered covers no offer that the page lacks.
        last, successful = (last_revision(connection, plant.name, successful=only) for only in (False, True))
        ledger, standing = read_ledger(connection, plant, *span), standing_offers(connection, plant)
        bases = load_real_time_bases(connection, plant.name, *span)
    shown, rows = {each.offer: each for each in standing}, defaultdict(list)
    sold = {key: award for entry in ledger.values() for key, award in entry.awards.in_force.items()}
    for offer in ledger[day].real_time.offers.values() if day else shown:
        hour, each = offer.hour_beginning_utc, shown.get(offer, StandingOffer(offer, True, False, False))
        price, key = ledger[day_of(hour)].real_time.day_ahead_usd_per_mwh.get(hour), (hour, offer.unit)
        rows[day_of(hour)].append(_Row(hour_label(hour), each, sold.get(key, Award()).energy_mw, price, bases.get(key)))
    return {
        "rows": rows,
        "to_enter": sum(each.needs_entering for each in standing),
        "outage_warnings": outage_warnings(standing),
        "last": last,
        "successful": successful,
        "next_hour": hour_label(first_open_hour(now)),
        "left_s": (first_open_hour(now) - REAL_TIME_NOTICE - now).total_seconds(),
        "today": today,
        "chosen_day": day,
    }
