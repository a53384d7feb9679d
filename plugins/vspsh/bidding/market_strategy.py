"""The `market` strategy: curves that earn the most on average, and can be delivered at any prices."""

from dataclasses import replace
from datetime import date
from time import perf_counter

from vspsh.bidding.day_ahead.expected_head import at_expected_head
from vspsh.bidding.day_ahead.market_model import solve_day
from vspsh.bidding.strategy import DayPlan, Generated, Strategy
from vspsh.bidding.water_value import MidnightValues, value_water, values_at_midnight
from vspsh.errors import InputError
from vspsh.forecast.forecasters import load_forecaster
from vspsh.forecast.protocol import Forecaster, ForecastInputs
from vspsh.forecast.scenarios.ar1 import ar1_scenarios
from vspsh.forecast.scenarios.generation import generate_scenarios
from vspsh.forecast.scenarios.reduction import Reduction, reduce_scenarios
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import hours_of
from vspsh.market.state import PlantState
from vspsh.plant.physics import require_an_hour_of_storage


class MarketStrategy(Strategy):
    def require_suitable(self, day: date) -> None:
        if self.forecaster and not self.plant.strategy.uses_forecaster:
            raise InputError('strategy.market.generator is "ar1", which uses no forecaster. Remove one of the two.')
        self._forecaster()
        require_an_hour_of_storage(self.plant)

    def generate(self, inputs: ForecastInputs) -> Generated:
        options, seed = self.plant.strategy.market, self.plant.strategy.seed
        if options.generator == "ar1":
            return Generated(ar1_scenarios(inputs, count=options.scenarios, seed=seed), [])
        scenarios, forecast = generate_scenarios(self._forecaster(), inputs, count=options.scenarios, seed=seed)
        return Generated(scenarios, forecast.warnings if forecast else [], forecast)

    def reduce(self, scenarios: Scenarios) -> list[Reduction]:
        return [replace(reduce_scenarios(scenarios, self.plant.strategy.market.kept_scenarios), keeps_mean=True)]

    def value_water(self, day: date, kept: Scenarios) -> MidnightValues:
        return values_at_midnight(self.plant, hours_of(day), kept)

    def optimize(
        self, day: date, kept: Scenarios, initial: PlantState, midnight: MidnightValues | None = None
    ) -> DayPlan:
        plant, hours, began_s = self.plant, hours_of(day), perf_counter()
        water = value_water(plant, hours, kept, initial.level_mwh, midnight)
        offers, solver, export_model = solve_day(plant, hours, kept, water, initial)
        offers = at_expected_head(plant, hours, offers, kept, initial)
        return DayPlan(offers, solver, export_model, perf_counter() - began_s)

    def _forecaster(self) -> Forecaster:
        return self.forecaster or load_forecaster(self.plant.strategy.market.forecaster)
