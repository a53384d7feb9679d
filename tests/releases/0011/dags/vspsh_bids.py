"""Make tomorrow's bids for each plant, at 08:00 Eastern. Offers close at 11:00.

A run's date is the morning on which it bids, so it is the day before the operating day.
To bid again, trigger a run, or clear a whole one.
"""

# Airflow reads only the files that name it, as this line does.
from vspsh.orchestration.dags import bid_dag

dag = bid_dag(doc_md=__doc__)
