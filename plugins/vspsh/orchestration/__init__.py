"""Everything to do with Airflow. `demo`, `local_airflow` and `services` run `airflow_main`, and never import Airflow.

What runs inside Airflow imports the pipeline only where it is used, so that parsing a DAG stays quick.
"""

from vspsh.dag_ids import BACKFILL_DAG_ID, BID_DAG_ID, PRICE_DAG_ID, REAL_TIME_DAG_ID

__all__ = ["BACKFILL_DAG_ID", "BID_DAG_ID", "PJM_CONNECTION_ID", "PRICE_DAG_ID", "REAL_TIME_DAG_ID"]

PJM_CONNECTION_ID = "pjm"
