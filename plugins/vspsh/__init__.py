"""Day-ahead bids for a variable-speed pumped-storage hydro plant in PJM.

The names in `__all__` are the Python API, which docs/python-api.md describes. Every module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vspsh.api import (
        Error,
        ForecastInputs,
        Plan,
        Plant,
        backtest,
        bid,
        compare,
        load_plant,
        optimize,
        plan_outage,
        read_data,
        read_prices,
        review,
        settle,
    )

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


def __getattr__(name: str) -> object:
    """Import the API on first use, so that the command and Airflow's parser start without pandas or the solvers."""
    if name not in __all__:
        raise AttributeError(f"module 'vspsh' has no attribute {name!r}")
    return getattr(import_module("vspsh.api"), name)


def __dir__() -> list[str]:
    return __all__
