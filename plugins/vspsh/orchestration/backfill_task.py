"""The backfill DAG's form and its one task, which bids for a range of days as the command does."""

import logging
from datetime import date

from airflow.sdk import Param, get_current_context, task

from vspsh.errors import InputError
from vspsh.orchestration import context as task_context
from vspsh.orchestration.form import BID_FORM, chosen_files
from vspsh.warehouse.runs import days_bid_by

BACKFILL_FORM = {
    "plant": Param(None, type=["null", "string"], description="The plant's name. Empty is the only one."),
    "first_day": Param(type="string", format="date", description="The first operating day."),
    "last_day": Param(type="string", format="date", description="The last operating day, which is included."),
    "pull": BID_FORM["pull"],
    "replace_submitted": BID_FORM["replace_submitted"],
}

log = logging.getLogger(__name__)


@task
def backfill() -> None:
    """Bid for each day in turn, and then settle. Another try goes on from the first day that is not finished."""
    from vspsh.pipeline import pulling
    from vspsh.pipeline.backfill import bid_days, closed_days
    from vspsh.pipeline.status import follow_up

    context = get_current_context()
    form, origin = context["params"], task_context.origin(context)
    with task_context.failing_clearly():
        days = closed_days(date.fromisoformat(form["first_day"]), date.fromisoformat(form["last_day"]))
        if len(files := chosen_files(form["plant"])) > 1:
            raise InputError("there are several plants, so fill in `plant` to say which one to backfill.")
        plant, warehouse = task_context.plant_in(files[0].name), task_context.warehouse()
        with warehouse.read() as connection:
            done = days_bid_by(connection, str(origin.dag_id), str(origin.dag_run_id))
        if (left := [day for day in days if day not in done]) and form["pull"]:
            pulling.pull_history(task_context.puller(warehouse), plant, left[0], left[-1])
        for run in bid_days(warehouse, plant, left, origin, replace_submitted=form["replace_submitted"]):
            log.info("Day %d of %d, %s: %s. %s", days.index(run.day) + 1, len(days), run.day, run.status, run.expected)
        follow_up(warehouse, plant, days[0])
