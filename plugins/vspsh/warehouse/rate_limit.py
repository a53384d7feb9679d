"""PJM's rate limit, kept in the warehouse so that every process and worker shares it."""

import sqlalchemy as sa

from vspsh.warehouse.tables import pjm_requests

WINDOW_S = 62.0  # a minute, and a little for requests that arrive later than they leave


def book_request(connection: sa.Connection, now_epoch_s: float, per_minute: int) -> float:
    """Take the next free turn, and return the seconds until it."""
    sent_at = pjm_requests.c.sent_at_epoch_s
    connection.execute(sa.delete(pjm_requests).where(sent_at < now_epoch_s - WINDOW_S))
    blocking = connection.scalar(sa.select(sent_at).order_by(sent_at.desc()).offset(per_minute - 1).limit(1))
    turn_epoch_s: float = now_epoch_s if blocking is None else max(now_epoch_s, blocking + WINDOW_S)
    connection.execute(sa.insert(pjm_requests).values(sent_at_epoch_s=turn_epoch_s))
    return turn_epoch_s - now_epoch_s
