"""What offers clear, deliver and earn in each scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from vspsh.common.types import Floats
from vspsh.market.clearing import MarketHour
from vspsh.market.offers import Offer
from vspsh.market.settlement import Settlement, settle
from vspsh.market.state import PlantState
from vspsh.plant import Plant
from vspsh.scenarios.scenario_set import Scenarios


@dataclass(frozen=True)
class Paths:
    energy_mw: Floats  # [scenario, hour, unit]; negative is pumping
    reserve_mw: Floats  # [scenario, hour, unit]
    level_mwh: Floats  # [scenario, hour + 1]


def paths_in(plant: Plant, settled: Sequence[Settlement]) -> Paths:
    """Return the settlements' awards and levels as arrays."""
    table = [[(delivery.awarded_mw, delivery.reserve_mw) for delivery in day.dispatch.deliveries] for day in settled]
    awarded_mw, reserve_mw = np.moveaxis(np.reshape(table, (len(settled), -1, len(plant.units), 2)), 3, 0)
    return Paths(awarded_mw, reserve_mw, np.array([day.dispatch.level_mwh for day in settled]))


def settle_scenarios(
    plant: Plant, offers: Sequence[Offer], hours: Sequence[datetime], scenarios: Scenarios, initial: PlantState
) -> list[Settlement]:
    """Settle the offers at each scenario's prices, all from the same state."""
    paths = np.stack([scenarios.energy_usd_per_mwh, scenarios.reserve_usd_per_mwh, scenarios.utilization_ratio], axis=2)
    markets = ([MarketHour(hour, *prices) for hour, prices in zip(hours, path, strict=True)] for path in paths.tolist())
    return [settle(plant, offers, market, initial) for market in markets]
