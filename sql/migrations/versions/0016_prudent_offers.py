"""Store the worst case of bids and of revisions, whether a run's curves stand, and awards' economic limits."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    for column in ("trip_loss_usd", "short_at_cap_mwh", "worst_profit_usd"):
        op.add_column("runs", sa.Column(column, sa.Double()))
    op.add_column("runs", sa.Column("curves_stand", sa.Boolean(), nullable=False, server_default=sa.false()))
    for column in ("economic_min_mw", "economic_max_mw"):
        op.add_column("inferred_awards", sa.Column(column, sa.Double()))
    for column in ("unoffered_mwh", "spike_loss_usd"):
        op.add_column("revisions", sa.Column(column, sa.Double()))
