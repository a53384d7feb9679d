"""Read one of a plant file's [[units]], which may stand for several identical ones."""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from vspsh.files.plant.reservoir import heads_m, m_per_unit, reservoir_of
from vspsh.files.plant.table import Keys, Table
from vspsh.market.calendar import describe_moment

TOLERANCE_M = 1e-6

_PLAIN_KEYS = "continuous_mode", "min_run_hours", "min_rest_hours", "max_starts_per_day", "ramp_mw_per_minute"


def read_units(plant: Table, table: Table) -> list[Keys]:
    """Return the keys of each unit that the table stands for."""
    directions = [partial(_read_direction, direction, plant) for direction in _directions(table)]
    keys = table.as_written(*_PLAIN_KEYS) | table.read(_read_names, _read_locations, _read_efficiency, *directions)
    outages = table.read(_read_outages).get("outages", [])
    names, locations = keys.pop("names", []), keys.pop("locations", {})
    return [
        keys
        | {"name": name, "gateway_location": locations.get(number)}
        | {"outages": [outage for whose, outage in outages if whose in (None, number)]}
        for number, name in enumerate(names, start=1)
    ]


def _directions(unit: Table) -> list[str]:
    return ["generating", "pumping"] if "pumping" in unit else ["generating"]


def _envelope(unit: Table, direction: str) -> Table:
    return unit.table(direction, "[units.generating] or [units.pumping]")


def _listed(value: float | tuple[float, ...]) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)


def _read_names(unit: Table) -> Keys:
    name, count = unit["name"], unit.get("count", 1)
    return {"names": [name] if count == 1 else [f"{name}-{number}" for number in range(1, count + 1)]}


def _read_locations(unit: Table) -> Keys:
    locations, count = _listed(unit.get("gateway_location", ())), unit.get("count", 1)
    if locations and len(locations) != count:
        unit.fault("gateway_location", f"has {len(locations)} ids, but needs one for each of {count} units.")
    return {"locations": dict(enumerate(locations, start=1))}


def _read_efficiency(unit: Table) -> Keys:
    """Read the efficiency of each direction that has none of its own."""
    key = unit.one_of("efficiency", "round_trip_efficiency")
    own = [direction for direction in _directions(unit) if "efficiency" in _envelope(unit, direction)]
    others = [direction for direction in _directions(unit) if direction not in own]
    if not key:
        if others:
            choices = f"[units.{others[0]}] its own" if own or len(others) == 1 else "round_trip_efficiency"
            unit.fault("efficiency", f"is missing. Add it, or give {choices}.")
        return {}
    if not others or (own and key == "round_trip_efficiency"):
        raise unit.fault(key, f"conflicts with the efficiency in [units.{own[0]}]. Give one for each direction.")
    if key == "round_trip_efficiency" and "pumping" not in unit:
        raise unit.fault(key, "is given, but the unit has no [units.pumping]. Add that, or give efficiency instead.")
    return {"efficiency": unit[key] if key == "efficiency" else math.sqrt(unit[key])}


def _read_outages(unit: Table) -> Keys:
    """Return each outage with the number of the one unit that it is for, if it names one."""

    def read_period(outage: Table) -> Keys:
        begins, ends = outage["begins"], outage.get("ends")
        if ends and ends <= begins:
            outage.fault("ends", f"is {describe_moment(ends)}, but must be after {describe_moment(begins)}.")
        return outage.as_written("begins", "ends", "max_mw", "direction")

    def read_number(outage: Table) -> Keys:
        if (number := outage.get("number")) and number > (count := unit.get("count", 1)):
            outage.fault("number", f"is {number}, but must be at most the unit's count ({count}).")
        return {"number": number}

    outages = [outage.read(read_period, read_number) for outage in unit.tables("outages", "[[units.outages]]")]
    return {"outages": [(outage.pop("number", None), outage) for outage in outages]}


def _read_direction(direction: str, plant: Table, unit: Table) -> Keys:
    table = _envelope(unit, direction)
    readers = _read_limits, partial(_require_cover, plant), partial(_read_efficiency_table, direction)
    return {direction: table.as_written("start_cost_usd", "variable_cost_usd_per_mwh") | table.read(*readers)}


