"""What each strategy's draft must pass to be published."""

from vspsh.bids.check import find_delivery_faults, find_faults, find_form_faults
from vspsh.bids.paths import find_path_faults
from vspsh.bids.settlement import settle_scenarios
from vspsh.operating_day import hours_of
from vspsh.pipeline.planning import at_real_prices, paths_of
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.paper import load_paths
from vspsh.warehouse.runs import Run
from vspsh.warehouse.scenarios import load_scenarios


def judge_draft(warehouse: Warehouse, run: Run) -> tuple[list[str], list[str]]:
    """The faults that stop publishing, and the warnings that don't.

    The paper promises only that its plan is feasible in each scenario. So curves that can fail are a warning.
    """
    plant, hours, opening = run.plant, hours_of(run.day), run.solved_start().state
    with warehouse.read() as connection:
        offers = load_offers(connection, run.run_id, draft=True)
    if plant.strategy.name == "market":
        return find_faults(plant, hours, offers, opening.level_mwh), []

    with warehouse.read() as connection:
        paths, kept = paths_of(load_paths(connection, run.run_id)), load_scenarios(connection, run.run_id, reduced=True)
    faults = [*find_form_faults(plant, hours, offers), *find_path_faults(plant, hours, paths, kept.utilization_ratio)]
    if faults or not (risk := next(find_delivery_faults(plant, hours, offers, opening.level_mwh), None)):
        return faults, []
    settled = settle_scenarios(plant, offers, hours, at_real_prices(plant, kept), opening)
    return [], [
        f"the paper's bids can't be delivered at every price, and leave up to "
        f"{max(day.undelivered_mwh for day in settled):,.1f} MWh undelivered in its own scenarios. First, at {risk}"
    ]
