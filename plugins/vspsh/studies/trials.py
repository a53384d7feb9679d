"""The three studies. Each is a list of trials, and each trial gives one row of its table."""

import logging
import math
from dataclasses import dataclass
from typing import NamedTuple

from vspsh.bids.paths import head_violation_rate
from vspsh.errors import InfeasibleError, SolverError
from vspsh.pipeline.planning import settled_profit_usd
from vspsh.plant import Plant
from vspsh.studies.case import Case

PRICE_SCALES = (0.8, 0.9, 1.0, 1.1, 1.2)
SEGMENT_COUNTS = (3, 5, 8, 10, 20)
EFFICIENCIES = (0.75, 0.8, 0.85, 0.9, 0.95)
UNLIMITED_WORK = 10**9

log = logging.getLogger(__name__)

Row = dict[str, str | float | None]


class Measures(NamedTuple):
    """A trial with no solution has none."""

    model_profit_usd: float = math.nan
    model_profit_usd_per_mw: float = math.nan
    settled_profit_usd: float = math.nan
    head_violation_rate: float = math.nan
    head_violation_rate_with_held_reserve: float = math.nan
    variables: float = math.nan
    constraints: float = math.nan
    solve_seconds: float = math.nan
    nodes: float | None = math.nan
    bound_usd: float = math.nan
    gap: float = math.nan


@dataclass(frozen=True)
class Trial:
    labels: Row
    case: Case
    true_plant: Plant | None = None  # if the case's own plant is a simplification

    def run(self) -> Row:
        case, plant = self.case, self.true_plant or self.case.plant
        chosen = {"strategy": plant.strategy.name, "solver": plant.solver.name}
        try:
            plan = case.plan()
        except SolverError as cause:  # that is this trial's result, and the others stand
            log.warning("%s: %s", ", ".join(map(str, self.labels.values())), cause)
            status = "infeasible" if isinstance(cause, InfeasibleError) else "no_solution"
            return self.labels | Measures()._asdict() | {"status": status} | chosen
        report, paths, ratio = plan.report, case.paths(plan), case.scenarios.utilization_ratio
        measures = Measures(
            model_profit_usd=round(report.objective_usd, 2),
            model_profit_usd_per_mw=round(report.objective_usd / case.rating_mw, 2),
            settled_profit_usd=round(settled_profit_usd(plant, case.day, plan.offers, case.scenarios, case.opening), 2),
            head_violation_rate=round(head_violation_rate(plant, paths, ratio), 4),
            head_violation_rate_with_held_reserve=round(head_violation_rate(plant, paths, ratio, holding=True), 4),
            variables=report.variables,
            constraints=report.constraints,
            solve_seconds=round(plan.solve_seconds, 3),
            nodes=report.nodes,
            bound_usd=round(report.bound_usd, 2),
            gap=round(report.gap, 6),
        )
        return self.labels | measures._asdict() | {"status": report.status} | chosen


def sensitivity(case: Case) -> list[Trial]:
    """One parameter at a time. Efficiency is one way."""
    return [
        *(
            Trial({"parameter": "price_scale", "value": scale}, case.with_prices_scaled(scale))
            for scale in PRICE_SCALES
        ),
        *(Trial({"parameter": "segments", "value": count}, case.with_segments(count)) for count in SEGMENT_COUNTS),
        *(Trial({"parameter": "efficiency", "value": share}, case.with_efficiency(share)) for share in EFFICIENCIES),
    ]


def ablation(case: Case) -> list[Trial]:
    """The relaxed plan is judged and settled on the true plant."""
    return [
        Trial({"configuration": "one_segment", "segments": 1}, case.with_segments(1)),
        Trial({"configuration": "full", "segments": case.segments}, case),
        Trial({"configuration": "head_relaxed", "segments": case.segments}, case.with_head_relaxed(), case.plant),
    ]


def complexity(case: Case, literal_limit_s: float) -> list[Trial]:
    """For the paper, both of its models. Only time limits the literal one, and a limit of 0 leaves it out."""
    models = {"market": case}
    if case.plant.strategy.name == "paper":
        models = {"compact": case.with_paper_options(model="compact")}
        if literal_limit_s:
            models["literal"] = literal_case(case, literal_limit_s)
    return [
        Trial({"model": model, "segments": count}, variant.with_segments(count))
        for model, variant in models.items()
        for count in SEGMENT_COUNTS
    ]


def literal_case(case: Case, limit_s: float) -> Case:
    return case.with_paper_options(model="literal").with_solver_options(
        time_limit_s=limit_s, scip_node_limit=UNLIMITED_WORK, cp_sat_work_limit=UNLIMITED_WORK
    )
