"""What each strategy's draft must pass to be published."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from vspsh.bids.check import find_delivery_faults, find_faults, find_form_faults, find_margin_breach
from vspsh.bids.paths import Paths, find_path_faults
from vspsh.bids.records import Offer, PlantState
from vspsh.bids.requirements import find_shortfalls, find_timing_faults
from vspsh.bids.settlement import settle_scenarios
from vspsh.operating_day import hours_of
from vspsh.pipeline.planning import at_real_prices, paths_of
from vspsh.plant import Plant
from vspsh.scenarios.records import Scenarios
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.paper import load_paths
from vspsh.warehouse.runs import Run
from vspsh.warehouse.scenarios import load_scenarios

FAULTS_SHOWN = 3


class Verdict(NamedTuple):
    faults: list[str]  # they stop publishing
    warnings: list[str]
    shortfalls: list[str]  # requirements that can't be met, which degrade the run


def describe_faults(faults: Sequence[str]) -> str:
    return f"{len(faults)} fault{'s' * (len(faults) > 1)}: {'; '.join(faults[:FAULTS_SHOWN])}"


def judge_draft(warehouse: Warehouse, run: Run) -> Verdict:
    """As `judge`, for the rows as they are stored."""
    with warehouse.read() as connection:
        offers, planned = load_offers(connection, run.run_id, draft=True), None
        if run.has_paper_plan:
            planned = paths_of(load_paths(connection, run.run_id)), load_scenarios(connection, run.run_id, reduced=True)
    return judge(run.plant, run.day, offers, run.solved_start().state, planned)


def judge(
    plant: Plant, day: date, offers: Sequence[Offer], opening: PlantState, planned: tuple[Paths, Scenarios] | None
) -> Verdict:
    """`planned` is the paper's plan in its scenarios.

    The paper promises only that its plan is feasible in each scenario. So curves that can fail are a warning.
    """
    hours = hours_of(day)
    if planned is None:
        faults = find_faults(plant, hours, offers, opening.level_mwh)
        faults = faults or list(find_timing_faults(plant, hours, offers, opening))
        if faults:
            return Verdict(faults, [], [])
        warnings = find_margin_breach(plant, hours, offers, opening.level_mwh)
        return Verdict([], list(warnings), list(find_shortfalls(plant, hours, offers, opening)))

    paths, kept = planned
    faults = [*find_form_faults(plant, hours, offers), *find_path_faults(plant, hours, paths, kept.utilization_ratio)]
    if faults or not (risk := next(find_delivery_faults(plant, hours, offers, opening.level_mwh), None)):
        return Verdict(faults, [], [])
    settled = settle_scenarios(plant, offers, hours, at_real_prices(plant, kept), opening)
    undelivered_mwh = max(settlement.dispatch.undelivered_mwh for settlement in settled)
    warning = (
        f"the paper's bids can't be delivered at every price, and leave up to "
        f"{undelivered_mwh:,.1f} MWh undelivered in its own scenarios. First, at {risk}"
    )
    return Verdict([], [warning], [])
