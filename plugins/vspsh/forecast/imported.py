"""The forecaster that bids from a user's imported price forecast."""

from dataclasses import replace
from datetime import date

import numpy as np

from vspsh.common.types import Floats
from vspsh.forecast.energy import fit_energy
from vspsh.forecast.outliers import plausible_days
from vspsh.forecast.protocol import Forecast, ForecastInputs
from vspsh.forecast.ridge import ridge_forecast
from vspsh.market.calendar import DAY, bidding_time
from vspsh.series.feeds import ENERGY_PRICES, PRICE_FORECAST
from vspsh.series.history import MIN_DAYS, WINDOW_DAYS, History
from vspsh.series.plausibility import implausible_days


def imported_forecast(inputs: ForecastInputs) -> Forecast:
    """Take the newest issue, with its past errors or ours while it has too few. If it is missing or bad, use ours."""
    ours, history = ridge_forecast(inputs), inputs.history(ENERGY_PRICES, ENERGY_PRICES.history_days)
    theirs, fault = plausible_days(PRICE_FORECAST, inputs.day, inputs.days_ahead(PRICE_FORECAST))
    if not len(theirs):
        cause = fault or f"no imported forecast for all of {inputs.day} was issued in time"
        return replace(ours, fallbacks=[f"{cause}, so the bids use ours"])
    if fault:
        ours = replace(ours, warnings=[*ours.warnings, f"{fault}, so only the days before it count"])

    fit = ours.fits[ENERGY_PRICES]
    if len(theirs) == 1:  # our model continues it, as if its day had come true
        table, observed = np.vstack([history.usd_per_mwh, theirs]), np.append(history.observed, True)
        continued = fit_energy(History((*history.days, inputs.day), table, observed, {}))
        theirs = np.vstack([theirs, continued.usd_per_mwh[:24]])

    # Each residual is for a past operating day or the day after it, as forecast by 08:00 on the day before.
    ages_days, scale = np.append(fit.residual_ages_days, 1), fit.scale_usd_per_mwh
    days, actual = [inputs.day - int(age) * DAY for age in ages_days], np.arcsinh(history.usd_per_mwh / scale)
    today, tomorrow = (
        actual[np.minimum(ahead - ages_days, -1)] - np.arcsinh(_past_forecasts(inputs, days, ahead) / scale)
        for ahead in range(2)
    )
    if (count := (has_own := ~np.isnan(today[:-1, 0])).sum()) < MIN_DAYS:
        warning = (
            f"the imported forecast has {count} of the {MIN_DAYS} past days that it needs for a spread, so it has ours"
        )
        return replace(ours.with_energy(fit.recentred(theirs.ravel())), warnings=[*ours.warnings, warning])

    own = np.hstack([today, tomorrow])[:-1][has_own]
    # Scenarios centre their residuals, so a lasting bias is corrected here.
    bias = np.nan_to_num(own[-WINDOW_DAYS:]).mean(axis=0).reshape(2, 24)[np.minimum(np.arange(len(theirs)), 1)]
    fit = replace(
        fit.recentred(scale * np.sinh(np.arcsinh(theirs / scale) + bias).ravel()),
        residual_ages_days=fit.residual_ages_days[has_own],
        residuals=np.where(np.isnan(own), fit.residuals[has_own], own),
        last_residuals=None if np.isnan(today[-1, 0]) or not history.observed[-1] else today[-1],
    )
    return replace(ours.with_energy(fit), usd_per_mwh={**ours.usd_per_mwh, ENERGY_PRICES: theirs.ravel()})


def _past_forecasts(inputs: ForecastInputs, days: list[date], ahead: int) -> Floats:
    """Return what each day's bid was told of the day `ahead` of it. An implausible day is NaN, as a missing one is."""
    table = inputs.forecasts(PRICE_FORECAST, [(bidding_time(day), day + ahead * DAY) for day in days]).copy()
    table[list(implausible_days(PRICE_FORECAST.rules, table))] = np.nan
    return table
