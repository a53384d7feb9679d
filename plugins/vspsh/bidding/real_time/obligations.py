"""What the units must do whatever the price: keep outages, run times and required levels, and hold sold reserve."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from vspsh.bidding.real_time.outlook import RealTimeOutlook
from vspsh.common.types import Floats
from vspsh.market.calendar import clock_hour
from vspsh.plant import Direction, Unit

Choice = Direction | None  # None is rest


class UnitClock(NamedTuple):
    """What a unit's run times and its limit on starts depend on, as an hour begins."""

    direction: Choice
    remaining_hours: int
    starts_today: int

    def allows(self, unit: Unit, choice: Choice) -> bool:
        if choice is self.direction:
            return True
        can_start = self.starts_today < (unit.max_starts_per_day or np.inf) and not (
            self.direction and unit.min_rest_hours
        )
        return not self.remaining_hours and (choice is None or can_start)

    def after(self, unit: Unit, choice: Choice, *, ends_day: bool) -> "UnitClock":
        if choice is self.direction:
            return UnitClock(choice, max(0, self.remaining_hours - 1), self.starts_today * (not ends_day))
        starts = (self.starts_today + bool(choice)) * (not ends_day)
        return UnitClock(choice, unit.remaining_hours_after_switch(bool(choice)), starts)


class Obligations:
    def __init__(self, outlook: RealTimeOutlook) -> None:
        self.outlook, self._plant, self._hours = outlook, outlook.plant, outlook.physics.hours
        self._can_go_on: dict[tuple[str, int, UnitClock], bool] = {}

    def choices(self, unit: Unit, at: int, clock: UnitClock) -> list[Choice]:
        """Return what the unit may do in an hour. Where not all can be kept, sold reserve gives way to run times."""
        free = self._free_choices[unit.name][at]
        if not unit.has_run_limits:
            return free
        legal = [choice for choice in (None, *self._available(unit, at)) if clock.allows(unit, choice)]
        lasting = [
            choice
            for choice in legal
            if choice in free and self._goes_on(unit, at + 1, self.tick(unit, at, clock, choice))
        ]
        return lasting or [choice for choice in legal if choice in free] or legal or [None]

    def tick(self, unit: Unit, at: int, clock: UnitClock, choice: Choice) -> UnitClock:
        return clock.after(unit, choice, ends_day=clock_hour(self._hours[at]) == 23)

    @cached_property
    def floor_mwh(self) -> Floats:
        """By hour, the lowest closing level from which every later floor and sold reserve can be met, or −∞."""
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
            choices = self._free_choices[name]
            if direction is needed:
                helped_mwh += mode.reliable_water_mwh * [direction in free for free in choices]
            for at in (at for at, free in enumerate(choices) if free == [direction]):
                reserve_mw = self.outlook.award(self._hours[at], mode.unit).reserve_mw
                # With all of it deployed, a turbine draws this much more and a pump lifts this much less.
                used_mwh[at] += (direction is not needed) * float(
                    mode.water_mwh(mode.limits.min_mw.max() + reserve_mw + 0.1)
                )
                helped_mwh[at] -= (direction is needed) * float(mode.water_mwh(reserve_mw))
        safe_mwh, gain_mwh = required_mwh.copy(), helped_mwh - used_mwh + flow_mwh
        for at in reversed(range(len(safe_mwh) - 1)):
            for_reserve_mwh = bound_mwh + used_mwh[at + 1] if used_mwh[at + 1] else -np.inf
            safe_mwh[at] = max(safe_mwh[at], safe_mwh[at + 1] - gain_mwh[at + 1], for_reserve_mwh)
        # A unit that must first finish a run or a rest begins late, so be that many hours ahead.
        for _ in range(max(unit.min_run_hours + unit.min_rest_hours for unit in self._plant.units)):
            safe_mwh[:-1] = np.maximum(safe_mwh[:-1], safe_mwh[1:])
        return np.where((safe_mwh > bound_mwh) | (used_mwh > 0), safe_mwh.clip(min=bound_mwh), -np.inf)

    @cached_property
    def _free_choices(self) -> dict[str, list[list[Choice]]]:
        """By unit and hour, the choices that outages and sold reserve leave."""
        by_unit: dict[str, list[list[Choice]]] = {unit.name: [] for unit in self._plant.units}
        for at, hour in enumerate(self._hours):
            awards = {unit: self.outlook.award(hour, unit) for unit in self._plant.units}
            held = {unit: Direction.of(award.energy_mw) for unit, award in awards.items() if award.reserve_mw}
            held = {unit: way for unit, way in held.items() if way in self._available(unit, at)}
            for unit in self._plant.units:
                ways = self._available(unit, at)
                if held and not self._plant.pump_while_generating:
                    ways = [way for way in ways if way in held.values()]
                by_unit[unit.name].append([held[unit]] if unit in held else [None, *ways])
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
                clock.allows(unit, choice) and self._goes_on(unit, at + 1, self.tick(unit, at, clock, choice))
                for choice in self._free_choices[unit.name][at]
            )
        return self._can_go_on[key]
