"""The share of awarded reserve that is taken to be deployed."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from vspsh.common.types import Floats, HourlyValues
from vspsh.market.calendar import DAY, beginning_of

REFERENCE_DAYS = 365
FULL_RANK = 81
FULL_HISTORY_HOURS = 8000
HOURS_IN_A_YEAR = 8760


@dataclass(frozen=True)
class ReferencePrice:
    """The reserve price at which deployment is complete, and the window that it came from."""

    price_usd_per_mwh: float
    first_day: date
    last_day: date
    hours: int
    rank: int


def reference_price_for(day: date, reserve_prices: HourlyValues) -> ReferencePrice:
    """Return the 81st-largest price of the 365 days before `day`, or that percentile of a short history."""
    first_day = day - REFERENCE_DAYS * DAY
    begin, end = beginning_of(first_day), beginning_of(day)
    past = sorted((price for hour, price in reserve_prices.items() if begin <= hour < end), reverse=True)
    rank = FULL_RANK if len(past) >= FULL_HISTORY_HOURS else math.ceil(FULL_RANK * len(past) / HOURS_IN_A_YEAR)
    return ReferencePrice(past[rank - 1] if past else 0.0, first_day, day - DAY, len(past), rank)


def utilization_ratio(reserve_usd_per_mwh: ArrayLike, reference: ReferencePrice) -> Floats:
    """Return min(1, price ÷ reference). With a reference of 0, it is 1 for a positive price, and else 0."""
    prices = np.asarray(reserve_usd_per_mwh, dtype=np.float64)
    if reference.price_usd_per_mwh > 0:
        return np.minimum(1.0, prices / reference.price_usd_per_mwh)
    return np.where(prices > 0, 1.0, 0.0)
