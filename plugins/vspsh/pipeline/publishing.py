"""Make a checked run the day's current one, unless PJM holds other bids. Every route publishes through here."""

from collections.abc import Sequence
from datetime import UTC, datetime

import sqlalchemy as sa

from vspsh.market.calendar import describe_moment, offers_close
from vspsh.pipeline.stored_days import keep_awards
from vspsh.warehouse import awards, bids, runs
from vspsh.warehouse.changes import submission_among
from vspsh.warehouse.ledgers import mark_changed
from vspsh.warehouse.runs import Run, Status
from vspsh.warehouse.scenarios import pack_scenarios


def publish_run(connection: sa.Connection, run_id: int, *, replace_submitted: bool) -> list[str]:
    """Decide and publish in the caller's write transaction, so that no other run can come between. Return warnings."""
    run, now = runs.load_run(connection, run_id), datetime.now(UTC)
    name, day = run.plant.name, run.day
    pack_scenarios(connection, run_id)
    current, warnings = runs.current_run(connection, name, day), []
    hold = describe_hold(connection, runs.runs_between(connection, name, day, day))
    if current and hold and not replace_submitted:
        warning = (
            f"{hold}, and PJM may hold the bids of run {current.run_id}. They stay current, and run {run_id} is only "
            "stored. To replace them, use --replace-submitted, or replace_submitted in the DAG's trigger form"
        )
        runs.update_run(
            connection, run_id, status=Status.TOO_LATE.value, warnings=run.warnings | {"publish": [warning]}
        )
        return [warning]

    if current and current.run_id > run_id:
        warnings.append(f"run {current.run_id} began later and is already published, so it stays current")
    elif current and hold:
        warnings.append(
            f"{hold}, and this replaces run {current.run_id}, whose bids may have been submitted. "
            "Later levels and settlements will follow the new bids"
        )
    bids.promote_draft(connection, run_id)
    mark_changed(connection, name, day)
    if current:
        _inherit_awards(connection, current, run)
    noted = run.warnings | ({"publish": warnings} if warnings else {})
    curves_stand = now < offers_close(day) and any(
        len(each.energy) > 1 for each in bids.load_offers(connection, run_id)
    )
    runs.update_run(
        connection, run_id, status=Status.PUBLISHED.value, published_at=now, warnings=noted, curves_stand=curves_stand
    )
    keep_awards(connection, runs.current_runs(connection, name, day, day))
    return warnings


def describe_hold(connection: sa.Connection, attempts: Sequence[Run]) -> str | None:
    """Say why the current bids among a day's runs must not be replaced unasked, if that is so."""
    if not (published := [run for run in attempts if run.status is Status.PUBLISHED]):
        return None
    day = published[-1].day
    if submission := submission_among(connection, [published[-1].run_id]):
        return f"the bids for {day} were {submission}"
    if datetime.now(UTC) >= offers_close(day) and any(run.was_in_time for run in published):
        return f"offers for {day} closed at {describe_moment(offers_close(day))}"
    return None


def _inherit_awards(connection: sa.Connection, current: Run, run: Run) -> None:
    """Copy the current run's awards if the offers and the market are the same, whatever was corrected since."""
    offers, earlier_offers = (bids.load_offers(connection, compared.run_id) for compared in (run, current))
    if (offers, run.plant.market) == (earlier_offers, current.plant.market):
        kept = awards.load_inferred_awards(connection, run.plant.name, run.day, run.day)[current.run_id]
        awards.add_inferred_awards(connection, run.run_id, kept)
