"""The status of a plant's days. The command, the desk, exports and alerts all show this one."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from enum import StrEnum
from typing import NamedTuple

import sqlalchemy as sa

from vspsh.common.words import counted
from vspsh.day.settling import SettledDay
from vspsh.market.calendar import DAY, REBIDDING_CLOSES, day_of, describe_days, describe_moment, offers_close
from vspsh.market.offer_terms import changes_to_fix
from vspsh.market.offers import Offer
from vspsh.market.products import ENERGY
from vspsh.market.settlement import NEGLIGIBLE_MWH
from vspsh.market.state import PlantState
from vspsh.market.verdict import check_offers
from vspsh.pipeline.ledger import LedgerDay, as_recorded, read_ledger
from vspsh.pipeline.publishing import describe_hold
from vspsh.pipeline.settlement import settle_changes
from vspsh.pipeline.standing_offers import outage_warnings, standing_offers
from vspsh.plant import Plant
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.changes import Change, submission_among
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.records import first_unforeseen_day
from vspsh.warehouse.runs import Run, Status, day_span, runs_between

LEVEL_TOLERANCE = 0.01  # the share of the reservoir by which deliverable bids may start from another level

log = logging.getLogger(__name__)


class DayStatus(StrEnum):
    PUBLISHED = "published"
    DEGRADED = "degraded"  # published, after a fallback
    STALE = "stale"  # published, for a plant or a level that no longer holds
    AWAITING_APPROVAL = "awaiting_approval"
    FAILED = "failed"
    MISSING = "missing"


class WaitingRun(NamedTuple):
    """Bids that wait for approval, as they stand against today's plant file and records."""

    run: Run
    stale_cause: str | None
    is_overtaken: bool  # a newer run is current, so these bids would not be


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
    waiting: Sequence[WaitingRun] = ()  # newest first
    needs_new_bids: bool = False  # it is stale, and bidding again would help
    fixes: Sequence[Offer] = ()  # the real-time changes that fix its curves at their awards, until they are entered

    @property
    def awaiting(self) -> Run | None:
        """The newest run whose bids wait for a person's answer."""
        return self.waiting[0].run if self.waiting else None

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
        attempts = {day: list[Run]() for day in ledger}
        for run in runs_between(connection, plant.name, first_day, last_day):
            attempts[run.day].append(run)
        return [_plant_day(connection, plant, entry, attempts[day]) for day, entry in ledger.items()]


def plant_day(warehouse: Warehouse, plant: Plant, day: date) -> PlantDay:
    return plant_days(warehouse, plant, day, day)[0]


def follow_up(warehouse: Warehouse, plant: Plant, first_day: date) -> None:
    """Settle what a change has touched, and warn of the offers and the bids from `first_day` on that it spoils."""
    settle_changes(warehouse, plant.name)
    with warehouse.read() as connection:
        _, last_day = day_span(connection, plant.name) or (first_day, first_day)
        offer_warnings = outage_warnings(standing_offers(connection, plant))
    days = plant_days(warehouse, plant, first_day, max(first_day, last_day))
    if stale := [day for day in days if day.status is DayStatus.STALE]:
        dates, to_bid = describe_days(day.day for day in stale), [day.day for day in stale if day.needs_new_bids]
        advice = f" Bid again from {to_bid[0]} on." if to_bid and not stale[0].needs_new_bids else ""
        log.warning(f"{plant.name}: the bids for {dates} are stale. On {stale[0].day}, {stale[0].notes[0]}.{advice}")
    for warning in offer_warnings:
        log.warning("%s: %s.", plant.name, warning)


def _plant_day(connection: sa.Connection, plant: Plant, entry: LedgerDay, attempts: Sequence[Run]) -> PlantDay:
    run, day = entry.run, entry.day
    notes = [_unpublished_note(attempts[-1])] if attempts and attempts[-1].status is not Status.PUBLISHED else []
    waiting = [
        WaitingRun(
            other, next(_stale_causes(connection, plant, entry, other), None), bool(run and run.run_id > other.run_id)
        )
        for other in reversed(attempts)
        if other.awaits_approval
    ]
    if run is None:
        notes += [f"run {each.run.run_id} is stale: {each.stale_cause}" for each in waiting if each.stale_cause]
        unbid = PlantDay(plant.name, day, DayStatus.MISSING, notes, attempts=attempts, waiting=waiting)
        if waiting:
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
        notes.append(f"PJM's awards differ from the inferred ones in {counted(len(differences), 'place')}")
    if fixes := _fixes_to_enter(connection, plant, entry, run):
        notes.append(f"{counted(len(fixes), 'curve')} would clear again in real time. {describe_fixing(day)}")
    hold = describe_hold(connection, attempts)
    published = PlantDay(
        plant.name, day, status, notes, run, entry.settled, attempts, submission, hold, waiting, fixes=fixes
    )
    if not (cause := next(_stale_causes(connection, plant, entry, run), None)):
        return published
    why_they_stand = _why_stale_bids_stand(connection, plant, run, attempts)
    notes = [f"{cause}. {why_they_stand or f'Bid again from {day} on'}", *notes]
    return replace(published, status=DayStatus.STALE, notes=notes, needs_new_bids=not why_they_stand)


