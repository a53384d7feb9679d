"""The decisions of the market model: each unit's power at each price point of each hour, and its reserve."""

from dataclasses import dataclass

import numpy as np

from vspsh.common.types import Flags
from vspsh.market.state import Direction
from vspsh.model.envelope import Limits, limits_by_level
from vspsh.model.expressions import LinearExpression
from vspsh.model.milp import Model
from vspsh.model.price_points import PricePoints
from vspsh.plant import Envelope, Plant, Unit


@dataclass(frozen=True)
class ModeVariables:
    """One unit's generating or pumping variables, by [hour, price point]. Power is positive in both."""

    name: str  # such as u1.pumping. A unit goes by its place, because its own name may hold any character.
    direction: Direction
    limits: Limits
    start_cost_usd: float
    variable_cost_usd_per_mwh: float
    commitment: LinearExpression  # 0 or 1
    above_min_mw: LinearExpression
    reserve_mw: LinearExpression  # the hour's reserve offer where the unit runs, else 0

    @property
    def mw(self) -> LinearExpression:
        return self.limits.min_offer_mw * self.commitment + self.above_min_mw

    @property
    def may_run(self) -> LinearExpression:
        """By hour, 1 if the unit runs this way at some price."""
        return self.weakest_first(self.commitment)[:, -1]

    @property
    def must_run(self) -> LinearExpression:
        """By hour, 1 if the unit runs this way at every price."""
        return self.weakest_first(self.commitment)[:, 0]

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
    reserve_offer_mw: LinearExpression  # [hour]

    @property
    def modes(self) -> tuple[ModeVariables, ModeVariables]:
        return self.generating, self.pumping

    @property
    def net_mw(self) -> LinearExpression:
        return self.generating.mw - self.pumping.mw

    @property
    def reserve_mw(self) -> LinearExpression:
        return self.generating.reserve_mw + self.pumping.reserve_mw

    @property
    def gain_mwh(self) -> LinearExpression:
        """What each point adds to the level: η · pumping − generating ÷ η."""
        return self.unit.efficiency * self.pumping.mw - (1 / self.unit.efficiency) * self.generating.mw

    @property
    def deployed_mwh(self) -> LinearExpression:
        """The water that the whole reserve would take. Deployed reserve is more generating, or less pumping."""
        return self.unit.efficiency * self.pumping.reserve_mw + (1 / self.unit.efficiency) * self.generating.reserve_mw


def add_curves(model: Model, plant: Plant, unit: Unit, points: PricePoints, sells_reserve: Flags) -> CurveVariables:
    """Add one unit's variables to the model. `sells_reserve` is by hour."""
    shape, hours = points.distinct.shape, np.arange(len(sells_reserve))[:, None]
    own, unit_name = (hours, points.distinct), f"u{plant.units.index(unit) + 1}"
    # Without continuous mode, one binary makes the whole curve charge, discharge or off.
    switch = own if unit.continuous_mode else (hours, np.zeros_like(points.distinct))

    def add_mode(direction: Direction, envelope: Envelope, holds_reserve: Flags) -> ModeVariables:
        limits, name = limits_by_level(plant.reservoir, envelope), f"{unit_name}.{direction}"
        return ModeVariables(
            name,
            direction,
            limits,
            envelope.start_cost_usd,
            envelope.variable_cost_usd_per_mwh,
            model.binary(f"commitment.{name}", shape)[switch],
            model.offer_mw(f"above_min.{name}", shape, max(0.0, limits.rating_mw - limits.min_offer_mw))[own],
            model.auxiliary(f"reserve.{name}", shape, 0, limits.range_mw * holds_reserve[:, None], step=0.1)[own],
        )

    generating = add_mode(Direction.GENERATING, unit.generating, sells_reserve)
    pumping = add_mode(Direction.PUMPING, unit.pumping, sells_reserve & plant.strategy.market.reserve_while_pumping)
    max_reserve_mw = min(unit.max_reserve_mw, max(generating.limits.range_mw, pumping.limits.range_mw))
    reserve_offer_mw = model.offer_mw(f"reserve_offer.{unit_name}", shape[:1], max_reserve_mw * sells_reserve)
    return CurveVariables(unit_name, unit, generating, pumping, reserve_offer_mw)
