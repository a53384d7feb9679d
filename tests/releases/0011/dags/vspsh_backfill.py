"""Bid for a range of past operating days of one plant, and settle them. The Bids page starts it and shows its progress.

After a failure, fix the cause and clear the run. It goes on from the day that failed.
"""

# Airflow reads only the files that name it, as this line does.
from vspsh.orchestration.dags import backfill_dag

dag = backfill_dag(doc_md=__doc__)
