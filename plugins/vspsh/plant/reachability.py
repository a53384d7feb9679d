"""Whether any running of the units can keep the required levels, by following the range that full power can reach."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from vspsh.common.types import Floats
from vspsh.market.calendar import describe_hour
from vspsh.plant import Direction
from vspsh.plant.physics import Physics

TOLERANCE_MWH = 0.001


@dataclass(frozen=True)
class Miss:
    hour: datetime
    required_mwh: float
    nearest_mwh: float

    def __str__(self) -> str:
        bound, nearest = ("at least", "at most") if self.required_mwh > self.nearest_mwh else ("at most", "at least")
        return (
            f"the level required after {describe_hour(self.hour)} can't be met: it must be {bound} "
            f"{self.required_mwh:,.1f} MWh, and will be {nearest} {self.nearest_mwh:,.1f}"
        )


def first_unreachable(physics: Physics, lowest_mwh: float, highest_mwh: float) -> Miss | None:
    """Return the first requirement that is out of reach from a range of levels, if all earlier ones are kept.

    Heads, minimum powers, run times and starts are left out, so a miss is certain, but to find none is no promise.
    """
    reservoir = physics.plant.reservoir
    rises_mwh = _full_power_mwh(physics, Direction.PUMPING) + physics.resting_gain_mwh
    falls_mwh = np.maximum(_full_power_mwh(physics, Direction.GENERATING), physics.release_mwh) - physics.inflow_mwh
    for hour, rise_mwh, fall_mwh, floor_mwh, ceiling_mwh in zip(
        physics.hours, rises_mwh, falls_mwh, physics.required_min_mwh, physics.required_max_mwh, strict=True
    ):
        lowest_mwh, highest_mwh = (
            min(max(mwh, reservoir.min_mwh), reservoir.max_mwh)
            for mwh in (lowest_mwh - fall_mwh, highest_mwh + rise_mwh)
        )
        if lowest_mwh > ceiling_mwh + TOLERANCE_MWH:
            return Miss(hour, ceiling_mwh, lowest_mwh)
        lowest_mwh, highest_mwh = max(lowest_mwh, floor_mwh), min(highest_mwh, ceiling_mwh)
        if highest_mwh < floor_mwh - TOLERANCE_MWH:
            return Miss(hour, floor_mwh, highest_mwh)
    return None


def _full_power_mwh(physics: Physics, direction: Direction) -> Floats:
    water_mwh = np.zeros(len(physics.hours))
    for mode in physics.modes(direction):
        mw = np.minimum(mode.listed_limits.rating_mw, mode.available_mw)
        water_mwh += mode.water_mwh(mw * (mw >= mode.listed_limits.min_mw.min()))
    return water_mwh
