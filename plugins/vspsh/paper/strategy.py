"""The `paper` strategy: Algorithm 1 makes the scenarios, and Algorithm 2 the offers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from time import perf_counter
from typing import get_args

import numpy as np

from vspsh.bidding.strategy import DayPlan, Details, Generated, Strategy
from vspsh.bidding.water_value import MidnightValues
from vspsh.common.words import counted
from vspsh.errors import HistoryError, InputError, PlantFileError, RunError
from vspsh.forecast.protocol import ForecastInputs
from vspsh.forecast.scenarios.outcomes import settle_scenarios
from vspsh.forecast.scenarios.reduction import Reduction, reduce_scenarios
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import DAY, hours_of
from vspsh.market.offer_check import Verdict, find_delivery_faults, find_form_faults
from vspsh.market.offers import Mode, Offer
from vspsh.market.price_limits import with_pump_stop, with_room
from vspsh.market.products import ENERGY_PRICE_CAP_USD_PER_MWH, RESERVE
from vspsh.market.state import PlantState
from vspsh.paper.model.bid_prices import MAX_SELECTED, make_offer, recover_prices
from vspsh.paper.model.moves import TOLERANCE
from vspsh.paper.model.problem import Problem, pose_problem
from vspsh.paper.model.results import hourly_profits, path_hours
from vspsh.paper.model.solve import solve_problem
from vspsh.paper.path_check import find_path_faults, paths_of
from vspsh.paper.scenarios import base_day_prices, base_profiles, generate_paper_scenarios
from vspsh.plant import Plant
from vspsh.plant.options import ReductionName
from vspsh.plant.physics import require_an_hour_of_storage
from vspsh.series.feeds import ENERGY_PRICES, Feed
from vspsh.series.history import History

_UNMODELLED_KEYS = (
    "inflow_mwh_per_hour",
    "inflow_forecasts",
    "min_release_mwh_per_hour",
    "margin_mwh",
    "required_levels",
    "min_run_hours",
    "min_rest_hours",
    "max_starts_per_day",
    "ramp_mw_per_minute",
    "outages",
    "variable_cost_usd_per_mwh",
)


class PaperStrategy(Strategy):
    def require_suitable(self, day: date) -> None:
        plant, base_day, advice = self.plant, self.plant.strategy.base_day, "Use the market strategy."
        if len(plant.units) > 1:
            raise PlantFileError(f"{plant.name} has {len(plant.units)} units, but the paper's model has one. {advice}")
        if keys := unmodelled_keys(plant):
            named = ", ".join(keys).replace("outages", "outages (in its file, or recorded)")
            raise PlantFileError(f"{plant.name} has {named}, which the paper's model has no place for. {advice}")
        require_an_hour_of_storage(plant)
        if self.forecaster:
            raise InputError(f"the paper's method uses no forecaster. {advice}")
        if base_day and base_day >= day:
            raise HistoryError(
                f"base day {base_day} is not before {day}, so its prices would not be known in time. "
                f"Name an earlier base day, or an operating day from {base_day + DAY} on."
            )

    def read_history(self, inputs: ForecastInputs) -> dict[Feed, History]:
        """Read the history. With a base day only energy needs one, which gives φ and p_ch."""
        if base_day := self.plant.strategy.base_day:
            base_day_prices(inputs, base_day)
            return {ENERGY_PRICES: inputs.history(ENERGY_PRICES)}
        inputs.history(ENERGY_PRICES)  # first, because the advice below is only for reserve
        try:
            return super().read_history(inputs)
        except HistoryError as cause:
            raise HistoryError(f"{cause} Or name one day that has them, as strategy.paper.base_day.") from None

    def at_real_prices(self, scenarios: Scenarios) -> Scenarios:
        """Drop the signs, which in the paper's scenarios only say which direction clears."""
        return replace(scenarios, energy_usd_per_mwh=np.abs(scenarios.energy_usd_per_mwh))

    def check(
        self, day: date, offers: Sequence[Offer], initial: PlantState, kept: Scenarios, details: Details
    ) -> Verdict:
        """Check the plan in each scenario, which is all that the paper promises. Curves that can fail only warn."""
        if not details:  # the solver found nothing, and the plant rests
            return super().check(day, offers, initial, kept, details)
        plant, hours, paths = self.plant, hours_of(day), paths_of(details["paper_paths"])
        faults = [
            *find_form_faults(plant, hours, offers),
            *find_path_faults(plant, hours, paths, kept.ratios_of(RESERVE.name)),
        ]
        if faults or not (risk := next(find_delivery_faults(plant, hours, offers, initial.level_mwh), None)):
            return Verdict(faults, [], [])
        settled = settle_scenarios(plant, offers, hours, self.at_real_prices(kept), initial)
        undelivered_mwh = max(each.dispatch.undelivered_mwh for each in settled)
        warning = (
            f"the paper's bids can't be delivered at every price, and leave up to "
            f"{undelivered_mwh:,.1f} MWh undelivered in its own scenarios. First, at {risk}"
        )
        return Verdict([], [warning], [])

    def generate(self, inputs: ForecastInputs) -> Generated:
        options, base, warnings = self.plant.strategy, base_profiles(inputs, self.plant.strategy.base_day), []
        if negative := np.count_nonzero(base.energy_usd_per_mwh < 0):
            warnings.append(
                f"the base profile is negative in {counted(int(negative), 'hour')}. "
                "The paper's model reads a price's sign as the "
                "direction that clears, so it can only charge then, and counts the price's size as a cost"
            )
        scenarios = generate_paper_scenarios(
            inputs.day, base, inputs.history(ENERGY_PRICES), options.paper, seed=options.seed
        )
        return Generated(scenarios, warnings)

    def reduce(self, scenarios: Scenarios) -> list[Reduction]:
        options = self.plant.strategy.paper
        return [
            reduce_scenarios(scenarios, options.kept_scenarios, method, keep_baseline=options.keep_baseline)
            for method in dict.fromkeys([options.reduction, *get_args(ReductionName)])
        ]

    def optimize(
        self, day: date, kept: Scenarios, initial: PlantState, midnight: MidnightValues | None = None
    ) -> DayPlan:
        plant, options, hours = self.plant, self.plant.strategy.paper, hours_of(day)
        if plant.reservoir.outside_mwh(initial.level_mwh):
            raise RunError(
                f"{day} starts at {initial.level_mwh:,.1f} MWh, and the paper's model can't start outside the "
                f"reservoir ({plant.reservoir.range_words}). Use the market strategy."
            )
        began_s = perf_counter()
        problem = pose_problem(plant, kept, initial.level_mwh)
        schedule, result, export_model = solve_problem(
            problem, options.model, plant.solver, lambda: perf_counter() - began_s
        )
        prices = recover_prices(problem, schedule, hours, options.reserve_offer_usd_per_mwh)
        offers_and_counts = [
            make_offer(problem.unit.name, *hour, prices) for hour in zip(hours, schedule.modes, strict=True)
        ]
        stop_usd_per_mwh = ENERGY_PRICE_CAP_USD_PER_MWH if problem.unit.continuous_mode else math.inf
        stopped = (with_pump_stop(offer, stop_usd_per_mwh) for offer, _ in offers_and_counts)
        warnings = list(_unusable_directions(problem))
        if left_out := sum(count for _, count in offers_and_counts):
            warnings.append(
                f"a curve holds {MAX_SELECTED} segments under the cap, so the {left_out} least likely are left out"
            )
        if result.status != "optimal" and set(schedule.modes) == {Mode.OFF}:
            warnings.append("the solver found nothing better than a day of rest before it stopped. Raise its limits")
        details: Details = {
            "paper_hours": hourly_profits(problem, schedule, hours),
            "paper_prices": prices,
            "paper_paths": path_hours(problem, schedule, hours),
        }
        return DayPlan(
            tuple(with_room(offer, offer.held_mw) for offer in stopped),
            result,
            export_model,
            perf_counter() - began_s,
            warnings,
            details,
        )


