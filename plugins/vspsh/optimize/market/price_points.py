"""Fix each hour's offer prices before solving, so that the MW at each price is the only decision."""

from dataclasses import dataclass

import numpy as np

from vspsh.arrays import Floats, Ints
from vspsh.bids.records import ENERGY_PRICE_CAP_USD_PER_MWH


@dataclass(frozen=True)
class PricePoints:
    usd_per_mwh: Floats  # [point]; rising, in cents
    cleared: Ints  # [scenario]: the point that clears

    def __len__(self) -> int:
        return len(self.usd_per_mwh)


def choose_price_points(prices_usd_per_mwh: Floats, probability: Floats, most: int) -> PricePoints:
    """Cut one hour's scenarios into groups of about equal probability, and put a point halfway between groups.

    Every point clears in some scenario. No point may pass the price cap, so all dearer scenarios share the last.
    """
    prices, group = np.unique(prices_usd_per_mwh, return_inverse=True)
    mass = np.bincount(group, weights=probability)
    band = np.arange(len(prices)) if len(prices) <= most else ((mass.cumsum() - mass / 2) * most).astype(int)
    after = np.flatnonzero(np.diff(np.minimum(band, most - 1)))
    halfway_cents = np.ceil(np.round(50 * (prices[after] + prices[after + 1]), 6))
    cap_cents = 100 * ENERGY_PRICE_CAP_USD_PER_MWH
    lowest_cents = np.floor(np.round(100 * prices[0], 6))
    points = np.unique(np.minimum([lowest_cents, *halfway_cents], cap_cents)) / 100
    cleared = np.searchsorted(points[1:], prices_usd_per_mwh, side="right")
    used = np.unique(cleared)
    return PricePoints(points[used], np.searchsorted(used, cleared))
