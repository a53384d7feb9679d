"""The `market` scenarios: one AR(1) shock, sized from history, moves energy price, reserve price and ratio."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from vspsh.arrays import Floats
from vspsh.operating_day import clock_hour, hours_of
from vspsh.scenarios.history import History
from vspsh.scenarios.profile import WEEK_DAYS, base_profile, cautious_profile, profile_after, profile_errors
from vspsh.scenarios.records import Scenarios
from vspsh.scenarios.utilization import Reference, utilization_ratio

MAX_PHI = 0.99  # at 1 an hour would have no noise of its own


@dataclass(frozen=True)
class Noise:
    """How the profile has erred. `shocks` are its energy errors ÷ σ, on the days that are not bridged."""

    phi: float
    sigma_usd_per_mwh: Floats  # [clock hour]
    shocks: dict[date, Floats]


def ar1_shocks(count: int, hours: int, phi: float, rng: np.random.Generator) -> Floats:
    """ε[t] = φ·ε[t−1] + √(1 − φ²)·N(0, 1), so that every hour has variance 1. Path 0 is the baseline, all zero."""
    shocks = rng.standard_normal((count, hours))
    for hour in range(1, hours):
        shocks[:, hour] = phi * shocks[:, hour - 1] + np.sqrt(1 - phi**2) * shocks[:, hour]
    shocks[0] = 0.0
    return shocks


def fit_noise(energy: History) -> Noise:
    """σ is each clock hour's root-mean-square error, and φ the correlation of neighbouring hours' shocks."""
    errors = _errors_by_day(energy, energy.usd_per_mwh)
    table = np.array(list(errors.values()))
    sigma = np.sqrt((table**2).mean(axis=0))
    shocks = np.divide(table, sigma, out=np.zeros_like(table), where=sigma > 0)
    phi = np.clip((shocks[:, 1:] * shocks[:, :-1]).mean(), 0.0, MAX_PHI)
    return Noise(float(phi), sigma, dict(zip(errors, shocks, strict=True)))


def fit_shared_sigma(noise: Noise, history: History, values: Floats) -> float:
    """The part of a quantity's error that moves with the energy shock: a least-squares slope.

    Its whole error would be wrong here. Reserve prices are near 0 with rare spikes, so wide noise
    that is then cut off at 0 would promise several times the revenue that history shows.
    """
    errors = _errors_by_day(history, values)
    days = [day for day in errors if day in noise.shocks]
    spread = sum(float(noise.shocks[day] @ noise.shocks[day]) for day in days)
    return sum(float(errors[day] @ noise.shocks[day]) for day in days) / spread if spread else 0.0


def generate_scenarios(
    day: date, energy: History, reserve: tuple[History, Reference] | None, *, count: int, seed: int
) -> Scenarios:
    """Equally likely paths for `day`. Prices are in cents, so that they are stored exactly and compactly."""
    clock = np.array([clock_hour(hour) for hour in hours_of(day)])
    noise = fit_noise(energy)
    shocks = ar1_shocks(count, len(clock), noise.phi, np.random.default_rng([seed, day.toordinal()]))
    energy_paths = base_profile(energy.usd_per_mwh)[clock] + noise.sigma_usd_per_mwh[clock] * shocks

    reserve_paths = ratio_paths = np.zeros_like(shocks)
    if reserve:
        history, reference = reserve
        prices, ratios = history.usd_per_mwh, utilization_ratio(history.usd_per_mwh, reference)
        reserve_paths = np.maximum(
            0, cautious_profile(prices)[clock] + fit_shared_sigma(noise, history, prices) * shocks
        )
        ratio_paths = np.clip(cautious_profile(ratios)[clock] + fit_shared_sigma(noise, history, ratios) * shocks, 0, 1)

    nearest_hour = np.abs(clock[None, :] - np.arange(24)[:, None]).argmin(axis=1)
    outlook = profile_after(energy.usd_per_mwh, energy_paths[:, nearest_hour])
    return Scenarios(
        np.full(count, 1 / count), energy_paths.round(2), reserve_paths.round(2), ratio_paths.round(4), outlook.round(2)
    )


def _errors_by_day(history: History, values: Floats) -> dict[date, Floats]:
    later = zip(history.days[WEEK_DAYS:], history.observed[WEEK_DAYS:], profile_errors(values), strict=True)
    return {day: errors for day, observed, errors in later if observed}
