"""Dispatch: what the units deliver of their awards in one hour. It knows no price."""

from datetime import datetime
from typing import Any, NamedTuple

from vspsh.market.clearing import Award, Awards
from vspsh.market.limits import (
    SHORTEST_RUN_HOURS,
    after_inflow_mwh,
    efficiency,
    gain_mwh,
    head_m,
    is_set_by_head,
    limits_mw,
    within_reservoir_mwh,
)
from vspsh.market.products import NO_SERVICES, SERVICES, ByService, Room, deployed_mw, fitting_mw, promised_part
from vspsh.market.state import PlantState
from vspsh.plant import Direction, Plant, Reservoir, Unit

TOLERANCE_MW = 1e-6


class Delivery(NamedTuple):
    """What one unit did in one hour. Power is negative when pumping. The default is rest."""

    awarded_mw: float = 0.0  # what it should follow
    day_ahead_mw: float = 0.0
    sold_mw: ByService = NO_SERVICES  # the services that it was awarded
    held_mw: ByService = NO_SERVICES  # the part of them that it had room for
    power_mw: float = 0.0  # for as long as the reservoir lets it run
    delivered_mw: float = 0.0  # the mean over the hour
    undelivered_mwh: float = 0.0
    started: bool = False
    gain_mwh: float = 0.0  # what it added to the level
    head_drift_mwh: float = 0.0  # the part of the undelivered energy that comes of the head setting the power
    scores: ByService = NO_SERVICES  # the performance that PJM measured


_REST = Delivery()


def dispatch_hour(plant: Plant, hour: datetime, awards: Awards, state: PlantState) -> tuple[list[Delivery], PlantState]:
    """Return each unit's delivery, in the plant file's order, and the state at the end of the hour."""
    reservoir, level_mwh = plant.reservoir, state.level_mwh
    deliveries, commitment, remaining_hours = [], {}, {}
    for unit in plant.units:
        award, clock, delivery = awards.get((hour, unit.name)), state.clock(unit.name), _REST
        if award and award.energy_mw:
            parts = unit.availability(Direction.of(award.energy_mw) or "", hour)
            delivery = _mean([(share, _deliver(reservoir, unit, award, mw, state, level_mwh)) for share, mw in parts])
        if award and award.day_ahead_mw is not None:
            delivery = delivery._replace(day_ahead_mw=award.day_ahead_mw)
        if award and award.metered_mw is not None:
            delivery = _as_metered(delivery, unit, hour, award.metered_mw, award.utilization_ratios, clock.direction)
        if award and award.held_mw:
            delivery = delivery._replace(sold_mw=award.held_mw, held_mw=_kept_mw(delivery), scores=award.scores)
        deliveries.append(delivery)
        if direction := Direction.of(-delivery.gain_mwh):
            commitment[unit.name] = direction
            level_mwh = within_reservoir_mwh(reservoir, level_mwh + delivery.gain_mwh, level_mwh)
        if remaining := clock.after(unit, direction).remaining_hours:
            remaining_hours[unit.name] = remaining
    drawn_mwh = -sum(delivery.gain_mwh for delivery in deliveries if delivery.gain_mwh < 0)
    return deliveries, PlantState(after_inflow_mwh(reservoir, hour, level_mwh, drawn_mwh), commitment, remaining_hours)


