"""A plant, as its file describes it. These records hold data and refuse impossible values; they do no physics."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from vspsh.plant.config_types import Amount, ConfigModel, Integer, KeyFault, Number
from vspsh.plant.hourly_limits import Outage, RequiredLevel
from vspsh.plant.options import SolverName, SolverOptions, StrategyName, StrategyOptions

ReserveZone = Literal["RTO", "MAD"]

MAX_UNITS = 24
MAX_HEADS = 100
MAX_ENTRIES = 1000  # outages of a unit, or required levels
BRIM_MWH = 0.5
GAUGE_TOLERANCE = 0.05  # the share of the reservoir's range by which a level may lie outside it
RESERVE_MINUTES = 10  # in which synchronized reserve must be delivered

EPSILON = 1e-9


def _require_fraction(value: float) -> float:
    if not 0 < value <= 1:
        guess = f" Did you mean {value / 100:g}?" if 1 < value <= 100 else ""
        raise ValueError(f"is {value:g}, but must be a fraction between 0 and 1.{guess}")
    return value


def _require_name(value: str) -> str:
    if not (0 < len(value) <= 100 and value.isprintable() and value == value.strip()):
        raise ValueError(f"is {value!r}, but must be 1 to 100 printable characters with no space at either end.")
    return value


def _number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


Name = Annotated[str, AfterValidator(_require_name)]


class Market(ConfigModel):
    pnode_id: Annotated[Integer, Field(gt=0)]
    reserve_zone: ReserveZone | None = None


class Reservoir(ConfigModel):
    """Levels are stored energy before generating losses. Head is linear in the level."""

    min_mwh: Amount
    max_mwh: Amount
    initial_mwh: Amount
    min_head_m: Amount
    max_head_m: Amount
    inflow_mwh_per_hour: Number = 0.0  # negative is a loss
    margin_mwh: Amount = 0.0  # that bids keep from each end
    required_levels: Annotated[tuple[RequiredLevel, ...], Field(max_length=MAX_ENTRIES)] = ()

    @model_validator(mode="after")
    def _require_order(self) -> Self:
        if self.min_mwh >= self.max_mwh:
            raise KeyFault("min_mwh", f"is {self.min_mwh:g}, but must be below max_mwh ({self.max_mwh:g}).")
        if self.min_head_m > self.max_head_m:
            raise KeyFault(
                "min_head_m", f"is {self.min_head_m:g}, but must be at most max_head_m ({self.max_head_m:g})."
            )
        if not self.min_mwh <= self.initial_mwh <= self.max_mwh:
            bounds = f"min_mwh ({self.min_mwh:g}) and max_mwh ({self.max_mwh:g})"
            raise KeyFault("initial_mwh", f"is {self.initial_mwh:g}, but must lie between {bounds}.")
        if abs(self.inflow_mwh_per_hour) > self.max_mwh - self.min_mwh:
            raise KeyFault("inflow_mwh_per_hour", f"is {self.inflow_mwh_per_hour:g}, more than the reservoir holds.")
        if 2 * self.margin_mwh >= self.max_mwh - self.min_mwh:
            raise KeyFault("margin_mwh", f"is {self.margin_mwh:g} at each end, which leaves no storage. Lower it.")
        for at, required in enumerate(self.required_levels):
            if (over_mwh := required.min_mwh - self.max_mwh) > 0:
                raise KeyFault(f"required_levels[{at}].min_mwh", f"is {over_mwh:g} MWh above max_mwh. Lower it.")
            if (over_mwh := over_mwh - self.inflow_mwh_per_hour) > 0 > self.inflow_mwh_per_hour:
                cause = f"is {over_mwh:g} MWh above what an hour's loss leaves of a full reservoir. Lower it."
                raise KeyFault(f"required_levels[{at}].min_mwh", cause)
            if (over_mwh := over_mwh + max(0, self.inflow_mwh_per_hour) + self.margin_mwh) > 0:
                raise KeyFault(f"required_levels[{at}].min_mwh", f"is {over_mwh:g} MWh into margin_mwh. Lower one.")
        return self

    @property
    def range_words(self) -> str:
        return f"{self.min_mwh:g} to {self.max_mwh:g} MWh"

    def outside_mwh(self, level_mwh: float) -> float:
        """Return how far the level is beyond the nearer limit, or 0."""
        return max(0.0, self.min_mwh - level_mwh, level_mwh - self.max_mwh)

    def is_plausible(self, level_mwh: float) -> bool:
        """Say whether a gauge could show this level. It may read a little outside the limits."""
        tolerance_mwh = GAUGE_TOLERANCE * (self.max_mwh - self.min_mwh)
        return self.min_mwh - tolerance_mwh <= level_mwh <= self.max_mwh + tolerance_mwh

    @property
    def full_mwh(self) -> float:
        """The most that an hour can be required to end with. Bids in tenths of a MW can't reach the brim exactly."""
        return self.max_mwh - self.margin_mwh + min(0.0, self.inflow_mwh_per_hour) - BRIM_MWH

    def required_mwh(self, hour: datetime) -> float:
        """Return the level that is required at the end of the hour, or 0."""
        return max(
            (min(level.min_mwh, self.full_mwh) for level in self.required_levels if level.holds_after(hour)),
            default=0.0,
        )


