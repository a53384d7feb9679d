"""Every issue of the load forecast and of a user's price forecast, and each run's exposure to price spikes."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

MOMENT = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "forecasts",
        sa.Column("product", sa.Text(), primary_key=True),
        sa.Column("location", sa.Text(), primary_key=True),
        sa.Column("hour_beginning_utc", MOMENT, primary_key=True),
        sa.Column("issued_at_utc", MOMENT, primary_key=True),
        sa.Column("batch_id", sa.Integer(), sa.ForeignKey("price_batches.batch_id"), primary_key=True),
        sa.Column("value", sa.Double(), nullable=False),
    )
    for name in ("bought_at_any_price_mwh", "sold_at_any_price_mwh", "spike_loss_usd"):
        op.add_column("runs", sa.Column(name, sa.Double()))
