"""Turn whatever a forecaster returns into the day's scenarios."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from vspsh.common.types import Floats
from vspsh.errors import InputError
from vspsh.forecast.protocol import Forecast, Forecaster, ForecastInputs
from vspsh.forecast.ridge import ridge_forecast
from vspsh.forecast.scenarios.bootstrap import bootstrap_scenarios
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import DAY, HOUR, clock_hours, hours_of
from vspsh.series.feeds import ENERGY_PRICES
from vspsh.series.frames import BadFiguresError, checked_prices, first_implausible, prices_in
from vspsh.series.history import by_clock_hour

MAX_SCENARIOS = 2000  # reduction compares every pair
_RESULT = "the forecaster's result"


def generate_scenarios(
    forecaster: Forecaster, inputs: ForecastInputs, *, count: int, seed: int
) -> tuple[Scenarios, Forecast | None]:
    """Return the scenarios, and the point forecast behind them if there is one. Services' prices are always ours."""
    day, forecast = inputs.day, _checked_result(forecaster, inputs)
    if isinstance(forecast, pd.DataFrame):
        if forecast.shape[1] > MAX_SCENARIOS:
            raise InputError(f"{_RESULT} has {forecast.shape[1]:,} scenarios, and may have {MAX_SCENARIOS:,}.")
        scenarios = given_scenarios(day, forecast, _RESULT)
        return _with_services(scenarios, inputs, ridge_forecast(inputs)) if inputs.service_feeds else scenarios, None
    if isinstance(forecast, pd.Series):
        forecast = _with_our_residuals(forecast, inputs)
    if not isinstance(forecast, Forecast):
        raise InputError(f"{_RESULT} is of type {type(forecast).__name__}, but must be a pandas Series or DataFrame.")
    if forecast.fits:
        return bootstrap_scenarios(inputs, forecast.fits, count=count, seed=seed), forecast
    today, tomorrow = forecast.usd_per_mwh[ENERGY_PRICES].round(2).reshape(2, 1, 24)
    certain = Scenarios.energy_only(today[:, clock_hours(day)], tomorrow)
    return _with_services(certain, inputs, forecast), forecast


def _checked_result(forecaster: Forecaster, inputs: ForecastInputs) -> pd.Series | pd.DataFrame | Forecast:
    """Return the forecaster's result, or our forecast in its place if its figures are missing or not plausible."""
    if not isinstance(result := forecaster(inputs), pd.Series | pd.DataFrame):
        return result
    try:
        frame = checked_prices(result, _RESULT)
        _day_and_later(inputs.day, frame, _RESULT)
        fault = first_implausible(frame[frame.index >= inputs.hours[0]], _RESULT)
    except BadFiguresError as cause:
        fault = str(cause).removesuffix(".")
    return replace(ridge_forecast(inputs), fallbacks=[f"{fault}, so the bids use our forecast"]) if fault else result


def given_scenarios(day: date, paths: pd.DataFrame, name: str) -> Scenarios:
    """Take each column as an equally likely scenario. A look-ahead of under a day is padded with the day's prices."""
    energy, later = _day_and_later(day, paths, name)
    missing = 0 if later.shape[1] >= len(hours_of(day + DAY)) else 24 - later.shape[1]
    return Scenarios.energy_only(
        energy, np.hstack([later, np.tile(np.hstack([energy, later])[:, -24:], 2)[:, :missing]])
    )


def _day_and_later(day: date, prices: pd.Series | pd.DataFrame, name: str) -> tuple[Floats, Floats]:
    """Return the day's prices and those after it, each as [column, hour]. Neither may have a gap."""
    frame, hours = checked_prices(prices, name).dropna(how="all"), hours_of(day)
    energy = prices_in(frame, hours, name)
    later = [hours[-1] + ahead * HOUR for ahead in range(1, (frame.index[-1] - hours[-1]) // HOUR + 1)]
    return energy, prices_in(frame, later, name)


def _with_our_residuals(prices: pd.Series, inputs: ForecastInputs) -> Forecast:
    """Put a user's point forecast in the place of ours, which stays for any hours of the day after that it lacks."""
    (today, later), ours = _day_and_later(inputs.day, prices, _RESULT), ridge_forecast(inputs)
    usd_per_mwh = ours.usd_per_mwh[ENERGY_PRICES][:48].reshape(2, 24).copy()
    for ahead, (day, given) in enumerate([(inputs.day, today[0]), (inputs.day + DAY, later[0])]):
        by_hour = [*given, *usd_per_mwh[ahead, clock_hours(day)][len(given) :]]
        usd_per_mwh[ahead] = by_clock_hour(day, dict(zip(hours_of(day), by_hour, strict=False)))
    return ours.with_energy(ours.fits[ENERGY_PRICES].recentred(usd_per_mwh.ravel()))


def _with_services(scenarios: Scenarios, inputs: ForecastInputs, forecast: Forecast) -> Scenarios:
    """Give every scenario the point forecast of each service's price."""
    for feed in inputs.service_feeds:
        paths = np.tile(forecast.usd_per_mwh[feed][clock_hours(inputs.day)].round(2), (len(scenarios), 1))
        scenarios = scenarios.with_service(feed.product, paths, inputs.utilization_ratio(feed, paths))
    return scenarios
