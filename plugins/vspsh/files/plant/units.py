"""One of a plant file's [[units]], which may stand for several identical ones."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool

from vspsh.files.plant.reservoir import Span, m_per_unit
from vspsh.files.plant.written import (
    MAX_POINTS,
    MAX_UNITS,
    Check,
    Entries,
    Fraction,
    Name,
    Positive,
    Several,
    Written,
    within,
)
from vspsh.plant import Direction, Envelope, Unit
from vspsh.plant.config_types import Amount, Integer, KeyFault
from vspsh.plant.hourly_limits import Outage

TOLERANCE_M = 1e-6

Location = Annotated[Name, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class WrittenOutage(Outage):
    number: Annotated[Integer, Field(ge=1)] | None = None  # which of the identical units; unset, all


class WrittenEnvelope(Written):
    head_m: Several[Amount] = ()
    head_ft: Several[Amount] = ()
    min_mw: Several[Amount]
    max_mw: Several[Positive]
    start_cost_usd: Amount = 0.0
    variable_cost_usd_per_mwh: Amount = 0.0
    efficiency: Several[Fraction] = ()
    efficiency_at_mw: Annotated[tuple[Positive, ...], Field(min_length=2, max_length=MAX_POINTS)] = ()

    def checks(self) -> Iterable[Check]:
        return self.described, self._check_efficiencies

    def described(self) -> Envelope:
        key, heads = self._heads()
        rows = list(dict.fromkeys(zip(heads or (0.0,), self._limit("min_mw"), self._limit("max_mw"), strict=True)))
        for head, low, high in rows:
            if low > high:
                at, there = (f" at {head:g} {key.removeprefix('head_')}", " there") if heads else ("", "")
                raise KeyFault("min_mw", f"is {low:g}{at}, but must be at most max_mw{there} ({high:g}).")
        for (head, *_), (next_head, *_) in pairwise(rows):
            if head == next_head:
                raise KeyFault(key, f"must rise, but lists {head:g} twice with different limits.")
        listed_heads, min_mw, max_mw = zip(*rows, strict=True)
        others = self.model_dump(exclude={"head_m", "head_ft", "min_mw", "max_mw"})
        return Envelope(
            head_m=tuple(head * m_per_unit(key) for head in listed_heads), min_mw=min_mw, max_mw=max_mw, **others
        )

    def require_cover(self, reservoir_heads_m: Span | None) -> None:
        key, heads = self._heads()
        if not heads:
            return
        if not reservoir_heads_m:
            raise KeyFault(key, f"needs the reservoir's heads. Add min_{key} and max_{key} to [reservoir].")
        unit, scale, (low_m, high_m) = key.removeprefix("head_"), m_per_unit(key), reservoir_heads_m
        if heads[0] * scale > low_m + TOLERANCE_M or heads[-1] * scale < high_m - TOLERANCE_M:
            raise KeyFault(
                key,
                f"covers {heads[0]:g} to {heads[-1]:g} {unit}, but the reservoir's head runs from {low_m / scale:g} "
                f"to {high_m / scale:g} {unit}. Add limits for the missing heads.",
            )

    def require_rising_water(self, direction: Direction) -> None:
        at_mw = self.efficiency_at_mw
        water_mwh = (np.multiply if direction is Direction.PUMPING else np.divide)(at_mw, self.efficiency[: len(at_mw)])
        if (falls := np.flatnonzero(np.diff(water_mwh) <= 0)).size:
            low, high = at_mw[falls[0] : falls[0] + 2]
            raise KeyFault(
                "efficiency", f"would move no more water at {high:g} MW than at {low:g} MW. Check both values."
            )

    def _heads(self) -> tuple[str, tuple[float, ...]]:
        key, heads = self.one_of("head_m", "head_ft") or "head_m", self.head_m or self.head_ft
        if any(low > high for low, high in pairwise(heads)):
            raise KeyFault(key, "must rise. List each head once, lowest first.")
        return key, heads

    def _limit(self, key: str) -> tuple[float, ...]:
        """Return a limit at each head. One number holds at all of them."""
        mw, count = tuple(self.required(key)), len(self._heads()[1])
        if len(mw) == 1:
            return mw * max(1, count)
        if not count:
            raise KeyFault(key, "is a list, but the table has no heads. Add head_ft or head_m, or give one number.")
        if len(mw) != count:
            raise KeyFault(key, f"has {len(mw)} values, but needs one for each of {count} heads.")
        return mw

    def _check_efficiencies(self) -> None:
        at_mw, low, high = self.efficiency_at_mw, min(self.min_mw), max(self.max_mw)
        if not at_mw:
            if len(self.efficiency) > 1:
                raise KeyFault("efficiency_at_mw", "is missing. Add the MW at which each efficiency holds.")
        elif len(self.required("efficiency")) != len(at_mw):
            raise KeyFault("efficiency", f"has {len(self.efficiency)} values, but efficiency_at_mw has {len(at_mw)}.")
        elif any(before >= after for before, after in pairwise(at_mw)):
            raise KeyFault("efficiency_at_mw", "must rise. List each power once, lowest first.")
        elif at_mw[0] > low or at_mw[-1] < high:
            covered = f"covers {at_mw[0]:g} to {at_mw[-1]:g} MW, but the unit runs from {low:g} to {high:g} MW"
            raise KeyFault("efficiency_at_mw", f"{covered}. Add the missing points.")


class WrittenUnit(Written):
    name: Name
    count: Annotated[Integer, Field(ge=1, le=MAX_UNITS)] = 1
    efficiency: Fraction | None = None
    round_trip_efficiency: Fraction | None = None
    continuous_mode: StrictBool = False
    gateway_location: Several[Location] = ()
    generating: WrittenEnvelope
    pumping: WrittenEnvelope | None = None
    min_run_hours: Annotated[Integer, Field(ge=0, le=12)] = 0
    min_rest_hours: Annotated[Integer, Field(ge=0, le=12)] = 0
    max_starts_per_day: Annotated[Integer, Field(ge=1, le=24)] | None = None
    ramp_mw_per_minute: Positive | None = None
    max_regulation_mw: Amount | None = None
    outages: Entries[WrittenOutage] = ()

    @property
    def envelopes(self) -> dict[Direction, WrittenEnvelope]:
        return {Direction.GENERATING: self.generating} | ({Direction.PUMPING: self.pumping} if self.pumping else {})

    @property
    def names(self) -> list[str]:
        return [self.name] if self.count == 1 else [f"{self.name}-{number + 1}" for number in range(self.count)]

    def checks(self) -> Iterable[Check]:
        yield from (self._one_way_efficiency, self._check_numbers)
        for direction, envelope in self.envelopes.items():
            yield within(direction.value)(partial(envelope.require_rising_water, direction))

    def described(self) -> Iterator[Unit]:
        """Yield each unit that the table stands for."""
        keys = {"continuous_mode", "min_run_hours", "min_rest_hours", "max_starts_per_day"}
        keys |= {"ramp_mw_per_minute", "max_regulation_mw"}
        shared = self.model_dump(include=keys) | {
            direction.value: table.described() for direction, table in self.envelopes.items()
        }
        for at, name in enumerate(self.names):
            own = [outage.model_dump(exclude={"number"}) for outage in self.outages if outage.number in (None, at + 1)]
            location = self.gateway_location[at] if self.gateway_location else None
            yield Unit.model_validate(
                shared
                | {"name": name, "efficiency": self._one_way_efficiency(), "gateway_location": location, "outages": own}
            )

    def _check_numbers(self) -> None:
        if (ids := len(self.gateway_location)) not in (0, self.count):
            raise KeyFault("gateway_location", f"has {ids} ids, but needs one for each of {self.count} units.")
        for at, outage in enumerate(self.outages):
            if (outage.number or 1) > self.count:
                complaint = f"is {outage.number}, but must be at most the unit's count ({self.count})."
                raise KeyFault(f"outages[{at}].number", complaint)

    def _one_way_efficiency(self) -> float | None:
        """Return the efficiency of each direction that has none of its own."""
        key = self.one_of("efficiency", "round_trip_efficiency")
        own = [direction for direction, envelope in self.envelopes.items() if envelope.efficiency]
        others = [direction for direction in self.envelopes if direction not in own]
        if not key and others:
            choices = f"[units.{others[0]}] its own" if own or len(others) == 1 else "round_trip_efficiency"
            raise KeyFault("efficiency", f"is missing. Add it, or give {choices}.")
        if key and (not others or (own and self.round_trip_efficiency)):
            raise KeyFault(key, f"conflicts with the efficiency in [units.{own[0]}]. Give one for each direction.")
        if self.round_trip_efficiency and not self.pumping:
            raise KeyFault(
                str(key), "is given, but the unit has no [units.pumping]. Add that, or give efficiency instead."
            )
        return math.sqrt(self.round_trip_efficiency) if self.round_trip_efficiency else self.efficiency
