"""Let several runs share one pull, and keep which bids were approved."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

MOMENT = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    op.add_column("runs", sa.Column("approved_fingerprint", sa.Text()))
    op.create_table(
        "run_pulls",
        sa.Column("run_id", sa.Integer(), sa.ForeignKey("runs.run_id"), primary_key=True),
        sa.Column("batch_id", sa.Integer(), sa.ForeignKey("price_batches.batch_id"), primary_key=True),
    )
    op.execute("INSERT INTO run_pulls SELECT run_id, batch_id FROM price_batches WHERE run_id IS NOT NULL")
    op.create_table(
        "shared_pulls",
        sa.Column("request", sa.Text(), primary_key=True),
        sa.Column("batch_ids", sa.JSON(), nullable=False),
        sa.Column("outage", sa.Text()),
        sa.Column("ended_at", MOMENT, nullable=False),
    )
