"""A run from its beginning to its end: pull, the stages of `bid_day`, and publish."""

import logging
from datetime import date

from vspsh.day.bidding import bid_day
from vspsh.day.strategies import strategy_for
from vspsh.errors import PjmUnavailableError
from vspsh.market.calendar import offers_close
from vspsh.pipeline import pulling
from vspsh.pipeline.ledger import as_recorded
from vspsh.pipeline.market_data import days_to_pull
from vspsh.pipeline.progress import running_step
from vspsh.pipeline.publishing import publish_run
from vspsh.pipeline.puller import Puller
from vspsh.pipeline.record_checks import require_known_units
from vspsh.pipeline.settlement import note_plant_file, settle_changes
from vspsh.pipeline.stored_bid import StoredBid
from vspsh.plant import Plant
from vspsh.warehouse import batches, runs
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.runs import NO_ORIGIN, Origin

log = logging.getLogger(__name__)


def bid(
    warehouse: Warehouse,
    plant: Plant,
    day: date,
    puller: Puller | None,
    *,
    origin: Origin = NO_ORIGIN,
    replace_submitted: bool = False,
) -> runs.Run:
    """Run every step in turn, as the bid DAG does."""
    run_id = pull(warehouse, plant, day, puller, origin=origin)
    bid_day(StoredBid(warehouse, run_id))
    publish(warehouse, run_id, replace_submitted=replace_submitted)
    with warehouse.read() as connection:
        return runs.load_run(connection, run_id)


def pull(
    warehouse: Warehouse,
    plant: Plant,
    day: date,
    puller: Puller | None,
    *,
    origin: Origin = NO_ORIGIN,
    last_try: bool = False,
) -> int:
    """Begin a run, and fetch the history that the warehouse lacks. Returns the run's id.

    On the `last_try`, an outage at PJM degrades the run, and does not fail it.
    """
    with warehouse.write() as connection:
        note_plant_file(connection, plant)
        plant = as_recorded(connection, plant, day, known_by=offers_close(day))
        run_id = runs.add_run(connection, plant, day, origin)
    with running_step(warehouse, run_id, "pull") as step:
        strategy_for(plant).require_suitable(day)
        with warehouse.read() as connection:
            require_known_units(connection, plant, day)
        warnings, fallbacks = [], []
        try:
            if puller:
                batch_ids = pulling.pull_days(puller, days_to_pull(warehouse, plant, day, day))
                with warehouse.write() as connection:
                    batches.add_pulls_of_run(connection, run_id, batch_ids)
                warnings = pulling.pull_inputs_for_bids(puller, plant, day, day)
        except PjmUnavailableError as cause:
            if not last_try:
                raise
            fallbacks.append(f"PJM was down, so the bids use stored history only: {cause}")
        step.finish(warnings, fallbacks)
    return run_id


def publish(warehouse: Warehouse, run_id: int, *, replace_submitted: bool = False) -> None:
    """Make the checked rows the day's current bids, unless PJM holds others. Publishing again changes nothing."""
    with warehouse.read() as connection:
        if runs.load_run(connection, run_id).status is runs.Status.PUBLISHED:
            return
    with running_step(warehouse, run_id, "publish") as step, step.finishing() as connection:
        warnings = publish_run(connection, run_id, replace_submitted=replace_submitted)
    for warning in warnings:
        log.warning("%s", warning)
    # A backfill would settle its later days again after each one, so those are left to `follow_up`.
    settle_changes(warehouse, step.run.plant.name, through=step.run.day)
