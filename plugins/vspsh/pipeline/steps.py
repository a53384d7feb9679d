"""The eight steps of a bid. Each takes a run's id, reads what it needs from the warehouse, and writes back."""

import hashlib
import json
import time
from datetime import UTC, date, datetime

from vspsh.bids.check import find_faults
from vspsh.bids.settlement import expected_profit_usd
from vspsh.errors import BadBidsError
from vspsh.operating_day import DAY, day_of, hours_of
from vspsh.optimize.market.plan import plan_day
from vspsh.optimize.market.water_value import value_water
from vspsh.optimize.solvers import SolveReport
from vspsh.pipeline import ingest
from vspsh.pipeline.known_prices import days_to_pull, known_history, known_prices
from vspsh.pipeline.opening import find_start, warn_of_stale_days
from vspsh.pipeline.progress import running_step
from vspsh.plant import Plant
from vspsh.prices.pjm import PjmClient
from vspsh.prices.series import energy_series, reserve_series, series_of
from vspsh.scenarios import history, utilization
from vspsh.scenarios.generation import generate_scenarios
from vspsh.scenarios.reduction import reduce_scenarios
from vspsh.warehouse import batches, bids, runs
from vspsh.warehouse import scenarios as stored
from vspsh.warehouse.database import Warehouse

FAULTS_SHOWN = 3


def bid(warehouse: Warehouse, plant: Plant, day: date, client: PjmClient | None) -> runs.Run:
    """Every step in turn, as the bid DAG runs them."""
    run_id = pull(warehouse, plant, day, client)
    for step in (validate, utilization_ratios, scenarios, reduction, solve, check, publish):
        step(warehouse, run_id)
    with warehouse.read() as connection:
        return runs.load_run(connection, run_id)


def pull(warehouse: Warehouse, plant: Plant, day: date, client: PjmClient | None) -> int:
    """Begin a run, and fetch the history that the warehouse lacks. Returns the run's id."""
    with warehouse.write() as connection:
        run_id = runs.add_run(connection, plant, day)
    with running_step(warehouse, run_id, "pull") as step:
        if client:
            ingest.pull_days(warehouse, client, days_to_pull(warehouse, plant, day, day), run_id=run_id)
        step.finish()
    return run_id


def validate(warehouse: Warehouse, run_id: int) -> None:
    """Check what was pulled, and that the history is enough to bid from."""
    with running_step(warehouse, run_id, "validate") as step:
        with warehouse.read() as connection:
            pulls, synthetic = batches.pulls_of_run(connection, run_id), batches.holds_synthetic_prices(connection)
        ingest.validate_pulls(warehouse, pulls)
        for series in series_of(step.run.plant):
            known_history(warehouse, series, step.run.day)
        step.finish(["these bids come from synthetic prices, and must not be submitted"] if synthetic else [])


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
    """Fit the noise to history, and draw the price paths."""
    with running_step(warehouse, run_id, "scenarios") as step:
        plant, day = step.run.plant, step.run.day
        histories = {series: known_history(warehouse, series, day) for series in series_of(plant)}
        inputs: list[object] = [(found.usd_per_mwh.tolist(), found.observed.tolist()) for found in histories.values()]
        reserve = None
        if zone := reserve_series(plant):
            with warehouse.read() as connection:
                reserve = histories[zone], stored.load_reference(connection, run_id)
            inputs.append(reserve[1].price_usd_per_mwh)
        generated = generate_scenarios(
            day,
            histories[energy_series(plant)],
            reserve,
            count=plant.strategy.market.scenarios,
            seed=plant.strategy.seed,
        )
        warnings = [
            f"{series}: bridged {found.describe_gaps()}" for series, found in histories.items() if found.missing_hours
        ]
        with step.finishing(warnings, history_fingerprint=_fingerprint(inputs)) as connection:
            stored.save_scenarios(connection, run_id, generated)


def reduction(warehouse: Warehouse, run_id: int) -> None:
    """Keep the scenarios that best stand for the rest."""
    with running_step(warehouse, run_id, "reduction") as step:
        with warehouse.read() as connection:
            generated = stored.load_scenarios(connection, run_id, reduced=False)
        kept, probability = reduce_scenarios(generated, step.run.plant.strategy.market.kept_scenarios)
        with step.finishing() as connection:
            stored.save_reduction(connection, run_id, kept, probability)


def solve(warehouse: Warehouse, run_id: int) -> None:
    """Find where the day starts, and optimize its offers."""
    with running_step(warehouse, run_id, "solve") as step:
        run, hours = step.run, hours_of(step.run.day)
        with warehouse.read() as connection:
            kept = stored.load_scenarios(connection, run_id, reduced=True)
        start, warnings = find_start(warehouse, run.plant, run.day)

        began_s = time.perf_counter()
        water = value_water(run.plant, kept.outlook_usd_per_mwh, start.state.level_mwh, len(hours))
        plan = plan_day(run.plant, hours, kept, water, start.state)
        solve_seconds = time.perf_counter() - began_s

        settings = run.plant.model_dump(mode="json")
        inputs = [settings, str(run.day), run.history_fingerprint, start.state.level_mwh, dict(start.state.running)]
        with step.finishing(
            warnings + _solver_warnings(plan.report),
            **start.columns(),
            input_fingerprint=_fingerprint(inputs),
            solver_status=plan.report.status,
            gap=plan.report.gap,
            objective_usd=plan.report.objective_usd,
            expected_profit_usd=expected_profit_usd(run.plant, plan.offers, hours, kept, start.state),
            solve_seconds=solve_seconds,
        ) as connection:
            bids.save_draft(connection, run, plan.offers)


def check(warehouse: Warehouse, run_id: int) -> None:
    """Judge the rows as they are stored, which are the rows that would be published."""
    with running_step(warehouse, run_id, "check") as step:
        run = step.run
        with warehouse.read() as connection:
            offers = bids.load_offers(connection, run_id, draft=True)
        if faults := find_faults(run.plant, hours_of(run.day), offers, run.solved_start().state.level_mwh):
            raise BadBidsError(
                f"the bids for {run.day} failed the check with {len(faults)} faults, and are not published: "
                f"{'; '.join(faults[:FAULTS_SHOWN])}. They are in draft_bids, as run {run_id}."
            )
        step.finish()


def publish(warehouse: Warehouse, run_id: int) -> None:
    """Move the checked rows into `bids`, in one transaction. Publishing again changes nothing."""
    with warehouse.read() as connection:
        if runs.load_run(connection, run_id).status is runs.Status.PUBLISHED:
            return
    with (
        running_step(warehouse, run_id, "publish") as step,
        step.finishing(status=runs.Status.PUBLISHED.value, published_at=datetime.now(UTC)) as connection,
    ):
        bids.promote_draft(connection, run_id)
    warn_of_stale_days(warehouse, step.run.plant.name, step.run.day + DAY, step.run.day + DAY)


def _solver_warnings(report: SolveReport) -> list[str]:
    if report.status == "optimal":
        return []
    limit = "its work limit" if report.status == "work_limit" else "its time limit, so another run may give other bids,"
    return [f"the solver stopped at {limit} with a gap of {report.gap:.2%}"]


def _fingerprint(inputs: object) -> str:
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()
