"""What robust deliverability costs: the market model beside one whose water balance holds only in its own scenarios.

Both get the same scenarios. The relaxed model is replayed without the check, which it would fail.
"""

import logging
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any
from unittest.mock import patch

import numpy as np
import typer
from support import day_option, stocked_data

from vspsh.bidding.day_ahead import market_model
from vspsh.bidding.day_ahead.constraints.water_balance import LevelRange, ReservoirBounds
from vspsh.bidding.day_ahead.expressions import ZERO, LinearExpression
from vspsh.bidding.day_ahead.milp import Model
from vspsh.bidding.day_ahead.price_points import choose_price_points
from vspsh.bidding.day_ahead.variables import CurveVariables
from vspsh.bidding.market_strategy import MarketStrategy
from vspsh.bidding.strategy import DayPlan
from vspsh.bidding.water_value import MidnightValues
from vspsh.common.types import Ints
from vspsh.files.plant.loading import load_plant
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import days_between
from vspsh.market.offer_check import Verdict
from vspsh.market.state import PlantState
from vspsh.plant.physics import Physics
from vspsh.studies.backtest.contenders import Contender
from vspsh.studies.backtest.run import run_backtest

REFERENCE = Path(__file__).parents[1] / "examples" / "reference.toml"
GAP = 0.001  # the default would hide the difference


@dataclass(frozen=True)
class ScenarioWise(MarketStrategy):
    objectives_usd: list[tuple[float, float]] = field(default_factory=list)  # robust and relaxed, from the same state

    def check(self, *_: Any) -> Verdict:
        return Verdict([], [], [])

    def optimize(
        self, day: date, kept: Scenarios, initial: PlantState, midnight: MidnightValues | None = None
    ) -> DayPlan:
        cleared = choose_price_points(kept, self.plant.strategy.market.segments).cleared
        with patch.object(market_model, "constrain_water_balance", partial(balance_by_scenario, cleared)):
            relaxed = super().optimize(day, kept, initial, midnight)
        self.objectives_usd.append(
            (super().optimize(day, kept, initial, midnight).solver.objective_usd, relaxed.solver.objective_usd)
        )
        return relaxed


def balance_by_scenario(
    cleared: Ints, model: Model, physics: Physics, initial_mwh: float, units: Sequence[CurveVariables], *_: object
) -> LevelRange:
    """Follow each scenario's own level, for a plant with no reserve and no inflow."""
    (count, hours), bounds = cleared.shape, ReservoirBounds.of(physics, initial_mwh)
    later = np.arange(hours + 1) > 0
    lower, upper = np.where(later, bounds.min_mwh, initial_mwh), np.where(later, bounds.max_mwh, initial_mwh)
    lowest, highest = (model.auxiliary(name, later.shape, lower, upper, step=1) for name in ("lowest", "highest"))
    level = model.auxiliary("level", (count, hours + 1), lower, upper, step=1)
    gain_mwh = sum((curves.min_gain_mwh[np.arange(hours), cleared] for curves in units), ZERO)
    model.add_equal(level[:, 1:], level[:, :-1] + gain_mwh, "water_balance", step=1)
    model.add(lowest <= level, "lowest")
    model.add(highest >= level, "highest")
    return LevelRange(lowest, highest, ZERO, LinearExpression.empty(units[0].net_mw.shape), bounds)


def main(
    prices: Annotated[list[Path] | None, typer.Argument(help="Price files. Unset, synthetic prices.")] = None,
    first: Annotated[date, day_option("--from")] = date(2024, 7, 1),
    last: Annotated[date, day_option("--to")] = date(2024, 7, 31),
) -> None:
    logging.disable(logging.WARNING)
    plant = load_plant(REFERENCE)
    plant = plant.changed(solver=plant.solver.changed(gap=GAP))
    with tempfile.TemporaryDirectory() as home:
        data = stocked_data(Path(home), prices, plant, first, last)
    relaxed = ScenarioWise(plant)
    contenders = [Contender("robust", "", MarketStrategy(plant)), Contender("relaxed", "", relaxed)]
    for result in run_backtest(contenders, data, days_between(first, last)).results:
        earned = result.earnings
        print(
            f"{result.name:8} ${earned.profit_usd + earned.water_gained_usd:12,.0f} with water, "
            f"{earned.undelivered_mwh:8,.1f} MWh undelivered, "
            f"{sum(bool(day.bids.failure) for day in result.days)} days unsolved"
        )
    robust_usd, relaxed_usd = np.sum(relaxed.objectives_usd, axis=0)
    print(f"From the same states, the objectives sum to ${robust_usd:,.0f} robust and ${relaxed_usd:,.0f} relaxed.")


if __name__ == "__main__":
    typer.run(main)
