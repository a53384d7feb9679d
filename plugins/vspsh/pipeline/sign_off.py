"""What a person says of bids and offers: that they may be published, or that PJM has them."""

from datetime import date, datetime

from vspsh.errors import InputError
from vspsh.market.products import ENERGY
from vspsh.pipeline.ledger import read_ledger
from vspsh.pipeline.settlement import note_plant_file
from vspsh.pipeline.status import follow_up
from vspsh.plant import Plant
from vspsh.warehouse import runs
from vspsh.warehouse.changes import ChangeKind, add_change, fixed_runs, submission_among
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.ledgers import mark_changed
from vspsh.warehouse.revisions import last_revision
from vspsh.warehouse.runs import Run, Status


def ask_approval(warehouse: Warehouse, run: Run, due_at: datetime) -> None:
    with warehouse.write() as connection:
        runs.update_run(connection, run.run_id, status=Status.RUNNING.value, error=None, approval_due_at=due_at)


def record_answer(warehouse: Warehouse, run: Run, *, approved: bool, by: str, reason: str | None) -> None:
    """Store the answer, unless it is stored. The desk does so at once, and the waiting task when it resumes."""
    with warehouse.write() as connection:
        if runs.load_run(connection, run.run_id).approval_due_at is None:
            return
        kind = ChangeKind.APPROVED if approved else ChangeKind.REJECTED
        add_change(connection, run.plant.name, kind, by, run_id=run.run_id, reason=reason or None)
        if approved:
            runs.mark_approved(connection, run.run_id)
        else:
            runs.mark_failed(connection, run.run_id, f"approve: {describe_rejection(by, reason)}")


def describe_rejection(by: str, reason: str | None) -> str:
    return f"{by} rejected the bids{f': {reason}' if reason else '.'}"


def mark_submitted(warehouse: Warehouse, run: Run, *, submitted: bool, by: str) -> None:
    """Mark the day's current bids as entered at PJM, or take that back. No later run then replaces them unasked."""
    with warehouse.write() as connection:
        current = runs.current_run(connection, run.plant.name, run.day)
        if current is None or current.run_id != run.run_id:
            raise InputError(f"run {run.run_id} does not hold the current bids for {run.day}. Reload the page.")
        if bool(submission_among(connection, [run.run_id])) != submitted:
            kind = ChangeKind.SUBMITTED if submitted else ChangeKind.UNMARKED
            add_change(connection, run.plant.name, kind, by, run_id=run.run_id)


def mark_entered(warehouse: Warehouse, plant: str, revision_id: int, by: str) -> None:
    """Mark the real-time offers as entered at PJM, as that revision left them. A later change needs entering."""
    with warehouse.write() as connection:
        if not (last := last_revision(connection, plant)) or revision_id > last.revision_id:
            raise InputError(f"{plant} has no revision {revision_id}.")
        add_change(connection, plant, ChangeKind.ENTERED, by, revision_id=revision_id)


def mark_fixed(warehouse: Warehouse, plant: Plant, day: date, by: str) -> None:
    """Mark the changes that fix the day's curves at their awards as entered at PJM."""
    with warehouse.write() as connection:
        note_plant_file(connection, plant)
        entry = read_ledger(connection, plant, day, day)[day]
        if not entry.run or entry.awards.lacks_prices(ENERGY):
            raise InputError(f"{plant.name} has no awards for {day} yet, so there are no changes to enter.")
        if not fixed_runs(connection, [entry.run.run_id]):
            add_change(connection, plant.name, ChangeKind.ENTERED, by, run_id=entry.run.run_id)
            mark_changed(connection, plant.name, day)
    follow_up(warehouse, plant, day)
