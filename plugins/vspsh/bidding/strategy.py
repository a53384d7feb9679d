"""What every way of bidding must do. `bid_day` calls these methods in turn."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from ortools.math_opt.model_pb2 import ModelProto

from vspsh.bidding.day_ahead.solvers import SolverResult
from vspsh.bidding.water_value import MidnightValues
from vspsh.forecast.protocol import Forecast, Forecaster, ForecastInputs
from vspsh.forecast.scenarios.reduction import Reduction
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.offer_check import Verdict
from vspsh.market.offers import Offer
from vspsh.market.state import PlantState
from vspsh.market.verdict import check_offers
from vspsh.plant import Plant
from vspsh.series.feeds import Feed
from vspsh.series.history import History

Details = Mapping[str, Sequence[Any]]  # a strategy's own outputs: named tuples, by their table in the warehouse


@dataclass(frozen=True)
class Generated:
    scenarios: Scenarios
    warnings: list[str]
    forecast: Forecast | None = None  # the point forecast behind them, if there is one


@dataclass(frozen=True)
class DayPlan:
    offers: tuple[Offer, ...]
    solver: SolverResult
    export_model: Callable[[], ModelProto]
    solve_seconds: float
    warnings: list[str] = field(default_factory=list)
    details: Details = field(default_factory=dict)


@dataclass(frozen=True)
class Strategy(ABC):
    """One plant's way to bid."""

    plant: Plant
    forecaster: Forecaster | None = None  # in place of the one that the plant file names

    @abstractmethod
    def require_suitable(self, day: date) -> None:
        """Refuse a plant, an option or a day that the strategy can't bid for."""

    def read_history(self, inputs: ForecastInputs) -> dict[Feed, History]:
        """Return the recent prices that the strategy needs, and refuse if there are too few."""
        return {feed: inputs.history(feed) for feed in inputs.price_series}

    @abstractmethod
    def generate(self, inputs: ForecastInputs) -> Generated:
        """Make the day's scenarios."""

    @abstractmethod
    def reduce(self, scenarios: Scenarios) -> list[Reduction]:
        """Return the reduction to use, and then any that are only for comparison."""

    def at_real_prices(self, scenarios: Scenarios) -> Scenarios:
        """Return the scenarios with their energy prices as LMPs."""
        return scenarios

    def value_water(self, day: date, kept: Scenarios) -> MidnightValues | None:
        """Return what the plant can earn after midnight from each level, if the strategy gives water a value."""
        return None

    @abstractmethod
    def optimize(
        self, day: date, kept: Scenarios, initial: PlantState, midnight: MidnightValues | None = None
    ) -> DayPlan:
        """Build and solve the day's model, and read its offers. `midnight` may come from `value_water`."""

    def check(
        self, day: date, offers: Sequence[Offer], initial: PlantState, kept: Scenarios, details: Details
    ) -> Verdict:
        """Decide whether the offers may be published."""
        return check_offers(self.plant, day, offers, initial)
