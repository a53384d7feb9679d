"""The desk's pages and downloads. All come from the warehouse, but for the state of a backfill."""

from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal

from dateutil.relativedelta import relativedelta
from fastapi import APIRouter, Depends, HTTPException, Path, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import Field

from vspsh.dag_ids import BACKFILL_DAG_ID
from vspsh.desk.frame import page
from vspsh.desk.list_page import list_values
from vspsh.desk.real_time_page import real_time_values
from vspsh.desk.request_context import RequestContext, ThisRequest
from vspsh.errors import InputError, RunError
from vspsh.market.calendar import (
    DAY,
    bidding_time,
    day_of,
    describe_days,
    first_open_hour,
    hour_of,
    hours_of,
    is_open,
    offers_close,
)
from vspsh.pipeline.backfill import last_closed_day
from vspsh.pipeline.period_review import review_period
from vspsh.pipeline.run_report import gather_report
from vspsh.pipeline.status import PlantDay, plant_day
from vspsh.plant import Plant
from vspsh.report.day_page import day_values
from vspsh.report.files import BidsFormat, bids_content, file_stem, real_time_content, report_of
from vspsh.report.pages import chart_library
from vspsh.report.study_page import study_content, study_values
from vspsh.studies.review import Review
from vspsh.warehouse import changes, runs
from vspsh.warehouse.records import load_records
from vspsh.warehouse.runs import Run, Status

