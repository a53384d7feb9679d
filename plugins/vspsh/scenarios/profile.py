"""The base profile that scenarios move around, and its past errors."""

import numpy as np

from vspsh.arrays import Floats

WEEK_DAYS = 7
LAST_DAY_WEIGHT = 0.5


def base_profile(days: Floats) -> Floats:
    """Blend the last day with the last week's mean: [..., day, clock hour] → [..., clock hour]."""
    week: Floats = days[..., -WEEK_DAYS:, :].mean(axis=-2)
    return LAST_DAY_WEIGHT * days[..., -1, :] + (1 - LAST_DAY_WEIGHT) * week


def profile_errors(days: Floats) -> Floats:
    """Each day after the first week, less the profile that the days before it gave: [day, clock hour]."""
    return np.array([days[at] - base_profile(days[:at]) for at in range(WEEK_DAYS, len(days))])


def cautious_profile(days: Floats) -> Floats:
    """The base profile, pulled toward the long-run mean as far as history says: [day, clock hour] → [clock hour].

    Reserve prices are near 0 with rare spikes, and yesterday's spike says little about tomorrow.
    """
    usual = days.mean()
    foretold = days[WEEK_DAYS:] - profile_errors(days) - usual
    spread = (foretold**2).sum()
    trust = np.clip((foretold * (days[WEEK_DAYS:] - usual)).sum() / spread, 0, 1) if spread else 0.0
    cautious: Floats = usual + trust * (base_profile(days) - usual)
    return cautious


def profile_after(days: Floats, next_days: Floats) -> Floats:
    """The profile that would follow each of `next_days`, were it added to the history: [path, clock hour]."""
    week = np.broadcast_to(days[-WEEK_DAYS:], (len(next_days), WEEK_DAYS, days.shape[1]))
    return base_profile(np.concatenate([week, next_days[:, None, :]], axis=1))
