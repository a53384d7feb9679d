"""A plant in MW, MWh and metres, whatever its file was written in. These records hold data, and a run stores them."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from enum import StrEnum
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from vspsh.market.calendar import HOUR
from vspsh.plant.config_types import Amount, ConfigModel, Integer, Number, Share
from vspsh.plant.hourly_limits import ByMonth, InflowForecast, Outage, RequiredLevel, in_hour
from vspsh.plant.options import SolverName, SolverOptions, StrategyName, StrategyOptions
from vspsh.plant.water_units import WaterUnits

ReserveZone = Literal["RTO", "MAD"]

BRIM_MWH = 0.5
GAUGE_TOLERANCE = 0.05  # the share of the reservoir's range by which a level may lie outside it

EPSILON = 1e-9


class Direction(StrEnum):
    PUMPING = "pumping"
    GENERATING = "generating"

    @staticmethod
    def of(mw: float) -> "Direction | None":
        return Direction.GENERATING if mw > 0 else Direction.PUMPING if mw < 0 else None


class Regulation(ConfigModel):
    max_mw: Annotated[Number, Field(ge=0.1, le=10_000)]  # of the whole plant, each way from its set point
    performance_score: Annotated[Share, Field(gt=0)]
    wear_usd_per_mwh: Amount = 0.0  # for each MW that is held for an hour
    mean_signal: Share = 0.05  # the bids keep water and room for this mean, as a share of the band, either way


class Market(ConfigModel):
    pnode_id: Annotated[Integer, Field(gt=0)]
    reserve_zone: ReserveZone | None = None
    regulation: Regulation | None = None


class Reservoir(ConfigModel):
    """Levels are stored energy before generating losses. Head is linear in the level, and 0 if it is not known."""

    min_mwh: Amount
    max_mwh: Amount
    initial_mwh: Amount
    min_head_m: Amount = 0.0
    max_head_m: Amount = 0.0
    inflow_mwh_per_hour: ByMonth = 0.0  # negative is a loss
    inflow_forecasts: tuple[InflowForecast, ...] = ()  # recorded ones, oldest first
    min_release_mwh_per_hour: ByMonth = 0.0  # what the turbines don't draw of it bypasses them
    margin_mwh: Amount = 0.0  # that bids keep from each end
    required_levels: tuple[RequiredLevel, ...] = ()
    pond: WaterUnits = WaterUnits()

    @property
    def range_mwh(self) -> float:
        return self.max_mwh - self.min_mwh

    @property
    def usable_mwh(self) -> float:
        """The range that bids may use."""
        return self.range_mwh - 2 * self.margin_mwh

    @property
    def range_words(self) -> str:
        return f"{self.min_mwh:g} to {self.max_mwh:g} MWh"

    def outside_mwh(self, level_mwh: float) -> float:
        """Return how far the level is beyond the nearer limit, or 0."""
        return max(0.0, self.min_mwh - level_mwh, level_mwh - self.max_mwh)

    def is_plausible(self, level_mwh: float) -> bool:
        """Say whether a gauge could show this level. It may read a little outside the limits."""
        tolerance_mwh = GAUGE_TOLERANCE * self.range_mwh
        return self.min_mwh - tolerance_mwh <= level_mwh <= self.max_mwh + tolerance_mwh

    def inflow_mwh(self, hour: datetime) -> float:
        """Return the hour's inflow: the newest forecast for it, or else the month's."""
        for forecast in reversed(self.inflow_forecasts):
            if forecast.touches(hour):
                return forecast.mwh_per_hour
        return in_hour(self.inflow_mwh_per_hour, hour)

    def release_mwh(self, hour: datetime) -> float:
        return in_hour(self.min_release_mwh_per_hour, hour)

    def full_mwh(self, hour: datetime) -> float:
        """Return the most that the hour can be required to end with. Bids in tenths can't reach the brim exactly."""
        return self.max_mwh - self.margin_mwh + min(0.0, self.inflow_mwh(hour) - self.release_mwh(hour)) - BRIM_MWH

    def empty_mwh(self, hour: datetime) -> float:
        """Return the least that the hour can be required to end with."""
        return self.min_mwh + self.margin_mwh + max(0.0, self.inflow_mwh(hour)) + BRIM_MWH

    def required_min_mwh(self, hour: datetime) -> float:
        """Return the least level at the hour's end, or 0. It keeps the water for the next hour's release."""
        levels_mwh = [level.min_mwh for level in self.required_levels if level.holds_after(hour)]
        release_mwh = self.release_mwh(hour + HOUR)
        if release_mwh and (stored_mwh := release_mwh - self.inflow_mwh(hour + HOUR)) > 0:
            levels_mwh.append(self.min_mwh + stored_mwh)
        return min(max(levels_mwh), self.full_mwh(hour)) if levels_mwh else 0.0

    def required_max_mwh(self, hour: datetime) -> float:
        """Return the ceiling on the level at the hour's end, or ∞."""
        levels_mwh = [
            level.max_mwh for level in self.required_levels if level.max_mwh is not None and level.holds_after(hour)
        ]
        return max(min(levels_mwh), self.empty_mwh(hour)) if levels_mwh else math.inf


