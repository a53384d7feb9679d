"""Forecast a service's prices. They are low with rare spikes, so all hours share one small regression."""

import numpy as np

from vspsh.common.types import Floats
from vspsh.forecast.day_types import DayType
from vspsh.forecast.features import MIN_SCALE_USD_PER_MWH, day_types_around, training_rows, two_days_after
from vspsh.forecast.protocol import Fit
from vspsh.forecast.regression import ewma, ridge
from vspsh.series.history import WINDOW_DAYS, History

PENALTY = 20.0
HALF_LIFE_DAYS = 90


def fit_service(history: History, energy: History, energy_fit: Fit, days_late: int = 0) -> Fit:
    """Fit its prices to the zone's own past and to the energy forecast, since the two rise together.

    Prices that post `days_late` are forecast, on past days too, from only those that had posted.
    """
    scale = max(float(history.usd_per_mwh[-WINDOW_DAYS:].mean()), MIN_SCALE_USD_PER_MWH)
    prices = np.arcsinh(history.usd_per_mwh / scale)
    posted = prices[np.maximum(np.arange(len(prices)) - days_late, 0)]
    baseline, daily = ewma(posted, 14), posted.mean(axis=1, keepdims=True)
    autoregressive = [posted, ewma(posted, 3), ewma(posted, 60), daily, ewma(daily, 7)]
    anomaly = _energy_anomaly(len(prices), energy, energy_fit)
    working = day_types_around(history.days) == DayType.WORKING

    rows, ages_days = training_rows(history)
    weights = np.repeat(0.5 ** (ages_days / HALF_LIFE_DAYS), 24)
    point_forecast, residuals = [], []
    for ahead, actual in enumerate(np.hsplit(two_days_after(prices, rows), 2)):
        expected = anomaly[:, 24 * ahead : 24 * (ahead + 1)]
        columns = [past - baseline for past in autoregressive] + [3 * expected, baseline * working[:, [ahead + 1]]]
        features = np.stack(columns, axis=2)  # [day, hour, input]
        targets = (actual - baseline[rows]).reshape(-1, 1)
        correction, held_out = ridge(features[rows].reshape(len(weights), -1), targets, weights, PENALTY, features[-1])
        point_forecast.append(np.maximum(0, baseline[-1] + correction[:, 0]))
        residuals.append(held_out.reshape(-1, 24))
    return Fit(scale, np.concatenate(point_forecast), ages_days, np.hstack(residuals), (0.0, prices.max()))


def _energy_anomaly(count: int, energy: History, fit: Fit) -> Floats:
    """Return how far the energy forecast was above the recent level after each of the last `count` days."""
    prices = np.arcsinh(energy.usd_per_mwh / fit.scale_usd_per_mwh)
    level, rows = ewma(prices.mean(axis=1, keepdims=True), 7), len(prices) - 1 - fit.residual_ages_days
    anomaly = np.zeros((count + len(prices), 48))
    anomaly[count + rows] = two_days_after(prices, rows) - fit.residuals - level[rows]
    anomaly[-1] = fit.point_forecast[:48] - level[-1]
    return np.tanh(anomaly[-count:])
