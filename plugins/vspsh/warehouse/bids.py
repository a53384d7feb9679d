"""Offers as rows. They wait in `draft_bids` until they are checked, so `bids` holds only what was published."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

import sqlalchemy as sa

from vspsh.market.offers import Mode, Offer, Segment, rows_of
from vspsh.warehouse.runs import Run
from vspsh.warehouse.tables import bids, draft_bids


def save_draft(connection: sa.Connection, run: Run, offers: Sequence[Offer]) -> None:
    """Replace the run's draft."""
    connection.execute(sa.delete(draft_bids).where(draft_bids.c.run_id == run.run_id))
    insert_offers(connection, draft_bids, run.plant.name, offers, run_id=run.run_id)


def insert_offers(
    connection: sa.Connection, table: sa.Table, plant: str, offers: Iterable[Offer], **owner: int
) -> None:
    if rows := [{name: row[name] for name in row if name in table.c} for row in rows_of(plant, offers)]:
        connection.execute(sa.insert(table).values(owner), rows)


def promote_draft(connection: sa.Connection, run_id: int) -> None:
    """Move a run's rows from `draft_bids` to `bids`."""
    mine = draft_bids.c.run_id == run_id
    connection.execute(sa.insert(bids).from_select(draft_bids.c.keys(), sa.select(draft_bids).where(mine)))
    connection.execute(sa.delete(draft_bids).where(mine))


def load_offers(connection: sa.Connection, run_id: int, *, draft: bool = False) -> list[Offer]:
    table = draft_bids if draft else bids
    return offers_in(connection, table, table.c.run_id == run_id)


def offers_in(connection: sa.Connection, table: sa.FromClause, wanted: sa.ColumnElement[bool]) -> list[Offer]:
    columns = table.c["hour_beginning_utc", "unit", "mode", "product", "segment", "mw", "price_usd_per_mwh"]
    # Sorted here, because the two databases sort names differently.
    rows, offers = sorted(map(tuple, connection.execute(sa.select(*columns).where(wanted)))), []
    for (hour, unit, mode), group in groupby(rows, key=lambda row: row[:3]):
        curves = defaultdict[str, list[Segment]](list)
        for *_, product, _, mw, price in group:
            curves[product].append(Segment(mw, price))
        offers.append(Offer.of_curves(unit, hour, Mode(mode), curves))
    return offers
