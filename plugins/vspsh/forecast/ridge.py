"""Our forecaster: ridge regressions on past prices, the calendar, and any forecast that drives prices, such as load."""

from dataclasses import replace

import numpy as np

from vspsh.common.types import Floats
from vspsh.errors import HistoryError
from vspsh.forecast.energy import fit_energy
from vspsh.forecast.outliers import peak_warnings, plausible_days, price_warnings
from vspsh.forecast.protocol import Forecast, ForecastInputs
from vspsh.forecast.services import fit_service
from vspsh.market.calendar import bidding_time
from vspsh.series.feeds import ENERGY_PRICES, FEEDS, Feed
from vspsh.series.history import MIN_DAYS, RECENT_DAYS, WINDOW_DAYS, History


def ridge_forecast(inputs: ForecastInputs) -> Forecast:
    """Fit the regressions to the history, and return their forecast with its past residuals."""
    history, drivers = inputs.history(ENERGY_PRICES, ENERGY_PRICES.history_days), dict[Feed, tuple[Floats, Floats]]()
    warnings = list(price_warnings(history))
    for feed in (feed for feed in FEEDS.values() if feed.price_effect and inputs.has_forecasts(feed)):
        ahead, fault = plausible_days(feed, inputs.day, inputs.days_ahead(feed))
        if fault:
            warnings.append(f"{fault}, so only the days before it count")
        try:
            history, past = _with_driver(inputs, feed, history, ahead)
        except HistoryError as cause:
            warnings.append(f"the prices are forecast without {feed.product}, because {cause}")
        else:
            drivers[feed] = past, ahead
            warnings += peak_warnings(feed, inputs.day, past, ahead)
    days_ahead = min((len(ahead) for _, ahead in drivers.values()), default=0)
    tables = [
        feed.price_effect * np.vstack([past[-len(history.days) :], ahead[:days_ahead]])
        for feed, (past, ahead) in drivers.items()
    ]
    fits = {ENERGY_PRICES: fit_energy(history, *tables)}
    for feed in inputs.service_feeds:
        fits[feed] = fit_service(
            inputs.history(feed, feed.history_days), history, fits[ENERGY_PRICES], inputs.days_late(feed)
        )
    return Forecast({feed: fit.usd_per_mwh for feed, fit in fits.items()}, fits, warnings)


def _with_driver(inputs: ForecastInputs, feed: Feed, history: History, ahead: Floats) -> tuple[History, Floats]:
    """Return the part of the history that has this forecast, and the forecast over it."""
    if not len(ahead):
        raise HistoryError(f"no {feed.product} forecast for all of {inputs.day} was issued in time")
    # A day's prices were set on the forecast of the morning before. A later issue serves only if there is none.
    days = history.days[-feed.history_days :]
    past = inputs.forecasts(feed, [(bidding_time(day), day) for day in days])
    missing = np.flatnonzero(np.isnan(past[:, 0]))
    past[missing] = inputs.forecasts(feed, [(None, days[at]) for at in missing])
    is_known = ~np.isnan(past[:, 0])
    observed = is_known & history.observed[-len(days) :]
    if (count := observed[-WINDOW_DAYS:].sum()) < MIN_DAYS or not is_known[-RECENT_DAYS:].any():
        raise HistoryError(
            f"it needs {feed.product} for {MIN_DAYS} of the last {WINDOW_DAYS} days and one of the last {RECENT_DAYS}, "
            f"and has {count} and {is_known[-RECENT_DAYS:].sum()}. Import or pull {feed.name}"
        )
    table, first = np.vstack([past, ahead]), int(observed.argmax())
    known = np.flatnonzero(~np.isnan(table[:, 0]))
    filled = np.column_stack([np.interp(np.arange(first, len(days)), known, hour[known]) for hour in table.T])
    kept = replace(history, days=days[first:], usd_per_mwh=history.usd_per_mwh[first - len(days) :])
    return replace(kept, observed=observed[first:]), filled
