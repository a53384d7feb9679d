"""The status of a plant's days. The command, the desk, exports and alerts all show this one."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from enum import StrEnum

import sqlalchemy as sa

from vspsh.market.calendar import day_of, describe_days, describe_moment, offers_close
from vspsh.market.offers import Offer, Product
from vspsh.market.settlement import NEGLIGIBLE_MWH
from vspsh.market.state import PlantState
from vspsh.market.verdict import check_offers
from vspsh.pipeline.ledger import LedgerDay, read_ledger
from vspsh.pipeline.publishing import describe_hold
from vspsh.pipeline.recording import as_recorded
from vspsh.plant import Plant
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.changes import Change, submission_among
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.runs import Run, Status, day_spans, runs_between
from vspsh.warehouse.settlements import SettledDay, load_settlements

LEVEL_TOLERANCE = 0.01  # the share of the reservoir by which deliverable bids may start from another level

log = logging.getLogger(__name__)


class DayStatus(StrEnum):
    PUBLISHED = "published"
    DEGRADED = "degraded"  # published, after a fallback
    STALE = "stale"  # published, for a plant or a level that no longer holds
    AWAITING_APPROVAL = "awaiting_approval"
    FAILED = "failed"
    MISSING = "missing"


@dataclass(frozen=True)
class PlantDay:
    plant: str
    day: date
    status: DayStatus
    notes: list[str]  # for a stale day, the first gives the cause and what to do
    current: Run | None = None  # the published run that counts
    settled: SettledDay | None = None
    attempts: Sequence[Run] = ()  # every run of the day, oldest first
    submission: Change | None = None  # the mark that the current bids were entered at PJM
    hold: str | None = None  # why a new run would not replace them

    @property
    def awaiting(self) -> Run | None:
        """The newest run whose bids wait for a person's answer."""
        return next((run for run in reversed(self.attempts) if run.awaits_approval), None)

    @property
    def last_run_failed(self) -> bool:
        return bool(self.attempts) and self.attempts[-1].status is Status.FAILED

    @property
    def was_made_after_close(self) -> bool:
        return self.current is not None and self.current.published_at is not None and not self.current.was_in_time

    @property
    def can_be_submitted(self) -> bool:
        return self.status in (DayStatus.PUBLISHED, DayStatus.DEGRADED)

    @property
    def cautions(self) -> list[str]:
        """What a person should know before submitting these bids."""
        notes = [] if self.status is DayStatus.PUBLISHED else [f"{self.status}: {note}" for note in self.notes]
        return notes + (self.current.warnings.get("check", []) if self.current else [])

    @property
    def summary(self) -> str:
        return "; ".join([f"{self.plant}, {self.day}: {self.status}", *self.notes])


def plant_days(warehouse: Warehouse, plant: Plant, first_day: date, last_day: date) -> list[PlantDay]:
    """Return each day's status. Days that have not ended are checked against `plant`, which is today's file."""
    with warehouse.read() as connection:
        ledger = read_ledger(connection, plant, first_day, last_day)
        settled = load_settlements(connection, plant.name, first_day, last_day)
        attempts = {day: list[Run]() for day in ledger}
        for run in runs_between(connection, plant.name, first_day, last_day):
            attempts[run.day].append(run)
        return [_plant_day(connection, plant, entry, attempts[day], settled) for day, entry in ledger.items()]


def plant_day(warehouse: Warehouse, plant: Plant, day: date) -> PlantDay:
    return plant_days(warehouse, plant, day, day)[0]


def warn_of_stale_days(warehouse: Warehouse, plant: Plant, first_day: date) -> None:
    """Log one warning for the stale days from `first_day` on."""
    with warehouse.read() as connection:
        _, last_day = day_spans(connection).get(plant.name, (first_day, first_day))
    days = plant_days(warehouse, plant, first_day, max(first_day, last_day))
    if stale := [day for day in days if day.status is DayStatus.STALE]:
        dates = describe_days(day.day for day in stale)
        log.warning("%s: the bids for %s are stale. On %s, %s.", plant.name, dates, stale[0].day, stale[0].notes[0])