class Envelope(ConfigModel):
    """Power limits in one direction, as positive MW. They are linear between the listed heads."""

    head_m: Annotated[tuple[Amount, ...], Field(min_length=2, max_length=MAX_HEADS)]
    min_mw: tuple[Amount, ...]
    max_mw: tuple[Annotated[Number, Field(gt=0)], ...]
    start_cost_usd: Amount = 0.0
    variable_cost_usd_per_mwh: Amount = 0.0

    @model_validator(mode="after")
    def _require_order(self) -> Self:
        if any(low >= high for low, high in pairwise(self.head_m)):
            raise KeyFault("head_m", "must rise. List each head once, lowest first.")
        for key, limits in (("min_mw", self.min_mw), ("max_mw", self.max_mw)):
            if len(limits) != len(self.head_m):
                raise KeyFault(key, f"has {len(limits)} values, but needs one for each of {len(self.head_m)} heads.")
        for head, low, high in zip(self.head_m, self.min_mw, self.max_mw, strict=True):
            if low > high:
                raise KeyFault("min_mw", f"is {low:g} at {head:g} m, but must be at most max_mw there ({high:g}).")
        return self


class Unit(ConfigModel):
    name: Name
    efficiency: Annotated[Number, AfterValidator(_require_fraction)]  # one way
    continuous_mode: StrictBool = False
    gateway_location: Annotated[Name, BeforeValidator(_number_as_text)] | None = None  # its id in Markets Gateway
    generating: Envelope
    pumping: Envelope
    min_run_hours: Annotated[Integer, Field(ge=0, le=12)] = 0
    min_rest_hours: Annotated[Integer, Field(ge=0, le=12)] = 0  # also between the two directions
    ramp_mw_per_minute: Annotated[Number, Field(gt=0)] | None = None
    outages: Annotated[tuple[Outage, ...], Field(max_length=MAX_ENTRIES)] = ()

    @property
    def max_reserve_mw(self) -> float:
        return RESERVE_MINUTES * (self.ramp_mw_per_minute or math.inf)

    def available_mw(self, direction: str, hour: datetime) -> float:
        return min((outage.max_mw for outage in self.outages if outage.limits(direction, hour)), default=math.inf)

    def remaining_hours_after_switch(self, running: bool) -> int:
        """Return how many more hours a run or a rest must last after its first."""
        return max(0, (self.min_run_hours if running else self.min_rest_hours) - 1)


