"""Everything to do with Airflow. Only `tasks` and `waiting` import it; the rest starts it as a program."""

BID_DAG_ID = "vspsh_bids"
PRICE_DAG_ID = "vspsh_prices"
PJM_CONNECTION_ID = "pjm"
