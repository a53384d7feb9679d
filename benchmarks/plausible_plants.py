"""Seeded plants that an owner could have, and synthetic days that are calm, spiky or negative."""

from datetime import date
from typing import Any

import numpy as np
from numpy.random import Generator

from vspsh.files.plant.loading import parse_plant
from vspsh.market.calendar import DAY, HOUR, beginning_of, clock_hour, day_of, days_between
from vspsh.plant import Plant
from vspsh.series.as_of import MarketData, Version, Vintages
from vspsh.series.feeds import ENERGY_PRICES, price_feeds, series_of
from vspsh.series.synthetic import synthetic_prices

KINDS_OF_DAY = "calm", "spiky", "negative"
HISTORY_DAYS = 150


def plausible_plant(rng: Generator, name: str, day: date) -> Plant:
    """Return up to eight units of up to three kinds. Each feature is there by chance, and most plants have several."""

    def sometimes(chance: float, **keys: Any) -> dict[str, Any]:
        return keys if rng.random() < chance else {}

    lowest_m = float(rng.choice([120, 250, 400]))
    heads_m = [lowest_m, round(1.07 * lowest_m), round(1.15 * lowest_m)]
    counts = [[1], [1], [2], [2], [4], [6], [1, 1], [2, 1], [2, 2], [3, 3, 2]][rng.integers(10)]
    units, total_mw = [], 0.0
    for number, count in enumerate(counts):
        mw = float(rng.choice([40, 100, 265, 380]))
        total_mw += count * mw
        least_mw, pump_mw = round(mw * rng.uniform(0.3, 0.55)), round(1.08 * mw)
        generating = {
            "head_m": heads_m,
            "min_mw": [least_mw, least_mw, round(1.1 * least_mw)],
            "max_mw": [round(0.88 * mw), mw, mw],
            "start_cost_usd": mw * float(rng.choice([0, 4, 4, 8])),
        }
        at_mw = [least_mw, round(0.7 * mw), round(0.92 * mw), mw]
        generating |= sometimes(0.4, efficiency_at_mw=at_mw, efficiency=[0.78, 0.88, 0.91, 0.89])
        generating |= sometimes(0.3, variable_cost_usd_per_mwh=0.5)
        falling_mw = [pump_mw, round(0.97 * pump_mw), round(0.93 * pump_mw)]
        variable_speed, fixed_speed = {"min_mw": 0.7 * mw, "max_mw": pump_mw}, {"min_mw": pump_mw, "max_mw": pump_mw}
        set_by_head = {"head_m": heads_m, "min_mw": falling_mw, "max_mw": falling_mw}
        pumping: Any = [variable_speed, variable_speed, fixed_speed, set_by_head][rng.integers(4)]
        begins = beginning_of(day) + int(rng.integers(20)) * HOUR
        units.append(
            {"name": f"U{number}", "count": count, "efficiency": round(rng.uniform(0.85, 0.91), 3)}
            | {"generating": generating, "pumping": {**pumping, "start_cost_usd": 5 * mw}}
            | sometimes(0.6, continuous_mode=True)
            | sometimes(0.3, min_run_hours=int(rng.integers(2, 4)))
            | sometimes(0.3, min_rest_hours=int(rng.integers(1, 3)))
            | sometimes(0.4, max_starts_per_day=int(rng.integers(1, 5)))
            | sometimes(0.3, ramp_mw_per_minute=0.03 * mw)
            | sometimes(0.15, outages=[{"begins": begins, "ends": begins + 4 * HOUR}])
        )
    max_mwh = round(total_mw * rng.uniform(6, 20))
    levels = [{"min_mwh": 0.5 * max_mwh, "hour_ending": int(rng.integers(6, 25))}, {"max_mwh": 0.9 * max_mwh}]
    return parse_plant(
        {
            "name": name,
            "pump_while_generating": bool(rng.random() < 0.3),
            "market": {"pnode_id": 1}
            | sometimes(0.5, reserve_zone="RTO")
            | sometimes(0.35, regulation={"max_mw": min(100, round(0.15 * total_mw)), "performance_score": 0.85}),
            "reservoir": {"min_mwh": 0, "max_mwh": max_mwh, "initial_mwh": round(max_mwh * rng.uniform(0.3, 0.8))}
            | {"min_head_m": heads_m[0], "max_head_m": heads_m[-1]}
            | sometimes(0.3, inflow_mwh_per_hour=round(total_mw * rng.uniform(0.02, 0.12), 1))
            | sometimes(0.2, min_release_mwh_per_hour=round(total_mw * rng.uniform(0.02, 0.12), 1))
            | sometimes(0.2, margin_mwh=0.01 * max_mwh)
            | sometimes(0.3, required_levels=[levels[rng.integers(2)]]),
            "units": units,
        }
    )


def prices_before(rng: Generator, plant: Plant, day: date, kind: str) -> MarketData:
    """Return a history whose days are of that kind, so that the day's scenarios are too."""
    days, data = days_between(day - HISTORY_DAYS * DAY, day - DAY), {}
    for series in series_of(plant, price_feeds()):
        prices = synthetic_prices(series.feed, days)
        if kind == "spiky":
            for hour in (hour for hour in prices if rng.random() < 0.03):
                prices[hour] *= 1 + min(rng.exponential(3), 12)
        if kind == "negative" and series.feed is ENERGY_PRICES:
            sunshine = dict(zip(days, rng.uniform(10, 70, len(days)), strict=True))
            for hour in prices:
                prices[hour] -= sunshine[day_of(hour)] * float(np.exp(-(((clock_hour(hour) - 12) / 3) ** 2)))
        data[series.feed] = Vintages(series, {hour: [Version(round(price, 2))] for hour, price in prices.items()})
    return data


def case(seed: int, number: int) -> tuple[Plant, date, str, MarketData]:
    rng, kind = np.random.default_rng([seed, number]), KINDS_OF_DAY[number % len(KINDS_OF_DAY)]
    day = date(2025, 1, 1) + int(rng.integers(365)) * DAY
    plant = plausible_plant(rng, f"plant {number}", day)
    return plant, day, kind, prices_before(rng, plant, day, kind)
