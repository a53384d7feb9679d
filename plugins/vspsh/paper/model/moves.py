"""All that the paper's constraints let one scenario do in one hour, as a table.

A bid price of 0 permits every segment, so prices constrain nothing. What is left is the choice of an energy
segment, in the direction that the price's sign allows, and of a reserve segment where the mode demands one.
"""

from dataclasses import dataclass

import numpy as np

from vspsh.market.offers import Mode
from vspsh.market.products import RESERVE
from vspsh.paper.model.problem import Problem, Schedule
from vspsh.plant.envelope import Limits

TOLERANCE = 2e-4  # MW or MWh, so that rounding never decides whether a move just fits


@dataclass(frozen=True)
class Move:
    mode: Mode
    energy_mw: float  # negative is charging
    reserve_mw: float
    gain_mwh: float
    profit_usd: float
    # The levels that it may start from: inside its envelope at that head, and inside the reservoir afterwards.
    lowest_mwh: float
    highest_mwh: float


def useful_modes(problem: Problem, hour: int) -> list[Mode]:
    """Return the modes that every scenario can follow, less `continuous` where it would only repeat another."""
    regime, continuous = problem.discharge_regime[:, hour], [Mode.CONTINUOUS] * problem.unit.continuous_mode
    if regime.all():
        return [Mode.OFF, Mode.DISCHARGE]
    if regime.any():
        return [Mode.OFF, *continuous]
    return [Mode.OFF, Mode.CHARGE, *continuous * problem.sells_reserve]


def list_moves(problem: Problem, scenario: int, hour: int) -> list[Move]:
    """Return each choice of mode and segments in that hour, with the levels that allow it."""
    reservoir, efficiency, paths = problem.reservoir, problem.efficiency, problem.scenarios
    energy_usd, reserve_usd, ratio = (
        float(table[scenario, hour])
        for table in (paths.energy_usd_per_mwh, paths.prices_of(RESERVE.name), paths.ratios_of(RESERVE.name))
    )
    discharges = problem.discharge_regime[scenario, hour]
    limits = problem.generating if discharges else problem.pumping
    least_after_mwh = problem.final_mwh if hour == problem.shape[1] - 1 else reservoir.min_mwh

    moves = [Move(Mode.OFF, 0.0, 0.0, 0.0, 0.0, least_after_mwh - TOLERANCE, reservoir.max_mwh + TOLERANCE)]
    for mode in useful_modes(problem, hour)[1:]:
        holds_reserve = problem.sells_reserve and mode is not Mode.CHARGE
        for mw in (problem.discharging_levels_mw if discharges else problem.charging_levels_mw).tolist():
            for reserve_mw in problem.discharging_levels_mw.tolist() if holds_reserve else [0.0]:
                deployed_mw = ratio * reserve_mw
                gain_mwh = -(max(mw, 0) + deployed_mw) / efficiency - efficiency * min(mw, 0)
                span_mw = (mw + deployed_mw, mw + reserve_mw) if discharges else (-mw, -mw)
                lowest_mwh, highest_mwh = _levels_that_allow(limits, *span_mw)
                lowest_mwh = max(lowest_mwh, least_after_mwh - gain_mwh) - TOLERANCE
                highest_mwh = min(highest_mwh, reservoir.max_mwh - gain_mwh) + TOLERANCE
                if lowest_mwh <= highest_mwh:
                    profit_usd = energy_usd * abs(mw) + reserve_usd * reserve_mw
                    moves.append(Move(mode, mw, reserve_mw, gain_mwh, profit_usd, lowest_mwh, highest_mwh))
    return moves


def schedule_of(paths: list[list[Move]]) -> Schedule:
    """Return the schedule that the moves make. `paths` is [scenario][hour]."""
    energy_mw = np.array([[move.energy_mw for move in path] for path in paths])
    reserve_mw = np.array([[move.reserve_mw for move in path] for path in paths])
    modes = tuple(move.mode for move in paths[0])
    return Schedule(modes, np.minimum(energy_mw, 0), np.maximum(energy_mw, 0), reserve_mw)


def _levels_that_allow(limits: Limits, min_mw: float, max_mw: float) -> tuple[float, float]:
    """Return the interval of levels whose envelope holds `min_mw` to `max_mw`. It may be empty."""
    lowest_mwh, highest_mwh = float(limits.level_mwh[0]), float(limits.level_mwh[-1])
    margins = [(min_mw - line.intercept, -line.slope) for line in limits.floors]
    margins += [(line.intercept - max_mw, line.slope) for line in limits.ceilings]
    for at_zero_mw, mw_per_mwh in margins:
        if mw_per_mwh > 0:
            lowest_mwh = max(lowest_mwh, -at_zero_mw / mw_per_mwh)
        elif mw_per_mwh < 0:
            highest_mwh = min(highest_mwh, -at_zero_mw / mw_per_mwh)
        elif at_zero_mw < -TOLERANCE:
            return np.inf, -np.inf
    return lowest_mwh, highest_mwh
