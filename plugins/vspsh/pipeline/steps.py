"""The eight steps of a bid. Each takes a run's id, reads what it needs from the warehouse, and writes back."""

import logging
from dataclasses import asdict
from datetime import date

from vspsh.bids.rows import rows_of
from vspsh.errors import BadBidsError, NoSolutionError, PjmUnavailableError
from vspsh.operating_day import DAY, day_of
from vspsh.pipeline import ingest
from vspsh.pipeline.drawing import draw_scenarios, load_known, reduce_for
from vspsh.pipeline.initial_state import find_initial_state
from vspsh.pipeline.judging import describe_faults, judge_draft
from vspsh.pipeline.known_prices import days_to_pull, known_prices
from vspsh.pipeline.planning import plan_for, require_suitable, resting_offers, settled_profit_usd
from vspsh.pipeline.progress import running_step
from vspsh.pipeline.publishing import publish_run
from vspsh.pipeline.recording import require_known_units, with_recorded_outages
from vspsh.pipeline.status import DayStatus, plant_day
from vspsh.plant import Plant
from vspsh.prices.pjm import PjmClient
from vspsh.prices.series import reserve_series
from vspsh.scenarios import history, utilization
from vspsh.warehouse import batches, bids, paper, runs
from vspsh.warehouse import scenarios as stored
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.fingerprints import fingerprint

log = logging.getLogger(__name__)


def bid(
    warehouse: Warehouse, plant: Plant, day: date, client: PjmClient | None, *, replace_submitted: bool = False
) -> runs.Run:
    """Every step in turn, as the bid DAG runs them."""
    run_id = pull(warehouse, plant, day, client)
    for step in (validate, utilization_ratios, scenarios, reduction, solve, check):
        step(warehouse, run_id)
    publish(warehouse, run_id, replace_submitted=replace_submitted)
    with warehouse.read() as connection:
        return runs.load_run(connection, run_id)


def pull(warehouse: Warehouse, plant: Plant, day: date, client: PjmClient | None, *, last_try: bool = False) -> int:
    """Begin a run, and fetch the history that the warehouse lacks. Returns the run's id.

    On the `last_try`, an outage at PJM degrades the run, and does not fail it.
    """
    with warehouse.write() as connection:
        plant = with_recorded_outages(connection, plant, day)
        run_id = runs.add_run(connection, plant, day)
    with running_step(warehouse, run_id, "pull") as step:
        require_suitable(plant)
        with warehouse.read() as connection:
            require_known_units(connection, plant, day)
        fallbacks = []
        try:
            if client:
                ingest.pull_days(warehouse, client, days_to_pull(warehouse, plant, day, day), run_id=run_id)
        except PjmUnavailableError as cause:
            if not last_try:
                raise
            fallbacks.append(f"PJM was down, so the bids use stored history only: {cause}")
        step.finish(fallbacks=fallbacks)
    return run_id


def validate(warehouse: Warehouse, run_id: int) -> None:
    """Check what was pulled, and that the history is enough to bid from."""
    with running_step(warehouse, run_id, "validate") as step:
        with warehouse.read() as connection:
            pulls, synthetic = batches.pulls_of_run(connection, run_id), batches.holds_synthetic_prices(connection)
        ingest.validate_pulls(warehouse, pulls)
        load_known(warehouse, step.run.plant, step.run.day)
        step.finish([batches.SYNTHETIC_CAUTION] if synthetic else [])


def utilization_ratios(warehouse: Warehouse, run_id: int) -> None:
    """Find the day's reference price, and the ratio that it gives each recent reserve price."""
    with running_step(warehouse, run_id, "utilization_ratios") as step:
        day, series = step.run.day, reserve_series(step.run.plant)
        if series is None:
            step.finish()
            return
        prices = known_prices(warehouse, series, day, utilization.WINDOW_DAYS)
        reference = utilization.reference_for(day, prices)
        recent = {
            hour: (price, float(utilization.utilization_ratio(price, reference)))
            for hour, price in prices.items()
            if day_of(hour) >= day - history.WINDOW_DAYS * DAY
        }
        with step.finishing() as connection:
            stored.save_ratios(connection, run_id, series.location, reference, recent)


