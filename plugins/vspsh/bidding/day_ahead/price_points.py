"""Fix each hour's offer prices before solving, so that the MW at each price is the only decision."""

from dataclasses import dataclass

import numpy as np

from vspsh.common.types import Floats, Ints
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.products import UNDER_CAP_USD_PER_MWH


@dataclass(frozen=True)
class PricePoints:
    usd_per_mwh: Floats  # [hour, point]; in cents, and rising until an hour with fewer points repeats its last
    distinct: Ints  # [hour, point]: the point itself, or the one that it repeats
    cleared: Ints  # [scenario, hour]: the point that clears


def choose_price_points(scenarios: Scenarios, max_points: int) -> PricePoints:
    """Return up to `max_points` offer prices for each hour, and the one that clears in each scenario."""
    hours = [_for_hour(prices, scenarios.probability, max_points) for prices in scenarios.energy_usd_per_mwh.T]
    counts = np.array([len(points) for points, _ in hours])
    distinct = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    usd_per_mwh = np.array([points[at] for (points, _), at in zip(hours, distinct, strict=True)])
    return PricePoints(usd_per_mwh, distinct, np.column_stack([cleared for _, cleared in hours]))


def _for_hour(prices_usd_per_mwh: Floats, probability: Floats, max_points: int) -> tuple[Floats, Ints]:
    """Cut the scenarios into bands by price, and put a point halfway between bands.

    The outer bands are the narrowest, because a curve gains most over a fixed schedule at unlikely prices.
    Every point clears in some scenario. No point may reach the cap, so all scenarios above it share the last.
    """
    prices, place = np.unique(prices_usd_per_mwh, return_inverse=True)
    mass = np.bincount(place, weights=probability)
    cuts = (1 - np.cos(np.pi * np.arange(1, max_points) / max_points)) / 2
    band = np.arange(len(prices)) if len(prices) <= max_points else np.searchsorted(cuts, mass.cumsum() - mass / 2)
    after = np.flatnonzero(np.diff(band))
    halfway_cents = np.ceil(np.round(50 * (prices[after] + prices[after + 1]), 6))
    lowest_cents = np.floor(np.round(100 * prices[0], 6))
    points = np.unique(np.minimum([lowest_cents, *halfway_cents], round(100 * UNDER_CAP_USD_PER_MWH))) / 100
    used, cleared = np.unique(np.searchsorted(points[1:], prices_usd_per_mwh, side="right"), return_inverse=True)
    return points[used], cleared
