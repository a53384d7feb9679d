"""Forecast the operating day and the day after, and keep the errors that the same forecast made on past days.

Prices pass through asinh(price ÷ scale), which is a logarithm for spikes and a straight line around zero.
"""

import numpy as np

from vspsh.common.types import Floats
from vspsh.data.history import WINDOW_DAYS, History
from vspsh.forecast.features import energy_features, season_weights, training_rows, two_days_after
from vspsh.forecast.protocol import Fit
from vspsh.forecast.regression import ewma, ridge

PENALTY = 2.0
SEASON_WEIGHTS = (0.92, 0.5)  # one fit for each: how much less a day of the opposite season counts
HALF_LIFE_DAYS = 730
OUTLIER_FROM = 2.0  # times the median day's residual
SHRINKAGE_DAYS = 8  # a fit to this many days makes half of its correction
SMOOTHING = 0.075  # the weight of each neighbouring hour
MIN_SCALE_USD_PER_MWH = 1.0


def fit_energy(history: History) -> Fit:
    """Fit a ridge regression for each hour that corrects a baseline. With little history, shrink toward that."""
    recent = history.usd_per_mwh[-WINDOW_DAYS:]
    swing_usd_per_mwh = np.median(np.abs(recent - np.median(recent, axis=1, keepdims=True)).mean(axis=1))
    # Keep negative prices in asinh's linear range.
    scale = float(max(1.5 * swing_usd_per_mwh, -2 * np.quantile(recent, 0.02), MIN_SCALE_USD_PER_MWH))
    prices = np.arcsinh(history.usd_per_mwh / scale)

    # Row t holds what is known after day t, relative to the level then. It is fitted to days t + 1 and t + 2.
    level = ewma(prices.mean(axis=1, keepdims=True), 2)
    baseline = np.tile(level + 0.9 * (0.3 * prices + 0.7 * ewma(prices, 4) - level), 2)
    features = np.hstack([*energy_features(history.days, prices, level).values()])
    rows, ages_days = training_rows(history)
    actual = two_days_after(prices, rows)
    targets = actual - baseline[rows]

    size = np.sqrt((targets[:, :24] ** 2).mean(axis=1)) + 1e-9
    weights = 0.5 ** (ages_days / HALF_LIFE_DAYS) * np.minimum(1, OUTLIER_FROM * np.median(size) / size) ** 2
    fits = [
        ridge(features[rows], targets, weights * season_weights(ages_days, strength), PENALTY, features[-1])
        for strength in SEASON_WEIGHTS
    ]
    correction, residuals = (np.mean(part, axis=0) for part in zip(*fits, strict=True))
    shrinkage = len(rows) ** 2 / (len(rows) ** 2 + SHRINKAGE_DAYS**2)
    residuals = actual - _smoothed(actual - shrinkage * residuals - (1 - shrinkage) * targets)
    return Fit(
        scale, _smoothed(baseline[-1] + shrinkage * correction), ages_days, residuals, (prices.min(), prices.max())
    )


def _smoothed(hours: Floats) -> Floats:
    padded = np.concatenate([hours[..., :1], hours, hours[..., -1:]], axis=-1)
    return hours + SMOOTHING * np.diff(padded, n=2)
