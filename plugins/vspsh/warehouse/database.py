"""Open the warehouse, bring its schema up to date, and hand out transactions."""

import fcntl
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from vspsh.common.words import SYNTHETIC_CAVEAT
from vspsh.errors import WarehouseError, WarehouseUnavailableError
from vspsh.settings import Settings, load_settings
from vspsh.warehouse.schema import is_up_to_date, upgrade
from vspsh.warehouse.tables import price_batches

SQLITE_WAIT_S = 120
POSTGRESQL_CONNECT_S = 15
LOCK_POLL_S = 0.25
_WRITE_LOCK_ID = int.from_bytes(b"vspsh")


class Warehouse:
    def __init__(self, url: str) -> None:
        self._engine = _create_engine(url)
        with self.read() as connection:
            up_to_date = is_up_to_date(connection)
        if not up_to_date:
            with self.write() as connection:
                upgrade(connection)

    def __str__(self) -> str:
        """Say where the warehouse is, without the login."""
        url = self._engine.url
        return str(url.database) if url.get_backend_name() == "sqlite" else f"{url.host or 'localhost'}/{url.database}"

    @property
    def is_synthetic(self) -> bool:
        with self.read() as connection:
            return bool(connection.scalar(sa.select(price_batches.c.source).limit(1)) == "synthetic")

    @property
    def caveats(self) -> list[str]:
        """What goes beside any figure that comes from this warehouse."""
        return [SYNTHETIC_CAVEAT] if self.is_synthetic else []

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with self._explaining_failures(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """Open one transaction. Writers take turns on both databases, so each can act on what it has just read."""
        with self._explaining_failures(), self._engine.begin() as connection:
            if connection.dialect.name == "sqlite":
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITE_LOCK_ID)))
            yield connection

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Keep out other processes that ask for this name. It blocks no writer, and ends with a killed process."""
        number = zlib.crc32(name.encode())
        if self._engine.dialect.name == "sqlite":
            with Path(f"{self}.lock").open("a") as file:
                fcntl.lockf(file, fcntl.LOCK_EX, 1, number)  # one byte for each name
                yield
            return
        # Behind a pooler, only a transaction is ours alone. A waiter keeps none open, or the holder could get no other.
        while True:
            with self.read() as connection:
                if connection.scalar(sa.select(sa.func.pg_try_advisory_xact_lock(number))):
                    connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
                    yield
                    return
            time.sleep(LOCK_POLL_S)

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.DBAPIError as cause:
            words = str(cause.orig).strip().partition("\n")[0]
            passing = cause.connection_invalidated or isinstance(cause, sa.exc.OperationalError)
            error = WarehouseUnavailableError if passing else WarehouseError
            raise error(f"the warehouse at {self} failed: {words}") from None


def open_warehouse(settings: Settings | None = None) -> Warehouse:
    """Open the warehouse that the settings name, by default the environment's, and migrate it if it is old."""
    settings = settings or load_settings()
    if settings.warehouse_url:
        return Warehouse(settings.warehouse_url.get_secret_value())
    try:
        settings.home.mkdir(parents=True, exist_ok=True)
    except OSError as cause:
        raise WarehouseError(f"can't create VSPSH_HOME at {settings.home}: {cause.strerror}.") from None
    return Warehouse(sa.URL.create("sqlite", database=str(settings.home / "warehouse.db")).render_as_string())


@lru_cache(maxsize=4)  # an engine holds no connection, but does keep the statements that it has compiled
def _create_engine(text: str) -> sa.Engine:
    advice = "Use sqlite:///path or postgresql://user:password@host/database, with any @ in the password as %40."
    try:
        return _engine_for(sa.make_url(text))
    except (sa.exc.ArgumentError, ValueError):  # their words may hold the password
        raise WarehouseError(f"VSPSH_WAREHOUSE_URL names no SQLite file or PostgreSQL database. {advice}") from None


def _engine_for(url: sa.URL) -> sa.Engine:
    """Make an engine with no pool, so that no connection outlives its transaction, goes stale or crosses a fork."""
    if url.get_backend_name() in ("postgresql", "postgres") and "@" not in f"{url.host}{url.database}":
        url = url.set(drivername="postgresql+psycopg")
        # Behind a pooler, a prepared statement would outlive us, and its name would clash with the next client's.
        options = {"connect_timeout": POSTGRESQL_CONNECT_S, "prepare_threshold": None}
        return sa.create_engine(url, poolclass=sa.NullPool, connect_args=options)
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise ValueError("not a supported database")

    # The driver's own transactions begin too late to lock, and leave schema changes out.
    arguments = {"timeout": SQLITE_WAIT_S, "isolation_level": None}
    engine = sa.create_engine(url.set(drivername="sqlite"), poolclass=sa.NullPool, connect_args=arguments)

    @sa.event.listens_for(engine, "connect")
    def enforce_foreign_keys(connection: Any, _record: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")

    return engine
