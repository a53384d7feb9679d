"""The desk's actions. Each names its form's fields, and calls the same pipeline as the command of that name."""

from abc import ABC, abstractmethod
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from vspsh.desk.request_context import RequestContext
from vspsh.errors import InputError
from vspsh.files.uploads.edited_bids import read_edited_bids
from vspsh.files.uploads.unit_power import read_awards, read_metered_output
from vspsh.market.calendar import day_of, describe_days
from vspsh.pipeline import recording, sign_off
from vspsh.pipeline.award_warnings import describe_comparison
from vspsh.pipeline.backfill import closed_days
from vspsh.pipeline.edited_bids import publish_edited_bids
from vspsh.pipeline.status import PlantDay, WaitingRun, plant_day
from vspsh.plant import Plant
from vspsh.plant.hourly_limits import DirectionName
from vspsh.plant.water_units import LevelUnit
from vspsh.warehouse.records import Fact
from vspsh.warehouse.runs import Run, load_run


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


class DeskAction(BaseModel, ABC):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @abstractmethod
    def do(self, request: RequestContext) -> Done: ...


class TimedAction(DeskAction, ABC):
    """A browser's picker of times takes no offset, so a field of its own tells the clocks apart."""

    plant: str
    clock: Literal["EDT", "EST"] | None = None

    def time(self, text: str | None) -> str | None:
        return f"{text} {self.clock}" if text and self.clock else text


class RecordLevel(TimedAction):
    level_mwh: Number | None = None
    level_acre_ft: Number | None = None
    level_elevation_ft: Number | None = None
    level_elevation_m: Number | None = None
    at: str | None = None

    def do(self, request: RequestContext) -> Done:
        plant = request.plant(self.plant)
        readings = {unit: getattr(self, f"level_{unit}") for unit in get_args(LevelUnit)}
        measured = recording.measurement_of(plant, readings, self.time(self.at) or datetime.now(UTC))
        comparison = recording.describe_level(request.warehouse, plant, measured)
        done = _record(request, plant, measured)
        return done._replace(words=f"{done.words} {comparison}")


class RecordOutage(TimedAction):
    unit: str | Annotated[list[str], Field(min_length=1)]
    begins: str
    ends: str | None = None
    known: str | None = None
    max_mw: Number | None = None
    direction: DirectionName | None = None

    def do(self, request: RequestContext) -> Done:
        plant, names = request.plant(self.plant), [self.unit] if isinstance(self.unit, str) else self.unit
        keys = {"begins": self.time(self.begins), "ends": self.time(self.ends)} | self.model_dump(
            include={"max_mw", "direction"}
        )
        facts = [recording.outage_of(plant, name, self.time(self.known), **keys) for name in names]
        directions = [self.direction] if self.direction else get_args(DirectionName)
        for unit in (unit for unit in plant.units if unit.name in names):
            if (self.max_mw or 0) >= (rating_mw := max(max(unit.envelope(each).max_mw) for each in directions)):
                raise InputError(f"{unit.name} runs at up to {rating_mw:g} MW that way, so this would limit nothing.")
        return _record(request, plant, *facts)


class RecordInflow(TimedAction):
    begins: str
    ends: str
    mwh_per_hour: Number | None = None
    cfs: Number | None = None

    def do(self, request: RequestContext) -> Done:
        plant, period = request.plant(self.plant), (self.time(self.begins), self.time(self.ends))
        return _record(request, plant, recording.inflow_of(plant, *period, self.mwh_per_hour, self.cfs))


class CancelRecord(DeskAction):
    plant: str
    record_id: Id

    def do(self, request: RequestContext) -> Done:
        plant = request.plant(self.plant)
        cancelled = recording.cancel(request.warehouse, plant, self.record_id, request.user)
        return Done(f"Cancelled {cancelled}.")


class UploadAwards(DeskAction):
    plant: str
    file: Upload
    day: Day | None = None  # for XML that names none

    def do(self, request: RequestContext) -> Done:
        plant = request.plant(self.plant)
        recorded = recording.record_awards(
            request.warehouse, plant, read_awards(*self.file, plant, self.day), request.user
        )
        entries = [entry for _, entry in recorded]
        words = f"PJM's awards are recorded. {' '.join(map(describe_comparison, entries))}"
        return Done(words, request.url("day", plant=plant.name, day=entries[0].day))


class UploadMeteredOutput(DeskAction):
    plant: str
    file: Upload

    def do(self, request: RequestContext) -> Done:
        plant = request.plant(self.plant)
        metered_mw = read_metered_output(*self.file, plant)
        if not (records := recording.record_metered_output(request.warehouse, plant, metered_mw, request.user)):
            return Done("This output is already recorded.")
        return Done(f"Stored {'; '.join(map(str, records))}.", record_id=records[-1].record_id)


class UploadBids(DeskAction):
    plant: str
    file: Upload
    replace_submitted: bool = False

    def do(self, request: RequestContext) -> Done:
        plant = request.plant(self.plant)
        offers = read_edited_bids(*self.file, plant)
        for day in sorted({day_of(offer.hour_beginning_utc) for offer in offers}):
            _require_replaceable(request, plant, day, self.replace_submitted)
        runs = publish_edited_bids(
            request.warehouse,
            plant,
            offers,
            self.file.path.name,
            by=request.user,
            replace_submitted=self.replace_submitted,
        )
        words = f"The edited bids for {describe_days(run.day for run in runs)} passed the check."
        return Done(words, request.url("day", plant=plant.name, day=runs[0].day))


