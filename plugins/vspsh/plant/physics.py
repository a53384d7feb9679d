"""A plant's physics over some hours: the one description that the model, the water value and perfect foresight read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from vspsh.common.types import Floats
from vspsh.errors import PlantFileError
from vspsh.plant import Direction, Plant, Reservoir, Unit
from vspsh.plant.envelope import Limits, limits_by_level, listed_limits
from vspsh.plant.hulls import Line, lines_through


@dataclass(frozen=True)
class ModePhysics:
    """One unit in one direction. Power and water are positive in both."""

    reservoir: Reservoir
    unit: Unit
    direction: Direction
    hours: Sequence[datetime] = ()

    @property
    def sign(self) -> int:
        """The sign of its effect on the level."""
        return 1 if self.direction is Direction.PUMPING else -1

    @property
    def start_cost_usd(self) -> float:
        return self.unit.envelope(self.direction).start_cost_usd

    @property
    def variable_cost_usd_per_mwh(self) -> float:
        return self.unit.envelope(self.direction).variable_cost_usd_per_mwh

    @cached_property
    def listed_limits(self) -> Limits:
        return listed_limits(self.reservoir, self.unit.envelope(self.direction))

    @cached_property
    def limits(self) -> Limits:
        """The largest convex envelope inside the listed one, which is what bids may use."""
        return limits_by_level(self.reservoir, self.unit.envelope(self.direction))

    @cached_property
    def available_mw(self) -> Floats:
        """By hour, the power that outages leave, or ∞."""
        return np.array([self.unit.available_mw(self.direction, hour) for hour in self.hours])

    @property
    def has_efficiency_table(self) -> bool:
        return bool(self.unit.envelope(self.direction).efficiency_at_mw)

    @cached_property
    def corners_mw(self) -> Floats:
        """The powers, from the least to the most that the unit runs at, between which the water is linear."""
        low_mw, high_mw = self.listed_limits.min_mw.min(), self.listed_limits.rating_mw
        listed_mw = self.unit.envelope(self.direction).efficiency_at_mw
        return np.unique([low_mw, *(mw for mw in listed_mw if low_mw < mw < high_mw), high_mw])

    def water_mwh(self, mw: ArrayLike) -> Floats:
        """Return the water that an hour at that power draws or lifts."""
        if not self.has_efficiency_table:
            return np.multiply(mw, self.unit.efficiencies(self.direction)[0] ** self.sign)
        factors = np.power(self.unit.efficiencies(self.direction), float(self.sign))
        at_mw = np.array(self.unit.envelope(self.direction).efficiency_at_mw)
        inside_mw = np.clip(mw, at_mw[0], at_mw[-1])
        water_mwh: Floats = np.multiply(mw, np.interp(inside_mw, at_mw, at_mw * factors) / inside_mw)
        return water_mwh

    def gain_lines(self, hull: Callable[[Floats, Floats], Floats]) -> list[Line]:
        """Return a hull of what an hour adds to the level, as lines in the power. One efficiency makes one line."""
        mw = self.corners_mw if self.has_efficiency_table else np.ones(1)
        gain_mwh = self.sign * self.water_mwh(mw)
        return lines_through(mw, hull(mw, gain_mwh)) if len(mw) > 1 else [Line(0.0, float(gain_mwh[0] / mw[0]))]

    @property
    def min_water_mwh(self) -> float:
        """The least water that an hour of running moves."""
        return float(self.water_mwh(self.listed_limits.min_stable_mw))

    @property
    def reliable_water_mwh(self) -> Floats:
        """By hour, the water that the unit can move at any head."""
        mw = np.minimum(np.floor(self.limits.max_mw.min()), self.available_mw)
        return self.water_mwh(mw * (self.available_mw >= self.limits.min_mw.max()))

    @cached_property
    def max_water_mwh(self) -> float:
        return float(self.water_mwh(self.listed_limits.rating_mw))

    @property
    def best_efficiency(self) -> float:
        """The one-way efficiency at the best power that the unit can run at."""
        if not self.has_efficiency_table:
            return self.unit.efficiencies(self.direction)[0]
        mw = self.corners_mw.clip(min=self.listed_limits.min_stable_mw)
        return float(((self.water_mwh(mw) / mw) ** self.sign).max())


@dataclass(frozen=True)
class Physics:
    plant: Plant
    hours: Sequence[datetime] = ()

    def mode(self, unit: Unit, direction: Direction) -> ModePhysics:
        if (key := (id(unit), direction)) not in self._modes:  # a mode keeps its unit, so the id stays that unit's
            self._modes[key] = ModePhysics(self.plant.reservoir, unit, direction, self.hours)
        return self._modes[key]

    @cached_property
    def _modes(self) -> dict[tuple[int, Direction], ModePhysics]:
        return {}

    def modes(self, direction: Direction) -> list[ModePhysics]:
        """Return that direction of each unit that has it."""
        units = (unit for unit in self.plant.units if unit.can_pump or direction is Direction.GENERATING)
        return [self.mode(unit, direction) for unit in units]

    def fleet_factor(self, mode: ModePhysics, at: int) -> float:
        """Return how many times this unit's water all the units move that can run its way in that hour."""
        alike = (other for other in self.modes(mode.direction) if other.available_mw[at])
        return max(1.0, sum(other.max_water_mwh for other in alike) / mode.max_water_mwh)

    def rating_mw(self, direction: Direction) -> float:
        return sum(mode.listed_limits.rating_mw for mode in self.modes(direction))

    def efficiency(self, direction: Direction) -> float:
        """Return the mean of the units' best one-way efficiencies."""
        return float(np.mean([mode.best_efficiency for mode in self.modes(direction)]))

    @cached_property
    def inflow_mwh(self) -> Floats:
        return self._by_hour(self.plant.reservoir.inflow_mwh)

    @cached_property
    def release_mwh(self) -> Floats:
        return self._by_hour(self.plant.reservoir.release_mwh)

    @property
    def resting_gain_mwh(self) -> Floats:
        """By hour, what the level gains while no unit runs."""
        return self.inflow_mwh - self.release_mwh

    @cached_property
    def required_min_mwh(self) -> Floats:
        return self._by_hour(self.plant.reservoir.required_min_mwh)

    @cached_property
    def required_max_mwh(self) -> Floats:
        return self._by_hour(self.plant.reservoir.required_max_mwh)

    def _by_hour(self, in_hour: Callable[[datetime], float]) -> Floats:
        return np.array([in_hour(hour) for hour in self.hours], dtype=np.float64)


def require_an_hour_of_storage(plant: Plant) -> None:
    """Refuse a plant that could only ever rest, as when its storage is written in GWh."""
    needed_mwh = min(mode.min_water_mwh for mode in Physics(plant).modes(Direction.GENERATING))
    if needed_mwh > plant.reservoir.usable_mwh:
        raise PlantFileError(
            f"{plant.name} can't be bid, because no unit can run for an hour: that draws at least {needed_mwh:,.1f} "
            f"MWh, and the reservoir holds {plant.reservoir.usable_mwh:,g}. Give the storage in MWh, and power in MW."
        )
