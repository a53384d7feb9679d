"""The Python API. It takes and gives pandas objects, and needs no Airflow. Only `review` needs a warehouse."""

from vspsh.api.bidding import backtest, bid, optimize, settle
from vspsh.api.reading import load_plant, read_data, read_prices
from vspsh.api.results import Plan
from vspsh.api.studies import compare, plan_outage, review
from vspsh.errors import VspshError as Error
from vspsh.forecast.protocol import ForecastInputs
from vspsh.plant import Plant

__all__ = [
    "Error",
    "ForecastInputs",
    "Plan",
    "Plant",
    "backtest",
    "bid",
    "compare",
    "load_plant",
    "optimize",
    "plan_outage",
    "read_data",
    "read_prices",
    "review",
    "settle",
]