class BidAgain(DeskAction):
    plant: str
    day: Day
    pull: bool = False
    replace_submitted: bool = False

    def do(self, request: RequestContext) -> Done:
        plant = request.plant(self.plant)
        _require_replaceable(request, plant, self.day, self.replace_submitted)
        request.scheduler.bid(plant.name, self.day, pull=self.pull, replace_submitted=self.replace_submitted)
        words = f"Airflow was asked to bid for {self.day}. The day's runs, below, show how that goes."
        return Done(words, request.url("day", plant=plant.name, day=self.day))


class Answer(DeskAction):
    run_id: Id
    approved: bool
    reason: Line | None = None
    even_if_stale: bool = False  # set by a page that shows why they are

    def do(self, request: RequestContext) -> Done:
        run = _run(request, self.run_id)
        day = plant_day(request.warehouse, request.plant_files[0].get(run.plant.name, run.plant), run.day)
        if not (waiting := next((each for each in day.waiting if each.run.run_id == run.run_id), None)):
            raise InputError(f"run {run.run_id} no longer waits for approval. Reload the page.")
        if not (self.approved or self.reason):
            raise InputError("give a reason for rejecting the bids.")
        words = self._effect_of_approving(request, day, waiting) if self.approved else "are rejected"
        request.scheduler.answer(run.origin, approved=self.approved, reason=self.reason)
        sign_off.record_answer(request.warehouse, run, approved=self.approved, by=request.user, reason=self.reason)
        return Done(f"The bids of run {run.run_id} {words}.", request.url("day", plant=run.plant.name, day=run.day))

    def _effect_of_approving(self, request: RequestContext, day: PlantDay, waiting: WaitingRun) -> str:
        """Say what approving does, or refuse if it would not publish the bids that the approver has in mind."""
        if waiting.is_overtaken:
            raise InputError("a newer run is current, so approving would change nothing. Reject these bids.")
        if day.hold and not request.scheduler.replaces_submitted(waiting.run.origin):
            raise InputError(
                f"{day.hold}, so these would not replace them. Take that mark back first, or reject these."
            )
        if waiting.stale_cause and not self.even_if_stale:
            raise InputError(
                f"these bids are stale: {waiting.stale_cause}. Bid again, or reload the page to approve them anyway."
            )
        request.scheduler.require_running(str(waiting.run.origin.dag_id))
        stale = " although they are stale" if waiting.stale_cause else ""
        replacing = f" in place of run {day.current.run_id}" if day.current else ""
        return f"are approved{stale}, for Airflow to publish{replacing}"


class MarkEntered(DeskAction):
    plant: str
    revision_id: Id

    def do(self, request: RequestContext) -> Done:
        sign_off.mark_entered(request.warehouse, self.plant, self.revision_id, request.user)
        return Done(f"The offers of revision {self.revision_id} are marked as entered.")


class MarkFixed(DeskAction):
    plant: str
    day: Day

    def do(self, request: RequestContext) -> Done:
        sign_off.mark_fixed(request.warehouse, request.plant(self.plant), self.day, request.user)
        return Done(f"The changes that fix the awards for {self.day} are marked as entered.")


class MarkSubmitted(DeskAction):
    run_id: Id
    submitted: bool = True

    def do(self, request: RequestContext) -> Done:
        run = _run(request, self.run_id)
        sign_off.mark_submitted(request.warehouse, run, submitted=self.submitted, by=request.user)
        return Done(f"The bids for {run.day} are {'' if self.submitted else 'no longer '}marked as submitted.")


class StartBackfill(DeskAction):
    plant: str
    first_day: Day
    last_day: Day
    pull: bool = False
    replace_submitted: bool = False

    def do(self, request: RequestContext) -> Done:
        plant, days = request.plant(self.plant), closed_days(self.first_day, self.last_day)
        request.scheduler.backfill(
            plant.name, days[0], days[-1], pull=self.pull, replace_submitted=self.replace_submitted
        )
        return Done(f"Airflow was asked to bid for {describe_days(days)}.")


class ResumeBackfill(DeskAction):
    dag_run_id: Annotated[str, Field(pattern=r"^\w[\w.~:+-]*$")]

    def do(self, request: RequestContext) -> Done:
        request.scheduler.resume_backfill(self.dag_run_id)
        return Done("Airflow was asked to go on from the first unfinished day.")


ACTIONS: dict[str, Any] = {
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
    "entered": MarkEntered,
    "fixed": MarkFixed,
    "backfill": StartBackfill,
    "resume": ResumeBackfill,
}


def _record(request: RequestContext, plant: Plant, *facts: Fact) -> Done:
    records = recording.record(request.warehouse, plant, facts, request.user)
    return Done(f"Stored {'; '.join(map(str, records))}.", record_id=records[-1].record_id)


def _run(request: RequestContext, run_id: int) -> Run:
    with request.warehouse.read() as connection:
        return load_run(connection, run_id)


def _require_replaceable(request: RequestContext, plant: Plant, day: date, replace_submitted: bool) -> None:
    """Refuse now what would otherwise be stored as too late."""
    if not replace_submitted and (hold := plant_day(request.warehouse, plant, day).hold):
        raise InputError(f"{hold}, so PJM may hold them. To go on, tick Replace submitted bids.")
