"""Keep a backfill's days in order. Airflow starts ten at once, but each needs the level that the one before reaches.

Days after a failed one can't wait for its repair, because they would hold the places that it needs to run again.
So they fail too, and each day that ends well clears the next.
"""

from datetime import date, datetime
from typing import Any

from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.providers.standard.triggers.external_task import DagStateTrigger
from airflow.sdk import BaseOperator, Context
from airflow.sdk.exceptions import AirflowFailException
from airflow.utils.state import DagRunState

from vspsh.dag_ids import BID_DAG_ID
from vspsh.market.calendar import DAY, bidding_time
from vspsh.orchestration.context import is_backfill, operating_day, origin
from vspsh.plant import Plant
from vspsh.warehouse import runs
from vspsh.warehouse.database import Warehouse

POLL_S = 2.0


class EarlierDayFailedError(AirflowFailException):
    """A day failed because an earlier one did. That one has already sent the alert."""


class WaitForPreviousDay(BaseOperator):
    """Wait, holding no worker, while the previous day's run is under way."""

    def execute(self, context: Context) -> None:
        # In a backfill, an earlier day is queued only if it was cleared, and then it may need this run's place.
        busy = [DagRunState.RUNNING] if is_backfill(context) else [DagRunState.RUNNING, DagRunState.QUEUED]
        # By id, because Airflow's trigger never fires when it is given a date.
        for run_id in (f"{kind}__{_previous_slot(context).isoformat()}" for kind in ("backfill", "scheduled")):
            if context["ti"].get_dr_count(BID_DAG_ID, run_ids=[run_id], states=[state.value for state in busy]):
                self.log.info("Waiting for %s", run_id)
                others = [state for state in DagRunState if state not in busy]
                ended = DagStateTrigger(BID_DAG_ID, others, [run_id], poll_interval=POLL_S)
                self.defer(trigger=ended, method_name="resume")

    def resume(self, context: Context, event: Any) -> None:
        self.execute(context)  # it may have been cleared again


class ResumeNextDay(TriggerDagRunOperator):
    """In a backfill, clear the next day's run if it has failed."""

    operator_extra_links = []  # noqa: RUF012

    def __init__(self, **kwargs: Any) -> None:
        # A run takes its state from this last task, which a skipped plant must not skip while another can still fail.
        kwargs.setdefault("trigger_rule", "none_failed")
        super().__init__(trigger_dag_id=BID_DAG_ID, reset_dag_run=True, logical_date=None, **kwargs)

    def execute(self, context: Context) -> None:
        self.trigger_run_id = f"backfill__{bidding_time(operating_day(context) + DAY).isoformat()}"
        if is_backfill(context) and context["ti"].get_dr_count(
            self.dag_id, run_ids=[self.trigger_run_id], states=["failed"]
        ):
            super().execute(context)


def require_unbroken_backfill(context: Context, warehouse: Warehouse, plant: Plant, day: date) -> None:
    """Fail a backfill's day if the day before it failed, because its starting level is then unknown."""
    unfinished, slot = ["queued", "running", "failed"], _previous_slot(context)
    if not (is_backfill(context) and context["ti"].get_dr_count(BID_DAG_ID, logical_dates=[slot], states=unfinished)):
        return
    message = (
        f"{plant.name} failed on {day - DAY}, so the level on {day} is unknown. Fix the first failed "
        "day and clear its run, and the later ones follow. To go on without it, use `vspsh backfill`."
    )
    with warehouse.write() as connection:
        previous = runs.newest_run(connection, plant.name, day - DAY)
        if previous and previous.status in (runs.Status.PUBLISHED, runs.Status.TOO_LATE):
            return
        # On record, so that the next day does not take this one's older bids for new.
        runs.mark_failed(connection, runs.add_run(connection, plant, day, origin(context)), f"pull: {message}")
    raise EarlierDayFailedError(message)


def _previous_slot(context: Context) -> datetime:
    """Return the previous morning's slot. Airflow's own previous run may be a manual one in between."""
    return bidding_time(operating_day(context) - DAY)
