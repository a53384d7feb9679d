"""The desk's chores. Each names its form's fields, and calls the same pipeline as the command of that name."""

import logging
from abc import ABC, abstractmethod
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from vspsh.data.uploads.edited_bids import read_edited_bids
from vspsh.data.uploads.unit_power import read_awards, read_metered_output
from vspsh.desk.visit import Visit
from vspsh.errors import InputError
from vspsh.market.calendar import DAY, day_of, describe_days
from vspsh.pipeline import recording, sign_off
from vspsh.pipeline.award_doubts import award_doubts
from vspsh.pipeline.backfill import closed_days
from vspsh.pipeline.edited_bids import publish_edited_bids
from vspsh.pipeline.settlement import settle_plant
from vspsh.pipeline.status import plant_day, warn_of_stale_days
from vspsh.plant import Plant
from vspsh.plant.hourly_limits import DirectionName
from vspsh.plant.pond import LevelUnit
from vspsh.warehouse.records import Fact
from vspsh.warehouse.runs import Run, load_run

log = logging.getLogger(__name__)


def _no_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number.")
    return value


def _one_line(text: str) -> str:
    if not (line := " ".join(text.split())).isprintable():
        raise ValueError("holds a control character. Remove it.")
    return line


Number = Annotated[float, BeforeValidator(_no_flag), Field(allow_inf_nan=False)]
Id = Annotated[int, Field(gt=0, lt=2**31)]
Day = Annotated[date, Field(ge=date(2000, 1, 1), lt=date(2100, 1, 1))]
Line = Annotated[str, Field(max_length=500), AfterValidator(_one_line)]


class Upload(NamedTuple):
    path: Path  # only its name, for messages
    content: bytes


class Done(NamedTuple):
    words: str
    next_url: str | None = None  # unset, the page that asked is loaded again
    record_id: int | None = None


class Chore(BaseModel, ABC):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @abstractmethod
    def do(self, visit: Visit) -> Done: ...


class RecordLevel(Chore):
    plant: str
    level_mwh: Number | None = None
    level_acre_ft: Number | None = None
    level_elevation_ft: Number | None = None
    level_elevation_m: Number | None = None
    at: str | None = None

    def do(self, visit: Visit) -> Done:
        plant, readings = (
            visit.plant(self.plant),
            {unit: getattr(self, f"level_{unit}") for unit in get_args(LevelUnit)},
        )
        return _record(visit, plant, recording.measurement_of(plant, readings, self.at or datetime.now(UTC)))


class RecordOutage(Chore):
    plant: str
    unit: str
    begins: str
    ends: str
    max_mw: Number | None = None
    direction: DirectionName | None = None

    def do(self, visit: Visit) -> Done:
        plant = visit.plant(self.plant)
        fact = recording.outage_of(plant, **self.model_dump(exclude={"plant"}))
        unit = next(unit for unit in plant.units if unit.name == self.unit)
        directions = [self.direction] if self.direction else get_args(DirectionName)
        if fact.outage.max_mw >= (rating_mw := max(max(unit.envelope(way).max_mw) for way in directions)):
            raise InputError(f"{self.unit} runs at up to {rating_mw:g} MW that way, so this would limit nothing.")
        return _record(visit, plant, fact)


class RecordInflow(Chore):
    plant: str
    begins: str
    ends: str
    mwh_per_hour: Number | None = None
    cfs: Number | None = None

    def do(self, visit: Visit) -> Done:
        plant = visit.plant(self.plant)
        return _record(visit, plant, recording.inflow_of(plant, self.begins, self.ends, self.mwh_per_hour, self.cfs))


class CancelRecord(Chore):
    plant: str
    record_id: Id

    def do(self, visit: Visit) -> Done:
        plant = visit.plant(self.plant)
        cancelled = recording.cancel(visit.warehouse, plant, self.record_id, visit.user)
        warn_of_stale_days(visit.warehouse, plant, cancelled.day - DAY)
        return Done(f"Cancelled {cancelled}.")


class UploadAwards(Chore):
    plant: str
    file: Upload
    day: Day | None = None  # for XML that names none

    def do(self, visit: Visit) -> Done:
        plant = visit.plant(self.plant)
        recorded = recording.record_awards(visit.warehouse, plant, read_awards(*self.file, plant, self.day), visit.user)
        entries = [entry for _, entry in recorded]
        for doubt in (doubt for entry in entries for doubt in award_doubts(entry)):
            log.warning("%s", doubt)
        settle_plant(visit.warehouse, plant)
        warn_of_stale_days(visit.warehouse, plant, entries[0].day)
        days, differences = (
            describe_days(entry.day for entry in entries),
            sum(len(e.awards.differences) for e in entries),
        )
        words = f"PJM's awards for {days} are recorded, and {differences or 'none'} differ from the inferred ones."
        return Done(words, visit.url("day", plant=plant.name, day=entries[0].day))


