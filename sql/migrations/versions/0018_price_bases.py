"""Keep what set each offer's prices, and the value of water at each revision."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"

MOMENT = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    op.add_column("revisions", sa.Column("water_usd_per_mwh", sa.Double()))
    for table, owners, key in (
        ("price_bases", "runs", "run_id"),
        ("real_time_price_bases", "revisions", "revision_id"),
    ):
        op.create_table(
            table,
            sa.Column(key, sa.Integer(), sa.ForeignKey(f"{owners}.{key}"), primary_key=True),
            sa.Column("hour_beginning_utc", MOMENT, primary_key=True),
            sa.Column("unit", sa.Text(), primary_key=True),
            sa.Column("water_usd_per_mwh", sa.Double(), nullable=False),
            sa.Column("steps", sa.JSON(), nullable=False),
            sa.Column("limits", sa.JSON(), nullable=False),
        )
