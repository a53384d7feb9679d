"""Turn whatever a forecaster returns into the day's scenarios."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from vspsh.data.feeds import ENERGY, RESERVE
from vspsh.data.frames import checked_prices, prices_in
from vspsh.data.history import by_clock_hour
from vspsh.errors import InputError
from vspsh.forecast.forecasters import ridge_forecast
from vspsh.forecast.protocol import Forecast, Forecaster, ForecastInputs
from vspsh.market.calendar import DAY, HOUR, beginning_of, clock_hours, hours_of
from vspsh.market.utilization import ReferencePrice, utilization_ratio
from vspsh.scenarios.bootstrap import bootstrap_scenarios
from vspsh.scenarios.scenario_set import Scenarios

MAX_SCENARIOS = 2000  # reduction compares every pair
_RESULT = "the forecaster's result"


def generate_scenarios(
    forecaster: Forecaster, inputs: ForecastInputs, reference: ReferencePrice | None, *, count: int, seed: int
) -> tuple[Scenarios, Forecast | None]:
    """Return the scenarios, and the point forecast behind them if there is one. Reserve prices are always ours."""
    day, forecast = inputs.day, forecaster(inputs)
    if isinstance(forecast, pd.DataFrame):
        if forecast.shape[1] > MAX_SCENARIOS:
            raise InputError(f"{_RESULT} has {forecast.shape[1]:,} scenarios, and may have {MAX_SCENARIOS:,}.")
        scenarios = given_scenarios(day, forecast, _RESULT)
        return _with_reserve(scenarios, day, ridge_forecast(inputs), reference) if reference else scenarios, None
    if isinstance(forecast, pd.Series):
        forecast = _with_our_errors(forecast, inputs)
    if not isinstance(forecast, Forecast):
        raise InputError(f"{_RESULT} is of type {type(forecast).__name__}, but must be a pandas Series or DataFrame.")
    if forecast.fits:
        return bootstrap_scenarios(day, forecast.fits, reference, count=count, seed=seed), forecast
    today, tomorrow = forecast.usd_per_mwh[ENERGY].round(2).reshape(2, 1, 24)
    certain = Scenarios.energy_only(today[:, clock_hours(day)], tomorrow)
    return _with_reserve(certain, day, forecast, reference) if reference else certain, forecast


def given_scenarios(day: date, paths: pd.DataFrame, name: str) -> Scenarios:
    """Take each column as an equally likely scenario, whose hours past the day value the water.

    The value of water needs whole days, so the last is filled up with the prices of the day before it.
    """
    paths, hours = checked_prices(paths, name), hours_of(day)
    energy = prices_in(paths, hours, name)
    later = [hours[-1] + ahead * HOUR for ahead in range(1, (paths.index[-1] - hours[-1]) // HOUR + 1)]
    table = np.hstack([energy, prices_in(paths, later, name)])
    missing = 0 if len(later) >= len(hours_of(day + DAY)) else 24 - len(later)
    return Scenarios.energy_only(energy, np.hstack([table[:, len(hours) :], np.tile(table[:, -24:], 2)[:, :missing]]))


def _with_our_errors(prices: pd.Series, inputs: ForecastInputs) -> Forecast:
    """Put a user's point forecast in the place of ours. Ours stays for the day after, if theirs has none of it."""
    fits, frame = dict(ridge_forecast(inputs).fits), checked_prices(prices, _RESULT)
    usd_per_mwh = fits[ENERGY].usd_per_mwh.reshape(2, 24)
    for ahead, day in enumerate([inputs.day, inputs.day + DAY]):
        if not ahead or frame.index[-1] >= beginning_of(day):
            (given,) = prices_in(frame, hours_of(day), _RESULT)
            usd_per_mwh[ahead] = by_clock_hour(day, dict(zip(hours_of(day), given, strict=True)))
    return Forecast.from_fits(fits | {ENERGY: fits[ENERGY].recentred(usd_per_mwh.ravel())})


def _with_reserve(scenarios: Scenarios, day: date, forecast: Forecast, reference: ReferencePrice) -> Scenarios:
    """Give every scenario the point forecast of the reserve price."""
    reserve = np.tile(forecast.usd_per_mwh[RESERVE][clock_hours(day)].round(2), (len(scenarios), 1))
    return replace(scenarios, reserve_usd_per_mwh=reserve, utilization_ratio=utilization_ratio(reserve, reference))
