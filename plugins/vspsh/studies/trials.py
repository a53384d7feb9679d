"""The three studies. Each is a list of trials, and each trial gives one row of its table."""

import logging
import math
from dataclasses import dataclass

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

_MEASURES = (
    "model_profit_usd",
    "model_profit_usd_per_mw",
    "settled_profit_usd",
    "head_violation_rate",
    "head_violation_rate_with_held_reserve",
    "variables",
    "constraints",
    "solve_seconds",
    "nodes",
    "bound_usd",
    "gap",
)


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
            return self.labels | dict.fromkeys(_MEASURES, math.nan) | {"status": status} | chosen
        report, paths, ratio = plan.report, case.paths(plan), case.scenarios.utilization_ratio
        measures = (
            round(report.objective_usd, 2),
            round(report.objective_usd / case.rating_mw, 2),
            round(settled_profit_usd(plant, case.day, plan.offers, case.scenarios, case.opening), 2),
            round(head_violation_rate(plant, paths, ratio), 4),
            round(head_violation_rate(plant, paths, ratio, holding=True), 4),
            report.variables,
            report.constraints,
            round(plan.solve_seconds, 3),
            report.nodes,
            round(report.bound_usd, 2),
            round(report.gap, 6),
        )
        return self.labels | dict(zip(_MEASURES, measures, strict=True)) | {"status": report.status} | chosen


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
