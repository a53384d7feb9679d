"""Check and publish bids that a person edited. All of a file's days are stored, or none is."""

import logging
from collections.abc import Sequence
from datetime import date
from itertools import groupby

import sqlalchemy as sa

from vspsh.bidding.expectation import expect
from vspsh.day.bidding import SCENARIO_STAGES, bid_day
from vspsh.day.in_memory import MemoryBid
from vspsh.day.strategies import strategy_for
from vspsh.errors import BadBidsError, VspshError
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import day_of, offers_close
from vspsh.market.exposure import exposure_of
from vspsh.market.offers import Offer
from vspsh.market.verdict import check_offers
from vspsh.pipeline.initial_state import find_initial_state
from vspsh.pipeline.ledger import as_recorded
from vspsh.pipeline.market_data import load_inputs
from vspsh.pipeline.publishing import publish_run
from vspsh.pipeline.record_checks import require_known_units, require_near_ledger
from vspsh.pipeline.settlement import note_plant_file
from vspsh.pipeline.status import follow_up
from vspsh.plant import Plant
from vspsh.warehouse import batches, bids, runs
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.scenarios import has_scenarios, load_scenarios, save_scenarios

log = logging.getLogger(__name__)


def publish_edited_bids(
    warehouse: Warehouse,
    plant: Plant,
    offers: Sequence[Offer],
    file_name: str,
    *,
    by: str,
    replace_submitted: bool = False,
) -> list[runs.Run]:
    """Add a run for each day of `offers`, which are in the order of their hours."""
    by_day = {day: list(group) for day, group in groupby(offers, lambda offer: day_of(offer.hour_beginning_utc))}
    with warehouse.read() as connection:
        require_near_ledger(connection, plant, by_day)
    valuations = {day: _valuation(warehouse, plant, day) for day in by_day}
    published, cautions = [], [batches.SYNTHETIC_CAUTION] if warehouse.is_synthetic else []
    with warehouse.write() as connection:
        note_plant_file(connection, plant)
        for day, day_offers in by_day.items():
            valued_as, kept = valuations[day]
            run_id = _add_checked_run(connection, valued_as, day, day_offers, kept, file_name, cautions)
            runs.update_run(connection, run_id, requested_by=by)
            publish_run(connection, run_id, replace_submitted=replace_submitted)
            published.append(runs.load_run(connection, run_id))
    for run in published:
        for warning in (warning for warnings in run.warnings.values() for warning in warnings):
            log.warning("%s: %s", run.day, warning)
        for fallback in run.fallbacks:
            log.warning("%s: the run is DEGRADED: %s", run.day, fallback)
    follow_up(warehouse, plant, min(by_day))
    return published


def _valuation(warehouse: Warehouse, plant: Plant, day: date) -> tuple[Plant, Scenarios | None]:
    """Return the plant with the strategy that values an edit, and the scenarios: those of the run that it changes.

    With no such run they are made afresh. If none can be made, that does not stop a person's own bids.
    """
    with warehouse.read() as connection:
        checked = [run for run in runs.runs_between(connection, plant.name, day, day) if run.has_checked_bids]
        changed = runs.current_run(connection, plant.name, day) or (checked[-1] if checked else None)
        if changed and has_scenarios(connection, changed.run_id) and changed.plant.market == plant.market:
            kept = load_scenarios(connection, changed.run_id, reduced=True)
            return plant.changed(strategy=changed.plant.strategy.changed(real_time=plant.strategy.real_time)), kept
    plant = plant.choosing(strategy="market")  # whose scenarios are real prices
    try:
        return plant, bid_day(MemoryBid(strategy_for(plant), load_inputs(warehouse, plant, day)), SCENARIO_STAGES).kept
    except VspshError as cause:
        log.warning("%s", cause)
        return plant, None


def _add_checked_run(
    connection: sa.Connection,
    plant: Plant,
    day: date,
    offers: list[Offer],
    kept: Scenarios | None,
    file_name: str,
    cautions: list[str],
) -> int:
    require_known_units(connection, plant, day)
    plant = as_recorded(connection, plant, day, known_by=offers_close(day))
    initial, warnings, fallbacks = find_initial_state(connection, plant, day)
    strategy, verdict = strategy_for(plant), check_offers(plant, day, offers, initial.state)
    if verdict.faults:
        raise BadBidsError(
            f"{file_name}: nothing is published. From a level of {initial.state.level_mwh:,.1f} MWh, "
            f"the bids for {day} fail the check with {verdict.describe_faults()}."
        )
    if kept is None:
        warnings.append("no scenarios could be made, so these bids have no expected profit")

    run_id = runs.add_run(connection, plant, day, edited_from=file_name)
    runs.update_run(
        connection,
        run_id,
        **initial.columns(),
        **exposure_of(plant, offers, initial.state)._asdict(),
        last_step="publish",
        warnings={
            step: notes for step, notes in (("solve", warnings + cautions), ("check", verdict.warnings)) if notes
        },
        degraded_by={step: notes for step, notes in (("solve", fallbacks), ("check", verdict.shortfalls)) if notes},
        **({} if kept is None else expect(strategy, day, offers, kept, initial.state).value._asdict()),
    )
    bids.save_draft(connection, runs.load_run(connection, run_id), offers)
    if kept is not None:
        save_scenarios(connection, run_id, kept, all_kept=True)
    return run_id