def _heads(table: Table) -> tuple[str, tuple[float, ...]]:
    """Return the key of the envelope's heads, and the heads as they are written, if there are any."""
    key = table.one_of("head_m", "head_ft") or "head_m"
    heads = _listed(table.get(key, ()))
    if any(low > high for low, high in pairwise(heads)):
        raise table.fault(key, "must rise. List each head once, lowest first.")
    return key, heads


def _limit(key: str, table: Table) -> Keys:
    """Read a limit at each head. One number holds at all of them."""
    mw, count = table[key], len(_heads(table)[1])
    if not isinstance(mw, tuple) or (len(mw) == 1 and not count):
        return {key: _listed(mw) * max(1, count)}
    if not count:
        raise table.fault(key, "is a list, but the table has no heads. Add head_ft or head_m, or give one number.")
    if len(mw) != count:
        raise table.fault(key, f"has {len(mw)} values, but needs one for each of {count} heads.")
    return {key: mw}


def _read_limits(table: Table) -> Keys:
    table.read(partial(_limit, "min_mw"), partial(_limit, "max_mw"))  # so that the faults of both are listed
    (key, heads), limits = _heads(table), _limit("min_mw", table) | _limit("max_mw", table)
    rows = list(dict.fromkeys(zip(heads or (0.0,), *limits.values(), strict=True)))
    for head, low, high in rows:
        if low > high:
            at, there = (f" at {head:g} {key.removeprefix('head_')}", " there") if heads else ("", "")
            raise table.fault("min_mw", f"is {low:g}{at}, but must be at most max_mw{there} ({high:g}).")
    for (head, *_), (next_head, *_) in pairwise(rows):
        if head == next_head:
            raise table.fault(key, f"must rise, but lists {head:g} twice with different limits.")
    listed_heads, min_mw, max_mw = zip(*rows, strict=True)
    return {"head_m": [head * m_per_unit(key) for head in listed_heads], "min_mw": min_mw, "max_mw": max_mw}


def _require_cover(plant: Table, table: Table) -> Keys:
    key, heads = _heads(table)
    if not heads:
        return {}
    unit, scale = key.removeprefix("head_"), m_per_unit(key)
    if not (span_m := heads_m(reservoir_of(plant))):
        raise table.fault(key, f"needs the reservoir's heads. Add min_{key} and max_{key} to [reservoir].")
    if heads[0] * scale > span_m.low + TOLERANCE_M or heads[-1] * scale < span_m.high - TOLERANCE_M:
        raise table.fault(
            key,
            f"covers {heads[0]:g} to {heads[-1]:g} {unit}, but the reservoir's head runs from {span_m.low / scale:g} "
            f"to {span_m.high / scale:g} {unit}. Add limits for the missing heads.",
        )
    return {}


def _read_efficiency_table(direction: str, table: Table) -> Keys:
    if "efficiency_at_mw" not in table:
        efficiency = _listed(table.get("efficiency", ()))
        if len(efficiency) > 1:
            table.fault("efficiency_at_mw", "is missing. Add the MW at which each efficiency holds.")
        return {"efficiency": efficiency}
    efficiency, at_mw = _listed(table["efficiency"]), table["efficiency_at_mw"]
    if len(efficiency) != len(at_mw):
        raise table.fault("efficiency", f"has {len(efficiency)} values, but efficiency_at_mw has {len(at_mw)}.")
    if any(low >= high for low, high in pairwise(at_mw)):
        raise table.fault("efficiency_at_mw", "must rise. List each power once, lowest first.")
    water_mwh = np.multiply(at_mw, efficiency) if direction == "pumping" else np.divide(at_mw, efficiency)
    if (falls := np.flatnonzero(np.diff(water_mwh) <= 0)).size:
        low, high = at_mw[falls[0] : falls[0] + 2]
        table.fault("efficiency", f"would move no more water at {high:g} MW than at {low:g} MW. Check both values.")
    low, high = min(_listed(table["min_mw"])), max(_listed(table["max_mw"]))
    if at_mw[0] > low or at_mw[-1] < high:
        covered = f"covers {at_mw[0]:g} to {at_mw[-1]:g} MW, but the unit runs from {low:g} to {high:g} MW"
        table.fault("efficiency_at_mw", f"{covered}. Add the missing points.")
    return {"efficiency": efficiency, "efficiency_at_mw": at_mw}