def scenarios(warehouse: Warehouse, run_id: int) -> None:
    """Forecast from history, and draw the price paths."""
    with running_step(warehouse, run_id, "scenarios") as step:
        plant, day = step.run.plant, step.run.day
        known = load_known(warehouse, plant, day)
        with warehouse.read() as connection:
            reference = stored.load_reference(connection, run_id) if reserve_series(plant) else None
        generated, warnings = draw_scenarios(plant, day, known, reference)
        inputs = known.as_lists() + ([reference.price_usd_per_mwh] if reference else [])
        with step.finishing(warnings, history_fingerprint=fingerprint(inputs)) as connection:
            stored.save_scenarios(connection, run_id, generated)


def reduction(warehouse: Warehouse, run_id: int) -> None:
    """Keep a few scenarios to stand for the rest."""
    with running_step(warehouse, run_id, "reduction") as step:
        with warehouse.read() as connection:
            generated = stored.load_scenarios(connection, run_id, reduced=False)
        reductions = reduce_for(step.run.plant, generated)
        with step.finishing() as connection:
            stored.save_reductions(connection, run_id, reductions)


def solve(warehouse: Warehouse, run_id: int) -> None:
    """Find where the day starts, and optimize its offers."""
    with running_step(warehouse, run_id, "solve") as step:
        run = step.run
        with warehouse.read() as connection:
            kept = stored.load_scenarios(connection, run_id, reduced=True)
            start, warnings, fallbacks = find_initial_state(connection, run.plant, run.day)
        results, columns = None, start.columns()
        try:
            plan = plan_for(run.plant, run.day, kept, start.state)
        except NoSolutionError as cause:
            _require_nothing_better(warehouse, run, cause)
            offers = resting_offers(run.plant, run.day)
            fallbacks.append(f"the plant rests all day, which is the safe schedule, because {cause}")
            columns |= {"solver_status": runs.NO_SOLUTION, "gap": None, "objective_usd": None, "solve_seconds": None}
        else:
            offers, results, report, warnings = plan.offers, plan.paper, plan.report, warnings + plan.warnings
            columns |= {"solver_status": report.status, "gap": report.gap, "objective_usd": report.objective_usd}
            columns |= {"solve_seconds": plan.solve_seconds}

        settings = run.plant.model_dump(mode="json")
        inputs = [settings, str(run.day), run.history_fingerprint, asdict(start.state)]
        with step.finishing(
            warnings,
            fallbacks,
            **columns,
            input_fingerprint=fingerprint(inputs),
            bids_fingerprint=fingerprint([inputs, list(rows_of(run.plant.name, offers))]),
            expected_profit_usd=settled_profit_usd(run.plant, run.day, offers, kept, start.state),
        ) as connection:
            bids.save_draft(connection, run, offers)
            paper.save_results(connection, run_id, results)


def check(warehouse: Warehouse, run_id: int) -> None:
    """Judge the rows as they are stored, which are the rows that would be published."""
    with running_step(warehouse, run_id, "check") as step:
        faults, warnings, shortfalls = judge_draft(warehouse, step.run)
        if faults:
            raise BadBidsError(
                f"the bids for {step.run.day} are not published, because they failed the check with "
                f"{describe_faults(faults)}. They are in draft_bids, as run {run_id}."
            )
        step.finish(warnings, shortfalls)


def publish(warehouse: Warehouse, run_id: int, *, replace_submitted: bool = False) -> None:
    """Make the checked rows the day's current bids, unless PJM holds others. Publishing again changes nothing."""
    with warehouse.read() as connection:
        if runs.load_run(connection, run_id).status is runs.Status.PUBLISHED:
            return
    with running_step(warehouse, run_id, "publish") as step, step.finishing() as connection:
        warnings = publish_run(connection, run_id, replace_submitted=replace_submitted)
    for warning in warnings:
        log.warning("%s", warning)


def _require_nothing_better(warehouse: Warehouse, run: runs.Run, cause: NoSolutionError) -> None:
    """A day of rest must not replace sound bids."""
    day = plant_day(warehouse, run.plant, run.day)
    if day.current and day.status is DayStatus.PUBLISHED:
        raise NoSolutionError(f"{cause} The bids of run {day.current.run_id} stand.")
