"""The default scenarios, by a residual bootstrap: each is the forecast plus the errors that it made on one past day.

A whole day's errors go together, in all products, so hours and products move together as they really did.
No day is drawn by chance: all count, by their weights, so two plants or two seeds meet the same scenarios.
"""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from vspsh.common.types import Floats, Ints
from vspsh.forecast.energy import HALF_LIFE_DAYS
from vspsh.forecast.features import season_weights
from vspsh.forecast.protocol import Fit, ForecastInputs
from vspsh.forecast.regression import ewma, ridge
from vspsh.forecast.scenarios.ar1 import ar1_shocks
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import clock_hours
from vspsh.series.feeds import ENERGY_PRICES, Feed

SEASON_WEIGHT = 0.7
VOLATILITY_HALF_LIFE_DAYS = 3
VOLATILITY_EXPONENT = 0.75
MAX_RESCALING = 3.0  # the most that one day's errors are widened or narrowed by
INFLATION = 1.05  # a left-out day is easier to fit, from both sides, than the future is
NOISE_DAYS = 10  # with this many past days, about half of a scenario's variance is smooth noise
ENOUGH_DAYS = 120  # from this many on, there is none
COMPONENTS = 8  # of the paths, along which they are stratified
NOISE_PHI = 0.9
PERSISTENCE_PENALTY = 3.0


def bootstrap_scenarios(inputs: ForecastInputs, fits: Mapping[Feed, Fit], *, count: int, seed: int) -> Scenarios:
    """Return equally likely paths for the day. Prices are in cents, so that they are stored exactly."""
    energy, rng = fits[ENERGY_PRICES], np.random.default_rng([seed, inputs.day.toordinal()])
    clock, weights = clock_hours(inputs.day), _day_weights(energy.residual_ages_days)
    residuals, copies = _rescale_by_volatility(energy), 1 if len(weights) >= ENOUGH_DAYS else -(-count // len(weights))
    days = np.repeat(np.arange(len(weights)), copies)
    probability, residuals = weights[days] / copies, _smoothed_by_noise(residuals, weights, days, rng)
    residuals -= probability @ residuals
    lookahead = _lookahead_prices(energy, weights, residuals, probability)
    paths = energy.prices_with(residuals)[:, clock]
    strata = _strata(paths, probability, count)
    scenarios = Scenarios.energy_only(
        _with_spread_of(paths, probability, strata @ paths), (strata @ lookahead).round(2)
    )
    for feed in inputs.service_feeds:
        matched = _same_or_nearest_days(energy, days, fits[feed].residual_ages_days)
        table = np.maximum(0, fits[feed].prices_with(fits[feed].residuals[matched, :24])[:, clock])
        # A mean of days would smear a service's spikes, so each stratum takes its main day, scaled to the mean of all.
        chosen = table[strata.argmax(axis=1)]
        prices = (chosen * (probability @ table) / chosen.mean(axis=0).clip(min=1e-9)).round(2)
        scenarios = scenarios.with_service(feed.product, prices, inputs.utilization_ratio(feed, prices).round(4))
    return scenarios


def _day_weights(ages_days: Ints) -> Floats:
    weights: Floats = season_weights(ages_days, SEASON_WEIGHT) * 0.5 ** (ages_days / HALF_LIFE_DAYS)
    weights /= weights.sum()
    return weights


def _strata(paths: Floats, probability: Floats, count: int) -> csr_array:
    """Cut the paths into equally likely strata of similar ones, and return each one's share of each stratum.

    A k-d tree over the paths' principal components puts like beside like.
    """
    centred = paths - probability @ paths
    _, components = np.linalg.eigh(centred.T * probability @ centred)
    order = KDTree((centred @ components[:, -COMPONENTS:]).round(6), leafsize=1).indices
    edges = count * np.append(0, probability[order].cumsum())
    cuts = np.union1d(edges[edges < count], np.arange(count + 1))  # between two lies one path's part of one stratum
    path = order[(np.searchsorted(edges, cuts[:-1], side="right") - 1).clip(max=len(order) - 1)]
    return csr_array((np.diff(cuts), (cuts[:-1].astype(int), path)), shape=(count, len(paths)))


def _with_spread_of(paths: Floats, probability: Floats, means: Floats) -> Floats:
    """Widen the strata's means to the paths' own mean absolute deviation, which averaging narrows."""
    mean = probability @ paths
    widening = probability @ np.abs(paths - mean) / np.abs(means - mean).mean(axis=0).clip(min=1e-6)
    floor = paths.min() / 2 if paths.min() > 0 else -np.inf  # in a storm, widening could make up negative prices
    return np.asarray(mean + widening * (means - mean)).clip(min=floor).round(2)


def _rescale_by_volatility(fit: Fit) -> Floats:
    """Rescale each day's residuals by current over past volatility, which counts the last known day's too."""
    residuals = fit.residuals[:, :24]
    known = residuals if fit.last_residuals is None else np.vstack([residuals, fit.last_residuals])
    squares = (known**2).mean(axis=1, keepdims=True) + 1e-12
    volatility = np.sqrt(ewma(np.vstack([squares.mean(keepdims=True), squares]), VOLATILITY_HALF_LIFE_DAYS))
    factor = (volatility[-1] / volatility[: len(residuals)]) ** VOLATILITY_EXPONENT
    scaled: Floats = INFLATION * residuals * np.clip(factor, 1 / MAX_RESCALING, MAX_RESCALING)
    return scaled


def _smoothed_by_noise(residuals: Floats, weights: Floats, days: Ints, rng: np.random.Generator) -> Floats:
    """Mix AR(1) noise into those days' errors, or a short history's curves would be fitted to a few days."""
    if (count := len(residuals)) >= ENOUGH_DAYS:
        return residuals[days]
    share, variance = NOISE_DAYS / (NOISE_DAYS + count) * (1 - count / ENOUGH_DAYS), weights @ residuals**2
    noise = np.sqrt((variance + variance.mean()) / 2) * ar1_shocks(len(days) + 1, 24, NOISE_PHI, rng)[1:]
    mixed: Floats = np.sqrt(1 - share) * residuals[days] + np.sqrt(share) * noise
    return mixed


def _same_or_nearest_days(energy: Fit, days: Ints, service_ages_days: Ints) -> Ints:
    """Return each day's place among a service's errors, or that of the day with the nearest errors."""
    _, in_energy, in_service = np.intersect1d(energy.residual_ages_days, service_ages_days, return_indices=True)
    if not in_energy.size:
        return days % len(service_ages_days)  # the histories share no day, so nothing ties the products
    wanted, offered = energy.residuals[days, :24], energy.residuals[in_energy, :24]
    nearest: Ints = in_service[((offered**2).sum(axis=1) - 2 * wanted @ offered.T).argmin(axis=1)]
    return nearest


def _lookahead_prices(energy: Fit, weights: Floats, residuals: Floats, probability: Floats) -> Floats:
    """Return each path's expected prices on the days after, by regressing the second day's errors on the first's."""

    def summary(days: Floats) -> Floats:
        return np.column_stack([days.reshape(-1, 6, 4).mean(axis=2), days[:, -1]])

    today, tomorrow = np.hsplit(energy.residuals, 2)
    penalty = PERSISTENCE_PENALTY * today.var() + 1e-9
    persisting, _ = ridge(summary(today), tomorrow, weights * len(weights), penalty, summary(residuals))
    return energy.prices_with(persisting - probability @ persisting, later=True)
