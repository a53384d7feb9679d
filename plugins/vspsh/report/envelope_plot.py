"""Operating points on a unit's head envelopes, for studies."""

import numpy as np
from matplotlib.axes import Axes

from vspsh.common.types import Floats
from vspsh.forecast.scenarios.outcomes import Paths
from vspsh.market.limits import head_m
from vspsh.plant import Plant
from vspsh.plant.envelope import listed_limits
from vspsh.report.plots import ACCENT, CHARGING, DISCHARGING, NEUTRAL


def draw_envelope(axes: Axes, plant: Plant, at: int, paths: Paths) -> None:
    """Draw the limits and the operating points of the unit at place `at` in the plant file."""
    unit, reservoir = plant.units[at], plant.reservoir
    has_heads = reservoir.min_head_m < reservoir.max_head_m

    def across(level_mwh: Floats) -> Floats:
        """Return the head, or the level itself where the head does not vary."""
        return np.vectorize(head_m, excluded={0})(reservoir, level_mwh) if has_heads else level_mwh

    for envelope, sign, color in ((unit.generating, 1, DISCHARGING), (unit.pumping, -1, CHARGING))[: 1 + unit.can_pump]:
        limits, label = listed_limits(reservoir, envelope), "discharging" if sign > 0 else "charging"
        bounds_mw = sign * limits.min_mw, sign * limits.max_mw
        axes.fill_between(across(limits.level_mwh), *bounds_mw, color=color, alpha=0.25, label=label)

    mw, at_head_m = paths.energy_mw[:, :, at], across(paths.level_mwh[:, :-1])
    with_reserve_mw = np.where(mw > 0, mw + paths.held_up_mw[:, :, at], mw)
    # Many scenarios share a point, and each mark adds to the file.
    at_head_m, mw, with_reserve_mw = np.unique(
        [at_head_m[mw != 0].round(1), mw[mw != 0], with_reserve_mw[mw != 0]], axis=1
    )
    if (holds := with_reserve_mw != mw).any():
        axes.vlines(at_head_m[holds], mw[holds], with_reserve_mw[holds], NEUTRAL, lw=0.7, label="reserve held")
    axes.scatter(at_head_m, mw, s=18, color=ACCENT, edgecolor="k", lw=0.4, zorder=3, label="cleared")
    axes.set(title=unit.name, xlabel="Head, m" if has_heads else "Level, MWh", ylabel="MW")
    axes.grid(visible=False)
