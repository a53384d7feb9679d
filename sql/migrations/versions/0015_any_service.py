"""Make room for any service, drop two columns that nothing reads, and call a pulled row's figure its value."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"

BATCHES = sa.table("price_batches", sa.column("batch_id"), sa.column("pending_rows", sa.JSON(none_as_null=True)))


def upgrade() -> None:
    for table in ("scenarios", "settlements", "settled_hours"):
        op.add_column(table, sa.Column("other_services", sa.JSON()))
    op.drop_column("settlements", "price_batch_count")
    op.drop_column("plant_records", "last_run_id")

    connection = op.get_bind()
    for batch_id, rows in connection.execute(sa.select(BATCHES).where(BATCHES.c.pending_rows.is_not(None))).all():
        renamed = [{"value" if key == "price" else key: cell for key, cell in row.items()} for row in rows]
        connection.execute(sa.update(BATCHES).where(BATCHES.c.batch_id == batch_id).values(pending_rows=renamed))
