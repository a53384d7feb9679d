"""Airflow notifiers for late, failed and degraded runs."""

from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

from airflow.sdk import BaseNotifier, Context
from airflow.sdk.exceptions import AirflowFailException, AirflowSensorTimeout
from asgiref.sync import sync_to_async

from vspsh.dag_ids import BID_DAG_ID
from vspsh.errors import BadPricesError, HistoryError, PjmError, VspshError, WarehouseError
from vspsh.files.plant.loading import load_plants
from vspsh.market.calendar import DAY, OFFERS_CLOSE, PUBLISH_BY, day_of
from vspsh.orchestration import context as task_context
from vspsh.orchestration.backfill import EarlierDayFailedError
from vspsh.orchestration.delivery import Alert, send, send_once
from vspsh.orchestration.links import bids_view_url, report_url
from vspsh.warehouse.runs import load_run, mark_dag_run_failed, mark_failed


class AlertedError(AirflowFailException):
    """A task fails, and has sent its own alerts."""


class FailureAlert(BaseNotifier):
    """For a task that has no retries left. If its process was killed, the DAG processor calls this."""

    def notify(self, context: Context) -> None:
        ti, cause = context["ti"], context.get("exception")
        if isinstance(cause, EarlierDayFailedError | AlertedError):
            return
        why, plant = safe_words(cause), context.get("plant_label")
        with suppress(Exception):  # the warehouse may be what failed, and the alert must still go
            plant = _mark_run_failed(context, why) or plant
        day, whose = task_context.operating_day(context), f" for {plant}" if plant else ""
        subject = f"{ti.dag_id} failed at {ti.task_id}{whose}, operating day {day}"
        alert = Alert("failed", day, subject, [why], getattr(ti, "log_url", None) or bids_view_url())
        send_once(alert, [_attempt(context), _fault(cause, why, plant or ti.map_index)])


class DegradedAlert(BaseNotifier):
    """For the publish task. New bids are stale at once if the records or the plant file changed during the run."""

    def notify(self, context: Context) -> None:
        from vspsh.pipeline.status import DayStatus, plant_day

        warehouse = task_context.warehouse()
        with warehouse.read() as connection:
            run = load_run(connection, context["task"].run)  # type: ignore[union-attr]
        day = plant_day(warehouse, task_context.plant_today(run), run.day)
        if day.current == run and day.status is not DayStatus.PUBLISHED:
            subject = f"{day.plant} has {day.status} bids for {run.day}"
            is_pjms = day.status is DayStatus.DEGRADED and run.degraded_by.keys() == {"pull"}
            fault = [_attempt(context), "PJM is down"] if is_pjms else run.run_id
            send_once(Alert("degraded", run.day, subject, day.notes, report_url(run.run_id)), fault)


class TimeoutAlert(BaseNotifier):
    """For a DAG run that is given up. Airflow skips its unfinished tasks, so none of them sends an alert."""

    def notify(self, context: Context) -> None:
        if context.get("reason") != "timed_out":
            return
        day = task_context.operating_day(context) if "dag_run" in context else day_of(datetime.now(UTC)) + DAY
        subject = f"{context['dag'].dag_id} timed out, operating day {day}"
        with suppress(VspshError), task_context.warehouse().write() as connection:
            mark_dag_run_failed(connection, context["dag"].dag_id, context["run_id"], "its DAG run, which timed out.")
        lines = [
            f"The run {context['run_id']} was given up after {context['dag'].dagrun_timeout}.",
            *_unsound_days(day),
        ]
        send(Alert("failed", day, subject, lines, bids_view_url()))


class LateAlert(BaseNotifier):
    """For a run that has not succeeded by its deadline. It runs in the triggerer, so it needs no worker."""

    async def async_notify(self, context: Context) -> None:
        await sync_to_async(self.notify)(context)

    def notify(self, context: Any) -> None:
        day = day_of(datetime.fromisoformat(context["dag_run"]["logical_date"])) + DAY
        if lines := _unsound_days(day):  # or else someone has bid again in time
            subject = (
                f"bids for {day} are not published by {PUBLISH_BY:%H:%M}, and offers close at {OFFERS_CLOSE:%H:%M}"
            )
            send(Alert("late", day, subject, lines, bids_view_url()))


def _unsound_days(day: date) -> list[str]:
    """Describe each plant that has no bids fit to submit, and whatever keeps that from being known."""
    from vspsh.pipeline.status import plant_day

    plants, lines = load_plants(task_context.settings().plants_path)
    try:
        warehouse = task_context.warehouse()
        days = [plant_day(warehouse, plant, day) for plant in plants.values()]
    except VspshError as cause:
        return [*lines, str(cause)]
    return lines + [status.summary for status in days if not status.can_be_submitted]


def _attempt(context: Context) -> object:
    """Name what a person asked for, whose failure they must hear of again. A day's scheduled runs count as one."""
    dag_run = context["dag_run"]
    is_asked_for = dag_run.run_type != "scheduled" or dag_run.clear_number
    return [dag_run.run_id, dag_run.clear_number] if is_asked_for else None


def _fault(cause: object, why: str, plant: object) -> object:
    """Return what all failures from one fault share. PJM, the warehouse and a node's prices serve many plants."""
    first = getattr(cause, "__context__", None) if isinstance(cause, AirflowFailException) else cause
    for shared in (PjmError, WarehouseError):
        if isinstance(first, shared):
            return shared.__name__
    return why if isinstance(first, BadPricesError | HistoryError) else [plant, why]


def safe_words(cause: object) -> str:
    """Describe a failure, quoting only the messages that are known to be free of secrets."""
    if isinstance(cause, VspshError | AirflowFailException | AirflowSensorTimeout):
        return str(cause)
    return f"{type(cause).__name__}. See the task's log." if cause else "the task's process died or was stopped."


def _mark_run_failed(context: Context, why: str) -> str | None:
    """Record the end of a killed or rejected run, which can't do so itself. Return its plant's name."""
    ti = context["ti"]
    if ti.dag_id != BID_DAG_ID or not (run_id := ti.xcom_pull("plant.pull", map_indexes=ti.map_index)):
        return None
    with task_context.warehouse().write() as connection:
        mark_failed(connection, run_id, f"{ti.task_id.removeprefix('plant.')}: {why}")
        return load_run(connection, run_id).plant.name
