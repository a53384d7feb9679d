"""The bid DAG's tasks. Each is a thin call into the pipeline, and they pass each other only the run's id."""

import logging
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any

from airflow.providers.standard.operators.hitl import ApprovalOperator
from airflow.sdk import BaseOperator, BaseOperatorLink, Context, Param, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException, TaskAwaitingInput

from vspsh.market.calendar import DAY, EASTERN, offers_close
from vspsh.orchestration import context as task_context
from vspsh.orchestration.backfill import require_unbroken_backfill
from vspsh.orchestration.delivery import Alert, send
from vspsh.orchestration.links import report_url
from vspsh.pipeline.sign_off import ask_approval, describe_rejection, record_answer
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.runs import Status, current_run

PULL_RETRIES = 90  # they outlast any cut-off before offers close
LONGEST_APPROVAL_WAIT = timedelta(hours=12)  # and never past the close, when it could hold up the next day's run

log = logging.getLogger(__name__)


@task(retries=PULL_RETRIES, retry_delay=task_context.PULL_RETRY_DELAY, map_index_template=task_context.LABEL)
def pull(plant_file: str) -> int:
    """Begin a run, and fetch the history that the warehouse lacks. If PJM is down at the cut-off, go on without."""
    from vspsh.pipeline import steps

    context = get_current_context()
    with task_context.failing_clearly():
        day, has_deadline = task_context.operating_day(context), not task_context.is_backfill(context)
        cut_off = datetime.combine(day - DAY, task_context.settings().pull_cut_off, EASTERN)
    out_of_time = datetime.now(UTC) >= cut_off or task_context.retries_left(context) <= 0
    with task_context.failing_clearly(until_cut_off=has_deadline and not out_of_time):
        plant, warehouse = task_context.plant_in(plant_file), task_context.warehouse()
        _skip_a_closed_slot(context, warehouse, plant.name, day)
        require_unbroken_backfill(context, warehouse, plant, day)
        puller = task_context.puller(warehouse, task_context.pull_group(context)) if context["params"]["pull"] else None
        if puller is None:
            log.info("Not pulling: there is no PJM key, or `pull` is off. The bids use what the warehouse holds.")
        return steps.pull(
            warehouse, plant, day, puller, origin=task_context.origin(context), last_try=has_deadline and out_of_time
        )


@task(map_index_template=task_context.LABEL)
def bid_step(name: str, run: int) -> int:
    """Do one stage of `bid_day`, on the warehouse's run `run`."""
    from vspsh.day.bidding import Stage, bid_day
    from vspsh.pipeline.stored_bid import StoredBid

    with task_context.failing_clearly():
        warehouse = task_context.warehouse()
        task_context.run_in(warehouse, run)
        bid_day(StoredBid(warehouse, run), [Stage(name)])
        if name == Stage.SOLVE:
            solved = task_context.run_in(warehouse, run)
            log.info("%s %s", solved.expected, solved.solver_words)
    return run


@task(map_index_template=task_context.LABEL)
def report(run: int) -> None:
    """Write the day's page into this worker's home."""
    from vspsh.report.files import save_report

    with task_context.failing_clearly():
        warehouse = task_context.warehouse()
        stored = task_context.run_in(warehouse, run)
        log.info(
            "Wrote %s",
            save_report(warehouse, task_context.settings().reports_path, task_context.plant_today(stored), stored.day),
        )


class ReportLink(BaseOperatorLink):
    name = "Report"

    def get_link(self, operator: Any, *, ti_key: Any) -> str:
        return report_url(operator.run)


class Publish(BaseOperator):
    """The last step, with a link to its report."""

    template_fields: Sequence[str] = ("run",)
    operator_extra_links = (ReportLink(),)

    def __init__(self, *, run: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.run = run

    def execute(self, context: Context) -> int:
        from vspsh.pipeline import steps
        from vspsh.pipeline.status import follow_up

        with task_context.failing_clearly():
            warehouse = task_context.warehouse()
            run = task_context.run_in(warehouse, self.run)
            steps.publish(warehouse, self.run, replace_submitted=bool(context["params"].get("replace_submitted")))
            log.info("%s", run.exposure)
            follow_up(warehouse, task_context.plant_today(run), run.day)
        return self.run


class Approve(ApprovalOperator):
    """Ask a person. A rejection fails the task, and so does no answer: nothing is published."""

    template_fields: Sequence[str] = ("run",)  # not the subject, which holds a user's text
    operator_extra_links = (ReportLink(),)

    def __init__(self, *, run: int, **kwargs: Any) -> None:
        kwargs.setdefault(
            "params", {"reason": Param(None, type=["null", "string"], description="Why, for the record.")}
        )
        super().__init__(subject="Publish these bids?", **kwargs)
        self.run = run

    def execute(self, context: Context) -> None:
        with task_context.failing_clearly():
            run = task_context.run_in(task_context.warehouse(), self.run)
        # Airflow tries the task again if it is killed as it resumes, and the answer must outlive that.
        if run.is_approved:
            log.info("These bids are approved already.")
            return
        if run.status is Status.FAILED and task_context.retries_left(context) < (self.retries or 0):
            raise AirflowFailException(run.error)
        time_left = offers_close(run.day) - datetime.now(UTC)
        if time_left <= timedelta():
            log.info("Offers for %s have closed, so there is nothing to approve.", run.day)
            return
        self.response_timeout = min(time_left, LONGEST_APPROVAL_WAIT)
        self.subject = f"Publish the {'DEGRADED ' if run.fallbacks else ''}bids of {run.plant.name} for {run.day}?"
        summary = f"They passed the check. {run.expected or ''} {run.exposure or ''}"
        self.body = f"{summary} [Read the report]({report_url(self.run)})."
        try:
            super().execute(context)  # it stores the question, and then raises in order to wait
        except TaskAwaitingInput:
            with task_context.failing_clearly():
                ask_approval(task_context.warehouse(), run, datetime.now(UTC) + self.response_timeout)
            subject = f"the bids of {run.plant.name} for {run.day} wait for approval"
            send(Alert("approval", run.day, subject, [summary, *run.fallbacks], report_url(self.run)))
            raise

    def process_trigger_event_error(self, event: dict[str, Any]) -> None:
        raise AirflowFailException(f"the bids were not approved ({event['error_type']}).")

    def execute_complete(self, context: Context, event: dict[str, Any]) -> Any:
        with task_context.failing_clearly():
            warehouse = task_context.warehouse()
            run = task_context.run_in(warehouse, self.run)
            if "chosen_options" in event:
                approved, by = event["chosen_options"] == [self.APPROVE], event["responded_by_user"]["name"]
                reason = " ".join(str((event["params_input"] or {}).get("reason") or "").split())
                record_answer(warehouse, run, approved=approved, by=by, reason=reason)
                if not approved:
                    raise AirflowFailException(describe_rejection(by, reason))
        return super().execute_complete(context, event)


def _skip_a_closed_slot(context: Context, warehouse: Warehouse, plant: str, day: date) -> None:
    """Skip a closed day that has bids. Airflow runs its latest slot whenever it starts, unasked."""
    dag_run = context["dag_run"]
    if datetime.now(UTC) < offers_close(day) or dag_run.run_type != "scheduled" or dag_run.clear_number:
        return
    with warehouse.read() as connection:
        if run := current_run(connection, plant, day):
            raise AirflowSkipException(f"Offers for {day} have closed, so run {run.run_id}'s bids stand.")
