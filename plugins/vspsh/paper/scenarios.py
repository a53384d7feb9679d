"""The first half of the paper's Algorithm 1: a base profile with random signs, and AR(1) noise around it.

A negative energy price here is not a negative LMP. It marks an hour in which charging clears, at a cost of its size.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from vspsh.common.types import Floats
from vspsh.errors import HistoryError
from vspsh.forecast.protocol import ForecastInputs
from vspsh.forecast.scenarios.ar1 import ar1_shocks, base_profile, fit_noise, shrunk_profile
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import clock_hours, hours_of
from vspsh.market.products import RESERVE
from vspsh.plant.options import PaperOptions
from vspsh.series.feeds import ENERGY_PRICES, RESERVE_PRICES, Feed, required_feeds
from vspsh.series.history import History, by_clock_hour

DIGITS = 4  # σ is a fraction of a dollar, so cents would be too coarse


@dataclass(frozen=True)
class BaseProfiles:
    """By clock hour, before the sign draw."""

    energy_usd_per_mwh: Floats
    reserve_usd_per_mwh: Floats | None = None  # unset for a plant that offers no reserve
    utilization_ratio: Floats | None = None


def base_profiles(inputs: ForecastInputs, base_day: date | None) -> BaseProfiles:
    """Return the base day's prices, or else a blend of recent days."""
    named = base_day_prices(inputs, base_day) if base_day else {}
    energy = named[ENERGY_PRICES] if named else base_profile(inputs.history(ENERGY_PRICES).usd_per_mwh)
    if RESERVE_PRICES not in inputs.price_series:
        return BaseProfiles(energy)
    if named:
        return BaseProfiles(
            energy, named[RESERVE_PRICES], inputs.utilization_ratio(RESERVE_PRICES, named[RESERVE_PRICES])
        )
    past = inputs.history(RESERVE_PRICES).usd_per_mwh
    return BaseProfiles(energy, shrunk_profile(past), shrunk_profile(inputs.utilization_ratio(RESERVE_PRICES, past)))


def base_day_prices(inputs: ForecastInputs, base_day: date) -> dict[Feed, Floats]:
    """Return the base day's prices by clock hour, and refuse if any is missing."""
    hours, by_feed = hours_of(base_day), {}
    for feed, series in ((feed, inputs.price_series[feed]) for feed in required_feeds() if feed in inputs.price_series):
        prices = inputs.values(feed, (inputs.day - base_day).days)
        if missing := sum(hour not in prices for hour in hours):
            raise HistoryError(f"base day {base_day} lacks {missing} of its {len(hours)} {series}. Import or pull it.")
        by_feed[feed] = by_clock_hour(base_day, prices)
    return by_feed


def charge_probability(energy: History) -> Floats:
    """Return p_ch(t): the share of recent days on which each clock hour was under that day's median."""
    days = energy.usd_per_mwh[energy.observed]
    share: Floats = (days < np.median(days, axis=1, keepdims=True)).mean(axis=0)
    return share


def draw_signs(probability: Floats, rng: np.random.Generator) -> Floats:
    """Draw −1 for each hour with probability p_ch(t), and else 1."""
    return np.where(rng.random(len(probability)) < probability, -1.0, 1.0)


def generate_paper_scenarios(
    day: date, base: BaseProfiles, energy: History, options: PaperOptions, *, seed: int
) -> Scenarios:
    """Draw δ_en = ±base + σ_en·ε, δ_syn = max(0, base + σ_syn·ε) and ρ = clip(base + σ_ρ·ε), with one ε.

    `energy` gives φ and p_ch where the options leave them unset.
    """
    clock = np.array(clock_hours(day))
    phi = fit_noise(energy).phi if options.phi is None else options.phi
    chance = np.array(options.charge_probability) if options.charge_probability else charge_probability(energy)
    rng = np.random.default_rng([seed, day.toordinal()])
    signs = draw_signs(chance[clock], rng)  # first, so that the number of scenarios can't change them
    shocks = ar1_shocks(options.scenarios, len(clock), phi, rng)

    def around(usd_per_mwh: Floats, sigma: float) -> Floats:
        return usd_per_mwh + sigma * (np.abs(usd_per_mwh) if options.noise == "relative" else 1.0) * shocks

    # A flip must not make a truly negative price positive, or the plant would sell into it.
    base_usd_per_mwh = np.minimum(base.energy_usd_per_mwh[clock], signs * base.energy_usd_per_mwh[clock])
    no_lookahead = np.empty((options.scenarios, 0))  # the paper looks no further than midnight
    scenarios = Scenarios.energy_only(around(base_usd_per_mwh, options.sigma_energy).round(DIGITS), no_lookahead)
    if base.reserve_usd_per_mwh is None or base.utilization_ratio is None:
        return scenarios
    reserve_paths = np.maximum(0, around(base.reserve_usd_per_mwh[clock], options.sigma_reserve))
    ratio_paths = np.clip(base.utilization_ratio[clock] + options.sigma_ratio * shocks, 0, 1)
    return scenarios.with_service(RESERVE.name, reserve_paths.round(DIGITS), ratio_paths.round(DIGITS))
