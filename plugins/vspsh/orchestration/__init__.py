"""Everything to do with Airflow. `demo`, `local_airflow` and `services` run `airflow_main`, and never import Airflow.

What runs inside Airflow imports the pipeline only where it is used, so that parsing a DAG stays quick.
"""
