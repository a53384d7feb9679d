"""Each strategy's scenarios: what it needs to know, how it draws them, and which it keeps."""

from dataclasses import dataclass
from datetime import date
from typing import get_args

import numpy as np

from vspsh.arrays import Floats
from vspsh.errors import HistoryError
from vspsh.operating_day import DAY
from vspsh.options import ReductionName
from vspsh.pipeline.known_prices import base_day_of, known_history, known_prices
from vspsh.plant import Plant
from vspsh.prices.series import Series, energy_series, reserve_series, series_of
from vspsh.scenarios.generation import generate_scenarios
from vspsh.scenarios.history import History, whole_day
from vspsh.scenarios.paper import BaseProfiles, generate_paper_scenarios
from vspsh.scenarios.profile import base_profile, cautious_profile
from vspsh.scenarios.records import Scenarios
from vspsh.scenarios.reduction import Reduction, reduce_scenarios
from vspsh.scenarios.utilization import Reference, utilization_ratio
from vspsh.warehouse.database import Warehouse


@dataclass(frozen=True)
class Known:
    """All the prices that a day's scenarios are made from."""

    histories: dict[Series, History]
    base_day_usd_per_mwh: dict[Series, Floats]  # by clock hour; empty unless the plant file names a base day

    @property
    def warnings(self) -> list[str]:
        gappy = {series: found for series, found in self.histories.items() if found.missing_hours}
        return [f"{series}: bridged {found.describe_gaps()}" for series, found in gappy.items()]

    def as_lists(self) -> list[object]:
        histories = [(found.usd_per_mwh.tolist(), found.observed.tolist()) for found in self.histories.values()]
        return [*histories, *(prices.tolist() for prices in self.base_day_usd_per_mwh.values())]


def load_known(warehouse: Warehouse, plant: Plant, day: date) -> Known:
    """With a base day, reserve needs no history: only energy prices give φ and p_ch."""
    base_day = base_day_of(plant, day)
    if base_day is None:
        return Known({series: _history(warehouse, plant, series, day) for series in series_of(plant)}, {})
    base = {
        series: whole_day(base_day, known_prices(warehouse, series, day, (day - base_day) // DAY), label=str(series))
        for series in series_of(plant)
    }
    return Known({energy_series(plant): known_history(warehouse, energy_series(plant), day)}, base)


def draw_scenarios(plant: Plant, day: date, known: Known, reference: Reference | None) -> tuple[Scenarios, list[str]]:
    """The scenarios, and what their user should be warned of. `reference` is unset with no reserve zone."""
    strategy, energy, zone = plant.strategy, known.histories[energy_series(plant)], reserve_series(plant)
    if strategy.name == "market":
        reserve = (known.histories[zone], reference) if zone and reference else None
        drawn = generate_scenarios(day, energy, reserve, count=strategy.market.scenarios, seed=strategy.seed)
        return drawn, known.warnings

    base, warnings = _base_profiles(plant, known, reference), known.warnings
    if negative := np.count_nonzero(base.energy_usd_per_mwh < 0):
        warnings.append(
            f"the base profile is negative in {negative} hours. The paper's model reads a price's sign as the "
            "direction that clears, so it can only charge then, and counts the price's size as a cost"
        )
    return generate_paper_scenarios(day, base, energy, strategy.paper, seed=strategy.seed), warnings


def reduce_for(plant: Plant, generated: Scenarios) -> list[Reduction]:
    """The reduction to use. For the paper, the other method follows it, so that the two can be compared."""
    if plant.strategy.name == "market":
        return [reduce_scenarios(generated, plant.strategy.market.kept_scenarios)]
    options = plant.strategy.paper
    return [
        reduce_scenarios(generated, options.kept_scenarios, method, keep_baseline=options.keep_baseline)
        for method in dict.fromkeys([options.reduction, *get_args(ReductionName)])
    ]


def _history(warehouse: Warehouse, plant: Plant, series: Series, day: date) -> History:
    try:
        return known_history(warehouse, series, day)
    except HistoryError as cause:
        if plant.strategy.name == "paper" and series == reserve_series(plant):
            raise HistoryError(f"{cause} Or name one day that has them, as strategy.paper.base_day.") from None
        raise


def _base_profiles(plant: Plant, known: Known, reference: Reference | None) -> BaseProfiles:
    """The base day's prices, or else the forecast."""
    node, zone, named = energy_series(plant), reserve_series(plant), known.base_day_usd_per_mwh
    energy = named[node] if named else base_profile(known.histories[node].usd_per_mwh)
    if not (zone and reference):
        return BaseProfiles(energy)
    if named:
        return BaseProfiles(energy, named[zone], utilization_ratio(named[zone], reference))
    past = known.histories[zone].usd_per_mwh
    return BaseProfiles(energy, cautious_profile(past), cautious_profile(utilization_ratio(past, reference)))
