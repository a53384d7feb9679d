"""Check and publish bids that a person edited. All of a file's days are stored, or none is."""

import logging
from collections.abc import Sequence
from datetime import date
from itertools import groupby

import sqlalchemy as sa

from vspsh.bids.records import Offer
from vspsh.errors import BadBidsError, HistoryError
from vspsh.operating_day import day_of
from vspsh.pipeline.drawing import draw_scenarios, known_for, reduce_for, reference_known
from vspsh.pipeline.initial_state import find_initial_state
from vspsh.pipeline.judging import describe_faults, judge
from vspsh.pipeline.known_prices import PriceBook
from vspsh.pipeline.planning import settled_profit_usd
from vspsh.pipeline.publishing import publish_run
from vspsh.pipeline.recording import require_known_units, with_recorded_outages
from vspsh.plant import Plant
from vspsh.scenarios.records import Scenarios
from vspsh.warehouse import batches, bids, runs
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.scenarios import save_scenarios

log = logging.getLogger(__name__)


def publish_edited_bids(
    warehouse: Warehouse, plant: Plant, offers: Sequence[Offer], file_name: str, *, replace_submitted: bool = False
) -> list[runs.Run]:
    """Add a run for each day of `offers`, which are in the order of their hours."""
    plant = plant.choosing(strategy="market")  # whose check is the strict one
    by_day = {day: list(group) for day, group in groupby(offers, lambda offer: day_of(offer.hour_beginning_utc))}
    book = PriceBook(warehouse, plant, min(by_day), max(by_day))
    scenarios = {day: _kept_scenarios(book, plant, day) for day in by_day}
    made = []
    with warehouse.write() as connection:
        for day, day_offers in by_day.items():
            run_id = _add_checked_run(connection, plant, day, day_offers, scenarios[day], file_name)
            publish_run(connection, run_id, replace_submitted=replace_submitted)
            made.append(runs.load_run(connection, run_id))
    for run in made:
        for warning in (warning for warnings in run.warnings.values() for warning in warnings):
            log.warning("%s: %s", run.day, warning)
        for fallback in run.fallbacks:
            log.warning("%s: the run is DEGRADED: %s", run.day, fallback)
    return made


def _kept_scenarios(book: PriceBook, plant: Plant, day: date) -> Scenarios | None:
    """Return the scenarios that a bid would keep. With too little history there are none, and that stops nothing."""
    try:
        generated, _ = draw_scenarios(plant, day, known_for(book, plant, day), reference_known(book, plant, day))
    except HistoryError:
        return None
    reduction = reduce_for(plant, generated)[0]
    return generated.keeping(reduction.kept, reduction.probability)


def _add_checked_run(
    connection: sa.Connection, plant: Plant, day: date, offers: list[Offer], kept: Scenarios | None, file_name: str
) -> int:
    require_known_units(connection, plant, day)
    plant = with_recorded_outages(connection, plant, day)
    start, warnings, fallbacks = find_initial_state(connection, plant, day)
    verdict = judge(plant, day, offers, start.state, None)
    if verdict.faults:
        raise BadBidsError(
            f"{file_name}: nothing is published. From a level of {start.state.level_mwh:,.1f} MWh, "
            f"the bids for {day} fail the check with {describe_faults(verdict.faults)}."
        )
    if kept is None:
        warnings.append("there is too little price history to give these bids an expected profit")
    if batches.holds_synthetic_prices(connection):
        warnings.append(batches.SYNTHETIC_CAUTION)

    run_id = runs.add_run(connection, plant, day, edited_from=file_name)
    runs.update_run(
        connection,
        run_id,
        **start.columns(),
        last_step="publish",
        warnings={step: notes for step, notes in (("solve", warnings), ("check", verdict.warnings)) if notes},
        degraded_by={step: notes for step, notes in (("solve", fallbacks), ("check", verdict.shortfalls)) if notes},
        expected_profit_usd=None if kept is None else settled_profit_usd(plant, day, offers, kept, start.state),
    )
    bids.save_draft(connection, runs.load_run(connection, run_id), offers)
    if kept is not None:
        save_scenarios(connection, run_id, kept, all_kept=True)
    return run_id
