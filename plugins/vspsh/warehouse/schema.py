"""Apply the migrations and views in sql/."""

import logging
from functools import cache
from typing import TYPE_CHECKING

import sqlalchemy as sa

from vspsh.common.resources import shipped_folder
from vspsh.errors import WarehouseError

if TYPE_CHECKING:
    from alembic.config import Config

# Not Alembic's default, which is Airflow's too: the two may share a database.
VERSION_TABLE = "vspsh_schema_version"


def is_up_to_date(connection: sa.Connection) -> bool:
    if not sa.inspect(connection).has_table(VERSION_TABLE):
        return False
    revision = connection.scalar(sa.select(sa.table(VERSION_TABLE, sa.column("version_num"))))
    newest_first = _revisions()
    if revision and revision not in newest_first:
        raise WarehouseError(f"the warehouse has schema {revision}, from a newer vspsh. Upgrade vspsh to open it.")
    return bool(revision == newest_first[0])


def upgrade(connection: sa.Connection) -> None:
    """Apply the migrations. Views hold no data, so they are dropped first and made afresh afterwards."""
    if is_up_to_date(connection):  # another process got there first
        return
    from alembic import command  # slow to import

    views = sorted((shipped_folder("sql") / "views").glob("*.sql"))
    for view in views:
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {view.stem}")
    logging.getLogger("alembic").setLevel(logging.WARNING)
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, "head")
    for view in views:
        connection.exec_driver_sql(view.read_text(encoding="utf-8"))


@cache
def _revisions() -> list[str]:
    """Return them newest first. Each migration's file begins with its revision."""
    return sorted(
        (path.name[:4] for path in (shipped_folder("sql") / "migrations/versions").glob("0*.py")), reverse=True
    )


def _config() -> "Config":
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(shipped_folder("sql") / "migrations").replace("%", "%%"))
    return config
