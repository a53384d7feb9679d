"""What a day's offers would do in each of its scenarios."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vspsh.bidding.water_value import WaterValue
from vspsh.common.types import Floats
from vspsh.forecast.scenarios.outcomes import ExpectedValue, Paths, paths_in
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.settlement import Payment, Settlement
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
        return Payment._make(self.mean(np.array([settlement.total for settlement in self.settled])).tolist())

    def mean(self, by_scenario: Floats) -> Floats:
        return self.scenarios.probability @ by_scenario

    def water_gained_usd(self, initial_mwh: float, final_mwh: Floats | float) -> Floats:
        return self.water.gained_usd(initial_mwh, final_mwh) if self.water else np.zeros(len(self.scenarios))