def describe_fixing(day: date) -> str:
    due = f"{REBIDDING_CLOSES:%H:%M} on {day - DAY}"
    return f"Enter the real-time changes that fix the awards by {due}, and mark them as entered"


def _fixes_to_enter(connection: sa.Connection, plant: Plant, entry: LedgerDay, run: Run) -> list[Offer]:
    is_due = entry.curves_stand and entry.day >= day_of(datetime.now(UTC)) and not entry.awards.lacks_prices(ENERGY)
    if not is_due or plant.strategy.real_time.enabled:
        return []
    return changes_to_fix(load_offers(connection, run.run_id), entry.awards.in_force)


def _why_stale_bids_stand(connection: sa.Connection, plant: Plant, run: Run, attempts: Sequence[Run]) -> str | None:
    day, close = run.day, offers_close(run.day)
    if datetime.now(UTC) >= close and any(attempt.was_in_time for attempt in attempts):
        return "Offers have closed, so these bids stand, and later ones start from the ledger's level"
    if (first_unforeseen_day(connection, plant.name, close) or date.max) <= day:
        as_known = read_ledger(connection, plant, day, day, known_by=close)[day]
        if not any(_stale_causes(connection, plant, as_known, run, known_by=close)):
            return "The outage became known after offers closed, so these bids stand, and bear its cost"
    return None


def _stale_causes(
    connection: sa.Connection, plant: Plant, entry: LedgerDay, run: Run, *, known_by: datetime | None = None
) -> Iterator[str]:
    """Yield why the bids no longer hold. For a day that has ended, only its level and its outages count."""
    has_ended = entry.day < day_of(datetime.now(UTC))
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
        plant = as_recorded(connection, plant, entry.day, known_by=known_by)
    if (plant, initial) != (run.plant, planned):
        offers = load_offers(connection, run.run_id, draft=run.status is not Status.PUBLISHED)
        # The paper's runs, and degraded ones, have already warned of their own faults.
        known = _faults(run.plant, run.day, offers, planned)
        for fault in (fault for fault in _faults(plant, run.day, offers, initial) if fault not in known):
            since = f"{moved}, and " if abs(initial.level_mwh - planned.level_mwh) >= NEGLIGIBLE_MWH else ""
            yield f"{since}the plant can no longer deliver the bids: {fault}"
    follows_awards = entry.run == run and not (
        entry.follows_real_time or entry.real_time.metered_mw or entry.real_time.standing
    )
    undelivered_mwh = entry.dispatch.short_mwh if follows_awards else 0.0
    if not (has_ended or entry.awards.lacks_prices(ENERGY)) and undelivered_mwh >= NEGLIGIBLE_MWH:
        yield f"the plant can't deliver {undelivered_mwh:,.1f} MWh of the day's awards"


def _faults(plant: Plant, day: date, offers: Sequence[Offer], initial: PlantState) -> list[str]:
    verdict = check_offers(plant, day, offers, initial)
    return verdict.faults + verdict.shortfalls


def _unpublished_note(run: Run) -> str:
    if run.approval_due_at and run.awaits_approval:
        return f"run {run.run_id} waits for approval until {describe_moment(run.approval_due_at)}"
    if run.approval_due_at:
        return f"run {run.run_id} was not approved by {describe_moment(run.approval_due_at)}"
    if run.status is Status.FAILED:
        return f"run {run.run_id} failed at {run.error}"
    if run.status is Status.TOO_LATE:
        return f"run {run.run_id} is stored but is not current, because PJM may hold the earlier bids"
    return f"run {run.run_id} has not finished" + (f"; its last step was {run.last_step}" if run.last_step else "")
