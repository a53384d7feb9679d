"""A unit's least and most power, at any head that some prices can bring about.

The envelope is convex, so a limit that holds at the lowest level and at the highest holds between them.
"""

from collections.abc import Sequence

import numpy as np

from vspsh.bidding.day_ahead.constraints.water_balance import LevelRange
from vspsh.bidding.day_ahead.expressions import ZERO, LinearExpression
from vspsh.bidding.day_ahead.milp import Model
from vspsh.bidding.day_ahead.variables import ModeVariables
from vspsh.plant.envelope import Limits


def constrain_min_power(model: Model, mode: ModeVariables, levels: LevelRange) -> None:
    """A committed unit's power, less the room that services take that way, is at least its minimum.

    Where the head sets the power, the head drift makes up the difference.
    """
    model.add(mode.spare_mw >= 0, f"min_power.room.{mode.name}")
    _keep_over_floors(model, mode.limits, levels, mode.commitment, mode.spare_mw + mode.head_drift_mw, mode.name)


def constrain_max_power(model: Model, mode: ModeVariables, levels: LevelRange) -> None:
    """Power, plus the room that services take that way, is at most the maximum, and 0 at rest."""
    model.add(mode.used_mw <= mode.limits.max_above_min_mw * mode.commitment, f"max_power.rating.{mode.name}")
    commitment, used_mw = (mode.weakest_first(by_point)[:, -1:] for by_point in (mode.commitment, mode.used_mw))
    _keep_under_ceilings(model, mode.limits, levels, commitment, used_mw, mode.name)


def constrain_ranked_twins(model: Model, twins: Sequence[ModeVariables], levels: LevelRange) -> None:
    """The first of the twins to run in an hour keeps the head's limits, and so does the second, and so on.

    This changes no solution. Without it, a pool's running units could borrow the margin of its resting ones.
    """
    limits, name = twins[0].limits, f"ranked.{twins[0].name}"
    if not (np.ptp(limits.min_mw) or np.ptp(limits.max_mw)):
        return
    shape = *twins[0].may_run.shape, len(twins)
    running = model.integer(f"running.{name}", shape)
    spare_mw = model.auxiliary(f"spare.{name}", shape, 0, _max_rise_mw(limits, levels) + 0.1, step=0.1)
    used_mw = model.auxiliary(f"used.{name}", shape, 0, limits.max_above_min_mw, step=0.1)
    count = sum((mode.may_run for mode in twins), ZERO)
    all_spare_mw = sum((mode.spare_mw + mode.head_drift_mw for mode in twins), ZERO)
    all_used_mw = sum((mode.weakest_first(mode.used_mw)[:, -1] for mode in twins), ZERO)
    model.add(running[:, 1:] <= running[:, :-1], f"ranked_twins.order.{name}")
    model.add(running.sum_after(1) >= count, f"ranked_twins.count.{name}", max_slack=0)
    model.add(spare_mw.sum_after(1)[:, None] <= all_spare_mw, f"ranked_twins.spare.{name}")
    model.add(used_mw.sum_after(1) >= all_used_mw, f"ranked_twins.used.{name}")
    model.add(used_mw <= limits.max_above_min_mw * running, f"ranked_twins.rating.{name}")
    _keep_over_floors(model, limits, levels, running, spare_mw, name)
    _keep_under_ceilings(model, limits, levels, running, used_mw, name)


def _max_rise_mw(limits: Limits, levels: LevelRange) -> float:
    return float(limits.min_mw.max()) + levels.bounds.overhang_mw(limits.floors) - limits.min_offer_mw + 0.1


def _keep_over_floors(
    model: Model, limits: Limits, levels: LevelRange, running: LinearExpression, spare_mw: LinearExpression, name: str
) -> None:
    big_m = _max_rise_mw(limits, levels)
    rise_mw = model.auxiliary(f"min_rise.{name}", spare_mw.shape[:1], 0, big_m, step=0.1)
    for at, line in enumerate(limits.floors):
        model.add(limits.min_offer_mw + rise_mw >= levels.max_over_levels(line), f"min_power.head{at}.{name}")
    model.add(spare_mw >= rise_mw[:, None] - big_m * (1 - running), f"min_power.committed.{name}")


def _keep_under_ceilings(
    model: Model, limits: Limits, levels: LevelRange, running: LinearExpression, used_mw: LinearExpression, name: str
) -> None:
    # This term changes no solution. It tightens the LP relaxation against fractional commitment.
    at_rest_mw = float(np.floor(limits.max_mw.min() - levels.bounds.overhang_mw(limits.ceilings))) * (1 - running)
    for at, line in enumerate(limits.ceilings):
        max_mw = levels.min_over_levels(line)[:, None] - at_rest_mw
        model.add(limits.min_offer_mw * running + used_mw <= max_mw, f"max_power.head{at}.{name}")
