"""The Bids page, reports and downloads, for whoever may read the bid DAG. All come from the warehouse."""

from datetime import UTC, date, datetime
from typing import Annotated

from airflow.api_fastapi.core_api.security import requires_access_dag
from fastapi import Depends, FastAPI, HTTPException, Path, Query, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse

from vspsh.errors import RunError, VspshError
from vspsh.market.calendar import DAY, day_of
from vspsh.orchestration import BID_DAG_ID
from vspsh.pipeline.status import plant_day
from vspsh.plant.file import plant_as_filed
from vspsh.report.bids_page import bids_page
from vspsh.report.files import BidsFormat, bids_content, file_stem, report_of
from vspsh.settings import load_settings
from vspsh.warehouse.database import Warehouse, open_warehouse
from vspsh.warehouse.runs import Run, load_run

_MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
_NOT_CACHED = {"Cache-Control": "no-store"}

# Airflow puts no login in front of a plugin's routes.
app = FastAPI(dependencies=[Depends(requires_access_dag("GET", param_dag_id=BID_DAG_ID))], openapi_url=None)


Store = Annotated[Warehouse, Depends(lambda: open_warehouse())]


def _run(warehouse: Store, run_id: Annotated[int, Path(gt=0, lt=2**31)]) -> Run:
    with warehouse.read() as connection:
        return load_run(connection, run_id)


@app.exception_handler(VspshError)
def explain(_request: Request, cause: VspshError) -> Response:
    return PlainTextResponse(str(cause), 404 if isinstance(cause, RunError) else 503)


@app.get("/")
def overview(
    warehouse: Store, until: Annotated[date | None, Query(ge=date(1990, 1, 1), lt=date(2100, 1, 1))] = None
) -> Response:
    tomorrow = day_of(datetime.now(UTC)) + DAY
    page = bids_page(warehouse, load_settings().plants_path, tomorrow, until or tomorrow)
    return HTMLResponse(page, headers=_NOT_CACHED)


@app.get("/runs/{run_id}/report")
def report(warehouse: Store, run: Annotated[Run, Depends(_run)]) -> Response:
    return HTMLResponse(
        report_of(warehouse, plant_as_filed(load_settings().plants_path, run.plant), run), headers=_NOT_CACHED
    )


@app.get("/runs/{run_id}/bids.{form}")
def download(warehouse: Store, run: Annotated[Run, Depends(_run)], form: BidsFormat) -> Response:
    day = plant_day(warehouse, plant_as_filed(load_settings().plants_path, run.plant), run.day)
    if day.current != run:
        raise HTTPException(409, f"run {run.run_id} does not hold the day's current bids. Reload the Bids page.")
    saved_as = {"Content-Disposition": f'attachment; filename="{file_stem(day.plant, day.day)}.{form}"'}
    return Response(bids_content(warehouse, [day], form), media_type=_MEDIA_TYPES[form], headers=saved_as | _NOT_CACHED)
