"""The three studies. Each is a list of trials, and each trial gives one row of its table."""

import logging
import math
from dataclasses import dataclass

from vspsh.errors import InfeasibleError, SolverError
from vspsh.market.products import RESERVE
from vspsh.paper.path_check import head_violation_rate
from vspsh.paper.studies.case import Case
from vspsh.plant.envelope import rating_mw

PRICE_SCALES = (0.8, 0.9, 1.0, 1.1, 1.2)
SEGMENT_COUNTS = (3, 5, 8, 10, 20)
EFFICIENCIES = (0.75, 0.8, 0.85, 0.9, 0.95)
UNLIMITED_WORK = 10**9
MEASURES = (
    *("model_profit_usd", "model_profit_usd_per_mw", "settled_profit_usd"),
    *("head_violation_rate", "head_violation_rate_with_held_reserve"),
    *("variables", "constraints", "solve_seconds", "nodes", "bound_usd", "gap"),
)

log = logging.getLogger(__name__)

Row = dict[str, str | float | None]


@dataclass(frozen=True)
class Trial:
    labels: Row
    case: Case
    true_case: Case | None = None  # if the case's own plant is a simplification

    def run(self) -> Row:
        case, true_case = self.case, self.true_case or self.case
        plant = true_case.plant
        chosen: Row = {"strategy": plant.strategy.name, "solver": plant.solver.name}
        try:
            plan = case.plan()
        except SolverError as cause:  # that is this trial's result, and the others stand
            log.warning("%s: %s", ", ".join(map(str, self.labels.values())), cause)
            status = "infeasible" if isinstance(cause, InfeasibleError) else "no_solution"
            return self.labels | dict.fromkeys(MEASURES, math.nan) | {"status": status} | chosen
        result, paths, ratio = plan.solver, case.paths(plan), case.scenarios.ratios_of(RESERVE.name)
        money_usd = (
            result.objective_usd,
            result.objective_usd / rating_mw(case.plant),
            true_case.settled_profit_usd(plan),
        )
        values = [round(usd, 2) for usd in money_usd]
        values += [round(head_violation_rate(plant, paths, ratio, holding=holding), 4) for holding in (False, True)]
        values += [result.variables, result.constraints, round(plan.solve_seconds, 3)]
        proof = result.nodes, round(result.bound_usd, 2), round(result.gap, 6)
        return self.labels | dict(zip(MEASURES, [*values, *proof], strict=True)) | {"status": result.status} | chosen


def sensitivity(case: Case) -> list[Trial]:
    """Vary the price scale, the segments and the one-way efficiency, one at a time."""
    return [
        *(
            Trial({"parameter": "price_scale", "value": scale}, case.with_prices_scaled(scale))
            for scale in PRICE_SCALES
        ),
        *(Trial({"parameter": "segments", "value": count}, case.with_segments(count)) for count in SEGMENT_COUNTS),
        *(Trial({"parameter": "efficiency", "value": share}, case.with_efficiency(share)) for share in EFFICIENCIES),
    ]


def ablation(case: Case) -> list[Trial]:
    """Compare the full model with one segment, and with relaxed head limits settled on the true plant."""
    return [
        Trial({"configuration": "one_segment", "segments": 1}, case.with_segments(1)),
        Trial({"configuration": "full", "segments": case.segments}, case),
        Trial({"configuration": "head_relaxed", "segments": case.segments}, case.with_head_relaxed(), case),
    ]


def complexity(case: Case, literal_limit_s: float) -> list[Trial]:
    """Vary the segments in each model. Only time limits the literal one, and a limit of 0 leaves it out."""
    models = {"market": case}
    if case.is_paper:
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