def _plant_day(
    connection: sa.Connection, plant: Plant, entry: LedgerDay, attempts: Sequence[Run], settled: dict[int, SettledDay]
) -> PlantDay:
    run, day, now = entry.run, entry.day, datetime.now(UTC)
    notes = [_unpublished_note(attempts[-1])] if attempts and attempts[-1].status is not Status.PUBLISHED else []
    if run is None:
        unbid = PlantDay(plant.name, day, DayStatus.MISSING, notes, attempts=attempts)
        if unbid.awaiting:
            return replace(unbid, status=DayStatus.AWAITING_APPROVAL)
        return replace(unbid, status=DayStatus.FAILED) if unbid.last_run_failed else unbid
    status, notes = DayStatus.DEGRADED if run.fallbacks else DayStatus.PUBLISHED, run.fallbacks + notes
    if run.edited_from:
        notes.append(f"a person edited these bids, in {run.edited_from}")
    submission = submission_among(connection, (attempt.run_id for attempt in attempts))
    if submission and submission.run_id != run.run_id:
        notes.append(f"these bids are not marked as submitted, but the earlier ones of run {submission.run_id} are")
        submission = None
    if differences := entry.awards.differences:
        notes.append(f"{len(differences)} of PJM's awards differ from the inferred ones")
    if cause := next(_stale_causes(connection, plant, entry, run, has_ended=day < day_of(now)), None):
        is_held = now >= offers_close(day) and any(attempt.was_in_time for attempt in attempts)
        advice = "Offers have closed, so these bids stand, and later ones start from the ledger's level"
        status, notes = DayStatus.STALE, [f"{cause}. {advice if is_held else f'Bid again from {day} on'}", *notes]
    hold = describe_hold(connection, attempts)
    return PlantDay(plant.name, day, status, notes, run, settled.get(run.run_id), attempts, submission, hold)


def _stale_causes(
    connection: sa.Connection, plant: Plant, entry: LedgerDay, run: Run, *, has_ended: bool
) -> Iterator[str]:
    """Yield why the bids no longer hold. For a day that has ended, only its level and its outages count."""
    planned, plant = run.require_initial_state().state, entry.plant if has_ended else plant
    # Real-time dispatch moves the level every hour, and real-time offers then make up for it.
    initial, reservoir = planned if entry.follows_real_time else entry.initial_state_for(plant), plant.reservoir
    tolerance_mwh = max(reservoir.margin_mwh, LEVEL_TOLERANCE * (reservoir.max_mwh - reservoir.min_mwh))
    moved = f"the bids start from {planned.level_mwh:,.1f} MWh, but the level is now {initial.level_mwh:,.1f} MWh"
    if abs(initial.level_mwh - planned.level_mwh) > tolerance_mwh:
        yield moved
    if plant.market.pnode_id != run.plant.market.pnode_id:
        yield f"the bids are for node {run.plant.market.pnode_id}, but the plant file has {plant.market.pnode_id}"
    if has_ended:
        initial = planned
    else:
        plant = as_recorded(connection, plant, entry.day)
    if (plant, initial) != (run.plant, planned):
        offers = load_offers(connection, run.run_id)
        # The paper's runs, and degraded ones, have already warned of their own faults.
        known = _faults(run.plant, run.day, offers, planned)
        for fault in (fault for fault in _faults(plant, run.day, offers, initial) if fault not in known):
            since = f"{moved}, and " if abs(initial.level_mwh - planned.level_mwh) >= NEGLIGIBLE_MWH else ""
            yield f"{since}the plant can no longer deliver the bids: {fault}"
    undelivered_mwh = 0.0 if entry.follows_real_time or entry.real_time.metered_mw else entry.dispatch.short_mwh
    if not (has_ended or entry.awards.lacks_prices(Product.ENERGY)) and undelivered_mwh >= NEGLIGIBLE_MWH:
        yield f"the plant can't deliver {undelivered_mwh:,.1f} MWh of the day's awards"


def _faults(plant: Plant, day: date, offers: Sequence[Offer], initial: PlantState) -> list[str]:
    verdict = check_offers(plant, day, offers, initial)
    return verdict.faults + verdict.shortfalls


def _unpublished_note(run: Run) -> str:
    if run.approval_due_at and run.awaits_approval:
        return f"run {run.run_id} waits for approval until {describe_moment(run.approval_due_at)}"
    if run.status is Status.FAILED:
        return f"run {run.run_id} failed at {run.error}"
    if run.status is Status.TOO_LATE:
        return f"run {run.run_id} is stored but is not current, because PJM may hold the earlier bids"
    return f"run {run.run_id} has not finished" + (f"; its last step was {run.last_step}" if run.last_step else "")
