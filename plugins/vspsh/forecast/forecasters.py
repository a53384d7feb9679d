"""The forecasters that a plant file can name: ours, the imported one, three naive ones, and other packages'."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import entry_points

import numpy as np

from vspsh.common.types import Floats
from vspsh.errors import PlantFileError
from vspsh.forecast.imported import imported_forecast
from vspsh.forecast.protocol import Forecast, Forecaster, ForecastInputs
from vspsh.forecast.ridge import ridge_forecast

ENTRY_POINT_GROUP = "vspsh.forecasters"


def _naive(rule: Callable[[Floats], Floats], inputs: ForecastInputs) -> Forecast:
    return Forecast({feed: rule(inputs.history(feed).usd_per_mwh).ravel() for feed in inputs.price_series})


# Each rule takes the past as [day, clock hour], and gives the operating day and the day after.
NAIVE_FORECASTERS = {
    "yesterday": partial(_naive, lambda days: days[[-1, -1]]),
    "week_ago": partial(_naive, lambda days: days[[-7, -6]]),
    "week_mean": partial(_naive, lambda days: np.tile(days[-7:].mean(axis=0), 2)),
}
BUILT_IN: dict[str, Forecaster] = {"ridge": ridge_forecast, "imported": imported_forecast, **NAIVE_FORECASTERS}


def load_forecaster(name: str) -> Forecaster:
    """Return the built-in forecaster of that name, or else the one that an installed package offers."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    installed, key = entry_points(group=ENTRY_POINT_GROUP), f"the forecaster is {name!r}"
    if name not in installed.names:
        choices = ", ".join([*BUILT_IN, *sorted(installed.names)])
        raise PlantFileError(f"{key}, which no installed package offers. Install it, or use one of: {choices}.")
    try:
        return installed[name].load()  # type: ignore[no-any-return]
    except (ImportError, AttributeError) as cause:
        raise PlantFileError(f"{key}, but {installed[name].value} can't be imported: {cause}.") from None
