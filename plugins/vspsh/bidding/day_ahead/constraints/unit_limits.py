"""The form of a unit's curve, and the limits that outages, the owner and its services put on it."""

import math
from collections.abc import Sequence

import numpy as np

from vspsh.bidding.day_ahead.expressions import ZERO, LinearExpression
from vspsh.bidding.day_ahead.milp import Model
from vspsh.bidding.day_ahead.variables import CurveVariables, ModeVariables, Shares
from vspsh.common.types import Flags
from vspsh.market.products import Service
from vspsh.plant import Direction


def constrain_rising_curve(model: Model, mode: ModeVariables) -> None:
    """At a higher price, the unit generates no less and pumps no more."""
    model.add(_increment(mode, mode.commitment) >= 0, f"rising_curve.commitment.{mode.name}")
    model.add(_increment(mode, mode.above_min_mw) >= 0, f"rising_curve.power.{mode.name}")


def constrain_one_direction(model: Model, units: Sequence[CurveVariables], *, across_units: bool) -> Shares:
    """At no price does a unit pump while it generates, or with `across_units` while any unit does."""
    if not across_units or len(units) == 1:
        for curves in units:
            model.add(curves.generating.commitment + curves.pumping.commitment <= 1, f"one_direction.{curves.name}")
        return {}
    hours, points = units[0].pumping.commitment.shape
    may_pump = model.integer("may_pump", (hours, points))  # it spares a row for each pair of units
    if any(curves.unit.continuous_mode for curves in units):
        model.add(may_pump[:, 1:] <= may_pump[:, :-1], "one_direction.falling")
    else:
        may_pump = may_pump[:, np.zeros(points, dtype=int)]
    for curves in units:
        model.add(curves.generating.commitment <= 1 - may_pump, f"one_direction.{curves.generating.name}")
        model.add(curves.pumping.commitment <= may_pump, f"one_direction.{curves.pumping.name}")
    return {Direction.GENERATING: 1 - may_pump, Direction.PUMPING: may_pump}


def constrain_efficiency(model: Model, mode: ModeVariables) -> None:
    """With an efficiency table, the gain in water is under each line of the table's concave stand-in."""
    for at, line in enumerate(mode.least_gain):
        if line != mode.best_gain:
            gain_mwh = mode.along(mode.best_gain) - mode.part_load_loss_mwh
            model.add(gain_mwh <= mode.along(line), f"efficiency.line{at}.{mode.name}")


def constrain_outage(model: Model, mode: ModeVariables) -> None:
    """Power, plus the room that services take that way, is at most what an outage leaves in that hour."""
    available_mw = mode.physics.available_mw
    if (limited := np.flatnonzero(available_mw < mode.physics.listed_limits.rating_mw)).size:
        used_mw = mode.limits.min_offer_mw * mode.commitment + mode.used_mw + mode.head_drift_mw
        model.add(used_mw[limited] <= available_mw[limited, None] * mode.commitment[limited], f"outage.{mode.name}")


def constrain_pump_price_limit(model: Model, curves: CurveVariables, is_over_limit: Flags) -> None:
    """The unit does not pump at a price point that is over the limit."""
    if is_over_limit.any():
        model.add(is_over_limit * curves.pumping.commitment <= 0, f"pump_price_limit.{curves.name}")


def constrain_max_sold_at_any_price(model: Model, units: Sequence[CurveVariables], max_mwh: float | None) -> None:
    """What the day's first segments generate is at most the owner's limit."""
    if max_mwh is not None:
        first_mw = sum(((curves.generating.mw + curves.generating.head_drift_mw)[:, 0] for curves in units), ZERO)
        model.add(first_mw.sum_after(0) <= max_mwh, "max_sold_at_any_price")


def constrain_service_offer(model: Model, curves: CurveVariables, service: Service) -> None:
    """What a point holds of a service is the hour's whole offer if the unit is committed there, and else 0."""
    big_m = max(mode.limits.range_mw for mode in curves.modes)
    for mode in curves.modes:
        held_mw, name = mode.held_mw[service], f"{service.name}.{mode.name}"
        added_mw, newly_committed = _increment(mode, held_mw), _increment(mode, mode.commitment)
        model.add(added_mw >= 0, f"service_offer.rising.{name}")
        model.add(added_mw <= mode.limits.range_mw * newly_committed, f"service_offer.flat.{name}")
        unused_mw = curves.service_offer_mw[service] - mode.weakest_first(held_mw)[:, -1]
        model.add(unused_mw >= 0, f"service_offer.at_most.{name}")
        model.add(unused_mw <= big_m * (1 - mode.may_run), f"service_offer.at_least.{name}")


def constrain_promise(model: Model, curves: CurveVariables, service: Service) -> None:
    """At every price point the unit holds the hour's whole offer, in whichever direction it runs."""
    name, max_mw = f"{service.name}.{curves.name}", curves.max_held_mw[service]
    surplus_mw = curves.held_mw(service) - curves.service_offer_mw[service][:, None]
    model.add(surplus_mw >= 0, f"promise.held.{name}", max_slack=0)
    for mode in curves.modes:  # these change no solution, and tighten the relaxation
        model.add(mode.held_mw[service] <= max_mw * mode.commitment, f"promise.running.{service.name}.{mode.name}")
    # So does this: a band that fits only the wider direction keeps the unit in that one at every price.
    narrow, wide = sorted(curves.modes, key=lambda mode: mode.limits.range_mw)
    if curves.unit.continuous_mode and 0 < (narrow_mw := narrow.limits.range_mw / 2) < max_mw:
        fits_mw = narrow_mw * (narrow.commitment + wide.commitment) + (max_mw - narrow_mw) * wide.must_run[:, None]
        model.add(curves.held_mw(service) <= fits_mw, f"promise.narrow.{name}")


def constrain_plant_limit(
    model: Model, units: Sequence[CurveVariables], service: Service, max_mw: float, may_run: Shares
) -> None:
    """In each hour, the units together offer no more of a service than the plant may."""
    if len(units) == 1 or math.isinf(max_mw):
        return
    model.add(sum((each.service_offer_mw[service] for each in units), ZERO) <= max_mw, f"plant_limit.{service.name}")
    for direction, may in may_run.items():  # these change no solution, and tighten the relaxation
        held = (mode.held_mw[service] for each in units for mode in each.modes if mode.direction is direction)
        model.add(sum(held, ZERO) <= max_mw * may, f"plant_limit.{service.name}.{direction}")


def _increment(mode: ModeVariables, by_point: LinearExpression) -> LinearExpression:
    """Return how much more each point has than the next weaker one."""
    ordered = mode.weakest_first(by_point)
    return ordered[:, 1:] - ordered[:, :-1]
