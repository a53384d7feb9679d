"""A run is one attempt at one plant's bids for one day. Once published, it never changes."""

import hashlib
import json
from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import StrEnum
from importlib.metadata import version
from typing import Any, NamedTuple

import sqlalchemy as sa

from vspsh.errors import RunError
from vspsh.forecast.scenarios.outcomes import ExpectedValue
from vspsh.market.calendar import DaySpan, offers_close
from vspsh.market.exposure import Exposure
from vspsh.market.state import PlantState
from vspsh.plant import Direction, Plant
from vspsh.warehouse.stored_plant import stored_plant
from vspsh.warehouse.tables import runs

EDITED = "edited"  # the strategy of bids that a person edited
NO_SOLUTION = "no_solution"  # the solver status of a safe schedule


class Status(StrEnum):
    RUNNING = "running"
    FAILED = "failed"
    PUBLISHED = "published"
    TOO_LATE = "too_late"  # it passed the check, but offers had closed on other bids


class InitialStateSource(StrEnum):
    INITIAL = "initial_mwh"
    PREVIOUS_BIDS = "previous_bids"
    ESTIMATED = "previous_bids_at_bridged_prices"
    MEASURED = "measured_level"
    REST = "day_of_rest"

    @property
    def words(self) -> str:
        words = {
            self.PREVIOUS_BIDS: "the previous day's bids",
            self.ESTIMATED: "an estimate",
            self.MEASURED: "a measurement",
            self.REST: "the level before a day without bids",
        }
        return words.get(self, self.value)


@dataclass(frozen=True)
class InitialState:
    state: PlantState
    source: InitialStateSource
    previous_run_id: int | None = None
    record_id: int | None = None  # the measurement that it follows from

    def columns(self) -> dict[str, Any]:
        return {
            "start_level_mwh": self.state.level_mwh,
            "start_running": dict(self.state.commitment),
            "start_owed_hours": dict(self.state.remaining_hours),
            "start_record_id": self.record_id,
            "start_source": self.source.value,
            "previous_run_id": self.previous_run_id,
        }


class Origin(NamedTuple):
    """Who asked for a run, and its place in Airflow. A scheduled run has no person, and a command no DAG."""

    requested_by: str | None = None
    dag_id: str | None = None
    dag_run_id: str | None = None
    map_index: int | None = None


NO_ORIGIN = Origin()


@dataclass(frozen=True)
class Run:
    run_id: int
    plant: Plant  # as it was when the run began
    day: date
    status: Status
    last_step: str | None
    warnings: dict[str, list[str]]  # by step
    degraded_by: dict[str, list[str]]  # by step: the fallbacks that it took
    error: str | None
    history_fingerprint: str | None
    initial: InitialState | None
    solver_status: str | None
    gap: float | None
    expected_profit_usd: float | None
    expected: ExpectedValue | None  # runs from before schema 0009 have only the profit
    exposure: Exposure | None
    origin: Origin
    created_at: datetime
    approval_due_at: datetime | None
    is_approved: bool  # these very bids, and not those of an earlier solve
    published_at: datetime | None
    edited_from: str | None  # the name of the file, if a person edited the bids
    curves_stand: bool  # it was published in time with curves, which clear again in real time unless they are fixed

    @property
    def fallbacks(self) -> list[str]:
        return [reason for reasons in self.degraded_by.values() for reason in reasons]

    @property
    def was_in_time(self) -> bool:
        """Whether it was published before offers closed, so that PJM may hold these bids."""
        return self.published_at is not None and self.published_at < offers_close(self.day)

    @property
    def has_checked_bids(self) -> bool:
        return self.last_step in ("check", "publish")

    @property
    def awaits_approval(self) -> bool:
        return self.approval_due_at is not None and datetime.now(UTC) < self.approval_due_at

    @property
    def solver_words(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.2%}"
        return f"{self.plant.solver.name}: {self.solver_status}{gap}."

    def require_initial_state(self) -> InitialState:
        if self.initial is None:
            raise RunError(f"run {self.run_id} has not been solved.")
        return self.initial


