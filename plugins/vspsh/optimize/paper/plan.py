"""Algorithm 2, from scenarios to offers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from vspsh.bids.records import Offer
from vspsh.optimize.paper.bid_prices import make_offer
from vspsh.optimize.paper.problem import pose_problem
from vspsh.optimize.paper.results import Results, read_results
from vspsh.optimize.paper.solve import solve_problem
from vspsh.optimize.solvers import SolveReport
from vspsh.plant import Plant
from vspsh.scenarios.records import Scenarios


@dataclass(frozen=True)
class PaperPlan:
    offers: tuple[Offer, ...]
    report: SolveReport  # its objective is not attainable: each scenario picks its MW knowing its own future
    results: Results
    segments_left_out: int  # selected in some scenario, but beyond what a curve may hold


def plan_paper_day(
    plant: Plant, hours: Sequence[datetime], scenarios: Scenarios, opening_mwh: float, spent_s: Callable[[], float]
) -> PaperPlan:
    options, problem = plant.strategy.paper, pose_problem(plant, scenarios, opening_mwh)
    schedule, report = solve_problem(problem, options.model, plant.solver, spent_s)
    results = read_results(problem, schedule, hours, options.reserve_offer_usd_per_mwh)
    made = [make_offer(problem.unit.name, row.hour_beginning_utc, row.mode, results.prices) for row in results.hours]
    return PaperPlan(tuple(offer for offer, _ in made), report, results, sum(left_out for _, left_out in made))
