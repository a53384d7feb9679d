"""The decisions of the market model: each unit's power at each price point of each hour, and its services."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vspsh.bidding.day_ahead.expressions import LinearExpression
from vspsh.bidding.day_ahead.milp import Kind, Model
from vspsh.bidding.day_ahead.price_points import PricePoints
from vspsh.common.types import Flags
from vspsh.market.products import Service
from vspsh.plant import Direction, Unit
from vspsh.plant.envelope import Limits
from vspsh.plant.hulls import Line, concave_above, concave_below
from vspsh.plant.physics import ModePhysics, Physics

LEVEL_STEP_MWH = 0.001

# By [hour, point], 1 if the plant may run that way. It is empty if the plant always may.
Shares = Mapping[Direction, LinearExpression]


@dataclass(frozen=True)
class ModeVariables:
    """One unit's generating or pumping variables, by [hour, price point]. Power is positive in both."""

    name: str  # such as u1.pumping. A unit goes by its place, because its own name may hold any character.
    physics: ModePhysics
    best_gain: Line  # in the power; it is nowhere under the true gain, and exact at full power
    least_gain: list[Line]  # the lowest of these is nowhere over it
    commitment: LinearExpression  # 0 or 1
    above_min_mw: LinearExpression
    held_mw: Mapping[Service, LinearExpression]  # the hour's offer of each where the unit runs, else 0
    head_drift_mw: LinearExpression  # how far over `mw` the head can set the power
    part_load_loss_mwh: LinearExpression  # how far the gain is under `best_gain`

    @property
    def direction(self) -> Direction:
        return self.physics.direction

    @property
    def limits(self) -> Limits:
        return self.physics.limits

    @property
    def mw(self) -> LinearExpression:
        return self.limits.min_offer_mw * self.commitment + self.above_min_mw

    @property
    def used_mw(self) -> LinearExpression:
        """The power above the minimum, plus the room that services take towards the maximum."""
        return self.above_min_mw + self._room_mw(up=self.direction is Direction.GENERATING)

    @property
    def spare_mw(self) -> LinearExpression:
        """The power above the minimum, less the room that services take towards it."""
        return self.above_min_mw - self._room_mw(up=self.direction is Direction.PUMPING)

    def _room_mw(self, *, up: bool) -> LinearExpression:
        held = (
            mw for service, mw in self.held_mw.items() if (service.takes_room_up if up else service.takes_room_down)
        )
        return sum(held, LinearExpression.empty(self.commitment.shape))

    def along(self, line: Line) -> LinearExpression:
        """Return the line's value at the unit's power, or 0 at rest."""
        return line.slope * self.mw + line.intercept * self.commitment if line.intercept else line.slope * self.mw

    @property
    def mwh_per_mw(self) -> float:
        """The most water that one more MW can move."""
        return max(abs(line.slope) for line in (self.best_gain, *self.least_gain))

    @property
    def min_gain_mwh(self) -> LinearExpression:
        gain_mwh = self.along(self.best_gain) - self.part_load_loss_mwh
        return gain_mwh - self.mwh_per_mw * self.head_drift_mw if self.direction is Direction.GENERATING else gain_mwh

    @property
    def max_gain_mwh(self) -> LinearExpression:
        gain_mwh = self.along(self.best_gain)
        return gain_mwh + self.mwh_per_mw * self.head_drift_mw if self.direction is Direction.PUMPING else gain_mwh

    @property
    def may_run(self) -> LinearExpression:
        """By hour, 1 if the unit runs this way at some price."""
        return self.weakest_first(self.commitment)[:, -1]

    @property
    def must_run(self) -> LinearExpression:
        """By hour, 1 if the unit runs this way at every price."""
        return self.commitment[:, self.weakest_point]

    @property
    def weakest_point(self) -> int:
        return 0 if self.direction is Direction.GENERATING else -1

    def weakest_first(self, by_point: LinearExpression) -> LinearExpression:
        """Order the points so that power may only grow: by rising price to generate, and falling to pump."""
        return by_point if self.direction is Direction.GENERATING else by_point[:, ::-1]


