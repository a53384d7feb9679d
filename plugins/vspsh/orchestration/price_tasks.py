"""The price DAG's tasks. They pass each other only the ids of batches."""

import logging
import time
from datetime import timedelta
from typing import TYPE_CHECKING

from airflow.sdk import PokeReturnValue, get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException

from vspsh.dag_ids import PJM_CONNECTION_ID
from vspsh.errors import PjmUnavailableError, WarehouseUnavailableError
from vspsh.files.plant.loading import find_plant_files
from vspsh.market.calendar import DAY, days_between
from vspsh.orchestration import context as task_context
from vspsh.warehouse.database import Warehouse

if TYPE_CHECKING:
    from vspsh.pipeline.puller import Puller

CORRECTION_DAYS = 7
GAP_WARNING_DAYS = 31
POLL_S = 600

log = logging.getLogger(__name__)


@task
def plants() -> list[str]:
    """List the plant files, by name. Each is read by its own tasks, so a bad one stops no other plant."""
    with task_context.failing_clearly():
        return [path.name for path in find_plant_files(task_context.settings().plants_path)]


@task.sensor(
    mode="reschedule",
    poke_interval=POLL_S,
    timeout=timedelta(hours=10).total_seconds(),
    retry_delay=task_context.PULL_RETRY_DELAY,
    map_index_template=task_context.LABEL,
)
def pull_results(plant_file: str) -> PokeReturnValue:
    """Fetch tomorrow's results, and wait until the energy prices are posted. Reserve may come a day later."""
    from vspsh.pipeline.pulling import pull_if_posted

    with task_context.failing_clearly():
        plant, day = task_context.plant_in(plant_file), task_context.operating_day(get_current_context())
        try:
            puller = _puller_or_skip(task_context.warehouse(), f"poll {time.time() // POLL_S}")
            batch_ids = pull_if_posted(puller, plant, day)
        except (PjmUnavailableError, WarehouseUnavailableError) as cause:
            # Raising would use up the task's few retries long before the wait is over.
            log.warning("This poll failed, and the wait goes on: %s", cause)
            batch_ids = []
    return PokeReturnValue(is_done=bool(batch_ids), xcom_value=batch_ids)


@task(retry_delay=task_context.PULL_RETRY_DELAY, map_index_template=task_context.LABEL)
def pull_corrections(plant_file: str) -> list[int]:
    """Fetch the last week again, and the real-time and regulation prices, which are validated at once."""
    from vspsh.pipeline.pulling import pull_days, pull_late_prices, pull_real_time
    from vspsh.series.feeds import required_feeds, series_of

    with task_context.failing_clearly():
        plant, warehouse = task_context.plant_in(plant_file), task_context.warehouse()
        day = task_context.operating_day(get_current_context())
        puller, week = _puller_or_skip(warehouse, "corrections"), days_between(day - CORRECTION_DAYS * DAY, day - DAY)
        batch_ids = pull_days(puller, dict.fromkeys(series_of(plant, required_feeds()), week))
        pull_real_time(puller, plant, week, again=True)
        pull_late_prices(puller, plant, day)
    return batch_ids


@task(map_index_template=task_context.LABEL)
def validate_prices(plant_file: str, batch_ids: list[int]) -> None:
    """Store the good rows, and fail if any check does."""
    from vspsh.pipeline.ingest import validate_pulls

    with task_context.failing_clearly():
        task_context.plant_in(plant_file)
        validate_pulls(task_context.warehouse(), batch_ids)


@task(trigger_rule="all_done", map_index_template=task_context.LABEL)
def settle(plant_file: str) -> None:
    """Settle the published days at whatever prices the warehouse holds, even if a pull was skipped or failed.

    The day's report is then written again, with the actual prices.
    """
    from vspsh.pipeline.settlement import day_results, settle_plant, warn_of_gaps
    from vspsh.report.files import save_report

    with task_context.failing_clearly():
        plant, warehouse = task_context.plant_in(plant_file), task_context.warehouse()
        day = task_context.operating_day(get_current_context())
        settle_plant(warehouse, plant)
        warn_of_gaps(plant, day_results(warehouse, plant, day - GAP_WARNING_DAYS * DAY, day))
        save_report(warehouse, task_context.settings().reports_path, plant, day)


def _puller_or_skip(warehouse: Warehouse, purpose: str) -> "Puller":
    if puller := task_context.puller(warehouse, f"{task_context.pull_group(get_current_context())} {purpose}"):
        return puller
    raise AirflowSkipException(f"No key. Set PJM_API_KEY, or the password of the Connection {PJM_CONNECTION_ID!r}.")
