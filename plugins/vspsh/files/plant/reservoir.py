"""A plant file's [reservoir], in whichever measures it is written, and what it is in MWh and metres."""

import logging
from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from typing import Annotated, get_args

import numpy as np
from pydantic import Field

from vspsh.files.plant.written import Check, Entries, Several, Written, within
from vspsh.plant import Reservoir
from vspsh.plant.config_types import Amount, Day, Integer, KeyFault, Number
from vspsh.plant.hourly_limits import RequiredLevel
from vspsh.plant.water_units import M_PER_FT, LevelUnit, WaterUnits

TOLERANCE_MWH = 1e-6

Span = tuple[float, float]  # the lower and the upper

log = logging.getLogger(__name__)


def m_per_unit(key: str) -> float:
    return M_PER_FT if key.endswith("_ft") else 1.0


def _level_keys(stem: str) -> list[str]:
    return [f"{stem}_{unit}" for unit in get_args(LevelUnit)]


class WrittenGauge(Written):
    elevation_ft: Entries[Number] = ()
    elevation_m: Entries[Number] = ()
    storage_acre_ft: Entries[Number] = ()
    storage_mwh: Entries[Number] = ()

    def added_to(self, units: WaterUnits, unit: str, limits: Span) -> WaterUnits:
        """Return the water's units with this table. `unit` is the measure of the reservoir's limits."""
        elevation_key = self.one_of("elevation_ft", "elevation_m") or "elevation_ft"
        storage_key = self.one_of("storage_acre_ft", "storage_mwh") or f"storage_{unit}"
        elevations, storage = self.required(elevation_key), self.required(storage_key)
        if storage_key != f"storage_{unit}":
            raise KeyFault(storage_key, f"is in another measure than max_{unit}. Give both in MWh or in acre-feet.")
        if len(storage) != len(elevations) or len(storage) < 2:
            raise KeyFault(
                storage_key,
                f"has {len(storage)} values, but needs one for each of {len(elevations)} rows, and at least 2.",
            )
        for key, column in ((elevation_key, elevations), (storage_key, storage)):
            if any(before >= after for before, after in pairwise(column)):
                raise KeyFault(key, "must rise. List each row once, lowest first.")
        if storage[0] > limits[0] or storage[-1] < limits[1]:
            covered = (
                f"covers {storage[0]:g} to {storage[-1]:g}, but the reservoir runs from {limits[0]:g} to {limits[1]:g}"
            )
            raise KeyFault(storage_key, f"{covered}. Add the missing rows.")
        return units.changed(
            elevation_m=tuple(each * m_per_unit(elevation_key) for each in elevations), storage=storage
        )


class WrittenLevel(Written):
    min_mwh: Amount | None = None
    min_acre_ft: Amount | None = None
    min_elevation_ft: Number | None = None
    min_elevation_m: Number | None = None
    max_mwh: Amount | None = None
    max_acre_ft: Amount | None = None
    max_elevation_ft: Number | None = None
    max_elevation_m: Number | None = None
    hour_ending: Annotated[Integer, Field(ge=1, le=24)] | None = None
    day: Day | None = None
    months: Annotated[tuple[Annotated[Integer, Field(ge=1, le=12)], ...], Field(min_length=1, max_length=12)] = ()


