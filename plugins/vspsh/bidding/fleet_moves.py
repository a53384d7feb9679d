"""What a plant's units can do together in one hour, from each level on a grid: the moves of the water value."""

from dataclasses import dataclass

import numpy as np

from vspsh.common.types import Floats
from vspsh.market.products import promised_service
from vspsh.plant import Direction
from vspsh.plant.physics import Physics

LOADINGS, LOADINGS_WITH_TABLE = 3, 6  # evenly spaced, from the minimum power to the maximum


def at_levels(value_usd: Floats, grid_mwh: Floats, level_mwh: Floats) -> Floats:
    """Interpolate values that are by [grid level, starts left, scenario]."""
    position = (level_mwh - grid_mwh[0]) / (grid_mwh[1] - grid_mwh[0])
    below = np.maximum(np.minimum(position.astype(int), len(grid_mwh) - 2), 0)
    between: Floats = (value_usd[1:] - value_usd[:-1]).take(below, axis=0)
    between *= (position - below)[..., None, None]
    between += value_usd.take(below, axis=0)
    return between


@dataclass(frozen=True)
class Moves:
    """An hour in one direction, by [loading, level]."""

    grid_mwh: Floats
    reached_mwh: Floats
    sold_mwh: Floats
    cost_usd: Floats  # the variable cost, or ∞ where the least power has no room
    start_cost_usd: float
    band_mw: Floats  # of the promised service

    def best_usd(self, prices: Floats, band_usd_per_mwh: float, later_usd: Floats) -> Floats:
        """Return the value of the best loading, by [level, starts left, scenario]."""
        cash_usd = (
            self.sold_mwh[..., None, None] * prices + (self.band_mw * band_usd_per_mwh - self.cost_usd)[..., None, None]
        )
        best: Floats = (cash_usd + at_levels(later_usd, self.grid_mwh, self.reached_mwh)).max(axis=0)
        return best


class FleetMoves:
    """All the units that can run in one direction, each at the same share of its range of power."""

    def __init__(self, physics: Physics, direction: Direction, grid_mwh: Floats) -> None:
        self._modes, self._grid_mwh = physics.modes(direction), grid_mwh
        self._sign = 1 if direction is Direction.PUMPING else -1
        self._turbined_mwh = physics.release_mwh * (direction is Direction.GENERATING)
        self._service, self._plant = promised_service(physics.plant), physics.plant
        self._made: dict[tuple[float, ...], Moves] = {}

    def in_hour(self, at: int) -> Moves:
        conditions = (self._turbined_mwh[at], *(mode.available_mw[at] for mode in self._modes))
        if conditions not in self._made:
            self._made[conditions] = self._moves(*conditions)
        return self._made[conditions]

    def _moves(self, release_mwh: float, *available_mw: float) -> Moves:
        levels, modes = self._grid_mwh, self._modes
        low_mw, high_mw = np.zeros((2, len(modes), len(levels)))
        for at, mode in enumerate(modes):
            limits = mode.listed_limits
            low, high = (np.interp(levels, limits.level_mwh, mw) for mw in (limits.min_mw, limits.max_mw))
            low_mw[at], high_mw[at] = np.array([low, np.minimum(high, available_mw[at])]) * (available_mw[at] >= low)
        min_mw, max_mw = low_mw.sum(axis=0), high_mw.sum(axis=0)

        def per_mw(mw: Floats) -> tuple[Floats, Floats]:
            """Return the water and the variable cost of each MW, when the units make `mw` together."""
            share = ((mw - min_mw) / np.maximum(max_mw - min_mw, 1e-9)).clip(0, 1)
            water_mwh, cost_usd, total_mw = np.zeros((3, *mw.shape))
            for mode, low, high in zip(modes, low_mw, high_mw, strict=True):
                total_mw += (unit_mw := low + share * (high - low))
                water_mwh += mode.water_mwh(unit_mw)
                cost_usd += unit_mw * mode.variable_cost_usd_per_mwh
            total_mw = np.maximum(total_mw, 1e-9)
            return np.maximum(water_mwh / total_mw, 1e-9), cost_usd / total_mw

        room_mwh = levels[-1] - levels if self._sign > 0 else levels - levels[0]
        room_mw = np.minimum(max_mw, room_mwh / per_mw(max_mw)[0])
        # Where all units can't run, a few may.
        possible = (max_mw > 0) & (room_mw * len(modes) >= min_mw)
        loadings = LOADINGS_WITH_TABLE if any(mode.has_efficiency_table for mode in modes) else LOADINGS
        mw = np.linspace(np.minimum(min_mw, room_mw), room_mw, loadings)
        band_mw = self._widest_band_mw(high_mw - low_mw)
        if self._service:  # the least and the most power that leave room for the whole band
            mw = np.vstack([mw, np.minimum([min_mw + band_mw, max_mw - band_mw], room_mw)])
        mwh_per_mw, usd_per_mw = per_mw(mw)
        mw = np.minimum(mw, room_mwh / mwh_per_mw)
        water_mwh = mw * mwh_per_mw
        return Moves(
            levels,
            reached_mwh=levels + self._sign * water_mwh + np.minimum(water_mwh, release_mwh),
            sold_mwh=-self._sign * mw,
            cost_usd=np.where(possible, mw * usd_per_mw, np.inf),
            start_cost_usd=sum(mode.start_cost_usd for mode, mw in zip(modes, high_mw, strict=True) if mw.any()),
            band_mw=np.minimum(band_mw, np.minimum(mw - min_mw, max_mw - mw)).clip(min=0),
        )

    def _widest_band_mw(self, range_mw: Floats) -> Floats:
        """Return the plant's widest band at each level, from each unit's range of power there."""
        if not (service := self._service):
            return np.zeros(len(self._grid_mwh))
        by_unit_mw = np.minimum(range_mw / 2, [[service.max_mw(mode.unit)] for mode in self._modes] or 0.0)
        band_mw: Floats = by_unit_mw.sum(axis=0).clip(max=service.terms_of(self._plant).max_mw)
        return band_mw
