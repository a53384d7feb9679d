"""Each strategy's offers, from its kept scenarios. Bids and studies both come through here."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from vspsh.bids.paths import Paths
from vspsh.bids.records import Mode, Offer, PlantState, Segment
from vspsh.bids.settlement import expected_profit_usd
from vspsh.errors import PlantFileError, RunError
from vspsh.operating_day import hours_of
from vspsh.optimize.market.plan import plan_day
from vspsh.optimize.market.water_value import value_water
from vspsh.optimize.paper.plan import plan_paper_day
from vspsh.optimize.paper.results import PathHour, Results
from vspsh.optimize.solvers import SolveReport
from vspsh.plant import Plant
from vspsh.scenarios.records import Scenarios


@dataclass(frozen=True)
class DayPlan:
    offers: tuple[Offer, ...]
    report: SolveReport
    solve_seconds: float
    warnings: list[str]
    paper: Results | None


def require_suitable(plant: Plant) -> None:
    if plant.strategy.name == "paper" and len(plant.units) > 1:
        raise PlantFileError(
            f"{plant.name} has {len(plant.units)} units, but the paper's model has one. Use the market strategy."
        )
    if plant.strategy.name == "paper" and (keys := plant.optional_keys):
        named = ", ".join(keys).replace("outages", "outages (in its file, or recorded)")
        raise PlantFileError(
            f"{plant.name} has {named}, which the paper's model has no place for. Use the market strategy."
        )


def plan_for(plant: Plant, day: date, scenarios: Scenarios, opening: PlantState) -> DayPlan:
    hours, began_s = hours_of(day), time.perf_counter()

    def spent_s() -> float:
        return time.perf_counter() - began_s

    results, warnings = None, list[str]()
    if plant.strategy.name == "market":
        water = value_water(plant, scenarios, opening.level_mwh)
        plan = plan_day(plant, hours, scenarios, water, opening)
        offers, report = plan.offers, plan.report
    elif plant.reservoir.outside_mwh(opening.level_mwh):
        raise RunError(
            f"{day} starts at {opening.level_mwh:,.1f} MWh, and the paper's model can't start outside the reservoir "
            f"({plant.reservoir.range_words}). Use the market strategy."
        )
    else:
        paper = plan_paper_day(plant, hours, scenarios, opening.level_mwh, spent_s)
        offers, report, results, warnings = paper.offers, paper.report, paper.results, paper.warnings
    return DayPlan(offers, report, spent_s(), warnings + _solver_warnings(report), results)


def resting_offers(plant: Plant, day: date) -> tuple[Offer, ...]:
    """The safe schedule: it can be delivered from any level, and loses nothing at any price."""
    return tuple(
        Offer(unit.name, hour, Mode.OFF, (Segment(0.0, 0.0),)) for hour in hours_of(day) for unit in plant.units
    )


def settled_profit_usd(
    plant: Plant, day: date, offers: Sequence[Offer], scenarios: Scenarios, opening: PlantState
) -> float:
    """The cash that the offers earn on average, by the market's rules."""
    return expected_profit_usd(plant, offers, hours_of(day), at_real_prices(plant, scenarios), opening)


def at_real_prices(plant: Plant, scenarios: Scenarios) -> Scenarios:
    """In the paper's scenarios, the LMP is the size of the price."""
    if plant.strategy.name == "paper":
        return replace(scenarios, energy_usd_per_mwh=np.abs(scenarios.energy_usd_per_mwh))
    return scenarios


def paths_of(rows: Sequence[PathHour]) -> Paths:
    """The paper's rows, scenario by scenario, as arrays."""
    count = len({row.scenario for row in rows})
    table = [(row.charging_mw + row.discharging_mw, row.reserve_mw, row.closing_level_mwh) for row in rows]
    energy_mw, reserve_mw, closing_mwh = np.moveaxis(np.reshape(table, (count, -1, 3)), 2, 0)
    level_mwh = np.column_stack([np.full(count, rows[0].level_mwh), closing_mwh])
    return Paths(energy_mw[..., None], reserve_mw[..., None], level_mwh)


def _solver_warnings(report: SolveReport) -> list[str]:
    if report.status == "optimal":
        return []
    limit = "its work limit" if report.status == "work_limit" else "its time limit, so another run may give other bids,"
    gap = f"with a gap of {report.gap:.2%}" if math.isfinite(report.gap) else "before it had any bound"
    return [f"the solver stopped at {limit} {gap}"]
