"""The `ar1` generator: one AR(1) shock around a base profile moves every price and ratio."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from vspsh.common.types import Floats
from vspsh.forecast.protocol import ForecastInputs
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import clock_hours
from vspsh.series.feeds import ENERGY_PRICES
from vspsh.series.history import History

WEEK_DAYS = 7
LAST_DAY_WEIGHT = 0.5
MAX_PHI = 0.99  # at 1 an hour would have no noise of its own


@dataclass(frozen=True)
class Noise:
    """How the profile has erred. `shocks` are its energy errors ÷ σ, on the days that are not interpolated."""

    phi: float
    sigma_usd_per_mwh: Floats  # [clock hour]
    shocks: dict[date, Floats]


def ar1_shocks(count: int, hours: int, phi: float, rng: np.random.Generator) -> Floats:
    """Draw ε[t] = φ·ε[t−1] + √(1 − φ²)·N(0, 1), so every hour has variance 1. Path 0 is the baseline, all zero."""
    shocks = rng.standard_normal((count, hours))
    for hour in range(1, hours):
        shocks[:, hour] = phi * shocks[:, hour - 1] + np.sqrt(1 - phi**2) * shocks[:, hour]
    shocks[0] = 0.0
    return shocks


def fit_noise(energy: History) -> Noise:
    """Fit σ as each clock hour's root-mean-square error, and φ as the correlation of neighbouring hours' shocks."""
    errors = _errors_by_day(energy, energy.usd_per_mwh)
    table = np.array(list(errors.values()))
    sigma = np.sqrt((table**2).mean(axis=0))
    shocks = np.divide(table, sigma, out=np.zeros_like(table), where=sigma > 0)
    phi = np.clip((shocks[:, 1:] * shocks[:, :-1]).mean(), 0.0, MAX_PHI)
    return Noise(float(phi), sigma, dict(zip(errors, shocks, strict=True)))


def fit_shared_sigma(noise: Noise, history: History, values: Floats) -> float:
    """Return the part of a quantity's error that moves with the energy shock, as a least-squares slope.

    Its whole error would be wrong here. A service's prices are near 0 with rare spikes, so wide noise
    that is then cut off at 0 would promise several times the revenue that history shows.
    """
    errors = _errors_by_day(history, values)
    days = [day for day in errors if day in noise.shocks]
    spread = sum(float(noise.shocks[day] @ noise.shocks[day]) for day in days)
    return sum(float(errors[day] @ noise.shocks[day]) for day in days) / spread if spread else 0.0


def ar1_scenarios(inputs: ForecastInputs, *, count: int, seed: int) -> Scenarios:
    """Return equally likely paths for the day. Prices are in cents, so that they are stored exactly."""
    clock, energy = np.array(clock_hours(inputs.day)), inputs.history(ENERGY_PRICES)
    noise = fit_noise(energy)
    shocks = ar1_shocks(count, len(clock), noise.phi, np.random.default_rng([seed, inputs.day.toordinal()]))
    energy_paths = base_profile(energy.usd_per_mwh)[clock] + noise.sigma_usd_per_mwh[clock] * shocks
    nearest_hour = np.abs(clock[None, :] - np.arange(24)[:, None]).argmin(axis=1)
    lookahead_prices = profile_after(energy.usd_per_mwh, energy_paths[:, nearest_hour])

    scenarios = Scenarios.energy_only(energy_paths.round(2), lookahead_prices.round(2))
    for feed in inputs.service_feeds:
        history = inputs.history(feed)
        prices, ratios = (
            shrunk_profile(past)[clock] + fit_shared_sigma(noise, history, past) * shocks
            for past in (history.usd_per_mwh, inputs.utilization_ratio(feed, history.usd_per_mwh))
        )
        scenarios = scenarios.with_service(feed.product, prices.clip(min=0).round(2), ratios.clip(0, 1).round(4))
    return scenarios


def _errors_by_day(history: History, values: Floats) -> dict[date, Floats]:
    later = zip(history.days[WEEK_DAYS:], history.observed[WEEK_DAYS:], profile_errors(values), strict=True)
    return {day: errors for day, observed, errors in later if observed}


def base_profile(days: Floats) -> Floats:
    """Blend the last day with the last week's mean: [..., day, clock hour] → [..., clock hour]."""
    week: Floats = days[..., -WEEK_DAYS:, :].mean(axis=-2)
    return LAST_DAY_WEIGHT * days[..., -1, :] + (1 - LAST_DAY_WEIGHT) * week


def profile_errors(days: Floats) -> Floats:
    """Return each day after the first week, less the profile that the days before it gave."""
    return np.array([days[at] - base_profile(days[:at]) for at in range(WEEK_DAYS, len(days))])


def shrunk_profile(days: Floats) -> Floats:
    """Return the base profile, shrunk toward the long-run mean by a factor that is fitted to the history.

    A service's prices are near 0 with rare spikes, and yesterday's spike says little about tomorrow.
    """
    mean = days.mean()
    predicted = days[WEEK_DAYS:] - profile_errors(days) - mean
    spread = (predicted**2).sum()
    shrinkage = np.clip((predicted * (days[WEEK_DAYS:] - mean)).sum() / spread, 0, 1) if spread else 0.0
    shrunk: Floats = mean + shrinkage * (base_profile(days) - mean)
    return shrunk


def profile_after(days: Floats, next_days: Floats) -> Floats:
    """Return the profile that would follow each of `next_days`, were it added to the history."""
    week = np.broadcast_to(days[-WEEK_DAYS:], (len(next_days), WEEK_DAYS, days.shape[1]))
    return base_profile(np.concatenate([week, next_days[:, None, :]], axis=1))