class Envelope(ConfigModel):
    """One direction of a unit. Its limits are positive MW: linear between the listed heads, and level beyond them."""

    head_m: tuple[Amount, ...]
    min_mw: tuple[Amount, ...]
    max_mw: tuple[Amount, ...]
    start_cost_usd: Amount = 0.0
    variable_cost_usd_per_mwh: Amount = 0.0
    efficiency: tuple[Number, ...] = ()  # one value, or one for each of `efficiency_at_mw`; empty, the unit's
    efficiency_at_mw: tuple[Amount, ...] = ()

    @property
    def follows_head(self) -> bool:
        """Whether the head alone sets the power, so that no single offer in tenths of a MW is exact."""
        if self.max_mw[0] - self.min_mw[0] > 0.1:  # the usual case, which a year's dispatch asks a million times
            return False
        is_fixed = all(high - low < 0.1 - EPSILON for low, high in zip(self.min_mw, self.max_mw, strict=True))
        return is_fixed and math.ceil(10 * max(self.min_mw) - EPSILON) > 10 * min(self.max_mw) + EPSILON


NO_PUMP = Envelope(head_m=(0,), min_mw=(0,), max_mw=(0,), efficiency=(1,))


class Unit(ConfigModel):
    name: str
    efficiency: Number | None = None  # one way, for each direction that has none of its own
    continuous_mode: bool = False
    gateway_location: str | None = None  # its id in Markets Gateway
    generating: Envelope
    pumping: Envelope = NO_PUMP
    min_run_hours: Integer = 0
    min_rest_hours: Integer = 0  # also between the two directions
    max_starts_per_day: Integer | None = None  # in both directions together
    ramp_mw_per_minute: Number | None = None
    max_regulation_mw: Amount | None = None
    outages: tuple[Outage, ...] = ()

    @property
    def can_pump(self) -> bool:
        return any(self.pumping.max_mw)

    @property
    def follows_head(self) -> bool:
        return self.generating.follows_head or self.pumping.follows_head

    @property
    def rating_mw(self) -> float:
        """Its largest power in either direction."""
        return max(*self.generating.max_mw, *self.pumping.max_mw)

    @property
    def has_run_limits(self) -> bool:
        return bool(self.min_run_hours > 1 or self.min_rest_hours or self.max_starts_per_day)

    @property
    def chooses_direction_ahead(self) -> bool:
        """Whether its direction in real time must not depend on the hour's price."""
        return self.has_run_limits or not self.continuous_mode

    def envelope(self, direction: str) -> Envelope:
        return self.pumping if direction == "pumping" else self.generating

    def efficiencies(self, direction: str) -> tuple[float, ...]:
        """Return the direction's one efficiency, or one for each of its `efficiency_at_mw`."""
        return self.envelope(direction).efficiency or ((self.efficiency,) if self.efficiency else ())

    def available_mw(self, direction: str, hour: datetime) -> float:
        return min((outage.max_mw for outage in self.outages if outage.limits(direction, hour)), default=math.inf)

    def availability(self, direction: str, hour: datetime) -> list[tuple[float, float]]:
        """Split the hour where an outage begins or ends. Return each part's share of it, and the MW that are left."""
        if not (outages := [outage for outage in self.outages if outage.limits(direction, hour)]):
            return [(1.0, math.inf)]
        inner = {edge for outage in outages for edge in (outage.begins, outage.ends) if hour < edge < hour + HOUR}
        return [
            (
                (end - start) / HOUR,
                min((out.max_mw for out in outages if out.begins <= start < out.ends), default=math.inf),
            )
            for start, end in pairwise([hour, *sorted(inner), hour + HOUR])
        ]


class Plant(ConfigModel):
    name: str
    market: Market
    reservoir: Reservoir
    units: tuple[Unit, ...]
    pump_while_generating: bool = False  # whether one unit may pump while another generates
    strategy: StrategyOptions = StrategyOptions()
    solver: SolverOptions = SolverOptions()

    def with_outages(self, outages: Mapping[str, Iterable[Outage]]) -> Self:
        """Return the same plant with these outages, by unit name, in place of its own."""
        units = (unit.changed(outages=tuple(dict.fromkeys(outages.get(unit.name, ())))) for unit in self.units)
        return self.changed(units=tuple(units))

    def with_inflow_forecasts(self, forecasts: Iterable[InflowForecast]) -> Self:
        return self.changed(reservoir=self.reservoir.changed(inflow_forecasts=tuple(forecasts)))

    def choosing(self, *, strategy: StrategyName | None = None, solver: SolverName | None = None) -> Self:
        """Return the same plant with another strategy or solver. Unset, the plant file's choice stands."""
        return self.changed(
            strategy=self.strategy.changed(name=strategy or self.strategy.name),
            solver=self.solver.changed(name=solver or self.solver.name),
        )

    def with_market_options(self, **options: Any) -> Self:
        return self.changed(strategy=self.strategy.changed(market=self.strategy.market.changed(**options)))

    def with_paper_options(self, **options: Any) -> Self:
        return self.changed(strategy=self.strategy.changed(paper=self.strategy.paper.changed(**options)))
