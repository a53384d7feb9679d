"""What people did to a plant's records and bids: who, when and why. Rows are only ever added."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum

import sqlalchemy as sa

from vspsh.market.calendar import describe_moment
from vspsh.warehouse.tables import changes, price_batches, revisions, runs


class ChangeKind(StrEnum):
    RECORDED = "recorded"
    CANCELLED = "cancelled"
    APPROVED = "approved"
    REJECTED = "rejected"
    SUBMITTED = "submitted"
    UNMARKED = "unmarked"  # the mark of a submission was taken back
    ENTERED = "entered"  # the real-time offers, as a revision left them, or those that fix a run's awards


@dataclass(frozen=True)
class Change:
    kind: ChangeKind
    made_by: str
    made_at: datetime
    run_id: int | None
    record_id: int | None
    reason: str | None

    def __str__(self) -> str:
        what = {
            ChangeKind.SUBMITTED: "marked as submitted",
            ChangeKind.UNMARKED: "marked as not submitted",
            ChangeKind.ENTERED: "real-time changes marked as entered",
        }
        why = f": {self.reason}" if self.reason else ""
        return f"{what.get(self.kind, self.kind)} by {self.made_by} at {describe_moment(self.made_at)}{why}"


def add_change(connection: sa.Connection, plant: str, kind: ChangeKind, by: str, **columns: int | str | None) -> None:
    """Store a change to a `run_id`, a `record_id` or a `revision_id`, with any `reason`."""
    row = {"plant": plant, "kind": kind.value, "made_by": by, "made_at": datetime.now(UTC)}
    connection.execute(sa.insert(changes).values(row | columns))


def changes_to_runs(connection: sa.Connection, run_ids: Iterable[int]) -> list[Change]:
    return _load(connection, changes.c.run_id.in_(list(run_ids)))


def changes_to_records(connection: sa.Connection, record_ids: Iterable[int]) -> list[Change]:
    return _load(connection, changes.c.record_id.in_(list(record_ids)))


def submission_among(connection: sa.Connection, run_ids: Iterable[int]) -> Change | None:
    """Return the last mark that one of a day's runs was submitted, unless it has been taken back."""
    kinds = ChangeKind.SUBMITTED, ChangeKind.UNMARKED
    marks = [change for change in changes_to_runs(connection, run_ids) if change.kind in kinds]
    return marks[-1] if marks and marks[-1].kind is ChangeKind.SUBMITTED else None


def fixed_runs(connection: sa.Connection, run_ids: Iterable[int]) -> set[int | None]:
    """Return those of the runs whose curves are marked as fixed at their awards."""
    return {change.run_id for change in changes_to_runs(connection, run_ids) if change.kind is ChangeKind.ENTERED}


def last_entered_revision(connection: sa.Connection, plant: str) -> int:
    """Return the last revision whose offers were marked as entered, or 0."""
    return connection.scalar(sa.select(sa.func.max(changes.c.revision_id)).where(changes.c.plant == plant)) or 0


def activity(connection: sa.Connection, plant: str | None) -> list[object]:
    """Return a few figures that move whenever a plant's pages would, or with None any plant's."""
    of_runs, of_changes, of_revisions = (
        [table.c.plant == plant] if plant else [] for table in (runs, changes, revisions)
    )
    counts = sa.select(runs.c.status, sa.func.count(), sa.func.count(runs.c.approval_due_at)).where(*of_runs)
    return [
        sorted(map(tuple, connection.execute(counts.group_by(runs.c.status)))),
        connection.scalar(sa.select(sa.func.max(changes.c.change_id)).where(*of_changes)),
        connection.scalar(sa.select(sa.func.max(revisions.c.revision_id)).where(*of_revisions)),
        connection.scalar(sa.select(sa.func.max(price_batches.c.validated_at))),
    ]


def _load(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> list[Change]:
    rows = connection.execute(sa.select(changes).where(condition).order_by(changes.c.change_id))
    return [
        Change(ChangeKind(row.kind), row.made_by, row.made_at, row.run_id, row.record_id, row.reason) for row in rows
    ]
