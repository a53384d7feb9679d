"""Revise the real-time offers of each plant that has them turned on, at a quarter to every hour.

An hour's offer is due 65 minutes before it begins. If a run fails, the last offers stand.
"""

# Airflow reads only the files that name it, as this line does.
from vspsh.orchestration.dags import real_time_dag

dag = real_time_dag(doc_md=__doc__)
