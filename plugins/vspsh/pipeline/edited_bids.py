"""Check and publish bids that a person edited. All of a file's days are stored, or none is."""

import logging
from collections.abc import Sequence
from datetime import date
from itertools import groupby

import sqlalchemy as sa

from vspsh.errors import BadBidsError, VspshError
from vspsh.forecast.protocol import ForecastInputs
from vspsh.market.calendar import day_of
from vspsh.market.offers import Offer
from vspsh.market.verdict import check_offers
from vspsh.pipeline.initial_state import find_initial_state
from vspsh.pipeline.market_data import load_market_data
from vspsh.pipeline.publishing import publish_run
from vspsh.pipeline.record_checks import require_near_ledger
from vspsh.pipeline.recording import as_recorded, require_known_units
from vspsh.plant import Plant
from vspsh.scenarios.scenario_set import Scenarios
from vspsh.strategies import strategy_for
from vspsh.strategy.base import Strategy
from vspsh.warehouse import batches, bids, runs
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.scenarios import save_scenarios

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
    strategy = strategy_for(plant := plant.choosing(strategy="market"))  # whose scenarios are real prices
    by_day = {day: list(group) for day, group in groupby(offers, lambda offer: day_of(offer.hour_beginning_utc))}
    with warehouse.read() as connection:
        require_near_ledger(connection, plant, by_day)
    data = load_market_data(warehouse, [strategy], min(by_day), max(by_day))
    scenarios = {day: _kept_scenarios(strategy, ForecastInputs(data, day)) for day in by_day}
    published, cautions = [], [batches.SYNTHETIC_CAUTION] if warehouse.is_synthetic else []
    with warehouse.write() as connection:
        for day, day_offers in by_day.items():
            run_id = _add_checked_run(connection, plant, day, day_offers, scenarios[day], file_name, cautions)
            runs.update_run(connection, run_id, requested_by=by)
            publish_run(connection, run_id, replace_submitted=replace_submitted)
            published.append(runs.load_run(connection, run_id))
    for run in published:
        for warning in (warning for warnings in run.warnings.values() for warning in warnings):
            log.warning("%s: %s", run.day, warning)
        for fallback in run.fallbacks:
            log.warning("%s: the run is DEGRADED: %s", run.day, fallback)
    return published


def _kept_scenarios(strategy: Strategy, inputs: ForecastInputs) -> Scenarios | None:
    """Return the scenarios that a bid would keep. If none can be made, that does not stop a person's own bids."""
    try:
        generated, reductions = strategy.generate_and_reduce(inputs)
    except VspshError as cause:
        log.warning("%s", cause)
        return None
    return reductions[0].apply(generated.scenarios)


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
    plant = as_recorded(connection, plant, day)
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
        last_step="publish",
        warnings={
            step: notes for step, notes in (("solve", warnings + cautions), ("check", verdict.warnings)) if notes
        },
        degraded_by={step: notes for step, notes in (("solve", fallbacks), ("check", verdict.shortfalls)) if notes},
        **({} if kept is None else strategy.expect(day, offers, kept, initial.state).value._asdict()),
    )
    bids.save_draft(connection, runs.load_run(connection, run_id), offers)
    if kept is not None:
        save_scenarios(connection, run_id, kept, all_kept=True)
    return run_id