def unmodelled_keys(plant: Plant) -> list[str]:
    """List what a one-unit plant has, but the paper's model has no place for."""
    unit = plant.units[0]
    tables = (plant.reservoir, unit, unit.generating, unit.pumping)
    features = {
        "no pump": not unit.can_pump,
        "a power that follows the head": unit.follows_head,
        "an efficiency for each direction": unit.can_pump and (unit.generating.efficiency or unit.pumping.efficiency),
    }
    keys = [key for key in _UNMODELLED_KEYS if any(getattr(table, key, None) for table in tables)]
    return keys + [feature for feature, is_there in features.items() if is_there]


def _unusable_directions(problem: Problem) -> Iterator[str]:
    """Warn of each direction whose fixed MW levels all miss the envelope, which the optimum would not show."""
    for name, limits, levels_mw in (
        ("pumping", problem.pumping, -problem.charging_levels_mw),
        ("generating", problem.generating, problem.discharging_levels_mw),
    ):
        lower, upper = (
            np.interp(problem.initial_level_mwh, limits.level_mwh, mw) for mw in (limits.min_mw, limits.max_mw)
        )
        if not ((lower - TOLERANCE <= levels_mw) & (levels_mw <= upper + TOLERANCE)).any():
            yield (
                f"no segment fits the {name} limits at the starting head, {lower:.1f} to {upper:.1f} MW. "
                "Use more segments, or set strategy.paper.levels"
            )
