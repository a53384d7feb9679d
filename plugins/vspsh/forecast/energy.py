"""Forecast the operating day and the day after, and keep the errors that the same forecast made on past days.

Prices pass through asinh(price ÷ scale), which is a logarithm for spikes and a straight line around zero.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vspsh.common.types import Floats, Ints
from vspsh.forecast.features import asinh_scale, energy_features, season_weights, training_rows, two_days_after
from vspsh.forecast.outliers import without_spikes
from vspsh.forecast.protocol import Fit
from vspsh.forecast.regression import ewma, ridge
from vspsh.market.calendar import DAY
from vspsh.series.history import History

PENALTY = 2.0
SEASON_WEIGHTS = (0.92, 0.5)  # one fit for each: how much less a day of the opposite season counts
HALF_LIFE_DAYS = 730
OUTLIER_FROM = 2.0  # times the median day's residual
SHRINKAGE_DAYS = 8  # a fit to this many days makes half of its correction
DRIVER_PENALTY = 0.01


class _Regression(NamedTuple):
    forecast: Floats  # [48]
    rows: Ints
    residuals: Floats  # [row, 48]
    last_residuals: Floats  # [24]


def fit_energy(history: History, *drivers: Floats) -> Fit:
    """Forecast the LMP. A driver, such as load, is by [day, clock hour] over the history and at least one day more.

    The drivers' effect is taken out of the prices, the rest is forecast from its own past, and the effect is put back.
    """
    scale, known = asinh_scale(history), len(history.days)
    prices = without_spikes(np.arcsinh(history.usd_per_mwh / scale))
    if not drivers:
        forecast, rows, residuals, last_residuals = _autoregress(history, prices)
    else:
        effect = np.zeros_like(drivers[0])
        for driver in drivers:
            effect += _effect_of(driver, history, prices - effect[:known])
        change = effect[1 : known + 1] - _baseline(effect[:known])
        # The change in their effect is a feature too, by three hours, since one slope does not fit all of the day.
        adjusted = _autoregress(history, prices - effect[:known], 2 * change.reshape(known, 8, 3).mean(axis=2))
        forecast, rows, residuals, last_residuals = adjusted
        if len(effect) == known + 1:  # the issue stops at the operating day, so the next day's effect is forecast too
            days, observed = (*history.days, history.days[-1] + DAY), np.append(history.observed, True)
            ahead, missed = _autoregress(replace(history, days=days, observed=observed), effect), np.zeros_like(effect)
            missed[ahead.rows], missed[known - 1] = ahead.residuals[:, :24], ahead.last_residuals
            effect = np.vstack([effect, ahead.forecast[:24]])
            residuals = residuals + np.pad(missed[rows + 1], ((0, 0), (24, 0)))
        forecast = np.append(forecast[:24], np.tile(forecast[24:], len(effect) - known - 1)) + effect[known:].ravel()
    return Fit(scale, forecast, known - 1 - rows, residuals, (prices.min(), prices.max()), last_residuals)


def _effect_of(driver: Floats, history: History, prices: Floats) -> Floats:
    """Return slope × driver. The slope is that of the changes in price on its changes, which drift does not bias.

    A straight line in asinh is an exponential supply curve, which steepens as the real one does.
    """
    known, (rows, ages_days) = len(prices), training_rows(history)
    relative = driver / np.abs(driver[:known]).mean() - 1
    price_change, change = (days[rows + 1] - _baseline(days[:known])[rows] for days in (prices, relative))
    weights = _weights(price_change, ages_days)
    slope = weights @ (price_change * change).mean(axis=1) / (weights @ (change**2).mean(axis=1) + DRIVER_PENALTY)
    effect: Floats = max(0.0, slope) * relative
    return effect


def _autoregress(history: History, values: Floats, *more_features: Floats) -> _Regression:
    """Fit a ridge regression for each hour that corrects a baseline. With little history, shrink toward that."""
    # Row t holds what is known after day t, relative to the level then. It is fitted to days t + 1 and t + 2.
    baseline, (rows, ages_days) = np.tile(_baseline(values), 2), training_rows(history)
    features = np.hstack([*energy_features(history.days, values, _level(values)).values(), *more_features])
    targets = two_days_after(values, rows) - baseline[rows]
    weights = _weights(targets[:, :24], ages_days)
    fits = [
        ridge(features[rows], targets, weights * season_weights(ages_days, strength), PENALTY, features[-2:])
        for strength in SEASON_WEIGHTS
    ]
    corrections, residuals = (np.mean(part, axis=0) for part in zip(*fits, strict=True))
    shrinkage = len(rows) ** 2 / (len(rows) ** 2 + SHRINKAGE_DAYS**2)
    last, forecast = baseline[-2:] + shrinkage * corrections
    return _Regression(forecast, rows, shrinkage * residuals + (1 - shrinkage) * targets, values[-1] - last[:24])


def _level(values: Floats) -> Floats:
    return ewma(values.mean(axis=1, keepdims=True), 2)


def _baseline(values: Floats) -> Floats:
    level = _level(values)
    return level + 0.9 * (0.3 * values + 0.7 * ewma(values, 4) - level)


def _weights(targets: Floats, ages_days: Ints) -> Floats:
    """Weigh old days less, and days with a large target, so that one storm does not set the coefficients."""
    size = np.sqrt((targets**2).mean(axis=1)) + 1e-9
    weights: Floats = 0.5 ** (ages_days / HALF_LIFE_DAYS) * np.minimum(1, OUTLIER_FROM * np.median(size) / size) ** 2
    return weights