def add_run(
    connection: sa.Connection, plant: Plant, day: date, origin: Origin = NO_ORIGIN, *, edited_from: str | None = None
) -> int:
    row = {
        **origin._asdict(),
        "plant": plant.name,
        "operating_day": day,
        "strategy": EDITED if edited_from else plant.strategy.name,
        "edited_from": edited_from,
        "solver": plant.solver.name,
        "seed": plant.strategy.seed,
        "settings": plant.model_dump(mode="json"),
        "vspsh_version": version("vspsh"),
        "status": Status.RUNNING.value,
        "warnings": {},
        "created_at": datetime.now(UTC),
    }
    return int(connection.execute(sa.insert(runs).values(row).returning(runs.c.run_id)).scalar_one())


def update_run(connection: sa.Connection, run_id: int, **columns: Any) -> None:
    """Change a run's columns. For a published run it raises, which rolls the whole transaction back."""
    unpublished = sa.update(runs).where(runs.c.run_id == run_id, runs.c.status != Status.PUBLISHED.value)
    if connection.execute(unpublished.values(columns)).rowcount != 1:
        raise RunError(f"run {run_id} is published, and never changes. To bid again, start from the pull step.")


def mark_approved(connection: sa.Connection, run_id: int) -> None:
    update_run(connection, run_id, approval_due_at=None, approved_fingerprint=runs.c.bids_fingerprint)


def backdate_synthetic_run(connection: sa.Connection, run_id: int, moment: datetime) -> None:
    """Give a run of the demo's made-up history its time. No real run is ever changed so."""
    connection.execute(sa.update(runs).where(runs.c.run_id == run_id).values(created_at=moment, published_at=moment))


def load_run(connection: sa.Connection, run_id: int) -> Run:
    run = _newest(connection, runs.c.run_id == run_id)
    if run is None:
        raise RunError(f"the warehouse has no run {run_id}. Do all workers use the same VSPSH_WAREHOUSE_URL?")
    return run


def current_run(connection: sa.Connection, plant: str, day: date) -> Run | None:
    """Return the run that `current_bids` shows for the day."""
    return _newest(
        connection, runs.c.plant == plant, runs.c.operating_day == day, runs.c.status == Status.PUBLISHED.value
    )


def current_run_ids(first_day: date, last_day: date) -> sa.Select[Any]:
    """Select the runs that `current_bids` shows for these days, of every plant."""
    wanted = runs.c.status == Status.PUBLISHED.value, runs.c.operating_day.between(first_day, last_day)
    return sa.select(sa.func.max(runs.c.run_id)).where(*wanted).group_by(runs.c.plant, runs.c.operating_day)


def current_runs(connection: sa.Connection, plant: str | None, first_day: date, last_day: date) -> list[Run]:
    """Return the current runs in the order of their days. With no plant named, they are those of every plant."""
    ids = current_run_ids(first_day, last_day).where(*([] if plant is None else [runs.c.plant == plant]))
    rows = connection.execute(sa.select(runs).where(runs.c.run_id.in_(ids)).order_by(runs.c.operating_day))
    return [_run(row) for row in rows]


def next_current_run(connection: sa.Connection, plant: str, after: date) -> Run | None:
    published = runs.c.plant == plant, runs.c.status == Status.PUBLISHED.value, runs.c.operating_day > after
    day = connection.scalar(sa.select(sa.func.min(runs.c.operating_day)).where(*published))
    return current_run(connection, plant, day) if day else None


def first_run_in_time(connection: sa.Connection, plant: str, first_day: date, last_day: date) -> Run | None:
    """Return the first run of the earliest of these days that was published before its offers closed."""
    published = sa.select(runs.c.run_id, runs.c.operating_day, runs.c.published_at).where(
        runs.c.plant == plant, runs.c.operating_day.between(first_day, last_day), runs.c.published_at.is_not(None)
    )
    with connection.execute(published.order_by(runs.c.operating_day, runs.c.run_id)) as rows:
        run_id = next((run_id for run_id, day, at in rows if at < offers_close(day)), None)
    return load_run(connection, run_id) if run_id else None


def runs_between(connection: sa.Connection, plant: str, first_day: date, last_day: date) -> list[Run]:
    """Return every run of these days, oldest first."""
    wanted = runs.c.plant == plant, runs.c.operating_day.between(first_day, last_day)
    return [_run(row) for row in connection.execute(sa.select(runs).where(*wanted).order_by(runs.c.run_id))]


