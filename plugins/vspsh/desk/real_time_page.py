"""The values of a plant's page of real-time offers."""

from collections import defaultdict
from datetime import UTC, datetime
from typing import Any, NamedTuple

from vspsh.market.calendar import DAY, REAL_TIME_NOTICE, day_of, first_open_hour
from vspsh.market.clearing import Award
from vspsh.pipeline.ledger import read_ledger
from vspsh.pipeline.standing_offers import StandingOffer, outage_warnings, standing_offers
from vspsh.plant import Plant
from vspsh.report.day_plan import hour_label
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.revisions import last_revision


class _Row(NamedTuple):
    hour: str
    standing: StandingOffer
    day_ahead_mw: float
    day_ahead_usd_per_mwh: float | None


def real_time_values(warehouse: Warehouse, plant: Plant) -> dict[str, Any]:
    """List the offers from this hour on, by day."""
    today = day_of(now := datetime.now(UTC))
    with warehouse.read() as connection:
        # The revision is read first, so that marking it as entered covers no offer that the page lacks.
        last, successful = (last_revision(connection, plant.name, successful=only) for only in (False, True))
        ledger, standing = read_ledger(connection, plant, today, today + DAY), standing_offers(connection, plant)
    rows, sold = defaultdict(list), {**ledger[today].awards.in_force, **ledger[today + DAY].awards.in_force}
    for each in standing:
        hour = each.offer.hour_beginning_utc
        price = ledger[day_of(hour)].real_time.day_ahead_usd_per_mwh.get(hour)
        rows[day_of(hour)].append(
            _Row(hour_label(hour), each, sold.get((hour, each.offer.unit), Award()).energy_mw, price)
        )
    return {
        "rows": rows,
        "to_enter": sum(each.needs_entering for each in standing),
        "outage_warnings": outage_warnings(standing),
        "last": last,
        "successful": successful,
        "next_hour": hour_label(first_open_hour(now)),
        "left_s": (first_open_hour(now) - REAL_TIME_NOTICE - now).total_seconds(),
        "today": today,
    }
