"""The DAGs: their schedules, and the order of their tasks."""

from datetime import timedelta
from typing import Any

import pendulum
from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import DAG, CronTriggerTimetable, Param, task_group
from airflow.sdk.definitions.callback import AsyncCallback
from airflow.sdk.definitions.deadline import DeadlineAlert

from vspsh.dag_ids import BACKFILL_DAG_ID, BID_DAG_ID, PRICE_DAG_ID, REAL_TIME_DAG_ID
from vspsh.market.calendar import EASTERN, REVISION_MINUTE
from vspsh.orchestration import bid_tasks, price_tasks
from vspsh.orchestration.alerts import DegradedAlert, FailureAlert, LateAlert, TimeoutAlert
from vspsh.orchestration.backfill import ResumeNextDay, WaitForPreviousDay
from vspsh.orchestration.backfill_task import BACKFILL_FORM, backfill
from vspsh.orchestration.context import LABEL, RETRIES, RETRY_DELAY
from vspsh.orchestration.deadline import DagWithDeadline, PublishingDeadline
from vspsh.orchestration.form import BID_FORM, plants
from vspsh.orchestration.real_time_task import revise
from vspsh.settings import load_settings


def bid_dag(doc_md: str | None = None) -> DAG:
    """Make the DAG that takes each plant through the steps of a bid, every morning."""
    with DagWithDeadline(
        # Later steps go first, so that in a fleet each plant is finished before more are begun.
        **_daily(BID_DAG_ID, "0 8 * * *", doc_md, weight_rule="upstream"),
        max_active_runs=16,  # so that manual runs, or ones that wait for approval, can't hold up the morning's
        dagrun_timeout=timedelta(hours=20),  # a hung run must not hold up the next morning's
        on_failure_callback=TimeoutAlert(),
        deadline=DeadlineAlert(
            PublishingDeadline(), timedelta(), AsyncCallback(LateAlert), name="Bids by 10:00 Eastern"
        ),
        params=BID_FORM,
    ) as dag:
        resume = ResumeNextDay(task_id="resume_next_day")

        @task_group
        def plant(plant_file: str) -> None:
            run = bid_tasks.pull(plant_file)
            for step in ("validate", "utilization_ratios", "scenarios", "reduction", "solve", "check"):
                run = bid_tasks.bid_step.override(task_id=step)(step, run)
            publish = bid_tasks.Publish(
                task_id="publish", run=run, map_index_template=LABEL, on_success_callback=DegradedAlert()
            )
            if load_settings().require_approval:
                bid_tasks.Approve(task_id="approve", run=run, map_index_template=LABEL) >> publish
            bid_tasks.report(publish.output) >> resume

        plant_files = plants()
        WaitForPreviousDay(task_id="wait_for_previous_day") >> plant_files
        plant.expand(plant_file=plant_files)
    return dag


def price_dag(doc_md: str | None = None) -> DAG:
    """Make the DAG that pulls each plant's results and corrections every afternoon, and then settles."""
    with DAG(
        **_daily(PRICE_DAG_ID, "40 13 * * *", doc_md, execution_timeout=timedelta(hours=1)),
        max_active_runs=1,
        params={
            "day": Param(
                None, type=["null", "string"], format="date", description="The day to pull. Empty is tomorrow."
            )
        },
    ) as dag:

        @task_group
        def plant(plant_file: str) -> None:
            # Side by side, so that late results don't hold up corrections.
            validate = price_tasks.validate_prices
            validations = [
                validate.override(task_id="validate_results")(plant_file, price_tasks.pull_results(plant_file)),
                validate.override(task_id="validate_corrections")(plant_file, price_tasks.pull_corrections(plant_file)),
            ]
            validations >> price_tasks.settle(plant_file)
            # A run takes its state from its last tasks, so `settle` alone would hide a failed pull.
            validations >> EmptyOperator(task_id="no_pull_failed", trigger_rule="none_failed")

        plant.expand(plant_file=price_tasks.plants())
    return dag


def real_time_dag(doc_md: str | None = None) -> DAG:
    """Make the DAG that revises real-time offers every hour. It is the last in line for a worker."""
    task_defaults = {"retries": 1, "execution_timeout": timedelta(minutes=9), "priority_weight": -1}
    # Eastern offsets are whole hours, and UTC has no hour that a clock change skips or repeats.
    hourly = CronTriggerTimetable(f"{REVISION_MINUTE.seconds // 60} * * * *", timezone="UTC")
    with DAG(
        **_shared(REAL_TIME_DAG_ID, doc_md, **task_defaults), schedule=hourly, catchup=False, max_active_runs=1
    ) as dag:
        revise()
    return dag


def backfill_dag(doc_md: str | None = None) -> DAG:
    """Make the DAG that bids for a range of past days. One runs at a time, so it can't crowd out the morning's bids."""
    with DAG(**_shared(BACKFILL_DAG_ID, doc_md), schedule=None, max_active_runs=1, params=BACKFILL_FORM) as dag:
        backfill()
    return dag


def _daily(dag_id: str, cron: str, doc_md: str | None, **task_defaults: Any) -> dict[str, Any]:
    return _shared(dag_id, doc_md, **task_defaults) | {
        "schedule": CronTriggerTimetable(cron, timezone=EASTERN.key),
        "start_date": pendulum.datetime(2000, 1, 1, tz=EASTERN.key),  # so that a backfill can reach any past day
        "catchup": False,
    }


def _shared(dag_id: str, doc_md: str | None, **task_defaults: Any) -> dict[str, Any]:
    retries = {"retries": RETRIES, "retry_delay": RETRY_DELAY, "on_failure_callback": FailureAlert()}
    return {"dag_id": dag_id, "default_args": retries | task_defaults, "doc_md": doc_md, "tags": {"vspsh"}}
