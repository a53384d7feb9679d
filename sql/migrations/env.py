"""Alembic's entry point. `vspsh.warehouse.schema` supplies the connection, inside its own transaction."""

from alembic import context

from vspsh.warehouse.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
