"""The decisions of the `market` model: each unit's power at each price point of each hour, and its reserve."""

from dataclasses import dataclass

from vspsh.bids.records import Direction
from vspsh.optimize.market.price_points import PricePoints
from vspsh.optimize.physics import Limits, limits_by_level
from vspsh.optimize.program import Linear, Program
from vspsh.plant import Envelope, Plant, Unit


@dataclass(frozen=True)
class Side:
    """One direction of one hour's curve, by price point. Power is positive in both directions."""

    direction: Direction
    label: str
    limits: Limits
    running: list[Linear]  # 0 or 1
    mw: list[Linear]
    reserve_mw: list[Linear]  # the hour's reserve offer where the unit runs, else 0

    @property
    def weakest_first(self) -> range:
        """The price points, in the order in which this side's power may grow."""
        points = range(len(self.mw))
        return points if self.direction is Direction.GENERATING else points[::-1]


@dataclass(frozen=True)
class Curve:
    """One unit's offer for one hour."""

    unit: Unit
    label: str
    points: PricePoints
    generating: Side
    pumping: Side
    reserve_mw: Linear

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.generating, self.pumping

    def net_mw(self, point: int) -> Linear:
        return self.generating.mw[point] - self.pumping.mw[point]

    def held_mw(self, point: int) -> Linear:
        return self.generating.reserve_mw[point] + self.pumping.reserve_mw[point]

    def gain_mwh(self, point: int, deployed_share: float) -> Linear:
        """η·pumping − generating ÷ η. Deployed reserve is more generating, or less pumping."""
        pumping_mw, generating_mw = self.pumping.mw[point], self.generating.mw[point]
        if deployed_share:
            pumping_mw -= deployed_share * self.pumping.reserve_mw[point]
            generating_mw += deployed_share * self.generating.reserve_mw[point]
        return self.unit.efficiency * pumping_mw - (1 / self.unit.efficiency) * generating_mw


def add_curve(program: Program, plant: Plant, unit: Unit, hour: int, points: PricePoints, *, reserve: bool) -> Curve:
    label = f"{plant.units.index(unit)},{hour}"

    def add_side(direction: Direction, envelope: Envelope, *, holds_reserve: bool) -> Side:
        side = Side(direction, f"{direction},{label}", limits_by_level(plant.reservoir, envelope), [], [], [])
        for at in range(len(points)):
            name = f"{side.label},{at}"
            # Without continuous mode, one binary makes the whole curve charge, discharge or off.
            shares_binary = at > 0 and not unit.continuous_mode
            side.running.append(side.running[0] if shares_binary else program.binary(f"running[{name}]"))
            side.mw.append(program.bid_mw(side.limits.most_mw, f"mw[{name}]"))
            side.reserve_mw.append(
                program.quantity(0, side.limits.range_mw, step=0.1, name=f"held_mw[{name}]") if holds_reserve else 0.0
            )
        return side

    while_pumping = plant.strategy.market.reserve_while_pumping
    generating = add_side(Direction.GENERATING, unit.generating, holds_reserve=reserve)
    pumping = add_side(Direction.PUMPING, unit.pumping, holds_reserve=reserve and while_pumping)
    most_reserve_mw = max(generating.limits.range_mw, pumping.limits.range_mw)
    reserve_mw = program.bid_mw(most_reserve_mw, f"reserve_mw[{label}]") if reserve else 0.0
    return Curve(unit, label, points, generating, pumping, reserve_mw)
