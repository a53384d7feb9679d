"""The bid DAG's deadline."""

from datetime import datetime
from typing import Any, ClassVar

from airflow.sdk import DAG
from airflow.sdk.configuration import conf
from airflow.sdk.definitions.deadline import BaseDeadlineReference, deadline_reference

from vspsh.market.calendar import DAY, day_of, publish_by


@deadline_reference()
class PublishingDeadline(BaseDeadlineReference):
    """10:00 Eastern for a scheduled run. A backfill or a manual run has no deadline, and nor has the demo."""

    required_kwargs: ClassVar[set[str]] = {"dag_id", "run_id"}

    def _evaluate_with(self, *, session: Any, **key: str) -> datetime | None:
        from airflow.models import DagRun

        run = session.query(DagRun).filter_by(**key).one()
        has_deadline = run.run_type == "scheduled" and not conf.getboolean("vspsh", "demo", fallback=False)
        return publish_by(day_of(run.logical_date) + DAY) if has_deadline else None


class DagWithDeadline(DAG):
    """A DAG whose deadline does not stop `airflow dags test`."""

    def test(self, *args: Any, **kwargs: Any) -> Any:
        """Drop the deadline, on which Airflow 3.3's `dags test` crashes (apache/airflow#73428)."""
        self.deadline = None  # a test run is manual, so it would have none anyway
        return super().test(*args, **kwargs)
