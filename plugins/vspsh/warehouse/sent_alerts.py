"""The faults that an alert has been sent for, so that workers on any machine send only one."""

from datetime import UTC, datetime

import sqlalchemy as sa

from vspsh.warehouse.tables import sent_alerts


def claim_alert(connection: sa.Connection, fault: str) -> bool:
    """Say whether the caller is the first with this fault, and so must send its alert."""
    if connection.scalar(sa.select(sent_alerts.c.fault).where(sent_alerts.c.fault == fault)):
        return False
    connection.execute(sa.insert(sent_alerts).values(fault=fault, sent_at=datetime.now(UTC)))
    return True


def release_alert(connection: sa.Connection, fault: str) -> None:
    connection.execute(sa.delete(sent_alerts).where(sent_alerts.c.fault == fault))
