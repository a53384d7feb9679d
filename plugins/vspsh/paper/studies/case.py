"""The day that a study works on, and the ways to vary it."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

from vspsh.bidding.expectation import Expectation, expect
from vspsh.bidding.strategy import DayPlan, Strategy
from vspsh.forecast.scenarios.outcomes import Paths
from vspsh.forecast.scenarios.reduction import Reduction
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.state import PlantState
from vspsh.paper.path_check import paths_of
from vspsh.paper.strategy import PaperStrategy
from vspsh.plant import Envelope, Plant
from vspsh.plant.envelope import limits_by_level


@dataclass(frozen=True)
class Case:
    """Every variant keeps the scenarios of that day's bid. It starts from `initial_mwh`, whatever was bid before."""

    strategy: Strategy
    day: date
    scenarios: Scenarios
    reductions: list[Reduction]
    warnings: list[str]

    @property
    def plant(self) -> Plant:
        return self.strategy.plant

    @property
    def initial(self) -> PlantState:
        return PlantState(self.plant.reservoir.initial_mwh)

    @property
    def is_paper(self) -> bool:
        """Whether the case runs the paper's strategy, with its signed prices, fixed segments and literal model."""
        return isinstance(self.strategy, PaperStrategy)

    @property
    def segments(self) -> int:
        return (self.plant.strategy.paper if self.is_paper else self.plant.strategy.market).segments

    def plan(self) -> DayPlan:
        return self.strategy.optimize(self.day, self.scenarios, self.initial)

    def paths(self, plan: DayPlan) -> Paths:
        """Return the paper's own plan in each scenario, or else what the curves clear there."""
        if plan.details:
            return paths_of(plan.details["paper_paths"])
        return self._expect(plan).paths

    def settled_profit_usd(self, plan: DayPlan) -> float:
        return self._expect(plan).value.expected_profit_usd

    def _expect(self, plan: DayPlan) -> Expectation:
        return expect(self.strategy, self.day, plan.offers, self.scenarios, self.initial)

    def with_prices_scaled(self, factor: float) -> Self:
        """Scale every price. The ratios stay, as they would if the reference price scaled too."""
        scaled = replace(
            self.scenarios,
            energy_usd_per_mwh=factor * self.scenarios.energy_usd_per_mwh,
            services_usd_per_mwh={name: factor * usd for name, usd in self.scenarios.services_usd_per_mwh.items()},
            lookahead_usd_per_mwh=factor * self.scenarios.lookahead_usd_per_mwh,
        )
        return replace(self, scenarios=scaled)

    def with_segments(self, segments: int) -> Self:
        """Use that many evenly spaced segments, even if PJM would accept fewer."""
        strategy = self.plant.strategy
        market = strategy.market.changed(segments=segments)
        paper = strategy.paper.changed(segments=segments, levels=None)
        return self._with(strategy=strategy.changed(market=market, paper=paper))

    def with_paper_options(self, **options: Any) -> Self:
        return self._with(strategy=self.plant.with_paper_options(**options).strategy)

    def with_solver_options(self, **options: Any) -> Self:
        return self._with(solver=self.plant.solver.changed(**options))

    def with_efficiency(self, one_way: float) -> Self:
        return self._with(units=tuple(unit.changed(efficiency=one_way) for unit in self.plant.units))

    def with_head_relaxed(self) -> Self:
        """Widen each envelope to the lowest and the highest power that it allows at any head."""

        def static(envelope: Envelope) -> Envelope:
            limits, corners = limits_by_level(self.plant.reservoir, envelope), len(envelope.head_m)
            return envelope.changed(
                min_mw=(float(limits.min_mw.min()),) * corners, max_mw=(limits.rating_mw,) * corners
            )

        units = (
            unit.changed(generating=static(unit.generating), pumping=static(unit.pumping)) for unit in self.plant.units
        )
        return self._with(units=tuple(units))

    def _with(self, **keys: Any) -> Self:
        return replace(self, strategy=replace(self.strategy, plant=self.plant.changed(**keys)))
