"""What the units must do whatever the price: keep outages, run times, required levels, and what they sold."""

from functools import cached_property

import numpy as np

from vspsh.bidding.dynamic_program import Draws, Sales, Values, solve_backward
from vspsh.bidding.real_time import spreads
from vspsh.bidding.real_time.outlook import RealTimeOutlook
from vspsh.common.types import Floats
from vspsh.market.calendar import SALES_COVER_HOURS, clock_hour
from vspsh.market.offers import floor_to_tenth
from vspsh.market.products import deployed_mw, room_for
from vspsh.market.state import UnitClock
from vspsh.plant import Direction, Unit


class Obligations:
    """The directions and the levels that keep every later requirement within reach. A direction of None is rest."""

    def __init__(self, outlook: RealTimeOutlook) -> None:
        self.outlook, self._plant, self._hours = outlook, outlook.plant, outlook.physics.hours
        self._can_go_on: dict[tuple[str, int, UnitClock], bool] = {}

    def directions(self, unit: Unit, at: int, clock: UnitClock) -> list[Direction | None]:
        """Return what the unit may do in an hour. Where not all can be kept, a sold service gives way to run times."""
        free = self._free_directions[unit.name][at]
        if not unit.has_run_limits:
            return free
        legal = [direction for direction in (None, *self._available(unit, at)) if clock.allows(unit, direction)]
        lasting = [
            direction
            for direction in legal
            if direction in free and self._goes_on(unit, at + 1, self.clock_after(unit, at, clock, direction))
        ]
        return lasting or [direction for direction in legal if direction in free] or legal or [None]

    def clock_after(self, unit: Unit, at: int, clock: UnitClock, direction: Direction | None) -> UnitClock:
        return clock.after(unit, direction, ends_day=clock_hour(self._hours[at]) == 23)

    def sold_mw(self, unit: Unit, at: int) -> float:
        """Return the energy that the unit sold day-ahead, and so must offer again, less what an outage takes."""
        sold_mw = self.outlook.award(self._hours[at], unit).energy_mw
        if sold_mw <= 0 or Direction.GENERATING not in self._available(unit, at):
            return 0.0
        mode = self.outlook.modes[unit.name, Direction.GENERATING]
        return min(sold_mw, floor_to_tenth(min(mode.available_mw[at], mode.listed_limits.rating_mw)))

    def must_generate(self, unit: Unit, at: int) -> bool:
        """Say whether the unit has sold energy that it can't buy back by resting."""
        is_bound = unit.chooses_direction_ahead or not self._plant.strategy.real_time.can_raise_prices
        return is_bound and self.sold_mw(unit, at) > 0

    @cached_property
    def values(self) -> list[Values]:
        """By hour, what the plant can still earn as its units finish that hour."""
        outlook, units = self.outlook, self._plant.units
        # A direction that is chosen hours ahead can make no use of a spread that lasts.
        ahead = any(unit.chooses_direction_ahead for unit in units)
        draws = Draws(spreads.transition(0) if ahead else outlook.transition, direction_first=ahead)
        must_generate = [any(self.must_generate(unit, at) for unit in units) for at in range(len(self._hours))]
        # One step of the grid lower, or interpolation would penalize a level that just meets the floor.
        sales = Sales(self.sales_floor_mwh - np.diff(outlook.levels_mwh)[0], np.array(must_generate))
        return [
            after
            for _, after in solve_backward(
                outlook.physics, outlook.levels_mwh, outlook.prices, outlook.band_usd_per_mwh, draws, sales
            )
        ][::-1]

    @cached_property
    def sales_floor_mwh(self) -> Floats:
        """By hour, the lowest closing level from which the next hours' sales can all be delivered, or −∞."""
        reservoir, count = self._plant.reservoir, len(self._hours)
        drawn_mwh, gain_mwh = np.zeros(count), self.outlook.physics.resting_gain_mwh
        sold_mw = {unit.name: np.array([self.sold_mw(unit, at) for at in range(count)]) for unit in self._plant.units}
        may_pump = self._plant.pump_while_generating | ~np.any(list(sold_mw.values()), axis=0)
        for (name, direction), mode in self.outlook.modes.items():
            awards = [self.outlook.award(hour, mode.unit) for hour in self._hours]
            deployed = np.array([deployed_mw(award.held_mw, award.utilization_ratios) for award in awards])
            if direction is Direction.GENERATING:
                drawn_mwh += mode.water_mwh(sold_mw[name] + deployed) * (sold_mw[name] > 0)
            else:
                is_free = may_pump & (sold_mw[name] == 0) & [direction in free for free in self._free_directions[name]]
                room_mw = [room_for(award.held_mw).up_mw for award in awards]
                gain_mwh = gain_mwh + is_free * (mode.reliable_water_mwh - mode.water_mwh(room_mw))
        needed_mwh = np.full(count + 1, -np.inf)  # as each hour begins, for one more hour's sales with each pass
        for _ in range(SALES_COVER_HOURS):
            needed_mwh[:-1] = drawn_mwh + np.maximum(needed_mwh[1:] - gain_mwh, np.where(drawn_mwh > 0, 0, -np.inf))
        floor_mwh = reservoir.min_mwh + needed_mwh[1:].clip(max=reservoir.range_mwh)
        return np.where(needed_mwh[1:] > 0, floor_mwh, -np.inf)

    @cached_property
    def floor_mwh(self) -> Floats:
        """By hour, the lowest closing level from which every later floor and sold services can be met, or −∞."""
        return self._safe_level_mwh(Direction.PUMPING)

    @cached_property
    def ceiling_mwh(self) -> Floats:
        return -self._safe_level_mwh(Direction.GENERATING)

    def _safe_level_mwh(self, needed: Direction) -> Floats:
        """Work back from each required level. A ceiling is a floor on the level with its sign changed."""
        physics, reservoir = self.outlook.physics, self._plant.reservoir
        if needed is Direction.PUMPING:
            required_mwh = np.where(physics.required_min_mwh > reservoir.min_mwh, physics.required_min_mwh, -np.inf)
            bound_mwh, flow_mwh = reservoir.min_mwh, physics.resting_gain_mwh
        else:
            required_mwh, bound_mwh, flow_mwh = -physics.required_max_mwh, -reservoir.max_mwh, -physics.inflow_mwh
        helped_mwh, used_mwh = np.zeros((2, len(self._hours)))
        for (name, direction), mode in self.outlook.modes.items():
            directions = self._free_directions[name]
            if direction is needed:
                helped_mwh += mode.reliable_water_mwh * [direction in free for free in directions]
            for at in (at for at, free in enumerate(directions) if free == [direction]):
                room_mw = sum(room_for(self.outlook.award(self._hours[at], mode.unit).held_mw))
                # With all of it deployed, a turbine draws this much more and a pump lifts this much less.
                if direction is needed:
                    helped_mwh[at] -= float(mode.water_mwh(room_mw))
                else:
                    used_mwh[at] += float(mode.water_mwh(mode.limits.min_mw.max() + room_mw + 0.1))
        safe_mwh, gain_mwh = required_mwh.copy(), helped_mwh - used_mwh + flow_mwh
        for at in reversed(range(len(safe_mwh) - 1)):
            for_services_mwh = bound_mwh + used_mwh[at + 1] if used_mwh[at + 1] else -np.inf
            safe_mwh[at] = max(safe_mwh[at], safe_mwh[at + 1] - gain_mwh[at + 1], for_services_mwh)
        # A unit that must first finish a run or a rest begins late, so be that many hours ahead.
        for _ in range(max(unit.min_run_hours + unit.min_rest_hours for unit in self._plant.units)):
            safe_mwh[:-1] = np.maximum(safe_mwh[:-1], safe_mwh[1:])
        return np.where((safe_mwh > bound_mwh) | (used_mwh > 0), safe_mwh.clip(min=bound_mwh), -np.inf)

    @cached_property
    def _free_directions(self) -> dict[str, list[list[Direction | None]]]:
        """By unit and hour, the directions that outages and the day-ahead awards leave."""
        by_unit: dict[str, list[list[Direction | None]]] = {unit.name: [] for unit in self._plant.units}
        for at, hour in enumerate(self._hours):
            awards = {unit: self.outlook.award(hour, unit) for unit in self._plant.units}
            held = {unit: Direction.of(award.energy_mw) for unit, award in awards.items() if award.held_mw}
            held = {unit: direction for unit, direction in held.items() if direction in self._available(unit, at)}
            held |= {unit: Direction.GENERATING for unit in self._plant.units if self.must_generate(unit, at)}
            is_sold = any(self.sold_mw(unit, at) for unit in self._plant.units)
            for unit in self._plant.units:
                directions = self._available(unit, at)
                if held and not self._plant.pump_while_generating:
                    directions = [direction for direction in directions if direction in held.values()]
                if is_sold and unit.chooses_direction_ahead and not self._plant.pump_while_generating:
                    directions = [direction for direction in directions if direction is Direction.GENERATING]
                by_unit[unit.name].append([held[unit]] if unit in held else [None, *directions])
        return by_unit

    def _available(self, unit: Unit, at: int) -> list[Direction]:
        modes = (self.outlook.modes.get((unit.name, direction)) for direction in Direction)
        return [mode.direction for mode in modes if mode and mode.available_mw[at] >= mode.listed_limits.min_mw.max()]

    def _goes_on(self, unit: Unit, at: int, clock: UnitClock) -> bool:
        """Say whether the unit can keep all its later obligations from this state."""
        if at == len(self._hours):
            return True
        if (key := (unit.name, at, clock)) not in self._can_go_on:
            self._can_go_on[key] = any(
                clock.allows(unit, direction)
                and self._goes_on(unit, at + 1, self.clock_after(unit, at, clock, direction))
                for direction in self._free_directions[unit.name][at]
            )
        return self._can_go_on[key]
