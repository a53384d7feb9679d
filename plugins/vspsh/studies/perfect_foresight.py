"""An upper bound on what energy and regulation could have earned, knowing every price: the yardstick of a backtest.

It is a linear program in which a unit may be partly committed. Whatever the plant can do is feasible in it, so no
bids can earn more.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from vspsh.bidding.day_ahead.expressions import ZERO, LinearExpression
from vspsh.bidding.day_ahead.milp import Model
from vspsh.common.types import Floats
from vspsh.errors import SolverError
from vspsh.market.calendar import day_of
from vspsh.market.price_limits import stop_price_usd_per_mwh
from vspsh.market.products import promised_service
from vspsh.plant import Direction
from vspsh.plant.hulls import concave_above, convex_below
from vspsh.plant.physics import ModePhysics, Physics


class Foresight(NamedTuple):
    """The bound, and by hour the running that reaches it."""

    total_usd: float  # profit, and water gained
    parts_usd: dict[str, Floats]  # of the profit, under a payment's names
    net_mw: Floats  # negative is pumping
    level_mwh: Floats  # at the hour's end

    @property
    def profit_usd(self) -> Floats:
        return np.asarray(sum(self.parts_usd.values()))


class _Mode(NamedTuple):
    """One direction of one unit, by hour."""

    commitment: LinearExpression  # from 0 to 1
    mw: LinearExpression
    starts: LinearExpression
    gain_mwh: LinearExpression
    band_mw: LinearExpression


def perfect_foresight(
    physics: Physics,
    usd_per_mwh: Floats,
    water_usd_per_mwh: float,
    rival_levels_mwh: Sequence[Floats] = (),
    band_usd_per_mwh: Floats | None = None,
) -> Foresight:
    """Return the bound on the profit from rest at `initial_mwh`, plus the water gained at the price given.

    The plant rests in an hour whose price is NaN. A required level is eased to what the rivals reached at the end of
    that hour, so that one which they missed can't put them over the bound. `band_usd_per_mwh` is the price of the
    service that the plant promises.
    """
    plant, reservoir, count = physics.plant, physics.plant.reservoir, len(physics.hours)
    floor_mwh = np.min([physics.required_min_mwh, *rival_levels_mwh], axis=0).clip(min=reservoir.min_mwh)
    ceiling_mwh = np.max([physics.required_max_mwh, *rival_levels_mwh], axis=0).clip(max=reservoir.max_mwh)
    model = Model(all_integer=False)
    lower, upper = (np.append(reservoir.initial_mwh, mwh) for mwh in (floor_mwh, ceiling_mwh))
    level_mwh = model.auxiliary("level", (count + 1,), lower, upper, step=1)

    # Identical units share the work equally, which loses nothing in a linear program.
    alike = Counter(unit.changed(name="", gateway_location=None) for unit in plant.units)
    start_usd = variable_usd = net_mw = gain_mwh = drawn_mwh = generating = band_mw = ZERO
    service = None if band_usd_per_mwh is None else promised_service(plant)
    turbines, pumps = [], []
    for unit, number in alike.items():
        max_band_mw = service.max_offer_mw(plant, unit) if service else 0.0
        modes = [physics.mode(unit, direction) for direction in (Direction.GENERATING, Direction.PUMPING)]
        turbine, pump = (_add_mode(model, mode, level_mwh[:-1], usd_per_mwh, max_band_mw) for mode in modes)
        model.add(turbine.commitment + pump.commitment <= 1, "one_direction")
        # A pump that stops on price can break a run in two, and so pass the limit on starts.
        if unit.max_starts_per_day and np.nanmax(usd_per_mwh) < stop_price_usd_per_mwh(plant, unit):
            _limit_starts(model, physics, turbine.starts + pump.starts, unit.max_starts_per_day)
        for mode, running in zip(modes, (turbine, pump), strict=True):
            start_usd -= number * mode.start_cost_usd * running.starts
            variable_usd -= number * mode.variable_cost_usd_per_mwh * running.mw
        net_mw += number * (turbine.mw - pump.mw)
        gain_mwh += number * (turbine.gain_mwh + pump.gain_mwh)
        drawn_mwh, generating = drawn_mwh - number * turbine.gain_mwh, generating + number * turbine.commitment
        band_mw += number * (turbine.band_mw + pump.band_mw)
        turbines.append(turbine.commitment)
        pumps.append(pump.commitment)
    parts_usd = {"energy_usd": np.nan_to_num(usd_per_mwh) * net_mw, "start_usd": start_usd}
    if service and band_usd_per_mwh is not None:
        if np.isfinite((terms := service.terms_of(plant)).max_mw):
            model.add(band_mw <= terms.max_mw, "plant_limit")
        parts_usd[f"{service.name}_usd"] = terms.performance_score * band_usd_per_mwh * band_mw
        variable_usd -= terms.wear_usd_per_mwh * band_mw
    parts_usd["variable_usd"] = variable_usd
    if len(alike) > 1 and not plant.pump_while_generating:
        may_pump = model.auxiliary("may_pump", (count,), 0, 1, step=1)
        for turbine_commitment, pump_commitment in zip(turbines, pumps, strict=True):
            model.add(turbine_commitment <= 1 - may_pump, "one_direction")
            model.add(pump_commitment <= may_pump, "one_direction")

    if physics.resting_gain_mwh.any():  # inflow comes at the hour's end, so the units can't count on it
        model.add(level_mwh[:-1] + gain_mwh >= reservoir.min_mwh, "water_balance")
        model.add(level_mwh[:-1] + gain_mwh <= reservoir.max_mwh, "water_balance")
    turbined_mwh = model.auxiliary("turbined_release", (count,), 0, physics.release_mwh, step=1)
    if physics.release_mwh.any():
        model.add(turbined_mwh <= drawn_mwh, "min_release")
        model.add(turbined_mwh <= physics.release_mwh * generating, "min_release")
    gain_mwh += physics.resting_gain_mwh + turbined_mwh + _add_idle_flows(model, physics, level_mwh[1:], floor_mwh)
    model.add_equal(level_mwh[1:], level_mwh[:-1] + gain_mwh, "water_balance", step=1)
    profit_usd = sum((part.sum_after(0) for part in parts_usd.values()), ZERO)
    total_usd = profit_usd + water_usd_per_mwh * (level_mwh[-1] - reservoir.initial_mwh)
    best = _maximize(model, total_usd)
    by_hour_usd = {name: part.at(best) for name, part in parts_usd.items()}
    return Foresight(float(total_usd.at(best)), by_hour_usd, net_mw.at(best), level_mwh[1:].at(best))


def _add_mode(
    model: Model, mode: ModePhysics, level_mwh: LinearExpression, usd_per_mwh: Floats, max_band_mw: float
) -> _Mode:
    limits, shape = mode.listed_limits.outer(), usd_per_mwh.shape
    min_mw, max_mw = float(limits.min_mw.min()), np.minimum(limits.rating_mw, mode.available_mw)
    can_run = ~np.isnan(usd_per_mwh) & (max_mw >= min_mw) & (max_mw > 0)
    commitment = model.auxiliary("commitment", shape, 0, can_run, step=1)
    above_min_mw = model.auxiliary("above_min", shape, 0, np.inf, step=1)
    mw, ends_mwh = min_mw * commitment + above_min_mw, limits.level_mwh[[0, -1]]
    band_mw = ZERO
    if max_band_mw:
        band_mw = model.auxiliary("band", shape, 0, np.inf, step=1)
        widest_mw = min(max_band_mw, limits.range_mw / 2)
        model.add(band_mw <= widest_mw * commitment, "promise")
        model.add(band_mw <= above_min_mw, "min_power")
    model.add(mw + band_mw <= max_mw * commitment, "max_power")
    for line in (line for line in limits.ceilings if line.slope):
        model.add(
            mw + band_mw <= line.intercept + line.slope * level_mwh - min(map(line.at, ends_mwh)) * (1 - commitment),
            "head",
        )
    for line in (line for line in limits.floors if line.slope):
        model.add(
            mw - band_mw >= line.intercept + line.slope * level_mwh - max(map(line.at, ends_mwh)) * (1 - commitment),
            "head",
        )

    over, under = mode.gain_lines(concave_above), mode.gain_lines(convex_below)
    gain_mwh = over[0].intercept * commitment + over[0].slope * mw
    if over != under:
        gain_mwh = model.auxiliary("gain", shape, -np.inf, np.inf, step=1)
        for lines, sign in ((over, 1), (under, -1)):
            for line in lines:
                model.add(sign * (gain_mwh - line.intercept * commitment - line.slope * mw) <= 0, "efficiency")

    starts, hour = model.auxiliary("start_up", shape, 0, 1, step=1), np.arange(len(usd_per_mwh))
    model.add(starts >= commitment - np.sign(hour) * commitment[hour - 1], "start_up_cost")
    return _Mode(commitment, mw, starts, gain_mwh, band_mw)


def _limit_starts(model: Model, physics: Physics, starts: LinearExpression, max_starts: int) -> None:
    days = np.array([day_of(hour).toordinal() for hour in physics.hours])
    for day in np.unique(days):
        model.add(starts[days == day].sum_after(0) <= max_starts, "max_starts")


def _add_idle_flows(model: Model, physics: Physics, level_mwh: LinearExpression, floor_mwh: Floats) -> LinearExpression:
    """Return the loss that an empty reservoir is spared, less the inflow that a full one spills."""
    reservoir = physics.plant.reservoir
    full_share = (level_mwh - reservoir.min_mwh) * (1 / reservoir.range_mwh)
    max_spill_mwh = physics.inflow_mwh.clip(min=0)
    max_unmet_mwh = (-physics.resting_gain_mwh).clip(min=0) * (floor_mwh <= reservoir.min_mwh)
    idle_mwh = ZERO
    for sign, max_mwh, share in ((-1, max_spill_mwh, full_share), (1, max_unmet_mwh, 1 - full_share)):
        if max_mwh.any():
            flow_mwh = model.auxiliary("idle_flow", max_mwh.shape, 0, max_mwh, step=1)
            model.add(flow_mwh <= max_mwh * share, "at_bound")
            idle_mwh += sign * flow_mwh
    return idle_mwh


def _maximize(model: Model, objective_usd: LinearExpression) -> Floats:
    """Return the best values of the variables. It uses HiGHS, which takes a year's matrices as they are."""
    matrices = model.maximizing(objective_usd)
    rows = LinearConstraint(matrices.rows, 0, matrices.row_upper)
    bounds = Bounds(matrices.lower, matrices.upper)
    result = milp(-matrices.objective, constraints=rows, bounds=bounds, options={"presolve": False})
    if not result.success:
        raise SolverError(f"the bound of perfect foresight could not be found: {result.message}")
    return np.asarray(result.x)
