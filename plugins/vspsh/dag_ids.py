"""The names of the DAGs."""

BID_DAG_ID = "vspsh_bids"
PRICE_DAG_ID = "vspsh_prices"
REAL_TIME_DAG_ID = "vspsh_real_time"
BACKFILL_DAG_ID = "vspsh_backfill"
PJM_CONNECTION_ID = "pjm"