class WrittenReservoir(Written):
    min_mwh: Amount | None = None
    max_mwh: Amount | None = None
    min_acre_ft: Amount | None = None
    max_acre_ft: Amount | None = None
    initial_mwh: Amount | None = None
    initial_acre_ft: Amount | None = None
    initial_elevation_ft: Number | None = None
    initial_elevation_m: Number | None = None
    min_head_m: Amount | None = None
    max_head_m: Amount | None = None
    min_head_ft: Amount | None = None
    max_head_ft: Amount | None = None
    inflow_mwh_per_hour: Several[Number] = ()
    inflow_cfs: Several[Number] = ()
    min_release_mwh_per_hour: Several[Amount] = ()
    min_release_cfs: Several[Amount] = ()
    margin_mwh: Amount = 0.0
    margin_acre_ft: Amount = 0.0
    required_levels: Entries[WrittenLevel] = ()
    min_hours_in_store: Amount = 0.0  # of full output
    gauge: WrittenGauge | None = None

    def checks(self) -> Iterable[Check]:
        yield from (self.heads_m, self._water_units, self._initial_mwh, self._margin_mwh)
        yield from (partial(self._flow_mwh, stem) for stem in ("inflow", "min_release"))
        yield from (partial(self._required_level, at) for at in range(len(self.required_levels)))

    def described(self) -> Reservoir:
        (min_mwh, max_mwh), (min_head_m, max_head_m) = self.limits_mwh(), self.heads_m() or (0.0, 0.0)
        inflow_mwh, release_mwh = map(self._flow_mwh, ("inflow", "min_release"))
        keys = [key for table in (self, *self.required_levels) for key in table.model_fields_set]
        if (dead_mwh := self._water_units().dead_mwh) and {"initial_mwh", "min_mwh", "max_mwh"} & set(keys):
            log.warning(
                f"the plant file's levels in MWh count {dead_mwh:,.0f} MWh of dead storage, which is taken off. In a "
                "reservoir that is in acre-feet, give levels in acre-feet or as elevations"
            )
        return Reservoir(
            min_mwh=min_mwh,
            max_mwh=max_mwh,
            initial_mwh=self._initial_mwh(),
            min_head_m=min_head_m,
            max_head_m=max_head_m,
            inflow_mwh_per_hour=inflow_mwh if len(inflow_mwh) > 1 else inflow_mwh[0],
            min_release_mwh_per_hour=release_mwh if len(release_mwh) > 1 else release_mwh[0],
            margin_mwh=self._margin_mwh(),
            required_levels=tuple(map(self._required_level, range(len(self.required_levels)))),
            pond=self._water_units(),
        )

    def heads_m(self) -> Span | None:
        """Return the heads at the reservoir's two limits, if the file gives them."""
        low_key, high_key = self.one_of("min_head_m", "min_head_ft"), self.one_of("max_head_m", "max_head_ft")
        if not (given := low_key or high_key):
            return None
        low_key, high_key = low_key or given.replace("max", "min"), high_key or given.replace("min", "max")
        low, high = self.required(low_key), self.required(high_key)
        if low * m_per_unit(low_key) > high * m_per_unit(high_key):
            raise KeyFault(low_key, f"is {low:g}, but must be at most {high_key} ({high:g}).")
        return low * m_per_unit(low_key), high * m_per_unit(high_key)

    def limits_mwh(self) -> Span:
        unit, (low, high) = self._limits()
        return self._water_units().level_mwh(low, unit), self._water_units().level_mwh(high, unit)

    def _limits(self) -> tuple[LevelUnit, Span]:
        """Return the measure of the reservoir's limits, and the limits as they are written."""
        keys = self.one_of("min_mwh", "min_acre_ft"), self.one_of("max_mwh", "max_acre_ft")
        if len({key[len("min_") :] for key in keys if key}) > 1:
            raise KeyFault(str(keys[0]), f"is in another measure than {keys[1]}. Give both in MWh or in acre-feet.")
        unit: LevelUnit = "acre_ft" if {"min_acre_ft", "max_acre_ft"} & set(keys) else "mwh"
        low, high = self.required(f"min_{unit}"), self.required(f"max_{unit}")
        if low >= high:
            raise KeyFault(f"min_{unit}", f"is {low:g}, but must be below max_{unit} ({high:g}).")
        return unit, (low, high)

    def _water_units(self) -> WaterUnits:
        (unit, limits), heads = self._limits(), self.heads_m()
        units = WaterUnits(acre_ft=limits if unit == "acre_ft" else None, head_m=heads if heads and heads[1] else None)
        if units.acre_ft and not units.head_m:
            raise KeyFault("max_acre_ft", "needs the head to become energy. Add min_head_ft and max_head_ft.")
        with within("gauge"):
            return self.gauge.added_to(units, unit, limits) if self.gauge else units

    def _initial_mwh(self) -> float:
        (unit, (low, high)), (min_mwh, max_mwh) = self._limits(), self.limits_mwh()
        key = self.one_of(*_level_keys("initial")) or f"initial_{unit}"
        if (
            not min_mwh - TOLERANCE_MWH
            <= (mwh := _level_mwh(self, key, self._water_units()))
            <= max_mwh + TOLERANCE_MWH
        ):
            between = f"min_{unit} ({low:g}) and max_{unit} ({high:g})"
            raise KeyFault(key, f"is {self.required(key):g}, but must lie between {between}.")
        return max(0.0, mwh)

    def _flow_mwh(self, stem: str) -> tuple[float, ...]:
        """Return an hour's inflow or release: one value for the whole year, or one for each month."""
        if not (key := self.one_of(f"{stem}_mwh_per_hour", f"{stem}_cfs")):
            return (0.0,)
        flows, units, (min_mwh, max_mwh) = self.required(key), self._water_units(), self.limits_mwh()
        if len(flows) not in (1, 12):
            raise KeyFault(key, f"has {len(flows)} values, but must be one number, or 12 from January to December.")
        with within(key):
            flows_mwh = tuple(map(units.flow_mwh_per_hour, flows)) if key.endswith("cfs") else flows
        if max(map(abs, flows_mwh)) > max_mwh - min_mwh:
            raise KeyFault(key, f"is {max(flows, key=abs):g}, more in an hour than the reservoir holds.")
        return flows_mwh

    def _margin_mwh(self) -> float:
        key, units = self.one_of("margin_mwh", "margin_acre_ft") or "margin_mwh", self._water_units()
        with within(key):
            margin_mwh = self.margin_mwh if key == "margin_mwh" else self.margin_acre_ft * units.mwh_per_acre_ft()
        min_mwh, max_mwh = self.limits_mwh()
        if 2 * margin_mwh >= max_mwh - min_mwh:
            raise KeyFault(key, f"is {self.required(key):g} at each end, which leaves no storage. Lower it.")
        return margin_mwh

    def _required_level(self, at: int) -> RequiredLevel:
        level, (unit, _), units = self.required_levels[at], self._limits(), self._water_units()
        (min_mwh, max_mwh), margin_mwh = self.limits_mwh(), self._margin_mwh()
        months = np.array([level.day.month] if level.day else level.months or range(1, 13)) - 1
        inflow_mwh, release_mwh = (np.resize(self._flow_mwh(stem), 12)[months] for stem in ("inflow", "min_release"))
        with within(f"required_levels[{at}]"):
            level.one_of("day", "months")
            floor_key, ceiling_key = level.one_of(*_level_keys("min")), level.one_of(*_level_keys("max"))
            if not (floor_key or ceiling_key):
                raise KeyFault("min_mwh", "is missing. Add it for a floor on the level, or max_mwh for a ceiling.")
            required = RequiredLevel(hour_ending=level.hour_ending, day=level.day, months=level.months)
            if floor_key:
                floor_mwh, loss_mwh = _level_mwh(level, floor_key, units), max(0.0, (release_mwh - inflow_mwh).max())
                _require_within(floor_key, floor_mwh - max_mwh, f"above max_{unit}. Lower it.")
                _require_within(
                    floor_key,
                    floor_mwh + loss_mwh - max_mwh,
                    "above what an hour's loss leaves of a full reservoir. Lower it.",
                )
                _require_within(floor_key, floor_mwh + loss_mwh + margin_mwh - max_mwh, "into margin_mwh. Lower one.")
                required = required.changed(min_mwh=max(0.0, floor_mwh))
            if ceiling_key:
                ceiling_mwh, filled_mwh = _level_mwh(level, ceiling_key, units), margin_mwh + max(0.0, inflow_mwh.max())
                _require_within(ceiling_key, min_mwh - ceiling_mwh, f"below min_{unit}. Raise it.")
                if floor_key and floor_mwh > ceiling_mwh:
                    most = f"{ceiling_key} ({level.required(ceiling_key):g})"
                    raise KeyFault(floor_key, f"is {level.required(floor_key):g}, but must be at most {most}.")
                _require_within(
                    ceiling_key,
                    min_mwh + filled_mwh - ceiling_mwh,
                    "below what the margin and an hour's inflow fill. Raise it.",
                )
                required = required.changed(max_mwh=max(0.0, ceiling_mwh))
        return required


def _level_mwh(table: Written, key: str, units: WaterUnits) -> float:
    """Return a level that a table gives in any measure. A file in acre-feet counts MWh from the reservoir's bed."""
    value, unit = table.required(key), next(unit for unit in get_args(LevelUnit) if key.endswith(unit))
    with within(key):
        return units.level_mwh(value, unit) - (units.dead_mwh if unit == "mwh" else 0.0)


def _require_within(key: str, excess_mwh: float, complaint: str) -> None:
    if excess_mwh > TOLERANCE_MWH:
        raise KeyFault(key, f"is {excess_mwh:g} MWh {complaint}")