RECORDS_SHOWN = 200
MAX_REVIEW_DAYS = 366
_MEDIA_TYPES = {
    "html": "text/html",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
Day = Annotated[date, Field(ge=date(1990, 1, 1), lt=date(2100, 1, 1))]

router = APIRouter()


def _run(request: ThisRequest, run_id: Annotated[int, Path(gt=0, lt=2**31)]) -> Run:
    with request.warehouse.read() as connection:
        return runs.load_run(connection, run_id)


def _plant(request: ThisRequest, plant: Annotated[str, Query(pattern=r"^[^\x00]*$")]) -> Plant:
    """Return today's description of a plant. If no readable file has its name, that is its last run's."""
    if filed := request.plant_files[0].get(plant):
        return filed
    with request.warehouse.read() as connection:
        if run := runs.newest_run(connection, plant):
            return run.plant
    raise RunError(f"no plant has the name {plant!r}.")


ThisRun = Annotated[Run, Depends(_run)]
ThisPlant = Annotated[Plant, Depends(_plant)]


@router.get("/pulse")
def pulse(request: ThisRequest, plant: Annotated[str | None, Query(pattern=r"^[^\x00]*$")] = None) -> str:
    """Return a mark that changes when an open page is out of date."""
    tomorrow = day_of(now := datetime.now(UTC)) + DAY
    clock = tomorrow, now >= bidding_time(tomorrow), now >= offers_close(tomorrow)
    hours = hour_of(now), first_open_hour(now), is_open(hours_of(tomorrow)[-1], now)  # of real-time offers
    with request.warehouse.read() as connection:
        return runs.fingerprint([clock, hours, changes.activity(connection, plant)])


@router.get("/")
def overview(request: ThisRequest, until: Day | None = None) -> Response:
    return page(request, "list.html", pulse=pulse(request), **list_values(request, until))


@router.get("/day")
def day_page(request: ThisRequest, plant: ThisPlant, day: Day) -> Response:
    """Show the current bids, or else the newest that wait for approval."""
    mark, status = pulse(request, plant.name), plant_day(request.warehouse, plant, day)
    return _day_page(request, plant, status, status.current or status.awaiting, mark)


@router.get("/runs/{run_id}/report")
def run_page(request: ThisRequest, run: ThisRun) -> Response:
    mark, plant = pulse(request, run.plant.name), _plant(request, run.plant.name)
    return _day_page(request, plant, plant_day(request.warehouse, plant, run.day), run, mark)


@router.get("/runs/{run_id}/report.html")
def saved_report(request: ThisRequest, run: ThisRun) -> Response:
    report = report_of(request.warehouse, _plant(request, run.plant.name), run)
    return HTMLResponse(report, headers=_saved_as(run.plant, run.day, "html"))


@router.get("/runs/{run_id}/bids.{form}")
def download(request: ThisRequest, run: ThisRun, form: BidsFormat, why: bool = False) -> Response:
    day = plant_day(request.warehouse, plant := _plant(request, run.plant.name), run.day)
    if day.current != run:
        raise HTTPException(409, f"run {run.run_id} does not hold the day's current bids. Reload the page.")
    content = bids_content(request.warehouse, plant, [day], form, why=why)
    return Response(content, media_type=_MEDIA_TYPES[form], headers=_saved_as(run.plant, run.day, form))


@router.get("/real-time")
def real_time_page(request: ThisRequest, plant: ThisPlant, day: Day | None = None) -> Response:
    mark = pulse(request, plant.name)
    return page(request, "real_time.html", plant=plant, pulse=mark, **real_time_values(request.warehouse, plant, day))


@router.get("/real-time.{form}")
def download_real_time(
    request: ThisRequest, plant: ThisPlant, day: Day, form: BidsFormat, why: bool = False
) -> Response:
    content, name = real_time_content(request.warehouse, plant, day, day, form, why=why), f"real-time.{form}"
    return Response(content, media_type=_MEDIA_TYPES[form], headers=_saved_as(plant, day, name))


def _review(
    request: ThisRequest, plant: ThisPlant, first_day: Day | None = None, last_day: Day | None = None
) -> Review:
    """Review from `first_day` to the end of its month, or to yesterday. With no day, it is yesterday's month."""
    yesterday = day_of(datetime.now(UTC)) - DAY
    first_day = first_day or (last_day or yesterday).replace(day=1)
    last_day = last_day or max(first_day, min(first_day + relativedelta(day=31), yesterday))
    if not 0 <= (last_day - first_day).days < MAX_REVIEW_DAYS:
        raise InputError(
            f"a review on the desk has from 1 to {MAX_REVIEW_DAYS} days, and not {first_day} to {last_day}."
        )
    return review_period(request.warehouse, plant, first_day, last_day)


ThisReview = Annotated[Review, Depends(_review)]


@router.get("/review")
def review_page(request: ThisRequest, plant: ThisPlant, review: ThisReview) -> Response:
    links = {str(day): request.url("day", plant=plant.name, day=day) for day in review.days}
    months = [review.first_day + relativedelta(months=ahead, day=1) for ahead in (-1, 1)]
    return page(
        request, "review.html", plant=plant, review=review, links=links, neighbours=months, **study_values(review)
    )


@router.get("/review.{form}")
def download_review(review: ThisReview, form: Literal["html", "xlsx"]) -> Response:
    headers = _saved_as(review.plant, review.first_day, f"review.{form}")
    return Response(study_content(review, form), media_type=_MEDIA_TYPES[form], headers=headers)


@router.get("/records")
def records_page(request: ThisRequest, plant: ThisPlant) -> Response:
    mark = pulse(request, plant.name)
    with request.warehouse.read() as connection:
        records = load_records(connection, plant.name, cancelled_too=True)
        # A historian's levels must not push an outage off the page.
        levels = [record for record in records if record.is_reading][-RECORDS_SHOWN:]
        shown = sorted(
            [*(record for record in records if not record.is_reading), *levels], key=lambda record: -record.record_id
        )
        made = changes.changes_to_records(connection, (record.record_id for record in shown))
    values = {"records": shown, "left_out": len(records) - len(shown), "changes": made}
    return page(request, "records.html", plant=plant, tomorrow=day_of(datetime.now(UTC)) + DAY, pulse=mark, **values)


@router.get("/backfill")
def backfill_page(request: ThisRequest) -> Response:
    backfills = [_progress(request, dag_run) for dag_run in request.scheduler.backfills()]
    is_busy = any(backfill["state"] in ("queued", "running") for backfill in backfills)
    mark = "always out of date" if is_busy else pulse(request)
    return page(request, "backfill.html", backfills=backfills, latest=last_closed_day(), pulse=mark)


@router.get("/bokeh.js")
def charts() -> Response:
    return Response(chart_library(), media_type="text/javascript", headers={"Cache-Control": "private, max-age=86400"})


def _day_page(request: RequestContext, plant: Plant, day: PlantDay, run: Run | None, mark: str) -> Response:
    with request.warehouse.read() as connection:
        made = changes.changes_to_runs(connection, (attempt.run_id for attempt in day.attempts))
    values = {"plant": plant, "day": day, "changes": made, "pulse": mark, "neighbours": (day.day - DAY, day.day + DAY)}
    values |= {"left_s": (offers_close(day.day) - datetime.now(UTC)).total_seconds()}
    if run is None:
        return page(request, "unbid_day.html", run=None, **values)
    return page(request, "bid_day.html", **values, **day_values(gather_report(request.warehouse, plant, run)))


def _progress(request: RequestContext, dag_run: dict[str, Any]) -> dict[str, Any]:
    """Describe a backfill by Airflow's state, and by the days that the warehouse has from it."""
    conf, place = dag_run["conf"] or {}, (BACKFILL_DAG_ID, dag_run["dag_run_id"])
    with request.warehouse.read() as connection:
        done, last = runs.days_bid_by(connection, *place), runs.newest_run_of(connection, *place)
    try:
        first_day, last_day = date.fromisoformat(conf["first_day"]), date.fromisoformat(conf["last_day"])
        days, count = f"{first_day} to {last_day}", (last_day - first_day).days + 1
    except (KeyError, TypeError, ValueError):  # it was triggered elsewhere, with no days
        days, count = "no days", 0
    return {
        "dag_run_id": dag_run["dag_run_id"],
        "url": request.dag_run_url(*place),
        "plant": last.plant.name if last else conf.get("plant") or "",
        "days": days,
        "count": count,
        "done": done,
        "too_late": describe_days(day for day, status in done.items() if status is Status.TOO_LATE),
        "published": sum(status is Status.PUBLISHED for status in done.values()),
        "state": dag_run["state"],
        "by": dag_run["triggering_user_name"],
        "error": f"{last.day} failed at {last.error}" if last and last.status is Status.FAILED else None,
    }


def _saved_as(plant: Plant, day: date, suffix: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{file_stem(plant.name, day)}.{suffix}"'}