class UploadMeteredOutput(Chore):
    plant: str
    file: Upload

    def do(self, visit: Visit) -> Done:
        plant = visit.plant(self.plant)
        metered_mw = read_metered_output(*self.file, plant)
        if not (records := recording.record_metered_output(visit.warehouse, plant, metered_mw, visit.user)):
            return Done("This output is already recorded.")
        warn_of_stale_days(visit.warehouse, plant, records[0].day)
        return Done(f"Stored {'; '.join(map(str, records))}.", record_id=records[-1].record_id)


class UploadBids(Chore):
    plant: str
    file: Upload
    replace_submitted: bool = False

    def do(self, visit: Visit) -> Done:
        plant = visit.plant(self.plant)
        offers = read_edited_bids(*self.file, plant)
        for day in sorted({day_of(offer.hour_beginning_utc) for offer in offers}):
            _require_replaceable(visit, plant, day, self.replace_submitted)
        runs = publish_edited_bids(
            visit.warehouse, plant, offers, self.file.path.name, by=visit.user, replace_submitted=self.replace_submitted
        )
        warn_of_stale_days(visit.warehouse, plant, runs[0].day)
        words = f"The edited bids for {describe_days(run.day for run in runs)} passed the check."
        return Done(words, visit.url("day", plant=plant.name, day=runs[0].day))


class BidAgain(Chore):
    plant: str
    day: Day
    pull: bool = False
    replace_submitted: bool = False

    def do(self, visit: Visit) -> Done:
        plant = visit.plant(self.plant)
        _require_replaceable(visit, plant, self.day, self.replace_submitted)
        visit.scheduler.bid(plant.name, self.day, pull=self.pull, replace_submitted=self.replace_submitted)
        words = f"Airflow is bidding for {self.day}. This page will show the bids when they are made."
        return Done(words, visit.url("day", plant=plant.name, day=self.day))


class Answer(Chore):
    run_id: Id
    approved: bool
    reason: Line | None = None

    def do(self, visit: Visit) -> Done:
        if not (run := _run(visit, self.run_id)).awaits_approval:
            raise InputError(f"run {run.run_id} no longer waits for approval. Reload the page.")
        if not (self.approved or self.reason):
            raise InputError("give a reason for rejecting the bids.")
        visit.scheduler.answer(run.origin, approved=self.approved, reason=self.reason)
        sign_off.record_answer(visit.warehouse, run, approved=self.approved, by=visit.user, reason=self.reason)
        words = "are approved, and Airflow is publishing them" if self.approved else "are rejected"
        return Done(f"The bids of run {run.run_id} {words}.", visit.url("day", plant=run.plant.name, day=run.day))


class MarkSubmitted(Chore):
    run_id: Id
    submitted: bool = True

    def do(self, visit: Visit) -> Done:
        run = _run(visit, self.run_id)
        sign_off.mark_submitted(visit.warehouse, run, submitted=self.submitted, by=visit.user)
        return Done(f"The bids for {run.day} are {'' if self.submitted else 'no longer '}marked as submitted.")


class StartBackfill(Chore):
    plant: str
    first_day: Day
    last_day: Day
    pull: bool = False
    replace_submitted: bool = False

    def do(self, visit: Visit) -> Done:
        plant, days = visit.plant(self.plant), closed_days(self.first_day, self.last_day)
        visit.scheduler.backfill(
            plant.name, days[0], days[-1], pull=self.pull, replace_submitted=self.replace_submitted
        )
        return Done(f"Airflow is bidding for {describe_days(days)}.")


class ResumeBackfill(Chore):
    dag_run_id: Annotated[str, Field(pattern=r"^\w[\w.~:+-]*$")]

    def do(self, visit: Visit) -> Done:
        visit.scheduler.resume_backfill(self.dag_run_id)
        return Done("The backfill goes on from its first unfinished day.")


CHORES: dict[str, Any] = {
    "level": RecordLevel,
    "outage": RecordOutage,
    "inflow": RecordInflow,
    "cancel": CancelRecord,
    "awards": UploadAwards,
    "metered": UploadMeteredOutput,
    "edited-bids": UploadBids,
    "bid": BidAgain,
    "approval": Answer,
    "submitted": MarkSubmitted,
    "backfill": StartBackfill,
    "resume": ResumeBackfill,
}


def _record(visit: Visit, plant: Plant, fact: Fact) -> Done:
    (stored,) = recording.record(visit.warehouse, plant, [fact], visit.user)
    warn_of_stale_days(visit.warehouse, plant, stored.day - DAY)
    return Done(f"Stored {stored}.", record_id=stored.record_id)


def _run(visit: Visit, run_id: int) -> Run:
    with visit.warehouse.read() as connection:
        return load_run(connection, run_id)


def _require_replaceable(visit: Visit, plant: Plant, day: date, replace_submitted: bool) -> None:
    """Refuse now what would otherwise be stored as too late."""
    if not replace_submitted and (hold := plant_day(visit.warehouse, plant, day).hold):
        raise InputError(f"{hold}, so PJM may hold them. To go on, tick Replace submitted bids.")
