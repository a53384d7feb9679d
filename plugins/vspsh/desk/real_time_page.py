"""The values of a plant's page of real-time offers."""

from datetime import UTC, datetime
from typing import Any, NamedTuple

from vspsh.market.calendar import DAY, REAL_TIME_NOTICE, day_of, first_open_hour, hour_of, is_open
from vspsh.market.offers import Offer
from vspsh.pipeline.ledger import read_ledger
from vspsh.plant import Plant
from vspsh.report.day_plan import hour_label
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.revisions import changed_at, last_revision


class _Row(NamedTuple):
    hour: str
    offer: Offer
    day_ahead_mw: float
    day_ahead_usd_per_mwh: float | None
    changed_at: datetime
    is_open: bool


def real_time_values(warehouse: Warehouse, plant: Plant) -> dict[str, Any]:
    """List the offers from this hour on, by day."""
    today = day_of(now := datetime.now(UTC))
    with warehouse.read() as connection:
        ledger = read_ledger(connection, plant, today, today + DAY)
        changes = changed_at(connection, plant.name, hour_of(now))
        last, successful = (last_revision(connection, plant.name, successful=only) for only in (False, True))
    rows = {}
    for day, entry in ledger.items():
        sold, prices = entry.awards.in_force, entry.real_time.day_ahead_usd_per_mwh
        rows[day] = [
            _Row(
                hour_label(key[0]),
                offer,
                sold[key].energy_mw if key in sold else 0.0,
                prices.get(key[0]),
                changes[key],
                is_open(key[0], now),
            )
            for key, offer in entry.real_time.offers.items()
            if key in changes
        ]
    return {
        "rows": {day: of_day for day, of_day in rows.items() if of_day},
        "last": last,
        "successful": successful,
        "next_hour": hour_label(first_open_hour(now)),
        "left_s": (first_open_hour(now) - REAL_TIME_NOTICE - now).total_seconds(),
        "today": today,
    }
