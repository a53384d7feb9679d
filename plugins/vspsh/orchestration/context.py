"""What every task needs: its day, plant, warehouse and client, and a clear way to fail."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from airflow.sdk import Connection, Context, get_current_context
from airflow.sdk.exceptions import AirflowException, AirflowFailException, AirflowNotFoundException
from airflow.sdk.log import mask_secret

from vspsh.dag_ids import PJM_CONNECTION_ID, REAL_TIME_DAG_ID
from vspsh.errors import PjmUnavailableError, PlantFileError, VspshError, WarehouseUnavailableError
from vspsh.files.plant.loading import find_plant_files, load_plant_among, plant_as_filed
from vspsh.market.calendar import DAY, day_of
from vspsh.plant import Plant
from vspsh.settings import Settings, load_settings
from vspsh.warehouse.database import Warehouse, open_warehouse
from vspsh.warehouse.runs import Origin, Run, load_run

if TYPE_CHECKING:
    from vspsh.pipeline.puller import Puller

RETRIES = 3  # after a killed process or a lost connection; every task can be repeated
RETRY_DELAY = timedelta(seconds=30)
PULL_RETRY_DELAY = timedelta(minutes=2)
LABEL = "{{ task_label | default(ti.map_index) }}"  # the UI shows a mapped task by its plant and its day

log = logging.getLogger(__name__)


def operating_day(context: Context) -> date:
    """Return the `day` parameter, or a backfill's first, or else the Eastern day that the run's date bids for."""
    if chosen := context["params"].get("day") or context["params"].get("first_day"):
        return date.fromisoformat(chosen)
    day = day_of(context["dag_run"].logical_date or context["dag_run"].run_after)
    return day if context["dag_run"].dag_id == REAL_TIME_DAG_ID else day + DAY


def origin(context: Context) -> Origin:
    dag_run = context["dag_run"]
    return Origin(dag_run.triggering_user_name, dag_run.dag_id, dag_run.run_id, context["ti"].map_index)


def is_backfill(context: Context) -> bool:
    return context["dag_run"].run_type == "backfill"


def retries_left(context: Context) -> int:
    return (context["ti"].max_tries or 0) + 1 - context["ti"].try_number


@contextmanager
def failing_clearly(*, until_cut_off: bool = False) -> Iterator[None]:
    """Retry only transient errors and unknown ones. With `until_cut_off`, use all retries on a transient one."""
    try:
        yield
    except AirflowException:
        raise
    except Exception as cause:
        context = get_current_context()
        is_transient = isinstance(cause, PjmUnavailableError | WarehouseUnavailableError)
        may_retry = (context["task"].retries or 0) - retries_left(context) < RETRIES
        if not isinstance(cause, VspshError):
            if may_retry:
                raise
            raise AirflowFailException(f"{type(cause).__name__}. See the task's log.") from cause
        log.error("%s", cause)
        if is_transient and (may_retry or until_cut_off):
            raise
        raise AirflowFailException(str(cause)) from None


def settings() -> Settings:
    """Load the settings, and mask their secrets in the task's log."""
    loaded = load_settings()
    for secret in loaded.secrets:
        mask_secret(secret)
    return loaded


def warehouse() -> Warehouse:
    return open_warehouse(settings())


def plant_in(file_name: str) -> Plant:
    """Load a plant file from this worker's own VSPSH_PLANTS, because workers need not share a folder."""
    _label(file_name)
    files = {path.name: path for path in find_plant_files(settings().plants_path)}
    if file_name not in files:
        raise PlantFileError(f"this worker has no {file_name} in VSPSH_PLANTS. Give all workers the same plant files.")
    plant = load_plant_among(files[file_name], list(files.values()))
    _label(plant.name)
    return plant


def plant_today(run: Run) -> Plant:
    return plant_as_filed(settings().plants_path, run.plant)


def run_in(warehouse: Warehouse, run_id: int) -> Run:
    """Load a run, and label the task with its plant."""
    with warehouse.read() as connection:
        run = load_run(connection, run_id)
    _label(run.plant.name)
    log.info("%s on %s, run %s", run.plant.name, run.day, run_id)
    return run


def pull_group(context: Context) -> str:
    """Name the tasks that share their pulls: those of one DAG run, until a person clears any of them."""
    dag_run = context["dag_run"]
    return f"{dag_run.dag_id} {dag_run.run_id} {dag_run.clear_number}"


def puller(warehouse: Warehouse, group: str | None = None) -> "Puller | None":
    from vspsh.pipeline.puller import connect_to_pjm

    try:
        key = settings().pjm_key or Connection.get(PJM_CONNECTION_ID).password
    except AirflowNotFoundException:
        return None
    if key:
        mask_secret(key)
    return connect_to_pjm(warehouse, key, group=group)


def _label(name: str) -> None:
    context: Any = get_current_context()
    context["plant_label"], context["task_label"] = name, f"{name}, {operating_day(context)}"
