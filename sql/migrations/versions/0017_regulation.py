"""Give regulation its own columns in the settlements."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    for table in ("settlements", "settled_hours"):
        op.add_column(table, sa.Column("regulation_usd", sa.Double(), nullable=False, server_default="0"))
    op.add_column("settled_hours", sa.Column("regulation_mw", sa.Double(), nullable=False, server_default="0"))
    op.add_column("settled_hours", sa.Column("regulation_usd_per_mwh", sa.Double()))