def newest_run_of(connection: sa.Connection, dag_id: str, dag_run_id: str) -> Run | None:
    return _newest(connection, runs.c.dag_id == dag_id, runs.c.dag_run_id == dag_run_id)


def days_bid_by(connection: sa.Connection, dag_id: str, dag_run_id: str) -> dict[date, Status]:
    """Return the days for which a DAG's run has finished its bids, and whether they were published or too late."""
    finished = runs.c.status.in_([Status.PUBLISHED.value, Status.TOO_LATE.value])
    query = sa.select(runs.c.operating_day, runs.c.status).order_by(runs.c.run_id)
    rows = connection.execute(query.where(runs.c.dag_id == dag_id, runs.c.dag_run_id == dag_run_id, finished))
    return {day: Status(status) for day, status in rows}


def day_spans(connection: sa.Connection) -> dict[str, DaySpan]:
    """Return the first and the last day of each plant that has a run."""
    day = runs.c.operating_day
    query = sa.select(runs.c.plant, sa.func.min(day), sa.func.max(day)).group_by(runs.c.plant)
    return {plant: (first, last) for plant, first, last in connection.execute(query)}


def day_span(connection: sa.Connection, plant: str) -> DaySpan | None:
    ends = (sa.select(end(runs.c.operating_day)).where(runs.c.plant == plant) for end in (sa.func.min, sa.func.max))
    first, last = map(connection.scalar, ends)
    return (first, last) if first and last else None


def mark_failed(connection: sa.Connection, run_id: int, error: str) -> None:
    """Record the failure of a run that could not do so itself. One that has ended keeps its own record."""
    _fail(connection, error, runs.c.run_id == run_id)


def mark_dag_run_failed(connection: sa.Connection, dag_id: str, dag_run_id: str, error: str) -> None:
    _fail(connection, error, runs.c.dag_id == dag_id, runs.c.dag_run_id == dag_run_id)


def _fail(connection: sa.Connection, error: str, *conditions: sa.ColumnElement[bool]) -> None:
    unfinished = sa.update(runs).where(*conditions, runs.c.status == Status.RUNNING.value)
    connection.execute(unfinished.values(status=Status.FAILED.value, error=error, approval_due_at=None))


def newest_run(connection: sa.Connection, plant: str, day: date | None = None) -> Run | None:
    return _newest(connection, runs.c.plant == plant, *([runs.c.operating_day == day] if day else []))


def _newest(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> Run | None:
    row = connection.execute(sa.select(runs).where(*conditions).order_by(runs.c.run_id.desc()).limit(1)).one_or_none()
    return None if row is None else _run(row)


def _run(row: sa.Row[Any]) -> Run:
    initial = None
    if row.start_source:
        commitment = {unit: Direction(direction) for unit, direction in row.start_running.items()}
        state = PlantState(row.start_level_mwh, commitment, row.start_owed_hours)
        initial = InitialState(state, InitialStateSource(row.start_source), row.previous_run_id, row.start_record_id)
    return Run(
        run_id=row.run_id,
        plant=stored_plant(f"run {row.run_id}", row.settings),
        day=row.operating_day,
        status=Status(row.status),
        last_step=row.last_step,
        warnings=row.warnings,
        degraded_by=row.degraded_by,
        error=row.error,
        history_fingerprint=row.history_fingerprint,
        initial=initial,
        solver_status=row.solver_status,
        gap=row.gap,
        expected_profit_usd=row.expected_profit_usd,
        expected=None
        if row.total_p10_usd is None
        else ExpectedValue._make(getattr(row, key) for key in ExpectedValue._fields),
        origin=Origin._make(getattr(row, key) for key in Origin._fields),
        created_at=row.created_at,
        approval_due_at=row.approval_due_at,
        is_approved=row.approved_fingerprint is not None and row.approved_fingerprint == row.bids_fingerprint,
        exposure=None if row.spike_loss_usd is None else Exposure._make(getattr(row, key) for key in Exposure._fields),
        published_at=row.published_at,
        edited_from=row.edited_from,
        curves_stand=row.curves_stand,
    )


def fingerprint(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()
