"""Weighted ridge regression, and the exponentially weighted moving averages that feed it."""

import numpy as np

from vspsh.common.types import Floats

_BLOCK_DAYS = 64


def ewma(days: Floats, half_life_days: float) -> Floats:
    """Return each day's exponentially weighted mean of itself and the days before it, as [day, column]."""
    keep = 0.5 ** (1 / half_life_days)
    lags = np.subtract.outer(np.arange(_BLOCK_DAYS), np.arange(_BLOCK_DAYS))
    fading = np.tril(keep ** np.abs(lags))
    totals = np.empty_like(days)
    for first in range(0, len(days), _BLOCK_DAYS):  # a block at a time, since a day at a time is slow in Python
        block = days[first : first + _BLOCK_DAYS]
        carried = keep * fading[: len(block), :1] * totals[first - 1] if first else 0.0
        totals[first : first + _BLOCK_DAYS] = fading[: len(block), : len(block)] @ block + carried
    means: Floats = totals / (keep ** np.arange(len(days))).cumsum()[:, None]
    return means


def ridge(features: Floats, targets: Floats, weights: Floats, penalty: float, query: Floats) -> tuple[Floats, Floats]:
    """Predict at `query`, and return each row's leave-one-out error too. The intercept is not penalized.

    A row's left-out error is its fitted error ÷ (1 − its leverage), so one fit gives them all.
    """
    shares = weights / weights.sum()
    mean_feature, mean_target = shares @ features, shares @ targets
    centred = features - mean_feature
    weighted = centred.T * weights
    influence = np.linalg.inv(weighted @ centred + penalty * np.eye(features.shape[1])) @ weighted
    slopes = influence @ (targets - mean_target)
    leverage = np.einsum("ij,ji->i", centred, influence) + shares
    errors = (targets - mean_target - centred @ slopes) / (1 - leverage)[:, None]
    return (query - mean_feature) @ slopes + mean_target, errors
