"""Keep a backfill's days in order. Airflow starts ten at once, but each needs the level that the one before reaches."""

from typing import Any

from airflow.providers.standard.triggers.external_task import DagStateTrigger
from airflow.sdk import BaseOperator, Context
from airflow.sdk.types import DagRunProtocol
from airflow.utils.state import DagRunState

from vspsh.operating_day import DAY, day_of

POLL_S = 2.0


def previous_days_run(context: Context) -> DagRunProtocol | None:
    """The DAG run of the calendar day before this one, if there is one."""
    moment, previous = context["dag_run"].logical_date, context["ti"].get_previous_dagrun()
    if moment and previous and previous.logical_date and day_of(previous.logical_date) == day_of(moment) - DAY:
        return previous
    return None


class WaitForPreviousDay(BaseOperator):
    """Wait, holding no worker, while the previous day's run is queued or running."""

    def execute(self, context: Context) -> None:
        previous = previous_days_run(context)
        if previous and previous.state in ("queued", "running"):
            self.log.info("Waiting for %s", previous.run_id)
            ends = [DagRunState.SUCCESS, DagRunState.FAILED]
            finished = DagStateTrigger(self.dag_id, ends, [previous.run_id], poll_interval=POLL_S)
            self.defer(trigger=finished, method_name="resume")

    def resume(self, context: Context, event: Any) -> None:
        self.execute(context)  # it may have been cleared again
