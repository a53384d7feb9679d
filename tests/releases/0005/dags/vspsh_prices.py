"""Pull tomorrow's day-ahead results, which PJM posts by 13:30 Eastern, and the last week's corrections.

Then settle each plant's published days.
"""

from datetime import timedelta

import pendulum
from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import CronTriggerTimetable, Param, dag, task_group

from vspsh.orchestration import PRICE_DAG_ID, price_tasks
from vspsh.orchestration.alerts import FailureAlert
from vspsh.orchestration.context import RETRIES, RETRY_DELAY


@dag(
    dag_id=PRICE_DAG_ID,
    schedule=CronTriggerTimetable("40 13 * * *", timezone="America/New_York"),
    start_date=pendulum.datetime(2000, 1, 1, tz="America/New_York"),
    catchup=False,
    max_active_runs=1,
    doc_md=__doc__,
    default_args={
        "execution_timeout": timedelta(hours=1),
        "retries": RETRIES,
        "retry_delay": RETRY_DELAY,
        "on_failure_callback": FailureAlert(),
    },
    tags={"vspsh"},
    params={
        "day": Param(None, type=["null", "string"], format="date", description="The day to pull. Empty is tomorrow.")
    },
)
def prices() -> None:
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


prices()
