"""How long a bid takes for 50 seeded plants, and for those in slow/, beside the reference plant.

A time is the whole bid in memory: the forecast, the scenarios, the value of water, solving and the check.
"""

import os
import statistics
import time
from datetime import date
from pathlib import Path
from typing import Annotated

import typer
from plausible_plants import case

import vspsh
from vspsh.api.market_data import market_data
from vspsh.day.bidding import bid_day
from vspsh.day.in_memory import MemoryBid
from vspsh.day.strategies import strategy_for
from vspsh.forecast.protocol import ForecastInputs
from vspsh.plant import Plant
from vspsh.series.as_of import MarketData

HERE = Path(__file__).parent
SLOW_DAYS = {
    "eight_mixed_units": date(2024, 11, 3),
    "two_starts_a_day": date(2024, 3, 10),
    "three_starts_a_day": date(2024, 3, 10),
}


def main(
    prices: Annotated[list[Path] | None, typer.Argument(help="LMPs and reserve prices of 2024, for slow/.")] = None,
    seed: int = 0,
    plants: int = 50,
    solver: str = "scip",
) -> None:
    print(f"{plants} plants of seed {seed}, on {solver} and {os.cpu_count()} cores")
    results = []
    for number in range(plants):
        plant, day, kind, data = case(seed, number)
        results.append(timed_bid(plant.changed(solver=plant.solver.changed(name=solver)), day, data))
        print(
            f"{plant.name}: {len(plant.units)} units, {kind}: {results[-1][0]:.2f} s, gap {results[-1][1]:.2%}",
            flush=True,
        )
    if results:
        seconds, gaps = zip(*results, strict=True)
        print(f"median {statistics.median(seconds):.2f} s, slowest {max(seconds):.1f} s")
        print(f"{sum(gap > 0.01 for gap in gaps)} gaps over 1%, and the widest is {max(gaps):.2%}")
    if prices:
        given = vspsh.read_data(*prices)
        for name, day in SLOW_DAYS.items():
            (reference_s, _), (slow_s, gap) = (
                timed_bid(plant, day, market_data(plant, given, None, day)[1])
                for plant in map(
                    vspsh.load_plant, (HERE.parent / "examples/reference.toml", HERE / f"slow/{name}.toml")
                )
            )
            print(f"{name}: {slow_s:.2f} s, or {slow_s / reference_s:.0f} times {reference_s:.2f} s; gap {gap:.2%}")


def timed_bid(plant: Plant, day: date, data: MarketData) -> tuple[float, float]:
    """Return the seconds and the gap. Bids that fail the check raise."""
    began_s = time.perf_counter()
    plan = bid_day(MemoryBid(strategy_for(plant), ForecastInputs(data, day))).plan
    assert plan
    return time.perf_counter() - began_s, plan.solver.gap


if __name__ == "__main__":
    typer.run(main)
