"""A listener that notes the operating day on each run. A run's own date is the morning before."""

from typing import Any

from airflow.listeners import hookimpl

from vspsh.dag_ids import BACKFILL_DAG_ID, BID_DAG_ID, PRICE_DAG_ID
from vspsh.market.calendar import DAY, day_of


@hookimpl
def on_dag_run_running(dag_run: Any, msg: str) -> None:
    if dag_run.dag_id not in (BID_DAG_ID, PRICE_DAG_ID, BACKFILL_DAG_ID) or dag_run.note:
        return
    conf = dag_run.conf or {}
    if dag_run.dag_id == BACKFILL_DAG_ID:
        note = f"Operating days {conf.get('first_day')} to {conf.get('last_day')}"
    else:
        note = f"Operating day {conf.get('day') or day_of(dag_run.logical_date or dag_run.run_after) + DAY}"
    dag_run.note = note[:100]  # the form is not checked yet
