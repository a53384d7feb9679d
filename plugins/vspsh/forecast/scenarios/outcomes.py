"""What offers clear, deliver and earn in each scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Self

import numpy as np

from vspsh.common.money import usd
from vspsh.common.types import Floats
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.clearing import MarketHour
from vspsh.market.offers import Offer
from vspsh.market.products import room_for
from vspsh.market.settlement import Settlement, settle
from vspsh.market.state import PlantState
from vspsh.plant import Plant

WORST_SHARE = 0.1


@dataclass(frozen=True)
class Paths:
    energy_mw: Floats  # [scenario, hour, unit]; negative is pumping
    held_up_mw: Floats  # [scenario, hour, unit]: the room that services take upward
    level_mwh: Floats  # [scenario, hour + 1]


class ExpectedValue(NamedTuple):
    """What a day's bids are worth: the cash, and what they do to the value of the water in store."""

    expected_profit_usd: float
    expected_water_gained_usd: float
    total_p10_usd: float
    total_p90_usd: float
    worst_profit_usd: float | None  # the mean cash of the worst tenth; runs from before schema 0016 have none

    @classmethod
    def of(cls, probability: Floats, profit_usd: Floats, water_gained_usd: Floats) -> Self:
        """Summarize figures that are by scenario."""
        p10_usd, _, p90_usd = band_of(probability, profit_usd + water_gained_usd).tolist()
        worst_first = profit_usd.argsort()
        in_tail = np.diff(np.minimum(probability[worst_first].cumsum(), WORST_SHARE), prepend=0)
        worst_usd = float(in_tail @ profit_usd[worst_first]) / WORST_SHARE
        return cls(float(probability @ profit_usd), float(probability @ water_gained_usd), p10_usd, p90_usd, worst_usd)

    @property
    def total_usd(self) -> float:
        return self.expected_profit_usd + self.expected_water_gained_usd

    def __str__(self) -> str:
        words = (
            f"Expected profit {usd(self.expected_profit_usd)} in cash, and water gained "
            f"{usd(self.expected_water_gained_usd)}: a total of {usd(self.total_usd)} "
            f"(P10 {usd(self.total_p10_usd)}, P90 {usd(self.total_p90_usd)})."
        )
        if self.worst_profit_usd is None:
            return words
        return f"{words} The worst tenth of the scenarios make {usd(self.worst_profit_usd)} in cash."


def band_of(probability: Floats, by_scenario: Floats) -> Floats:
    """Return the 10th percentile, the mean and the 90th percentile over the first axis."""
    p10, p90 = np.quantile(by_scenario, (0.1, 0.9), axis=0, weights=probability, method="inverted_cdf")
    return np.array([p10, probability @ by_scenario, p90])


def paths_in(plant: Plant, settled: Sequence[Settlement]) -> Paths:
    """Return the settlements' awards and levels as arrays."""
    deliveries = [delivery for day in settled for delivery in day.dispatch.deliveries]
    table = [(delivery.awarded_mw, room_for(delivery.held_mw).up_mw) for delivery in deliveries]
    awarded_mw, held_up_mw = np.moveaxis(np.reshape(table, (len(settled), -1, len(plant.units), 2)), 3, 0)
    return Paths(awarded_mw, held_up_mw, np.array([day.dispatch.level_mwh for day in settled]))


def settle_scenarios(
    plant: Plant, offers: Sequence[Offer], hours: Sequence[datetime], scenarios: Scenarios, initial: PlantState
) -> list[Settlement]:
    """Settle the offers at each scenario's prices, all from the same state."""
    return [settle(plant, offers, market, initial) for market in scenario_markets(scenarios, hours)]


def scenario_markets(scenarios: Scenarios, hours: Sequence[datetime]) -> list[list[MarketHour]]:
    def market(scenario: int) -> Iterator[MarketHour]:
        for at, hour in enumerate(hours):
            prices, ratios = (
                {name: table.item(scenario, at) for name, table in tables.items()}
                for tables in (scenarios.services_usd_per_mwh, scenarios.utilization_ratios)
            )
            yield MarketHour(hour, scenarios.energy_usd_per_mwh.item(scenario, at), prices, ratios)

    return [list(market(scenario)) for scenario in range(len(scenarios))]
