"""The Python API. It takes and gives pandas objects, and needs neither Airflow nor a warehouse."""

from vspsh.api.bidding import backtest, bid, optimize, settle
from vspsh.api.reading import load_plant, read_data, read_prices
from vspsh.api.results import Plan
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
    "load_plant",
    "optimize",
    "read_data",
    "read_prices",
    "settle",
]
