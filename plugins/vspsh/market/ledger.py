"""The ledger's one rule: fold awards, outages and measurements into the plant's state, an hour at a time."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import product

from vspsh.market.calendar import HOUR, clock_hour
from vspsh.market.clearing import Awards
from vspsh.market.dispatch import Delivery, dispatch_hour
from vspsh.market.limits import gain_mwh, net_inflow_mwh, within_reservoir_mwh
from vspsh.market.state import KnownState, Measurement, PlantState
from vspsh.plant import Plant


@dataclass(frozen=True)
class Dispatch:
    """What the plant did over some consecutive hours."""

    initial: PlantState
    final: PlantState
    deliveries: tuple[Delivery, ...]  # by hour, and then by unit in the plant file's order
    level_mwh: tuple[float, ...]  # at the beginning, and at the end of each hour
    states: tuple[PlantState, ...]  # as each hour begins, by any measurement during it

    @property
    def undelivered_mwh(self) -> float:
        return sum(delivery.undelivered_mwh for delivery in self.deliveries)

    @property
    def short_mwh(self) -> float:
        """The undelivered energy, less the head drift, which no bid can avoid."""
        return self.undelivered_mwh - sum(delivery.head_drift_mwh for delivery in self.deliveries)

    @property
    def awarded_mwh(self) -> float:
        """The energy awarded, counting pumping and generating both as positive."""
        return sum(abs(delivery.awarded_mw) for delivery in self.deliveries)

    @property
    def starts(self) -> int:
        return sum(delivery.started for delivery in self.deliveries)


def fold(
    plant: Plant, hours: Sequence[datetime], awards: Awards, state: PlantState, measurements: Iterable[Measurement] = ()
) -> Dispatch:
    """Carry `state` through the hours. The outages are the plant's, and a unit with no award rests.

    Each hour's last measurement replaces the level. One at the very start also replaces the initial one.
    """
    in_order = sorted(measurements, key=lambda measurement: measurement.at)
    by_hour = {measurement.at.replace(minute=0, second=0, microsecond=0): measurement for measurement in in_order}
    at_start = [measurement.level_mwh for measurement in in_order if measurement.at == hours[0]]
    initial = state = replace(state, level_mwh=at_start[-1]) if at_start else state
    deliveries, level_mwh, states = list[Delivery](), [initial.level_mwh], []
    for hour in hours:
        if measurement := by_hour.get(hour):
            state = _state_behind(measurement, plant, hour, awards, state)
        states.append(state)
        delivered, state = dispatch_hour(plant, hour, awards, state)
        deliveries += delivered
        level_mwh.append(state.level_mwh)
    return Dispatch(initial, state, tuple(deliveries), tuple(level_mwh), tuple(states))


def known_state(
    plant: Plant, hours: Sequence[datetime], dispatch: Dispatch, earlier_starts: Mapping[str, int], *, at: datetime
) -> KnownState:
    """Return the state as the hour `at` begins. `hours` are the dispatch's, and lie in one day."""
    past, starts = [hour for hour in hours if hour < at], Counter(earlier_starts)
    deliveries = zip(product(past, plant.units), dispatch.deliveries, strict=False)
    starts.update(unit.name for (_, unit), delivery in deliveries if delivery.started)
    return KnownState(at, (*dispatch.states, dispatch.final)[len(past)], starts if clock_hour(at) else {})


def _state_behind(measured: Measurement, plant: Plant, hour: datetime, awards: Awards, state: PlantState) -> PlantState:
    """Trace a reading back to the start of its hour, at the power at which the units run."""
    reservoir = plant.reservoir
    deliveries, _ = dispatch_hour(plant, hour, awards, replace(state, level_mwh=measured.level_mwh))
    gains_mwh = [gain_mwh(unit, delivery.power_mw) for unit, delivery in zip(plant.units, deliveries, strict=True)]
    inflow_mwh = net_inflow_mwh(reservoir, hour, -sum(mwh for mwh in gains_mwh if mwh < 0))
    level_mwh = measured.level_mwh - (sum(gains_mwh) + inflow_mwh) * ((measured.at - hour) / HOUR)
    return replace(state, level_mwh=within_reservoir_mwh(reservoir, level_mwh, measured.level_mwh))
