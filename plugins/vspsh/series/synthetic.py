"""Synthetic prices and load for the demo and the tests. They are shaped like PJM's, and taken from no real day."""

from collections.abc import Iterable
from datetime import date, datetime
from functools import lru_cache

import numpy as np

from vspsh.common.types import Floats
from vspsh.market.calendar import clock_hours, hours_of
from vspsh.series.feeds import ENERGY_PRICES, LOAD, REAL_TIME_PRICES, REGULATION_PRICES, RESERVE_PRICES, Feed

_WEATHER_MEMORY_DAYS = 10
_SATURDAY = 5


def synthetic_prices(feed: Feed, days: Iterable[date]) -> dict[datetime, float]:
    """Make up prices for the days. Each day's depend on its date alone, so separate ranges join up."""
    return {
        hour: price
        for day in days
        for hour, price in zip(hours_of(day), _day(day)[feed].round(2).tolist(), strict=True)
    }


@lru_cache(maxsize=2000)  # every feed and node asks for the same days
def _day(day: date) -> dict[Feed, Floats]:
    clock = np.array(clock_hours(day))

    def bump(centre: float, width_hours: float) -> Floats:
        bell: Floats = np.exp(-0.5 * ((clock - centre) / width_hours) ** 2)
        return bell

    summer = 0.5 - 0.5 * np.cos(2 * np.pi * (day.timetuple().tm_yday - 20) / 365)
    winter_shape = 0.55 * bump(7, 1.4) + 0.6 * bump(18, 2.0) - 0.1 * bump(13, 2.0)
    shape = (1 - summer) * winter_shape + summer * 1.1 * bump(17, 3.0) - 0.2 * bump(3, 2.2)

    # Weather lingers: each day's draw also colours the days after it.
    weather = sum(
        0.7 * 0.7**ago * np.random.default_rng([1, day.toordinal() - ago]).standard_normal()
        for ago in range(_WEATHER_MEMORY_DAYS)
    )
    rng = np.random.default_rng([2, day.toordinal()])
    wobble = np.convolve(rng.standard_normal(len(clock) + 3), np.full(4, 0.5), mode="valid")
    peakiness = (0.7 if day.weekday() >= _SATURDAY else 1.0) * np.exp(0.2 * weather)
    scarcity = rng.exponential(90) * (rng.random() < 0.04) * np.maximum(shape, 0) ** 3
    energy = 27 * np.exp(0.16 * weather + peakiness * shape + 0.06 * wobble) + scarcity
    reserve = np.maximum(0, 0.12 * (energy - 26) + 0.8 * rng.standard_normal(len(clock)))
    load = 80_000 * np.exp(0.25 * (0.16 * weather + peakiness * shape) + 0.01 * rng.standard_normal())
    spikes = rng.exponential(2, len(clock)) * (rng.random(len(clock)) < 0.03)
    real_time = energy * (np.exp(0.25 * rng.standard_normal(len(clock)) - 0.09) + spikes)
    regulation = (2 + 0.5 * energy) * np.exp(0.5 * rng.standard_normal(len(clock)) - 0.125)
    return {
        REGULATION_PRICES: regulation,
        ENERGY_PRICES: energy,
        REAL_TIME_PRICES: real_time,
        RESERVE_PRICES: reserve,
        LOAD: load,
    }
