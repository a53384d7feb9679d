"""Real-time offers, metered output, and the balancing part of a settlement."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

MOMENT = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "revisions",
        sa.Column("revision_id", sa.Integer(), primary_key=True),
        sa.Column("plant", sa.Text(), nullable=False),
        sa.Column("made_at", MOMENT, nullable=False),
        sa.Column("level_mwh", sa.Double()),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("error", sa.Text()),
    )
    op.create_index("revisions_by_plant", "revisions", ["plant", "revision_id"])
    op.create_table(
        "real_time_bids",
        sa.Column("revision_id", sa.Integer(), sa.ForeignKey("revisions.revision_id"), primary_key=True),
        sa.Column("plant", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), primary_key=True),
        sa.Column("operating_day", sa.Date(), nullable=False),
        sa.Column("hour_ending", sa.Integer(), nullable=False),
        sa.Column("hour_beginning_utc", MOMENT, primary_key=True),
        sa.Column("mode", sa.Text(), nullable=False),
        sa.Column("product", sa.Text(), primary_key=True),
        sa.Column("segment", sa.Integer(), primary_key=True),
        sa.Column("mw", sa.Double(), nullable=False),
        sa.Column("price_usd_per_mwh", sa.Double(), nullable=False),
    )
    op.create_index("real_time_bids_by_hour", "real_time_bids", ["plant", "hour_beginning_utc", "unit"])
    op.create_table(
        "metered_output",
        sa.Column("record_id", sa.Integer(), sa.ForeignKey("plant_records.record_id"), primary_key=True),
        sa.Column("hour_beginning_utc", MOMENT, primary_key=True),
        sa.Column("unit", sa.Text(), primary_key=True),
        sa.Column("mw", sa.Double(), nullable=False),
    )
    op.add_column("plant_records", sa.Column("is_metered", sa.Boolean()))
    op.add_column("settlements", sa.Column("balancing_usd", sa.Double()))
    for name in ("real_time_usd_per_mwh", "dispatched_mw", "balancing_usd"):
        op.add_column("settled_hours", sa.Column(name, sa.Double()))
    op.execute("UPDATE settled_hours SET dispatched_mw = awarded_mw")
