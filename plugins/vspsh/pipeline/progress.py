"""Hold a run's steps to their order, and record how each one ends."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import sqlalchemy as sa

from vspsh.day.bidding import Stage
from vspsh.errors import RunError, VspshError
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.runs import Run, Status, load_run, update_run

STEP_NAMES: tuple[str, ...] = ("pull", *(stage.value for stage in Stage), "publish")

log = logging.getLogger(__name__)


class Step:
    def __init__(self, warehouse: Warehouse, run: Run, name: str) -> None:
        self.run, self._warehouse, self._name = run, warehouse, str(name)

    @contextmanager
    def finishing(
        self, warnings: Sequence[str] = (), fallbacks: Sequence[str] = (), **run_columns: Any
    ) -> Iterator[sa.Connection]:
        """Open one transaction for the step's results and the mark that it is done. A fallback degrades the run."""
        with self._warehouse.write() as connection:
            # Another process may have repeated a step meanwhile, which would make these results stale.
            if load_run(connection, self.run.run_id).last_step != _before(self._name):
                raise RunError(f"run {self.run.run_id} was changed by another process during {self._name}.")
            noted = self.run.warnings | ({self._name: list(warnings)} if warnings else {})
            degraded_by = self.run.degraded_by | ({self._name: list(fallbacks)} if fallbacks else {})
            columns = run_columns | {"last_step": self._name, "warnings": noted, "degraded_by": degraded_by}
            update_run(connection, self.run.run_id, **columns)
            yield connection
        for warning in warnings:
            log.warning("%s", warning)
        for fallback in fallbacks:
            log.warning("the run is DEGRADED: %s", fallback)

    def finish(self, warnings: Sequence[str] = (), fallbacks: Sequence[str] = ()) -> None:
        with self.finishing(warnings, fallbacks):
            pass


@contextmanager
def running_step(warehouse: Warehouse, run_id: int, name: str) -> Iterator[Step]:
    """Begin a step, and record it if it fails. Repeating one undoes the later ones, so bids are always checked."""
    earlier = STEP_NAMES[: STEP_NAMES.index(name)]
    with warehouse.write() as connection:
        run = load_run(connection, run_id)
        done = STEP_NAMES[: STEP_NAMES.index(run.last_step) + 1] if run.last_step else ()
        if len(done) < len(earlier):
            raise RunError(f"run {run_id} can't do {name} before it has passed {earlier[len(done)]}.")
        kept = {
            column: {step: lines for step, lines in notes.items() if step in earlier}
            for column, notes in (("warnings", run.warnings), ("degraded_by", run.degraded_by))
        }
        update_run(connection, run_id, status=Status.RUNNING.value, error=None, last_step=_before(name), **kept)
        run = load_run(connection, run_id)
    try:
        yield Step(warehouse, run, name)
    except BaseException as cause:
        # Only our own messages are known to be free of secrets.
        error = f"{name}: {cause if isinstance(cause, VspshError) else type(cause).__name__}"
        # If the warehouse is what failed, the first error is the one to show.
        with suppress(VspshError), warehouse.write() as connection:
            update_run(connection, run_id, status=Status.FAILED.value, error=error)
        raise


def _before(name: str) -> str | None:
    at = STEP_NAMES.index(name)
    return STEP_NAMES[at - 1] if at else None
