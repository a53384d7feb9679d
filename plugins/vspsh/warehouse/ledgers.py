"""How far each plant's stored settlements are current. Whatever writes a fact marks its day here."""

from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from vspsh.plant import Plant
from vspsh.warehouse.stored_plant import stored_plant
from vspsh.warehouse.tables import ledgers


class LedgerMark(NamedTuple):
    plant: Plant  # as its file last described it
    changed_from: date | None  # the first day that must be settled again


def mark_changed(connection: sa.Connection, plant: str | None, day: date) -> None:
    """Note a change that bears on `day` and those after it, for one plant or, with None, for all."""
    is_later = ledgers.c.changed_from.is_(None) | (ledgers.c.changed_from > day)
    update = sa.update(ledgers).where(is_later).values(changed_from=day)
    connection.execute(update if plant is None else update.where(ledgers.c.plant == plant))


def load_mark(connection: sa.Connection, plant: str) -> LedgerMark | None:
    row = connection.execute(sa.select(ledgers).where(ledgers.c.plant == plant)).first()
    return LedgerMark(stored_plant("its ledger", row.settings), row.changed_from) if row else None


def save_mark(connection: sa.Connection, mark: LedgerMark) -> None:
    connection.execute(sa.delete(ledgers).where(ledgers.c.plant == mark.plant.name))
    row = {"plant": mark.plant.name, "settings": mark.plant.model_dump(mode="json"), "changed_from": mark.changed_from}
    connection.execute(sa.insert(ledgers).values(row))


def changed_plants(connection: sa.Connection) -> list[str]:
    return list(connection.scalars(sa.select(ledgers.c.plant).where(ledgers.c.changed_from.is_not(None))))
