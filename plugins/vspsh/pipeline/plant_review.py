"""What `vspsh check` says of a plant itself: what it understood, what is implausible, and what can't be met."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from vspsh.common.words import counted
from vspsh.market.calendar import DAY, day_of, days_between, hours_of
from vspsh.market.price_limits import describe_unstoppable_pumps
from vspsh.market.products import REGULATION_REQUIREMENT_MW, Service, promised_service, services_of
from vspsh.plant import Direction, Plant, Unit
from vspsh.plant.physics import ModePhysics, Physics
from vspsh.plant.reachability import first_unreachable

# What is outside these is possible, but more often a slip.
USUAL_ROUND_TRIP = 0.65, 0.88
USUAL_ONE_WAY = 0.75, 0.96
USUAL_STORAGE_HOURS = 2, 1000
USUAL_UNIT_MW = 1, 1000
USUAL_PUMP_TO_TURBINE = 0.4, 2.5
USUAL_HEAD_M = 10, 1400
MAX_USUAL_START_USD_PER_MW = 100
MAX_USUAL_VARIABLE_USD_PER_MWH = 25
MAX_USUAL_MARGIN = 0.2  # of the reservoir, at each end

FORESIGHT_DAYS = 366


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "note", "warn", "fault"]
    subject: str
    words: str


def review_plant(plant: Plant, day: date) -> Iterator[Finding]:
    """Describe the plant, its reservoir and each kind of unit, each followed by any doubts about it."""
    physics, alike = Physics(plant), defaultdict[Unit, list[str]](list)
    yield Finding("ok", "plant", _describe_plant(physics))
    yield Finding("ok", "reservoir", _describe_reservoir(physics))
    yield from (Finding("warn", "reservoir", doubt) for doubt in _reservoir_doubts(physics, day))
    yield from (Finding("note", "plant", words) for words in describe_unstoppable_pumps(plant))
    if (regulation := plant.market.regulation) and regulation.max_mw > REGULATION_REQUIREMENT_MW / 10:
        yield Finding(
            "warn",
            "plant",
            f"{regulation.max_mw:g} MW of regulation is over a tenth of the {REGULATION_REQUIREMENT_MW} MW that all of "
            "PJM buys in most hours. The bids take its price as given, and so overstate what it earns.",
        )
    for unit in plant.units:
        alike[unit.changed(name="", gateway_location=None, outages=())].append(unit.name)
    for unit, names in alike.items():
        modes = [physics.mode(unit, Direction.GENERATING), physics.mode(unit, Direction.PUMPING)][: 1 + unit.can_pump]
        named = ", ".join(names)
        yield Finding("ok", "unit", f"{named}: {_describe_unit(*modes)}")
        if service := promised_service(plant):
            bands = " and ".join(f"{_band_mw(plant, mode, service)} MW while {mode.direction}" for mode in modes)
            yield Finding("ok", "unit", f"{named}: can hold {service.name} of {bands}")
        yield from (Finding("note", "unit", f"{named}: {note}") for mode in modes for note in _approximations(mode))
        yield from (Finding("warn", "unit", f"{named}: {doubt}") for doubt in _unit_doubts(*modes))


def foresee_requirements(plant: Plant, day: date, level_mwh: float) -> Iterator[Finding]:
    """Name the first required level, or minimum release, that no running of the units can keep in the next year."""
    reservoir = plant.reservoir
    if not (reservoir.required_levels or reservoir.min_release_mwh_per_hour):
        return
    days = days_between(day, day + FORESIGHT_DAYS * DAY)
    physics = Physics(plant, [hour for later in days for hour in hours_of(later)])
    if miss := first_unreachable(physics, reservoir.min_mwh, reservoir.max_mwh):
        yield Finding("fault", "requirements", f"whatever the level is now, {miss}. Ease a requirement.")
    elif miss := first_unreachable(physics, level_mwh, level_mwh):
        advice = f"The bids for {day_of(miss.hour)} would come as near as they can, and be degraded."
        yield Finding("warn", "requirements", f"from {level_mwh:,.1f} MWh, {miss}. {advice}")
    else:
        yield Finding("ok", "requirements", "the units have the power to keep every required level for a year")


def _storage_hours(physics: Physics, direction: Direction) -> float:
    return physics.plant.reservoir.range_mwh / sum(mode.max_water_mwh for mode in physics.modes(direction))


def _span(values: object, form: str) -> str:
    low, high = (format(extreme(np.array(values)), form) for extreme in (np.min, np.max))
    return low if low == high else f"{low} to {high}"


def _describe_plant(physics: Physics) -> str:
    plant = physics.plant
    services = "".join(f" and {service.name} in {service.zone_of(plant)}" for service in services_of(plant))
    return (
        f"{plant.name} has {counted(len(plant.units), 'unit')}, "
        f"{physics.rating_mw(Direction.GENERATING):,g} MW and about "
        f"{_storage_hours(physics, Direction.GENERATING):,.1f} hours of storage, and offers "
        f"energy{services or ' only'} at node {plant.market.pnode_id}"
    )


def _describe_reservoir(physics: Physics) -> str:
    reservoir = physics.plant.reservoir
    levels_mwh = [reservoir.min_mwh or reservoir.max_mwh, reservoir.max_mwh]
    parts = [f"it holds {_span(levels_mwh, ',.0f' if reservoir.range_mwh >= 100 else ',.1f')} MWh"]
    if reservoir.max_head_m:
        parts.append(f"the head is {_span([reservoir.min_head_m, reservoir.max_head_m], ',.0f')} m")
    if physics.modes(Direction.PUMPING):
        pumps = f"{physics.rating_mw(Direction.PUMPING):,g} MW of pumps"
        parts.append(f"{pumps} fill it in {_storage_hours(physics, Direction.PUMPING):,.1f} hours")
    for name, flow in (("inflow", reservoir.inflow_mwh_per_hour), ("release", reservoir.min_release_mwh_per_hour)):
        if flow:
            parts.append(f"the {name} is {_span(flow, ',.1f')} MWh an hour")
    return "; ".join(parts + [str(level) for level in reservoir.required_levels[:3]])


def _describe_unit(turbine: ModePhysics, pump: ModePhysics | None = None) -> str:
    def power(mode: ModePhysics) -> str:
        return _span([mode.listed_limits.min_mw.min(), mode.listed_limits.rating_mw], ",g") + " MW"

    if not pump:
        return f"generates {power(turbine)} at an efficiency of {turbine.best_efficiency:.0%}, and has no pump"
    round_trip = turbine.best_efficiency * pump.best_efficiency
    at_best = " at best" * (turbine.has_efficiency_table or pump.has_efficiency_table)
    return (
        f"generates {power(turbine)} and pumps {power(pump)}. The round trip is {round_trip:.0%}{at_best}, so a cycle "
        f"pays when it sells at over {1 / round_trip:.2f} times the price of pumping, before starts and other costs"
    )


def _band_mw(plant: Plant, mode: ModePhysics, service: Service) -> str:
    """Describe the widest band, from the worst head to the best."""
    half_mw = (mode.limits.max_mw - mode.limits.min_mw).clip(min=0) / 2 * (not mode.limits.follows_head)
    return _span(half_mw.clip(max=service.max_offer_mw(plant, mode.unit)), ",.1f")


def _approximations(mode: ModePhysics) -> Iterator[str]:
    listed, used = mode.listed_limits, mode.limits
    if listed.follows_head:
        yield f"its {mode.direction} power follows the head. Bids use the expected head, and state their error's bound"
        return
    for key, lost_mw in (("min_mw", used.min_mw - listed.min_mw), ("max_mw", listed.max_mw - used.max_mw)):
        if lost_mw.max() > 1e-6:
            yield (
                f"{mode.direction}.{key} is not convex in the head, so bids keep to the largest convex envelope "
                f"inside it. That loses up to {lost_mw.max():.2g} MW, at a level of "
                f"{listed.level_mwh[lost_mw.argmax()]:,.0f} MWh"
            )


def _reservoir_doubts(physics: Physics, day: date) -> Iterator[str]:
    reservoir, hours = physics.plant.reservoir, _storage_hours(physics, Direction.GENERATING)
    if not USUAL_STORAGE_HOURS[0] <= hours <= USUAL_STORAGE_HOURS[1]:
        yield f"{hours:,.3g} hours of storage is unusual. Check that it is in MWh or acre-feet, as its keys say."
    if reservoir.max_head_m and not USUAL_HEAD_M[0] <= reservoir.max_head_m <= USUAL_HEAD_M[1]:
        yield f"a head of {reservoir.max_head_m:,.0f} m is unusual. Keys that end in _m are metres, and _ft feet."
    if reservoir.margin_mwh > MAX_USUAL_MARGIN * reservoir.range_mwh:
        yield f"the margin leaves bids only {reservoir.usable_mwh / reservoir.range_mwh:.0%} of the reservoir."
    drawn_mwh, inflow_mwh = reservoir.range_mwh / hours, np.array(reservoir.inflow_mwh_per_hour)
    if np.abs(inflow_mwh).max() > drawn_mwh or inflow_mwh.min() < -0.25 * drawn_mwh:
        yield f"the inflow is large beside the {drawn_mwh:,.0f} MWh an hour that the turbines draw. Is it by the hour?"
    if not physics.modes(Direction.PUMPING) and inflow_mwh.max() <= 0:
        yield "no unit pumps and nothing flows in, so it can only empty. Is [units.pumping] missing?"
    for level in reservoir.required_levels:
        if level.min_mwh <= reservoir.min_mwh and (level.max_mwh is None or level.max_mwh >= reservoir.max_mwh):
            yield f"{level}, which its own limits already ensure."
        elif level.day and level.day < day - FORESIGHT_DAYS // 2 * DAY:
            yield f"{level}, which is long past. Check the year."


def _unit_doubts(turbine: ModePhysics, pump: ModePhysics | None = None) -> Iterator[str]:
    modes, rating_mw = [turbine, pump] if pump else [turbine], turbine.listed_limits.rating_mw
    round_trip = turbine.best_efficiency * pump.best_efficiency if pump else None
    if round_trip and not USUAL_ROUND_TRIP[0] <= round_trip <= USUAL_ROUND_TRIP[1]:
        is_squared = round_trip < USUAL_ROUND_TRIP[0] and turbine.best_efficiency == turbine.unit.efficiency
        guess = f" If {turbine.best_efficiency:.3g} is the round trip, write it as round_trip_efficiency." * is_squared
        yield f"a round trip of {round_trip:.0%} is unusual: most plants have 70% to 85%.{guess}"
    elif odd := [mode for mode in modes if not USUAL_ONE_WAY[0] <= mode.best_efficiency <= USUAL_ONE_WAY[1]]:
        yield f"a {odd[0].direction} efficiency of {odd[0].best_efficiency:.0%} is unusual: most are near 90%."
    if not USUAL_UNIT_MW[0] <= rating_mw <= USUAL_UNIT_MW[1]:
        yield f"{rating_mw:,g} MW is unusual for one unit. Give MW, and use count for several units."
    if pump and not USUAL_PUMP_TO_TURBINE[0] <= pump.listed_limits.rating_mw / rating_mw <= USUAL_PUMP_TO_TURBINE[1]:
        yield f"it pumps {pump.listed_limits.rating_mw:,g} MW but generates {rating_mw:,g} MW. Check both."
    for mode in modes:
        yield from _mode_doubts(mode)


def _mode_doubts(mode: ModePhysics) -> Iterator[str]:
    limits, run_hours = mode.limits, max(1, mode.unit.min_run_hours)
    if mode.start_cost_usd > MAX_USUAL_START_USD_PER_MW * mode.listed_limits.rating_mw:
        yield f"${mode.start_cost_usd:,.0f} for one {mode.direction} start is unusually high."
    if mode.variable_cost_usd_per_mwh > MAX_USUAL_VARIABLE_USD_PER_MWH:
        yield f"a variable cost of ${mode.variable_cost_usd_per_mwh:,g} a MWh for {mode.direction} is unusually high."
    if run_hours * mode.min_water_mwh > mode.reservoir.usable_mwh:
        yield f"it can never start {mode.direction}: its shortest run moves more water than the reservoir holds."
    if not limits.follows_head and (np.ceil(10 * limits.min_mw - 1e-6) > 10 * limits.max_mw + 1e-6).any():
        yield (
            f"at some heads no tenth of a MW lies between its {mode.direction} limits, so it is not bid there. "
            "For a fixed speed, give min_mw and max_mw the same values."
        )
