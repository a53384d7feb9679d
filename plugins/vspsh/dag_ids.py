"""The names of the DAGs."""

BID_DAG_ID = "vspsh_bids"
PRICE_DAG_ID = "vspsh_prices"
BACKFILL_DAG_ID = "vspsh_backfill"
