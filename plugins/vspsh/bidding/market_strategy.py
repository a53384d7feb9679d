"""The `market` strategy: curves that earn the most on average, and can be delivered at any prices."""

from collections.abc import Callable, Hashable
from datetime import date

from vspsh.bidding.day_ahead.expected_head import at_expected_head
from vspsh.bidding.day_ahead.market_model import solve_day
from vspsh.bidding.strategy import DayPlan, Generated, Strategy
from vspsh.bidding.water_value import MidnightValues, WaterValue, value_water, values_at_midnight
from vspsh.errors import InputError
from vspsh.forecast.forecasters import load_forecaster
from vspsh.forecast.protocol import Forecaster, ForecastInputs
from vspsh.forecast.scenarios.ar1 import ar1_scenarios
from vspsh.forecast.scenarios.generation import generate_scenarios
from vspsh.forecast.scenarios.reduction import Reduction, reduce_scenarios
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import hours_of
from vspsh.market.state import PlantState
from vspsh.market.utilization import ReferencePrice
from vspsh.plant.physics import require_an_hour_of_storage
from vspsh.series.feeds import ENERGY_PRICES, RESERVE_PRICES


class MarketStrategy(Strategy):
    @property
    def description(self) -> str:
        name = self.plant.strategy.market.forecaster
        return "Curves on our forecast" if name == "ridge" else f"Curves on the {name} forecast"

    @property
    def uses_forecaster(self) -> bool:
        return self.plant.strategy.market.generator == "forecast"

    @property
    def scenario_settings(self) -> Hashable:
        options = self.plant.strategy.market
        source = options.generator, options.forecaster, id(self.forecaster)
        return *source, options.scenarios, options.kept_scenarios, self.plant.strategy.seed

    def require_suitable(self, day: date) -> None:
        if self.forecaster and not self.uses_forecaster:
            raise InputError('strategy.market.generator is "ar1", which uses no forecaster. Remove one of the two.')
        self._forecaster()
        require_an_hour_of_storage(self.plant)

    def look_ahead(self, day: date, kept: Scenarios) -> MidnightValues:
        return values_at_midnight(self.plant, hours_of(day), kept)

    def value_water(self, day: date, kept: Scenarios, initial: PlantState) -> WaterValue:
        return value_water(self.plant, hours_of(day), kept, initial.level_mwh)

    def _forecaster(self) -> Forecaster:
        return self.forecaster or load_forecaster(self.plant.strategy.market.forecaster)

    def _generate(self, inputs: ForecastInputs, reference: ReferencePrice | None) -> Generated:
        options, seed = self.plant.strategy.market, self.plant.strategy.seed
        if options.generator == "ar1":
            energy, reserve = (
                inputs.history(ENERGY_PRICES),
                (inputs.history(RESERVE_PRICES), reference) if reference else None,
            )
            return Generated(ar1_scenarios(inputs.day, energy, reserve, count=options.scenarios, seed=seed), [])
        scenarios, forecast = generate_scenarios(
            self._forecaster(), inputs, reference, count=options.scenarios, seed=seed
        )
        return Generated(scenarios, forecast.warnings if forecast else [], forecast)

    def reduce(self, scenarios: Scenarios) -> list[Reduction]:
        return [reduce_scenarios(scenarios, self.plant.strategy.market.kept_scenarios)]

    def _optimize(
        self,
        day: date,
        kept: Scenarios,
        initial: PlantState,
        midnight: MidnightValues | None,
        spent_s: Callable[[], float],
    ) -> DayPlan:
        plant, hours = self.plant, hours_of(day)
        water = value_water(plant, hours, kept, initial.level_mwh, midnight)
        offers, solver, export_model = solve_day(plant, hours, kept, water, initial)
        return DayPlan(at_expected_head(plant, hours, offers, kept, initial), solver, export_model)
