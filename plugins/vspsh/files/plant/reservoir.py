"""Read a plant file's [reservoir], in whichever measures it is written, as MWh and metres."""

import logging
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from vspsh.files.plant.keys import level_keys
from vspsh.files.plant.table import Keys, Table
from vspsh.plant.water_units import M_PER_FT, WaterUnits

TOLERANCE_MWH = 1e-6

log = logging.getLogger(__name__)


class Span(NamedTuple):
    low: float
    high: float


def reservoir_of(plant: Table) -> Table:
    return plant.table("reservoir", "[reservoir]")


def read_reservoir(table: Table) -> Keys:
    flows = partial(_read_flow, "inflow"), partial(_read_flow, "min_release")
    return table.read(_read_heads, _read_limits, _read_gauge, _read_initial, *flows, _read_margin, _read_required)


def m_per_unit(key: str) -> float:
    return M_PER_FT if key.endswith("_ft") else 1.0


def heads_m(table: Table) -> Span | None:
    """Return the heads at the reservoir's two limits, if the file gives them."""
    low_key, high_key = table.one_of("min_head_m", "min_head_ft"), table.one_of("max_head_m", "max_head_ft")
    if not (given := low_key or high_key):
        return None
    low_key, high_key = low_key or given.replace("max", "min"), high_key or given.replace("min", "max")
    low, high = table[low_key], table[high_key]
    if low * m_per_unit(low_key) > high * m_per_unit(high_key):
        raise table.fault(low_key, f"is {low:g}, but must be at most {high_key} ({high:g}).")
    return Span(low * m_per_unit(low_key), high * m_per_unit(high_key))


def limits_mwh(table: Table) -> Span:
    if _storage_unit(table) == "mwh":
        return _limits(table)
    return Span(*(_pond(table).level_mwh(acre_ft, "acre_ft") for acre_ft in _limits(table)))


def _storage_unit(table: Table) -> str:
    """Return the measure of the reservoir's limits: mwh or acre_ft."""
    keys = table.one_of("min_mwh", "min_acre_ft"), table.one_of("max_mwh", "max_acre_ft")
    units = {key[len("min_") :] for key in keys if key} or {"mwh"}
    if len(units) > 1:
        raise table.fault(str(keys[0]), f"is in another measure than {keys[1]}. Give both in MWh or in acre-feet.")
    return units.pop()


def _limits(table: Table) -> Span:
    """Return the reservoir's limits as they are written."""
    unit = _storage_unit(table)
    table.read(lambda table: {"max": table[f"max_{unit}"]})  # so that both are listed if both are missing
    low, high = table[f"min_{unit}"], table[f"max_{unit}"]
    if low >= high:
        raise table.fault(f"min_{unit}", f"is {low:g}, but must be below max_{unit} ({high:g}).")
    return Span(low, high)


def _pond(table: Table) -> WaterUnits:
    heads = heads_m(table)
    heads = heads if heads and heads.high else None
    if _storage_unit(table) == "mwh":
        return WaterUnits(head_m=heads)
    if not heads:
        raise table.fault("max_acre_ft", "needs the head to become energy. Add min_head_ft and max_head_ft.")
    return WaterUnits(acre_ft=_limits(table), head_m=heads)


def _gauged_pond(table: Table) -> WaterUnits:
    if "gauge" not in table:
        return _pond(table)
    gauge, unit = table.table("gauge", "[reservoir.gauge]"), _storage_unit(table)
    elevation_key = gauge.one_of("elevation_ft", "elevation_m") or "elevation_ft"
    storage_key = gauge.one_of("storage_acre_ft", "storage_mwh") or f"storage_{unit}"
    elevations, storage, (low, high) = gauge[elevation_key], gauge[storage_key], _limits(table)
    if storage_key != f"storage_{unit}":
        raise gauge.fault(storage_key, f"is in another measure than max_{unit}. Give both in MWh or in acre-feet.")
    if len(storage) != len(elevations):
        raise gauge.fault(storage_key, f"has {len(storage)} values, but needs one for each of {len(elevations)} rows.")
    for key, column in ((elevation_key, elevations), (storage_key, storage)):
        if any(before >= after for before, after in pairwise(column)):
            raise gauge.fault(key, "must rise. List each row once, lowest first.")
    if storage[0] > low or storage[-1] < high:
        covered = f"covers {storage[0]:g} to {storage[-1]:g}, but the reservoir runs from {low:g} to {high:g}"
        raise gauge.fault(storage_key, f"{covered}. Add the missing rows.")
    elevations_m = tuple(elevation * m_per_unit(elevation_key) for elevation in elevations)
    return _pond(table).changed(elevation_m=elevations_m, storage=storage)


def _level_mwh(reservoir: Table, table: Table, key: str) -> float:
    """Return a level that `table` gives in any measure."""
    value, unit = table[key], key.split("_", 1)[1]
    if unit == "mwh":  # a file that is in acre-feet has always counted these from the reservoir's bed
        if dead_mwh := _pond(reservoir).dead_mwh:
            log.warning(
                f"{key} = {value:g} counts dead storage, so it is a level of {value - dead_mwh:,.0f} MWh. In a "
                "reservoir that is in acre-feet, give it in acre-feet or as an elevation"
            )
        return float(value) - dead_mwh
    try:
        return _gauged_pond(reservoir).level_mwh(value, unit)  # type: ignore[arg-type]
    except ValueError as cause:
        raise table.fault(key, str(cause)) from None


def _read_heads(table: Table) -> Keys:
    low_m, high_m = heads_m(table) or (0.0, 0.0)
    return {"min_head_m": low_m, "max_head_m": high_m}


def _read_limits(table: Table) -> Keys:
    return dict(zip(("min_mwh", "max_mwh"), limits_mwh(table), strict=True))


