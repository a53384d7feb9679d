"""The `airflow` command, set up so that tasks start quickly, and processes take turns at a SQLite database."""

import sqlite3
import sys
from importlib import import_module

import sqlalchemy as sa

from vspsh.common.garbage import collect_less

LOCK_WAIT_S = 60  # creating a long backfill outlasts the default of 5 s
PREPARATION = [["db", "migrate"], ["dags", "reserialize"]]


def take_turns(engine: sa.Engine | type[sa.Engine]) -> None:
    """Make the engine's SQLite connections wait for each other's locks."""
    sa.event.listen(engine, "connect", _wait_for_locks)
    sa.event.listen(engine, "savepoint", _lock_first)


def _wait_for_locks(connection: object, _record: object) -> None:
    if isinstance(connection, sqlite3.Connection):
        connection.execute(f"PRAGMA busy_timeout = {LOCK_WAIT_S * 1000}")


def _lock_first(connection: sa.Connection, _name: str | None) -> None:
    """Take the write lock before a savepoint. SQLite refuses a later write if the scheduler wrote in between."""
    driver = connection.connection.driver_connection
    if isinstance(driver, sqlite3.Connection) and not driver.in_transaction:
        connection.exec_driver_sql("BEGIN IMMEDIATE")


def preload_libraries() -> None:
    """Import what the tasks need. The scheduler forks them, so each then saves seconds and shares the memory."""
    for module in ("vspsh.pipeline.steps", "vspsh.report.files", "vspsh.report.day_page"):
        import_module(module)
    import_module("vspsh.series.expectations").great_expectations_finder()


if __name__ == "__main__":
    collect_less()
    take_turns(sa.Engine)  # before Airflow makes its engine
    from airflow.__main__ import main

    if sys.argv[1:2] == ["scheduler"]:
        preload_libraries()
    # Airflow takes seconds to import, so one process does both steps.
    for arguments in PREPARATION if sys.argv[1:] == ["prepare"] else [sys.argv[1:]]:
        sys.argv[1:] = arguments
        main()  # type: ignore[no-untyped-call]