class Plant(ConfigModel):
    name: Name
    market: Market
    reservoir: Reservoir
    units: Annotated[tuple[Unit, ...], Field(min_length=1, max_length=MAX_UNITS)]
    pump_while_generating: StrictBool = False  # whether one unit may pump while another generates
    strategy: StrategyOptions = StrategyOptions()
    solver: SolverOptions = SolverOptions()

    @model_validator(mode="after")
    def _require_usable_units(self) -> Self:
        for index, unit in enumerate(self.units):
            if unit.name in (other.name for other in self.units[:index]):
                raise KeyFault(f"units[{index}].name", f"repeats {unit.name!r}. Give each unit its own name.")
            if unit.gateway_location and unit.gateway_location in (
                other.gateway_location for other in self.units[:index]
            ):
                raise KeyFault(f"units[{index}].gateway_location", "is another unit's too. Give each unit its own.")
            _require_usable(f"units[{index}].generating", unit.generating, self.reservoir)
            _require_usable(f"units[{index}].pumping", unit.pumping, self.reservoir)
        return self

    @model_validator(mode="after")
    def _require_reachable_final_level(self) -> Self:
        final_mwh, max_mwh = self.strategy.paper.final_mwh, self.reservoir.max_mwh
        if final_mwh is not None and final_mwh > max_mwh:
            raise KeyFault(
                "strategy.paper.final_mwh", f"is {final_mwh:g}, but must be at most reservoir.max_mwh ({max_mwh:g})."
            )
        return self

    def with_outages(self, outages: Mapping[str, Iterable[Outage]]) -> Self:
        """Return the same plant with these outages, by unit name, in place of its own."""
        units = (unit.changed(outages=tuple(dict.fromkeys(outages.get(unit.name, ())))) for unit in self.units)
        return self.changed(units=tuple(units))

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


def _require_usable(key: str, envelope: Envelope, reservoir: Reservoir) -> None:
    """Refuse an envelope that misses some of the heads, is not convex, or has no room for an offer in tenths."""
    lowest, highest = reservoir.min_head_m, reservoir.max_head_m
    if envelope.head_m[0] > lowest or envelope.head_m[-1] < highest:
        raise KeyFault(
            f"{key}.head_m",
            f"covers {envelope.head_m[0]:g} to {envelope.head_m[-1]:g} m, but the reservoir's head runs from "
            f"{lowest:g} to {highest:g} m. Add limits for the missing heads.",
        )
    heads = [lowest, *(head for head in envelope.head_m if lowest < head < highest), highest]
    lows, highs = (np.interp(heads, envelope.head_m, limits) for limits in (envelope.min_mw, envelope.max_mw))

    for side, limits, sign, bend, fix in (
        ("min_mw", lows, 1, "peaks", "Raise"),
        ("max_mw", highs, -1, "dips", "Lower"),
    ):
        for at in range(1, len(heads) - 1):
            beside = [at - 1, at + 1]
            straight_mw = np.interp(heads[at], np.take(heads, beside), limits[beside])
            if sign * (limits[at] - straight_mw) > EPSILON:
                raise KeyFault(
                    f"{key}.{side}",
                    f"{bend} at {heads[at]:g} m, and the model can only represent a convex envelope. {fix} the "
                    f"neighbouring values until {limits[at]:g} MW is on the straight line between them "
                    f"(now {straight_mw:.6g} MW there).",
                )

    for at in range(len(heads) - 1):
        low_mw, high_mw = lows[at : at + 2], highs[at : at + 2]
        wide = (high_mw - low_mw).min() >= 0.1 - EPSILON
        shares_a_tenth = math.ceil(10 * low_mw.max() - EPSILON) <= 10 * high_mw.min() + EPSILON
        if not (wide or shares_a_tenth):
            raise KeyFault(
                f"{key}.max_mw",
                f"leaves no whole tenth of a MW above min_mw at some heads from {heads[at]:g} to {heads[at + 1]:g} m. "
                "Widen the envelope, or give a fixed-speed unit one power, in tenths, at every head.",
            )
