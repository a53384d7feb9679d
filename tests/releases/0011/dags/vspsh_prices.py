"""Pull tomorrow's day-ahead results, which PJM posts by 13:30 Eastern, and the last week's corrections.

Then settle each plant's published days.
"""

# Airflow reads only the files that name it, as this line does.
from vspsh.orchestration.dags import price_dag

dag = price_dag(doc_md=__doc__)
