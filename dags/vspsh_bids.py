"""Make tomorrow's bids for each plant, at 08:00 Eastern. Offers close at 11:00.

A run's date is the morning on which it bids, so it is the day before the operating day.
To bid again, trigger a run, or clear a whole one.
"""

import pendulum
from airflow.sdk import CronTriggerTimetable, Param, dag, task_group

from vspsh.orchestration import BID_DAG_ID, tasks
from vspsh.orchestration.waiting import WaitForPreviousDay


@dag(
    dag_id=BID_DAG_ID,
    schedule=CronTriggerTimetable("0 8 * * *", timezone="America/New_York"),
    start_date=pendulum.datetime(2000, 1, 1, tz="America/New_York"),
    catchup=False,
    max_active_runs=1,
    doc_md=__doc__,
    tags={"vspsh"},
    params={
        "day": Param(None, type=["null", "string"], format="date", description="The operating day. Empty is tomorrow."),
        "pull": Param(True, type="boolean", description="With a PJM key set, first pull any history that is missing."),
    },
)
def bids() -> None:
    @task_group
    def plant(plant_file: str) -> None:
        run = tasks.pull(plant_file)
        for step in ("validate", "utilization_ratios", "scenarios", "reduction", "solve", "check", "publish"):
            run = tasks.bid_step.override(task_id=step)(step, run)

    plant_files = tasks.plants()
    WaitForPreviousDay(task_id="wait_for_previous_day") >> plant_files
    plant.expand(plant_file=plant_files)


bids()
