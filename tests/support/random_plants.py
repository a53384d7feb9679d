"""Seeded random plants, for property tests."""

from datetime import date

import numpy as np

from vspsh.market.calendar import HOUR, hours_of
from vspsh.plant import Plant

HOURS = hours_of(date(2025, 6, 1))[:7]


def random_envelope(rng, rating_mw):
    heads = [200, rng.uniform(210, 250), 260]
    if rng.random() < 0.2:  # fixed speed
        lower = upper = np.full(3, round(rating_mw, 1))
    else:
        lower, upper = rating_mw * rng.uniform(0.1, 0.6, 3), rating_mw * rng.uniform(0.7, 1, 3)
        lower[1] = min(lower[1], np.interp(heads[1], heads[::2], lower[::2]))
        upper[1] = max(upper[1], np.interp(heads[1], heads[::2], upper[::2]))
    return {
        "head_m": heads,
        "min_mw": lower.tolist(),
        "max_mw": upper.tolist(),
        "start_cost_usd": rating_mw * rng.uniform(0, 8),
    }


def random_plant(rng, solver):
    rating_mw, min_mwh = rng.uniform(10, 500), rng.choice([0, rng.uniform(0, 3000)])
    max_mwh = min_mwh + rating_mw * rng.uniform(1.5, 8)
    units = [
        {
            "name": f"U{number}",
            "efficiency": rng.uniform(0.7, 1),
            "continuous_mode": bool(rng.random() < 0.7),
            "generating": random_envelope(rng, rating_mw),
            "pumping": random_envelope(rng, rating_mw),
        }
        for number in range(rng.choice([1, 1, 2]))
    ]
    levels = {
        "min_mwh": min_mwh,
        "max_mwh": max_mwh,
        "initial_mwh": rng.choice([min_mwh, max_mwh, rng.uniform(min_mwh, max_mwh)]),
    }
    return Plant.model_validate(
        {
            "name": "random",
            "market": {"pnode_id": 1, "reserve_zone": "RTO" if rng.random() < 0.5 else None},
            "reservoir": levels | {"min_head_m": 205, "max_head_m": 255},
            "units": units,
            "strategy": {"market": {"segments": int(rng.integers(1, 7))}},
            "solver": {"name": solver, "gap": 0.05, "cp_sat_work_limit": 0.1},
        }
    )


def with_random_options(rng, plant):
    def sometimes(value, otherwise=0):
        return value if rng.random() < 0.6 else otherwise

    keys = plant.model_dump()
    reservoir, rating_mw = keys["reservoir"], max(plant.units[0].generating.max_mw)
    keys["pump_while_generating"] = sometimes(True, False)
    reservoir["inflow_mwh_per_hour"] = sometimes(rng.uniform(-0.3, 0.3) * rating_mw)
    max_mwh = reservoir["max_mwh"] + min(0, reservoir["inflow_mwh_per_hour"])
    required = {"hour_ending": int(rng.integers(1, 10)), "min_mwh": rng.uniform(0, max_mwh)}
    reservoir["required_levels"] = sometimes([required], [])
    for unit in keys["units"]:
        begins, max_mw = HOURS[rng.integers(7)], sometimes(rng.uniform(0, rating_mw))
        unit["outages"] = sometimes([{"begins": begins, "ends": begins + 2 * HOUR, "max_mw": max_mw}], [])
        unit["min_run_hours"], unit["min_rest_hours"] = (sometimes(int(rng.integers(1, 4))) for _ in range(2))
        unit["ramp_mw_per_minute"] = sometimes(rng.uniform(0.01, 0.05) * rating_mw, None)
        unit["generating"]["variable_cost_usd_per_mwh"] = sometimes(rng.uniform(0, 5))
    return Plant.model_validate(keys)


def with_real_features(rng, plant):
    """Add some of what real plants have: odd tables, no pump, flows that vary, ceilings and a limit on starts."""
    keys = plant.model_dump()
    reservoir, rating_mw = keys["reservoir"], max(plant.units[0].generating.max_mw)
    for unit in keys["units"]:
        for direction in ("generating", "pumping"):
            unit[direction] |= _random_limits(rng, rating_mw) | _random_efficiency(rng, rating_mw)
        if rng.random() < 0.2:
            del unit["pumping"]
        if rng.random() < 0.4:
            unit["max_starts_per_day"] = int(rng.integers(1, 4))
    if rng.random() < 0.4:
        reservoir["inflow_mwh_per_hour"] = (rating_mw * rng.uniform(-0.1, 0.3, 12)).tolist()
    if rng.random() < 0.4:
        begins, flow_mwh = HOURS[rng.integers(7)], rating_mw * rng.uniform(-0.3, 0.5)
        reservoir["inflow_forecasts"] = [{"begins": begins, "ends": begins + 3 * HOUR, "mwh_per_hour": flow_mwh}]
    if rng.random() < 0.4:
        reservoir["min_release_mwh_per_hour"] = rating_mw * rng.uniform(0, 0.5) ** 2
    if rng.random() < 0.4:
        ceiling = {"max_mwh": rng.uniform(reservoir["min_mwh"], reservoir["max_mwh"])}
        ceiling["hour_ending"] = rng.choice([None, int(rng.integers(1, 10))])
        reservoir["required_levels"] = [*reservoir["required_levels"], ceiling]
    return Plant.model_validate(keys)


def _random_limits(rng, rating_mw):
    heads, kind = [200, 215, 230, 245, 260], rng.choice(["convex", "wavy", "set by the head"])
    if kind == "wavy":
        lower, upper = rating_mw * rng.uniform(0.2, 0.5, 5), rating_mw * rng.uniform(0.8, 1, 5)
    else:
        lower = upper = rating_mw * np.sort(rng.uniform(0.85, 1, 5))[:: rng.choice([1, -1])]
    return {} if kind == "convex" else {"head_m": heads, "min_mw": lower.tolist(), "max_mw": upper.tolist()}


def _random_efficiency(rng, rating_mw):
    table = {
        "efficiency_at_mw": (rating_mw * np.array([0.05, 0.4, 0.8, 1.5])).tolist(),
        "efficiency": rng.uniform(0.7, 0.95, 4).tolist(),
    }
    return rng.choice([{}, {"efficiency": [rng.uniform(0.7, 1)]}, table])
