"""What PJM answered lately, so that the plants of one DAG run ask it for each thing once."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import sqlalchemy as sa

from vspsh.market.calendar import DAY
from vspsh.warehouse.tables import shared_pulls


class SharedPull(NamedTuple):
    batch_ids: list[int]
    outage: str | None  # the error, if PJM was down
    ended_at: datetime


def load_shared_pull(connection: sa.Connection, request: str) -> SharedPull | None:
    columns = (shared_pulls.c[name] for name in SharedPull._fields)
    row = connection.execute(sa.select(*columns).where(shared_pulls.c.request == request)).one_or_none()
    return SharedPull(*row) if row else None


def share_pull(
    connection: sa.Connection, request: str, *, batch_ids: Sequence[int] = (), outage: str | None = None
) -> None:
    """Store a request's outcome in place of any earlier one, and forget those that are a day old."""
    now, columns = datetime.now(UTC), shared_pulls.c
    connection.execute(sa.delete(shared_pulls).where((columns.request == request) | (columns.ended_at < now - DAY)))
    outcome = SharedPull(list(batch_ids), outage, now)
    connection.execute(sa.insert(shared_pulls).values(request=request, **outcome._asdict()))
