"""What it costs to ignore how efficiency varies with power: bids made on one efficiency, settled on the true plant."""

import logging
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import mean
from typing import Annotated, Any

import typer
from support import day_option, stocked_data

from vspsh.bidding.market_strategy import MarketStrategy
from vspsh.bidding.strategy import DayPlan
from vspsh.files.plant.loading import load_plant
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import days_between
from vspsh.market.offer_check import Verdict
from vspsh.market.state import PlantState
from vspsh.plant import Direction, Plant
from vspsh.studies.backtest.contenders import Contender
from vspsh.studies.backtest.run import run_backtest

MIXED = Path(__file__).parents[1] / "examples" / "mixed_with_inflow.toml"

Summary = Callable[[tuple[float, ...]], float]


def flattened(plant: Plant, summary: Summary) -> Plant:
    """Return the plant with one efficiency in place of each table."""
    units = (
        unit.changed(
            **{
                str(way): unit.envelope(way).changed(efficiency=(summary(unit.efficiencies(way)),), efficiency_at_mw=())
                for way in Direction
            }
        )
        for unit in plant.units
    )
    return plant.changed(units=tuple(units))


@dataclass(frozen=True)
class Unaware(MarketStrategy):
    """It starts each day from the true level. Its bids would fail the true plant's check, so it has none."""

    summary: Summary = max

    def optimize(self, day: date, kept: Scenarios, initial: PlantState, _midnight: object = None) -> DayPlan:
        """The values at midnight are the true plant's, so the flattened one works out its own."""
        return MarketStrategy(flattened(self.plant, self.summary)).optimize(day, kept, initial)

    def check(self, *_: Any) -> Verdict:
        return Verdict([], [], [])


def main(
    prices: Annotated[list[Path] | None, typer.Argument(help="Price files. Unset, synthetic prices.")] = None,
    plant_file: Annotated[Path, typer.Option("--plant")] = MIXED,
    first: Annotated[date, day_option("--from")] = date(2024, 7, 1),
    last: Annotated[date, day_option("--to")] = date(2024, 7, 31),
) -> None:
    logging.disable(logging.WARNING)
    plant, days = load_plant(plant_file), days_between(first, last)
    with tempfile.TemporaryDirectory() as home:
        data = stocked_data(Path(home), prices, plant, first, last)
    contenders = [
        Contender("Bids that know the tables", "", MarketStrategy(plant)),
        Contender("Bids on the best efficiency", "", Unaware(plant, summary=max)),
        Contender("Bids on the mean efficiency", "", Unaware(plant, summary=mean)),
    ]
    flattered = Contender("The best efficiency, if it were true", "", MarketStrategy(flattened(plant, max)))
    for result in (*run_backtest(contenders, data, days).results, *run_backtest([flattered], data, days).results):
        earned = result.earnings
        print(
            f"{result.name:37} ${earned.profit_usd + earned.water_gained_usd:12,.0f} with water, "
            f"{earned.undelivered_mwh:8,.1f} MWh undelivered, "
            f"{sum(bool(day.bids.failure) for day in result.days)} days unsolved"
        )


if __name__ == "__main__":
    typer.run(main)
