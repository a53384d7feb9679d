"""Our forecaster: ridge regressions on past prices, the calendar and, whenever it is there, PJM's load forecast."""

from dataclasses import replace

import numpy as np

from vspsh.common.types import Floats
from vspsh.errors import HistoryError
from vspsh.forecast.energy import fit_energy
from vspsh.forecast.outliers import load_warnings, plausible_days, price_warnings
from vspsh.forecast.protocol import Forecast, ForecastInputs
from vspsh.forecast.reserve import fit_reserve
from vspsh.market.calendar import bidding_time
from vspsh.series.feeds import ENERGY_PRICES, LOAD, RESERVE_PRICES
from vspsh.series.history import MIN_DAYS, RECENT_DAYS, WINDOW_DAYS, History


def ridge_forecast(inputs: ForecastInputs) -> Forecast:
    """Fit the regressions to the history, and return their forecast with its past residuals."""
    history, load_mw = inputs.history(ENERGY_PRICES, ENERGY_PRICES.history_days), None
    warnings = list(price_warnings(history))
    if inputs.has_forecasts(LOAD):
        ahead_mw, fault = plausible_days(LOAD, inputs.day, inputs.days_ahead(LOAD))
        if fault:
            warnings.append(f"{fault}, so only the days before it count")
        try:
            history, load_mw = _with_load(inputs, history, ahead_mw)
            warnings += load_warnings(inputs.day, *np.split(load_mw, [len(history.days)]))
        except HistoryError as cause:
            warnings.append(f"the prices are forecast without load, because {cause}")
    fits = {ENERGY_PRICES: fit_energy(history, load_mw)}
    if RESERVE_PRICES in inputs.price_series:
        fits[RESERVE_PRICES] = fit_reserve(
            inputs.history(RESERVE_PRICES, RESERVE_PRICES.history_days), history, fits[ENERGY_PRICES]
        )
    return Forecast({feed: fit.usd_per_mwh for feed, fit in fits.items()}, fits, warnings)


def _with_load(inputs: ForecastInputs, history: History, ahead_mw: Floats) -> tuple[History, Floats]:
    """Return the part of the history that has load, and the load over it and the days ahead."""
    if not len(ahead_mw):
        raise HistoryError(f"no load forecast for all of {inputs.day} was issued in time")
    # A day's prices were set on the forecast of the morning before. A later issue serves only if there is none.
    days = history.days[-LOAD.history_days :]
    past_mw = inputs.forecasts(LOAD, [(bidding_time(day), day) for day in days])
    missing = np.flatnonzero(np.isnan(past_mw[:, 0]))
    past_mw[missing] = inputs.forecasts(LOAD, [(None, days[at]) for at in missing])
    has_load = ~np.isnan(past_mw[:, 0])
    observed = has_load & history.observed[-len(days) :]
    if (count := observed[-WINDOW_DAYS:].sum()) < MIN_DAYS or not has_load[-RECENT_DAYS:].any():
        raise HistoryError(
            f"it needs load for {MIN_DAYS} of the last {WINDOW_DAYS} days and one of the last {RECENT_DAYS}, and has "
            f"{count} and {has_load[-RECENT_DAYS:].sum()}. Import or pull {LOAD.name}"
        )
    table, first = np.vstack([past_mw, ahead_mw]), int(observed.argmax())
    known = np.flatnonzero(~np.isnan(table[:, 0]))
    load_mw = np.column_stack([np.interp(np.arange(first, len(table)), known, hour[known]) for hour in table.T])
    kept = replace(history, days=days[first:], usd_per_mwh=history.usd_per_mwh[first - len(days) :])
    return replace(kept, observed=observed[first:]), load_mw