@dataclass(frozen=True)
class CurveVariables:
    """One unit's variables, from which its offers are read."""

    name: str
    unit: Unit
    generating: ModeVariables
    pumping: ModeVariables
    service_offer_mw: Mapping[Service, LinearExpression]  # [hour]
    max_held_mw: Mapping[Service, float]

    @property
    def modes(self) -> tuple[ModeVariables, ModeVariables]:
        return self.generating, self.pumping

    @property
    def net_mw(self) -> LinearExpression:
        return self.generating.mw - self.pumping.mw

    def held_mw(self, service: Service) -> LinearExpression:
        return self.generating.held_mw[service] + self.pumping.held_mw[service]

    @property
    def min_gain_mwh(self) -> LinearExpression:
        """The least that each point adds to the level. With one efficiency it is η · pumping − generating ÷ η."""
        return self.pumping.min_gain_mwh + self.generating.min_gain_mwh

    @property
    def max_gain_mwh(self) -> LinearExpression:
        """The most that each point adds. It differs only with an efficiency table, or if the head sets the power."""
        return self.pumping.max_gain_mwh + self.generating.max_gain_mwh

    def deployed_mwh(self, service: Service) -> LinearExpression:
        """Return the water that all of a service can move."""
        return sum(
            (mode.mwh_per_mw * mode.held_mw[service] for mode in reversed(self.modes)), LinearExpression.empty(())
        )


def add_curves(
    model: Model, physics: Physics, unit: Unit, points: PricePoints, sells: Mapping[Service, Flags]
) -> CurveVariables:
    """Add one unit's variables to the model. `sells` says in which hours each service can clear."""
    shape, hours, plant = points.distinct.shape, np.arange(len(physics.hours))[:, None], physics.plant
    own, unit_name = (hours, points.distinct), f"u{plant.units.index(unit) + 1}"
    # Without continuous mode, one binary makes the whole curve charge, discharge or off.
    switch = own if unit.continuous_mode else (hours, np.zeros_like(points.distinct))

    def slack(name: str, upper: float, step: float) -> LinearExpression:
        """Return variables from 0 to a step over `upper`. Most plants need none."""
        return model.auxiliary(name, shape, 0, upper + step, step=step)[own] if upper else LinearExpression.empty(shape)

    def add_mode(direction: Direction, holds: Mapping[Service, Flags]) -> ModeVariables:
        mode, name = physics.mode(unit, direction), f"{unit_name}.{direction}"
        limits, best_gain, least_gain = mode.limits, mode.gain_lines(concave_above)[-1], mode.gain_lines(concave_below)
        ends_mw = limits.min_offer_mw, limits.rating_mw
        max_loss_mwh = max(best_gain.at(mw) - line.at(mw) for line in least_gain for mw in ends_mw)
        # Twice the span, because lines are followed past the reservoir's end.
        max_drift_mw = 2 * float(limits.min_mw.max() - limits.min_offer_mw) * limits.follows_head
        return ModeVariables(
            name,
            mode,
            best_gain,
            least_gain,
            model.integer(f"commitment.{name}", shape, upper=limits.rating_mw > 0, kind=Kind.COMMITMENT)[switch],
            model.offer_mw(f"above_min.{name}", shape, limits.max_above_min_mw)[own],
            {
                service: model.auxiliary(f"{service.name}.{name}", shape, 0, limits.range_mw * may[:, None], step=0.1)[
                    own
                ]
                for service, may in holds.items()
            },
            slack(f"head_drift.{name}", max_drift_mw, 0.1),
            slack(f"part_load_loss.{name}", max(0.0, max_loss_mwh), LEVEL_STEP_MWH),
        )

    generating = add_mode(Direction.GENERATING, sells)
    pumping = add_mode(
        Direction.PUMPING, {service: may & service.is_sold_while_pumping(plant) for service, may in sells.items()}
    )
    range_mw = max(generating.limits.range_mw, pumping.limits.range_mw)
    max_held_mw = {
        service: min(service.max_offer_mw(plant, unit), range_mw / (service.takes_room_up + service.takes_room_down))
        for service in sells
    }
    offers_mw = {
        service: model.offer_mw(f"{service.name}_offer.{unit_name}", shape[:1], max_held_mw[service] * may)
        for service, may in sells.items()
    }
    return CurveVariables(unit_name, unit, generating, pumping, offers_mw, max_held_mw)
