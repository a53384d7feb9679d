"""Algorithm 2, from scenarios to offers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from vspsh.bids.records import Mode, Offer
from vspsh.optimize.paper.bid_prices import make_offer
from vspsh.optimize.paper.moves import SLACK
from vspsh.optimize.paper.problem import Problem, pose_problem
from vspsh.optimize.paper.results import Results, read_results
from vspsh.optimize.paper.solve import solve_problem
from vspsh.optimize.solvers import SolveReport
from vspsh.options import MAX_SEGMENTS
from vspsh.plant import Plant
from vspsh.scenarios.records import Scenarios


@dataclass(frozen=True)
class PaperPlan:
    offers: tuple[Offer, ...]
    report: SolveReport  # its objective is not attainable: each scenario picks its MW knowing its own future
    results: Results
    warnings: list[str]


def plan_paper_day(
    plant: Plant, hours: Sequence[datetime], scenarios: Scenarios, opening_mwh: float, spent_s: Callable[[], float]
) -> PaperPlan:
    options, problem = plant.strategy.paper, pose_problem(plant, scenarios, opening_mwh)
    schedule, report = solve_problem(problem, options.model, plant.solver, spent_s)
    results = read_results(problem, schedule, hours, options.reserve_offer_usd_per_mwh)
    made = [make_offer(problem.unit.name, row.hour_beginning_utc, row.mode, results.prices) for row in results.hours]
    warnings = list(_unusable_directions(problem))
    if left_out := sum(count for _, count in made):
        warnings.append(f"a curve holds {MAX_SEGMENTS} segments, so the {left_out} least likely are left out")
    if report.status != "optimal" and set(schedule.modes) == {Mode.OFF}:
        warnings.append("the solver found nothing better than a day of rest before it stopped. Raise its limits")
    return PaperPlan(tuple(offer for offer, _ in made), report, results, warnings)


def _unusable_directions(problem: Problem) -> Iterator[str]:
    """Fixed MW levels can all miss a narrow envelope, which the optimum alone would not show."""
    for name, limits, levels_mw in (
        ("pumping", problem.pumping, -problem.charging_levels_mw),
        ("generating", problem.generating, problem.discharging_levels_mw),
    ):
        least, most = (np.interp(problem.opening_mwh, limits.level_mwh, mw) for mw in (limits.min_mw, limits.max_mw))
        if not ((least - SLACK <= levels_mw) & (levels_mw <= most + SLACK)).any():
            yield (
                f"no segment fits the {name} limits at the starting head, {least:.1f} to {most:.1f} MW. "
                "Use more segments, or set strategy.paper.levels"
            )