def _deliver(
    reservoir: Reservoir, unit: Unit, award: Award, available_mw: float, initial: PlantState, level_mwh: float
) -> Delivery:
    """Run one unit. `initial` is the state as the hour begins, and `level_mwh` the level after the earlier units."""
    direction, sign = (Direction.GENERATING, 1) if award.energy_mw > 0 else (Direction.PUMPING, -1)
    envelope = unit.envelope(direction)
    min_mw, max_mw = limits_mw(envelope, head_m(reservoir, initial.level_mwh))
    max_mw = min(max_mw, available_mw)

    can_run = max_mw >= max(min_mw - TOLERANCE_MW, TOLERANCE_MW)
    held_mw, target_mw = NO_SERVICES, award.energy_mw
    if can_run and award.held_mw:
        low_mw, high_mw = (min_mw, max_mw) if sign > 0 else (-max_mw, -min_mw)
        up_mw, down_mw = min(award.room.up_mw, high_mw - target_mw), min(award.room.down_mw, target_mw - low_mw)
        held_mw = fitting_mw(award.held_mw, Room(up_mw, down_mw))
        target_mw += deployed_mw(held_mw, award.utilization_ratios)

    power_mw = min(max(abs(target_mw), min_mw), max_mw) if can_run else 0.0
    one_way = efficiency(unit, sign * max(power_mw, TOLERANCE_MW))
    room_mwh = (level_mwh - reservoir.min_mwh) * one_way if sign > 0 else (reservoir.max_mwh - level_mwh) / one_way
    fits = room_mwh >= max(SHORTEST_RUN_HOURS * min_mw, TOLERANCE_MW)
    delivered_mw = sign * min(power_mw, room_mwh) if can_run and fits else 0.0
    return Delivery(
        awarded_mw=award.energy_mw,
        day_ahead_mw=award.energy_mw,
        held_mw=held_mw,
        power_mw=sign * power_mw,
        delivered_mw=delivered_mw,
        undelivered_mwh=abs(delivered_mw - target_mw),
        started=delivered_mw != 0 and initial.commitment.get(unit.name) is not direction,
        gain_mwh=-delivered_mw / one_way if sign > 0 else -delivered_mw * one_way,
        head_drift_mwh=abs(power_mw - abs(target_mw)) if can_run and is_set_by_head(envelope, target_mw) else 0.0,
    )


def _kept_mw(delivery: Delivery) -> ByService:
    """A promise is kept only if the unit delivers its whole hour."""
    return {
        name: mw
        for name, mw in delivery.held_mw.items()
        if not SERVICES[name].is_promised or delivery.undelivered_mwh <= TOLERANCE_MW
    }


def _mean(parts: list[tuple[float, Delivery]]) -> Delivery:
    """Weigh the parts of an hour by their shares."""
    if len(parts) == 1:
        return parts[0][1]
    figures = "power_mw", "delivered_mw", "undelivered_mwh", "gain_mwh", "head_drift_mwh"
    means: dict[str, Any] = {name: sum(share * getattr(part, name) for share, part in parts) for name in figures}
    held_mw = {name: sum(share * part.held_mw.get(name, 0.0) for share, part in parts) for name in SERVICES}
    return parts[0][1]._replace(
        **means,
        held_mw={name: mw for name, mw in held_mw.items() if mw},
        started=any(part.started for _, part in parts),
    )


def _as_metered(
    inferred: Delivery, unit: Unit, hour: datetime, mw: float, ratios: ByService, before: Direction | None
) -> Delivery:
    """Put the meter in the place of the inferred delivery. A trickle, such as station service, moves no water."""
    direction = Direction.of(mw)
    # An outage that begins or ends in the hour may have left only a few minutes of running.
    share = sum(share for share, left_mw in unit.availability(direction or "", hour) if left_mw) or 1.0
    trickle_mw = share * SHORTEST_RUN_HOURS * min(unit.envelope(direction or "").min_mw)
    if abs(mw) < trickle_mw or (mw < 0 and not unit.can_pump):
        direction = None
    missed_mw = abs(mw - inferred.awarded_mw - deployed_mw(inferred.held_mw, ratios))
    band_mw = sum(promised_part(inferred.held_mw).values())  # a unit that follows the signal misses nothing
    return inferred._replace(
        held_mw=inferred.held_mw if direction else NO_SERVICES,
        power_mw=mw if direction else 0.0,
        delivered_mw=mw,
        undelivered_mwh=0.0 if missed_mw <= band_mw else missed_mw,
        started=direction not in (None, before),
        gain_mwh=gain_mwh(unit, mw) if direction else 0.0,
        head_drift_mwh=0.0,
    )
