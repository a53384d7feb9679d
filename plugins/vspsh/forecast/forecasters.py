"""The forecasters that a plant file can name: ours, three naive ones, and those that other packages install."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import entry_points

import numpy as np

from vspsh.common.types import Floats
from vspsh.data.feeds import ENERGY, RESERVE
from vspsh.errors import PlantFileError
from vspsh.forecast.energy import fit_energy
from vspsh.forecast.protocol import Forecast, Forecaster, ForecastInputs
from vspsh.forecast.reserve import fit_reserve

ENTRY_POINT_GROUP = "vspsh.forecasters"


def ridge_forecast(inputs: ForecastInputs) -> Forecast:
    """Fit our ridge regressions to the history, and return their forecast with its past errors."""
    energy = inputs.history(ENERGY, ENERGY.history_days)
    fits = {ENERGY: fit_energy(energy)}
    if RESERVE in inputs.price_series:
        fits[RESERVE] = fit_reserve(inputs.history(RESERVE, RESERVE.history_days), energy, fits[ENERGY])
    return Forecast.from_fits(fits)


def _naive(rule: Callable[[Floats], Floats], inputs: ForecastInputs) -> Forecast:
    return Forecast({feed: rule(inputs.history(feed).usd_per_mwh).ravel() for feed in inputs.price_series})


# Each rule takes the past as [day, clock hour], and gives the operating day and the day after.
NAIVE_FORECASTERS = {
    "yesterday": partial(_naive, lambda days: days[[-1, -1]]),
    "week_ago": partial(_naive, lambda days: days[[-7, -6]]),
    "week_mean": partial(_naive, lambda days: np.tile(days[-7:].mean(axis=0), 2)),
}
BUILT_IN: dict[str, Forecaster] = {"ridge": ridge_forecast, **NAIVE_FORECASTERS}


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
