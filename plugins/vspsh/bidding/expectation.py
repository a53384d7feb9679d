"""What a day's offers would do in each of its scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from vspsh.bidding.strategy import Strategy
from vspsh.bidding.water_value import MidnightValues, WaterValue, value_water
from vspsh.common.types import Floats
from vspsh.forecast.scenarios.outcomes import ExpectedValue, Paths, paths_in, settle_scenarios
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import hours_of
from vspsh.market.clearing import MarketHour
from vspsh.market.offers import Offer
from vspsh.market.settlement import Payment, Settlement
from vspsh.market.state import PlantState
from vspsh.plant import Plant


@dataclass(frozen=True)
class Expectation:
    plant: Plant
    scenarios: Scenarios
    settled: list[Settlement]  # by scenario
    water: WaterValue | None  # the paper gives water no value

    @cached_property
    def paths(self) -> Paths:
        return paths_in(self.plant, self.settled)

    @cached_property
    def value(self) -> ExpectedValue:
        profit_usd = np.array([settlement.profit_usd for settlement in self.settled])
        water_gained_usd = self.water_gained_usd(self.paths.level_mwh[0, 0], self.paths.level_mwh[:, -1])
        return ExpectedValue.of(self.scenarios.probability, profit_usd, water_gained_usd)

    @property
    def payment(self) -> Payment:
        totals = [settlement.total for settlement in self.settled]
        return {part: float(self.mean(np.array([total[part] for total in totals]))) for part in totals[0]}

    def mean(self, by_scenario: Floats) -> Floats:
        return self.scenarios.probability @ by_scenario

    def water_gained_usd(self, initial_mwh: float, final_mwh: Floats | float) -> Floats:
        return self.water.gained_usd(initial_mwh, final_mwh) if self.water else np.zeros(len(self.scenarios))


def expect(
    strategy: Strategy,
    day: date,
    offers: Sequence[Offer],
    kept: Scenarios,
    initial: PlantState,
    midnight: MidnightValues | None = None,
) -> Expectation:
    """Settle the offers in each scenario, by the market's rules. `midnight` may have been worked out before."""
    plant, hours, scenarios = strategy.plant, hours_of(day), strategy.at_real_prices(kept)
    midnight = midnight or strategy.value_water(day, kept)
    water = value_water(plant, hours, kept, initial.level_mwh, midnight) if midnight else None
    return Expectation(plant, scenarios, settle_scenarios(plant, offers, hours, scenarios, initial), water)


def expect_cash(
    plant: Plant,
    offers: Sequence[Offer],
    scenarios: Scenarios | None,
    initial: PlantState,
    actual: Sequence[MarketHour],
) -> Expectation:
    """Settle the offers in scenarios of real prices, and value no water. With none, the `actual` prices serve."""
    if scenarios is None:
        scenarios = Scenarios.energy_only(np.array([[hour.energy_usd_per_mwh for hour in actual]]), np.zeros((1, 0)))
    hours = [hour.beginning_utc for hour in actual]
    return Expectation(plant, scenarios, settle_scenarios(plant, offers, hours, scenarios, initial), None)
