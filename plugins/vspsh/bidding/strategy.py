"""The stages of a bid, which every strategy has, and their sequence."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from ortools.math_opt.model_pb2 import ModelProto

from vspsh.bidding.day_ahead.solvers import SolverResult
from vspsh.bidding.expectation import Expectation
from vspsh.bidding.water_value import MidnightValues, WaterValue
from vspsh.common.threads import one_thread
from vspsh.errors import BadBidsError
from vspsh.forecast.protocol import Forecast, Forecaster, ForecastInputs
from vspsh.forecast.scenarios.outcomes import settle_scenarios
from vspsh.forecast.scenarios.reduction import Reduction
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import hours_of
from vspsh.market.offers import Offer
from vspsh.market.settlement import Settlement
from vspsh.market.state import PlantState
from vspsh.market.utilization import ReferencePrice
from vspsh.market.verdict import Verdict, check_offers
from vspsh.plant import Plant
from vspsh.series.feeds import Feed
from vspsh.series.history import History

Details = Mapping[str, Sequence[Any]]  # a strategy's own outputs: named tuples, by their table in the warehouse


@dataclass(frozen=True)
class Generated:
    scenarios: Scenarios
    warnings: list[str]
    forecast: Forecast | None = None  # the point forecast behind them, if there is one

    @property
    def fallbacks(self) -> list[str]:
        return self.forecast.fallbacks if self.forecast else []


@dataclass(frozen=True)
class DayPlan:
    offers: tuple[Offer, ...]
    solver: SolverResult
    export_model: Callable[[], ModelProto]
    warnings: list[str] = field(default_factory=list)
    details: Details = field(default_factory=dict)
    solve_seconds: float = 0.0


@dataclass(frozen=True)
class Strategy(ABC):
    """One plant's way to bid. The pipeline runs each stage as a task, and everything else calls `bid`."""

    plant: Plant
    forecaster: Forecaster | None = None  # in place of the one that the plant file names

    def bid(self, inputs: ForecastInputs, initial: PlantState) -> tuple[DayPlan, Scenarios, Generated]:
        """Generate, reduce, optimize and check. Return the plan, the kept scenarios, and all that were generated."""
        generated, reductions = self.generate_and_reduce(inputs)
        kept = reductions[0].apply(generated.scenarios)
        return (
            self.optimize_and_check(inputs.day, kept, initial, generated.fallbacks + generated.warnings),
            kept,
            generated,
        )

    def generate_and_reduce(self, inputs: ForecastInputs) -> tuple[Generated, list[Reduction]]:
        generated = self.generate(inputs, inputs.reference_price())
        return generated, self.reduce(generated.scenarios)

    def optimize_and_check(
        self,
        day: date,
        kept: Scenarios,
        initial: PlantState,
        warnings: list[str],
        midnight: MidnightValues | None = None,
    ) -> DayPlan:
        plan = self.optimize(day, kept, initial, midnight)
        verdict = self.check(day, plan.offers, initial, kept, plan.details)
        if verdict.faults:
            raise BadBidsError(f"the bids for {day} failed the check with {verdict.describe_faults()}.")
        return replace(
            plan, warnings=verdict.shortfalls + plan.solver.fallbacks + warnings + plan.warnings + verdict.warnings
        )

    def generate(self, inputs: ForecastInputs, reference: ReferencePrice | None) -> Generated:
        """Make the day's scenarios. `reference` is None for a plant that sells no reserve."""
        warnings = [
            f"{inputs.price_series[feed]}: interpolated {history.describe_gaps()}"
            for feed, history in self.read_history(inputs).items()
            if history.missing_hours
        ]
        with one_thread():
            generated = self._generate(inputs, reference)
        return replace(generated, warnings=warnings + generated.warnings)

    def optimize(
        self, day: date, kept: Scenarios, initial: PlantState, midnight: MidnightValues | None = None
    ) -> DayPlan:
        """Build and solve the day's model, and read its offers. `midnight` may come from `look_ahead`."""
        began_s = time.perf_counter()
        plan = self._optimize(day, kept, initial, midnight, lambda: time.perf_counter() - began_s)
        return replace(plan, warnings=plan.warnings + plan.solver.warnings, solve_seconds=time.perf_counter() - began_s)

    def check(
        self, day: date, offers: Sequence[Offer], initial: PlantState, kept: Scenarios, details: Details
    ) -> Verdict:
        """Decide whether the offers may be published."""
        return check_offers(self.plant, day, offers, initial)

    def settle(self, day: date, offers: Sequence[Offer], kept: Scenarios, initial: PlantState) -> list[Settlement]:
        """Settle the offers in each scenario, by the market's rules."""
        return settle_scenarios(self.plant, offers, hours_of(day), self.at_real_prices(kept), initial)

    def expect(self, day: date, offers: Sequence[Offer], kept: Scenarios, initial: PlantState) -> Expectation:
        """Return what the offers would do in each scenario."""
        settled = self.settle(day, offers, kept, initial)
        return Expectation(self.plant, self.at_real_prices(kept), settled, self.value_water(day, kept, initial))

    def read_history(self, inputs: ForecastInputs) -> dict[Feed, History]:
        """Return the recent prices that the strategy needs, and refuse if there are too few."""
        return {feed: inputs.history(feed) for feed in inputs.price_series}

    @property
    def uses_forecaster(self) -> bool:
        """Whether the strategy uses a forecaster, which can learn from years of energy prices."""
        return False

    @property
    def scenario_settings(self) -> Hashable:
        """All that the kept scenarios depend on besides the prices. Rivals that agree in it share them."""
        return self.plant

    @property
    def base_day(self) -> date | None:
        """A day whose prices the strategy needs, however old it is."""
        return None

    def at_real_prices(self, scenarios: Scenarios) -> Scenarios:
        """Return the scenarios with their energy prices as LMPs."""
        return scenarios

    def look_ahead(self, day: date, kept: Scenarios) -> MidnightValues | None:
        """Do the part of valuing the water that needs no state, so that a backtest can do it early."""
        return None

    def value_water(self, day: date, kept: Scenarios, initial: PlantState) -> WaterValue | None:
        """Return the value of the water left at midnight, if the strategy gives it one."""
        return None

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def require_suitable(self, day: date) -> None:
        """Refuse a plant, an option or a day that the strategy can't bid for."""

    @abstractmethod
    def reduce(self, scenarios: Scenarios) -> list[Reduction]:
        """Return the reduction to use, and then any that are only for comparison."""

    @abstractmethod
    def _generate(self, inputs: ForecastInputs, reference: ReferencePrice | None) -> Generated: ...

    @abstractmethod
    def _optimize(
        self,
        day: date,
        kept: Scenarios,
        initial: PlantState,
        midnight: MidnightValues | None,
        spent_s: Callable[[], float],
    ) -> DayPlan: ...
