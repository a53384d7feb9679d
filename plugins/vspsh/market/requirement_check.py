"""The check of run times, rest times, starts and required levels. It shares no code with the model builder."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from vspsh.market.calendar import HOUR, hour_ending
from vspsh.market.level_bounds import level_bounds
from vspsh.market.offer_check import place
from vspsh.market.offers import Offer
from vspsh.market.price_limits import guaranteed_offers
from vspsh.market.state import PlantState
from vspsh.plant import Direction, Plant, Unit

TOLERANCE_MWH = 0.001


class Timing(NamedTuple):
    """The checks' own record of a unit's run or rest."""

    direction: Direction | None
    remaining_hours: int
    is_yesterdays: bool = False  # to cut yesterday's run short is only a shortfall

    def after(self, unit: Unit, direction: Direction | None) -> "Timing":
        if direction is self.direction:
            return self._replace(remaining_hours=max(0, self.remaining_hours - 1))
        return Timing(direction, max(0, (unit.min_run_hours if direction else unit.min_rest_hours) - 1))

    def fault_of(self, unit: Unit, direction: Direction | None) -> str | None:
        """Name the run or rest time that an hour in this direction breaks."""
        if direction is self.direction:
            return None
        if self.direction and self.remaining_hours and not self.is_yesterdays:
            return f"can stop before its min_run_hours of {unit.min_run_hours}"
        if direction and (unit.min_rest_hours if self.direction else self.remaining_hours):
            return f"can start before its min_rest_hours of {unit.min_rest_hours}"
        return None


def find_timing_faults(
    plant: Plant, hours: Sequence[datetime], offers: Sequence[Offer], initial: PlantState
) -> Iterator[str]:
    """Follow every state that any prices can put each unit in."""
    by_key = guaranteed_offers(plant, offers)
    for unit in plant.units:
        states = {Timing(initial.commitment.get(unit.name), initial.remaining_hours.get(unit.name, 0), True)}
        for hour in hours:
            moves = [(state, direction) for state in states for direction in _directions(by_key[hour, unit.name])]
            faults = {fault for state, direction in moves if (fault := state.fault_of(unit, direction))}
            yield from (f"{place(hour, unit.name)}: {fault}" for fault in sorted(faults))
            states = {state.after(unit, direction) for state, direction in moves}
        if any(
            direction and not carried and _meets_outage(unit, direction, hours[-1], remaining)
            for direction, remaining, carried in states
        ):
            yield f"{place(hours[-1], unit.name)}: an outage can cut short its min_run_hours of {unit.min_run_hours}"
        starts = _most_starts([by_key[hour, unit.name] for hour in hours], initial.commitment.get(unit.name))
        if unit.max_starts_per_day and starts > unit.max_starts_per_day:
            yield f"{unit.name} can start {starts} times, but its max_starts_per_day is {unit.max_starts_per_day}"


def find_shortfalls(
    plant: Plant, hours: Sequence[datetime], offers: Sequence[Offer], initial: PlantState
) -> Iterator[str]:
    """Yield each required level or unfinished run that some prices would miss, and by how much."""
    by_key = guaranteed_offers(plant, offers)
    for name, direction in initial.commitment.items():
        left = initial.remaining_hours.get(name, 0)
        if stops := [at for at, hour in enumerate(hours[:left]) if _directions(by_key[hour, name]) != {direction}]:
            short = left - stops[0]
            yield f"{name} must keep {direction} for {left} h more by min_run_hours, and falls {short} h short"
    for hour, bounds in zip(hours, level_bounds(plant, hours, offers, initial.level_mwh), strict=True):
        required_mwh = plant.reservoir.required_min_mwh(hour)
        if (short_mwh := required_mwh - bounds.closing_lowest_mwh) > TOLERANCE_MWH:
            yield (
                f"the required level of {required_mwh:,g} MWh at the end of hour {hour_ending(hour)} can't be met: "
                f"the level can be {bounds.closing_lowest_mwh:,.1f} MWh, which is {short_mwh:,.1f} short"
            )
        ceiling_mwh = plant.reservoir.required_max_mwh(hour)
        if (over_mwh := bounds.closing_highest_mwh - ceiling_mwh) > TOLERANCE_MWH:
            yield (
                f"the ceiling of {ceiling_mwh:,g} MWh at the end of hour {hour_ending(hour)} can't be kept: "
                f"the level can be {bounds.closing_highest_mwh:,.1f} MWh, which is {over_mwh:,.1f} over"
            )


def _most_starts(offers: Sequence[Offer], initial: Direction | None) -> int:
    """Return the most starts that any prices can make of one unit's offers."""
    starts = {initial: 0}
    for offer in offers:
        starts = {
            direction: max(count + (direction not in (None, before)) for before, count in starts.items())
            for direction in _directions(offer)
        }
    return max(starts.values())


def _directions(offer: Offer) -> set[Direction | None]:
    return {Direction.of(step.mw) for step in offer.energy}


def _meets_outage(unit: Unit, direction: Direction, last_hour: datetime, remaining_hours: int) -> bool:
    left_mw = (unit.available_mw(direction, last_hour + ahead * HOUR) for ahead in range(1, remaining_hours + 1))
    return any(mw < max(0.1, min(unit.envelope(direction).min_mw)) for mw in left_mw)