def _read_gauge(table: Table) -> Keys:
    return {"pond": _gauged_pond(table)}


def _read_initial(table: Table) -> Keys:
    unit = _storage_unit(table)
    key = table.one_of(*level_keys("initial")) or f"initial_{unit}"
    level_mwh, (min_mwh, max_mwh), (low, high) = _level_mwh(table, table, key), limits_mwh(table), _limits(table)
    if not min_mwh - TOLERANCE_MWH <= level_mwh <= max_mwh + TOLERANCE_MWH:
        table.fault(key, f"is {table[key]:g}, but must lie between min_{unit} ({low:g}) and max_{unit} ({high:g}).")
    return {"initial_mwh": max(0.0, level_mwh)}


def _flow_mwh(table: Table, stem: str) -> list[float]:
    """Return an hour's inflow or release: one value for the whole year, or one for each month."""
    if not (key := table.one_of(f"{stem}_mwh_per_hour", f"{stem}_cfs")):
        return [0.0]
    flows = list(table[key]) if isinstance(table[key], tuple) else [table[key]]
    if isinstance(table[key], tuple) and len(flows) != 12:
        raise table.fault(key, f"has {len(flows)} values, but must be one number, or 12 from January to December.")
    try:
        flows_mwh = [_pond(table).flow_mwh_per_hour(cfs) for cfs in flows] if key.endswith("cfs") else flows
    except ValueError as cause:
        raise table.fault(key, str(cause)) from None
    min_mwh, max_mwh = limits_mwh(table)
    if max(map(abs, flows_mwh)) > max_mwh - min_mwh:
        raise table.fault(key, f"is {max(flows, key=abs):g}, more in an hour than the reservoir holds.")
    return flows_mwh


def _read_flow(stem: str, table: Table) -> Keys:
    flows_mwh = _flow_mwh(table, stem)
    return {f"{stem}_mwh_per_hour": flows_mwh if len(flows_mwh) > 1 else flows_mwh[0]}


def _read_margin(table: Table) -> Keys:
    key = table.one_of("margin_mwh", "margin_acre_ft") or "margin_mwh"
    try:
        margin_mwh = table.get(key, 0.0) * (1.0 if key == "margin_mwh" else _pond(table).mwh_per_acre_ft())
    except ValueError as cause:
        raise table.fault(key, str(cause)) from None
    min_mwh, max_mwh = limits_mwh(table)
    if 2 * margin_mwh >= max_mwh - min_mwh:
        raise table.fault(key, f"is {table[key]:g} at each end, which leaves no storage. Lower it.")
    return {"margin_mwh": margin_mwh}


def _read_required(reservoir: Table) -> Keys:
    readers = partial(_read_floor, reservoir), partial(_read_ceiling, reservoir), _read_times
    tables = reservoir.tables("required_levels", "[[reservoir.required_levels]]")
    return {"required_levels": [table.read(*readers) for table in tables]}


def _read_times(table: Table) -> Keys:
    table.one_of("day", "months")
    return table.as_written("hour_ending", "day", "months")


def _in_force(table: Table, flows_mwh: list[float]) -> Any:
    """Return a flow in each of the months in which a required level holds."""
    months = [table["day"].month] if "day" in table else table.get("months", range(1, 13))
    return np.resize(flows_mwh, 12)[np.array(months) - 1]


def _read_floor(reservoir: Table, table: Table) -> Keys:
    if not (key := table.one_of(*level_keys("min"))):
        if not table.one_of(*level_keys("max")):
            table.fault("min_mwh", "is missing. Add it for a floor on the level, or max_mwh for a ceiling.")
        return {}
    level_mwh, unit = _level_mwh(reservoir, table, key), _storage_unit(reservoir)
    if (over_mwh := level_mwh - limits_mwh(reservoir).high) > TOLERANCE_MWH:
        raise table.fault(key, f"is {over_mwh:g} MWh above max_{unit}. Lower it.")
    inflow_mwh, release_mwh = (_in_force(table, _flow_mwh(reservoir, stem)) for stem in ("inflow", "min_release"))
    if (over_mwh := over_mwh + max(0.0, (release_mwh - inflow_mwh).max())) > TOLERANCE_MWH:
        raise table.fault(key, f"is {over_mwh:g} MWh above what an hour's loss leaves of a full reservoir. Lower it.")
    if (over_mwh := over_mwh + _read_margin(reservoir)["margin_mwh"]) > TOLERANCE_MWH:
        raise table.fault(key, f"is {over_mwh:g} MWh into margin_mwh. Lower one.")
    return {"min_mwh": max(0.0, level_mwh)}


def _read_ceiling(reservoir: Table, table: Table) -> Keys:
    if not (key := table.one_of(*level_keys("max"))):
        return {}
    level_mwh, unit = _level_mwh(reservoir, table, key), _storage_unit(reservoir)
    if (under_mwh := limits_mwh(reservoir).low - level_mwh) > TOLERANCE_MWH:
        raise table.fault(key, f"is {under_mwh:g} MWh below min_{unit}. Raise it.")
    if (floor_key := table.one_of(*level_keys("min"))) and _level_mwh(reservoir, table, floor_key) > level_mwh:
        raise table.fault(floor_key, f"is {table[floor_key]:g}, but must be at most {key} ({table[key]:g}).")
    inflow_mwh = max(0.0, _in_force(table, _flow_mwh(reservoir, "inflow")).max())
    if (under_mwh := under_mwh + inflow_mwh + _read_margin(reservoir)["margin_mwh"]) > TOLERANCE_MWH:
        raise table.fault(key, f"is {under_mwh:g} MWh below what the margin and an hour's inflow fill. Raise it.")
    return {"max_mwh": max(0.0, level_mwh)}
