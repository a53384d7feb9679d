"""Make tomorrow's bids for each plant, at 08:00 Eastern. Offers close at 11:00.

A run's date is the morning on which it bids, so it is the day before the operating day.
To bid again, trigger a run, or clear a whole one.
"""

from datetime import timedelta

import pendulum
from airflow.sdk import CronTriggerTimetable, task_group
from airflow.sdk.definitions.callback import AsyncCallback
from airflow.sdk.definitions.deadline import DeadlineAlert

from vspsh.orchestration import BID_DAG_ID, bid_tasks
from vspsh.orchestration.alerts import DegradedAlert, FailureAlert, LateAlert
from vspsh.orchestration.backfill import ResumeNextDay, WaitForPreviousDay
from vspsh.orchestration.context import LABEL, RETRIES, RETRY_DELAY
from vspsh.orchestration.deadline import DagWithDeadline, PublishingDeadline
from vspsh.orchestration.form import BID_FORM, plants
from vspsh.settings import load_settings

with DagWithDeadline(
    dag_id=BID_DAG_ID,
    schedule=CronTriggerTimetable("0 8 * * *", timezone="America/New_York"),
    start_date=pendulum.datetime(2000, 1, 1, tz="America/New_York"),
    catchup=False,
    max_active_runs=4,  # so that a manual run, or one that waits for approval, can't hold up the morning's
    dagrun_timeout=timedelta(hours=20),  # a hung run must not hold up the next morning's
    deadline=DeadlineAlert(PublishingDeadline(), timedelta(), AsyncCallback(LateAlert), name="Bids by 10:00 Eastern"),
    default_args={"retries": RETRIES, "retry_delay": RETRY_DELAY, "on_failure_callback": FailureAlert()},
    doc_md=__doc__,
    tags={"vspsh"},
    params=BID_FORM,
):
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
