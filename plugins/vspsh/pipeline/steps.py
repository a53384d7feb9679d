"""The eight steps of a bid. Each takes a run's id, reads what it needs from the warehouse, and writes back."""

import logging
from dataclasses import asdict
from datetime import date

from vspsh.bidding.strategy import Details
from vspsh.day.strategies import strategy_for
from vspsh.errors import BadBidsError, NoSolutionError, PjmUnavailableError
from vspsh.market.calendar import DAY, offers_close
from vspsh.market.offers import resting_offers, rows_of
from vspsh.pipeline import ingest, pulling
from vspsh.pipeline.initial_state import find_initial_state
from vspsh.pipeline.ledger import as_recorded
from vspsh.pipeline.market_data import days_to_pull, load_inputs
from vspsh.pipeline.progress import running_step
from vspsh.pipeline.publishing import publish_run
from vspsh.pipeline.puller import Puller
from vspsh.pipeline.record_checks import require_known_units
from vspsh.pipeline.settlement import note_plant_file, settle_changes
from vspsh.pipeline.status import DayStatus, plant_day
from vspsh.plant import Plant
from vspsh.series.feeds import PRICE_FEEDS, RESERVE_PRICES
from vspsh.series.history import WINDOW_DAYS
from vspsh.warehouse import batches, bids, runs
from vspsh.warehouse import scenarios as stored
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.details import load_details, save_details
from vspsh.warehouse.runs import NO_ORIGIN, Origin, fingerprint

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
    for step in (validate, utilization_ratios, scenarios, reduction, solve, check):
        step(warehouse, run_id)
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


def validate(warehouse: Warehouse, run_id: int) -> None:
    """Check what was pulled, and that the history is enough to bid from."""
    with running_step(warehouse, run_id, "validate") as step:
        with warehouse.read() as connection:
            pulls = batches.pulls_of_run(connection, run_id)
        ingest.validate_pulls(warehouse, pulls)
        step.strategy.read_history(load_inputs(warehouse, step.strategy, step.run.day, PRICE_FEEDS, WINDOW_DAYS))
        step.finish([batches.SYNTHETIC_CAUTION] if warehouse.is_synthetic else [])


def utilization_ratios(warehouse: Warehouse, run_id: int) -> None:
    """Find the day's reference price, and the ratio that it gives each recent reserve price."""
    with running_step(warehouse, run_id, "utilization_ratios") as step:
        day, zone = step.run.day, step.run.plant.market.reserve_zone
        inputs = load_inputs(warehouse, step.strategy, day, [RESERVE_PRICES])
        with step.finishing() as connection:
            if zone and (reference := inputs.reference_price()):
                stored.save_reference(connection, run_id, zone, reference, (day - WINDOW_DAYS * DAY, day - DAY))


def scenarios(warehouse: Warehouse, run_id: int) -> None:
    """Forecast from history, and generate the price paths."""
    with running_step(warehouse, run_id, "scenarios") as step:
        inputs = load_inputs(warehouse, step.strategy, step.run.day)
        with warehouse.read() as connection:
            reference = stored.load_reference(connection, run_id)
        generated = step.strategy.generate(inputs, reference)
        read = [(key, sorted(values.items())) for key, values in sorted(inputs.values_read.items())]
        history_fingerprint = fingerprint(
            [read, [table.tolist() for table in inputs.forecasts_read], reference and reference.price_usd_per_mwh]
        )
        with step.finishing(
            generated.warnings, generated.fallbacks, history_fingerprint=history_fingerprint
        ) as connection:
            stored.save_scenarios(connection, run_id, generated.scenarios)


def reduction(warehouse: Warehouse, run_id: int) -> None:
    """Keep a few scenarios to stand for the rest."""
    with running_step(warehouse, run_id, "reduction") as step:
        with warehouse.read() as connection:
            generated = stored.load_scenarios(connection, run_id, reduced=False)
        reductions = step.strategy.reduce(generated)
        with step.finishing() as connection:
            stored.save_reductions(connection, run_id, reductions)


def solve(warehouse: Warehouse, run_id: int) -> None:
    """Find where the day starts, and optimize its offers."""
    with running_step(warehouse, run_id, "solve") as step:
        run = step.run
        with warehouse.read() as connection:
            kept = stored.load_scenarios(connection, run_id, reduced=True)
            initial, warnings, fallbacks = find_initial_state(connection, run.plant, run.day)
        details: Details = {}
        columns = initial.columns()
        try:
            plan = step.strategy.optimize(run.day, kept, initial.state)
        except NoSolutionError as cause:
            _require_nothing_better(warehouse, run, cause)
            offers = resting_offers(run.plant, run.day)
            fallbacks.append(f"the plant rests all day, which is the safe schedule, because {cause}")
            columns |= {"solver_status": runs.NO_SOLUTION, "gap": None, "objective_usd": None, "solve_seconds": None}
        else:
            offers, details, result, warnings = plan.offers, plan.details, plan.solver, warnings + plan.warnings
            fallbacks += plan.solver.fallbacks
            columns |= {"solver_status": result.status, "gap": result.gap, "objective_usd": result.objective_usd}
            columns |= {"solve_seconds": plan.solve_seconds}

        settings = run.plant.model_dump(mode="json")
        inputs = [settings, str(run.day), run.history_fingerprint, asdict(initial.state)]
        with step.finishing(
            warnings,
            fallbacks,
            **columns,
            input_fingerprint=fingerprint(inputs),
            bids_fingerprint=fingerprint([inputs, list(rows_of(run.plant.name, offers))]),
            **step.strategy.expect(run.day, offers, kept, initial.state).value._asdict(),
        ) as connection:
            bids.save_draft(connection, run, offers)
            save_details(connection, run_id, details)


def check(warehouse: Warehouse, run_id: int) -> None:
    """Check the offers as they are stored, which are the rows that would be published."""
    with running_step(warehouse, run_id, "check") as step:
        with warehouse.read() as connection:
            offers, details = bids.load_offers(connection, run_id, draft=True), load_details(connection, run_id)
            kept = stored.load_scenarios(connection, run_id, reduced=True)
        verdict = step.strategy.check(step.run.day, offers, step.run.require_initial_state().state, kept, details)
        if verdict.faults:
            raise BadBidsError(
                f"the bids for {step.run.day} are not published, because they failed the check with "
                f"{verdict.describe_faults()}. They are in draft_bids, as run {run_id}."
            )
        step.finish(verdict.warnings, verdict.shortfalls)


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


def _require_nothing_better(warehouse: Warehouse, run: runs.Run, cause: NoSolutionError) -> None:
    """Fail if the day has sound bids already, which a day of rest must not replace."""
    day = plant_day(warehouse, run.plant, run.day)
    if day.current and day.status is DayStatus.PUBLISHED:
        raise NoSolutionError(f"{cause} The bids of run {day.current.run_id} stand.")
