"""Real-time offers. A revision stores only the curves that it changes, and is never changed itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import sqlalchemy as sa

from vspsh.market.calendar import DAY, beginning_of, day_of
from vspsh.market.clearing import UnitHour
from vspsh.market.exposure import RealTimeExposure
from vspsh.market.offers import Offer
from vspsh.warehouse.bids import insert_offers, offers_in
from vspsh.warehouse.ledgers import mark_changed
from vspsh.warehouse.tables import real_time_bids, revisions


@dataclass(frozen=True)
class StoredRevision:
    revision_id: int
    plant: str
    made_at: datetime
    level_mwh: float | None  # at the last whole hour, as the ledger then had it
    warnings: list[str]
    error: str | None  # why it failed, and so changed nothing
    unoffered_mwh: float | None
    spike_loss_usd: float | None
    water_usd_per_mwh: float | None  # the value of a stored MWh then

    @property
    def exposure(self) -> RealTimeExposure | None:
        """A revision that failed has none, and nor has one from before schema 0016."""
        return None if self.spike_loss_usd is None else RealTimeExposure(self.unoffered_mwh or 0.0, self.spike_loss_usd)


def add_revision(
    connection: sa.Connection, plant: str, changed: Sequence[Offer] = (), **columns: object
) -> StoredRevision:
    added = sa.insert(revisions).values({"plant": plant, "warnings": []} | columns).returning(revisions)
    revision = StoredRevision(**connection.execute(added).one()._asdict())
    insert_offers(connection, real_time_bids, plant, changed, revision_id=revision.revision_id)
    if changed:
        mark_changed(connection, plant, min(day_of(offer.hour_beginning_utc) for offer in changed))
    return revision


def last_revision(connection: sa.Connection, plant: str, *, successful: bool = False) -> StoredRevision | None:
    query = sa.select(revisions).where(revisions.c.plant == plant)
    if successful:
        query = query.where(revisions.c.error.is_(None))
    row = connection.execute(query.order_by(revisions.c.revision_id.desc()).limit(1)).first()
    return StoredRevision(**row._asdict()) if row else None


def load_real_time_offers(
    connection: sa.Connection, plant: str, first_day: date, last_day: date, *, made_by: datetime | None = None
) -> dict[UnitHour, Offer]:
    """Return the offers in force, as the view `current_real_time_bids` has them, or had them at `made_by`."""
    hour, unit = real_time_bids.c.hour_beginning_utc, real_time_bids.c.unit
    newest = sa.func.max(real_time_bids.c.revision_id).over(partition_by=(hour, unit)).label("newest")
    wanted = real_time_bids.c.plant == plant, hour >= beginning_of(first_day), hour < beginning_of(last_day + DAY)
    query = sa.select(real_time_bids, newest).where(*wanted)
    ranked = (query.join(revisions).where(revisions.c.made_at <= made_by) if made_by else query).subquery()
    offers = offers_in(connection, ranked, ranked.c.revision_id == ranked.c.newest)
    return {(offer.hour_beginning_utc, offer.unit): offer for offer in offers}


def changing_revisions(connection: sa.Connection, plant: str, since: datetime) -> dict[UnitHour, int]:
    """Return the revision that last changed each offer for the hours from `since`."""
    keys = real_time_bids.c.hour_beginning_utc, real_time_bids.c.unit
    query = sa.select(*keys, sa.func.max(real_time_bids.c.revision_id)).group_by(*keys)
    rows = connection.execute(query.where(real_time_bids.c.plant == plant, keys[0] >= since))
    return {(hour, unit): revision_id for hour, unit, revision_id in rows}


def plants_with_offers(connection: sa.Connection, since: datetime) -> set[str]:
    query = sa.select(real_time_bids.c.plant).where(real_time_bids.c.hour_beginning_utc >= since)
    return set(connection.scalars(query.distinct()))
