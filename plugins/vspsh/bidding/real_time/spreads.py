"""How real-time prices stray from day-ahead ones: a Markov chain of spreads, fitted on Western Hub's 2022 and 2023."""

import numpy as np
from scipy.special import ndtr, ndtri

from vspsh.common.types import Floats

# The real-time price less the day-ahead one, as a share of that. Each is the mean between two normal scores.
SPREADS = np.array([-0.56, -0.38, -0.3, -0.24, -0.18, -0.13, -0.08, -0.03, 0.03, 0.11, 0.23, 0.4, 0.66, 1.12, 3.54])
SCORES = np.array([-np.inf, -2, -1.5, -1.1, -0.75, -0.4, -0.1, 0.2, 0.5, 0.8, 1.1, 1.4, 1.7, 2, 2.4, np.inf])
PROBABILITY: Floats = np.diff(ndtr(SCORES))
AUTOCORRELATION = 0.75  # of the score, from one hour to the next
BALANCING_ROUNDS = 50
MIN_SCALE_USD_PER_MWH = 15.0
STEEPNESS = 0.7  # the supply stack steepens, so an expensive hour strays by a larger share


def possible_prices(day_ahead_usd_per_mwh: Floats, usual_hours: slice) -> Floats:
    """Return each hour's possible real-time prices, by [draw, hour]. An hour is expensive against `usual_hours`."""
    scale = np.abs(day_ahead_usd_per_mwh).clip(min=MIN_SCALE_USD_PER_MWH)
    scale *= (scale / scale[usual_hours].mean()).clip(0.5, 2) ** STEEPNESS
    prices: Floats = day_ahead_usd_per_mwh + np.outer(SPREADS, scale)
    return prices


def transition(autocorrelation: float = AUTOCORRELATION) -> Floats:
    """Return the chance of each next draw, by [draw, next draw], if the score is an AR(1) process (Tauchen, 1986)."""
    middles = ndtri(ndtr(SCORES[:-1]) + PROBABILITY / 2)
    chances: Floats = np.diff(ndtr((SCORES - autocorrelation * middles[:, None]) / np.sqrt(1 - autocorrelation**2)))
    for _ in range(BALANCING_ROUNDS):  # Tauchen's chain only nearly keeps each draw's chance from hour to hour
        chances *= PROBABILITY / (PROBABILITY @ chances)
        chances /= chances.sum(axis=1, keepdims=True)
    return chances
