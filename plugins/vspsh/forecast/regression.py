"""Weighted ridge regression, and the exponentially weighted moving averages that feed it."""

import numpy as np
import pandas as pd
from scipy.linalg import cho_solve, cholesky, solve_triangular

from vspsh.common.types import Floats


def ewma(days: Floats, half_life_days: float) -> Floats:
    """Return each day's exponentially weighted mean of itself and the days before it, as [day, column]."""
    return pd.DataFrame(days).ewm(halflife=half_life_days).mean().to_numpy()


def ridge(features: Floats, targets: Floats, weights: Floats, penalty: float, query: Floats) -> tuple[Floats, Floats]:
    """Predict at `query`, and return each row's leave-one-out error too. The intercept is not penalized.

    A row's left-out error is its fitted error ÷ (1 − its leverage), so one fit gives them all.
    """
    shares = weights / weights.sum()
    mean_feature, mean_target = shares @ features, shares @ targets
    centred, root = features - mean_feature, np.sqrt(weights)[:, None]
    scaled = root * centred
    lower = cholesky(scaled.T @ scaled + penalty * np.eye(features.shape[1]), lower=True)
    slopes = cho_solve((lower, True), scaled.T @ (root * (targets - mean_target)))
    leverage = (solve_triangular(lower, scaled.T, lower=True) ** 2).sum(axis=0) + shares
    errors = (targets - mean_target - centred @ slopes) / (1 - leverage)[:, None]
    return (query - mean_feature) @ slopes + mean_target, errors
