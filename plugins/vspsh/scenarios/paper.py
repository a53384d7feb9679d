"""The first half of the paper's Algorithm 1: a base profile with random signs, and AR(1) noise around it.

A negative energy price here is not a negative LMP. It marks an hour in which charging clears, at a cost of its size.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from vspsh.arrays import Floats
from vspsh.operating_day import clock_hour, hours_of
from vspsh.options import PaperOptions
from vspsh.scenarios.generation import ar1_shocks, fit_noise
from vspsh.scenarios.history import History
from vspsh.scenarios.records import Scenarios

DIGITS = 4  # σ is a fraction of a dollar, so cents would be too coarse


@dataclass(frozen=True)
class BaseProfiles:
    """By clock hour, before the sign draw."""

    energy_usd_per_mwh: Floats
    reserve_usd_per_mwh: Floats | None = None  # unset for a plant that offers no reserve
    utilization_ratio: Floats | None = None


def charge_probability(energy: History) -> Floats:
    """p_ch(t): the share of recent days on which each clock hour was under that day's median."""
    days = energy.usd_per_mwh[energy.observed]
    share: Floats = (days < np.median(days, axis=1, keepdims=True)).mean(axis=0)
    return share


def draw_signs(probability: Floats, rng: np.random.Generator) -> Floats:
    """−1 with probability p_ch(t), else 1"""
    return np.where(rng.random(len(probability)) < probability, -1.0, 1.0)


def generate_paper_scenarios(
    day: date, base: BaseProfiles, energy: History, options: PaperOptions, *, seed: int
) -> Scenarios:
    """δ_en = ±base + σ_en·ε,  δ_syn = max(0, base + σ_syn·ε),  ρ = clip(base + σ_ρ·ε, 0, 1), all with one ε

    `energy` gives φ and p_ch where the options leave them unset.
    """
    clock = np.array([clock_hour(hour) for hour in hours_of(day)])
    phi = fit_noise(energy).phi if options.phi is None else options.phi
    chance = np.array(options.charge_probability) if options.charge_probability else charge_probability(energy)
    rng = np.random.default_rng([seed, day.toordinal()])
    signs = draw_signs(chance[clock], rng)  # first, so that the number of scenarios can't change them
    shocks = ar1_shocks(options.scenarios, len(clock), phi, rng)

    def around(usd_per_mwh: Floats, sigma: float) -> Floats:
        return usd_per_mwh + sigma * (np.abs(usd_per_mwh) if options.noise == "relative" else 1.0) * shocks

    # A flip must not make a truly negative price positive, or the plant would sell into it.
    base_usd_per_mwh = np.minimum(base.energy_usd_per_mwh[clock], signs * base.energy_usd_per_mwh[clock])
    energy_paths = around(base_usd_per_mwh, options.sigma_energy)
    reserve_paths = ratio_paths = np.zeros_like(shocks)
    if base.reserve_usd_per_mwh is not None and base.utilization_ratio is not None:
        reserve_paths = np.maximum(0, around(base.reserve_usd_per_mwh[clock], options.sigma_reserve))
        ratio_paths = np.clip(base.utilization_ratio[clock] + options.sigma_ratio * shocks, 0, 1)
    return Scenarios(
        np.full(options.scenarios, 1 / options.scenarios),
        energy_paths.round(DIGITS),
        reserve_paths.round(DIGITS),
        ratio_paths.round(DIGITS),
        outlook_usd_per_mwh=np.empty((options.scenarios, 0)),  # the paper looks no further than midnight
    )
