"""Keep how far each plant is settled, when outages became known and which offers were entered, and store less."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

MOMENT = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "ledgers",
        sa.Column("plant", sa.Text(), primary_key=True),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("changed_from", sa.Date()),
    )
    op.add_column("settlements", sa.Column("opening_unknown_hours", sa.JSON()))

    op.add_column("plant_records", sa.Column("known_at", MOMENT))
    op.execute(
        "UPDATE plant_records SET known_at = CASE WHEN changed_at < begins_at THEN changed_at ELSE begins_at END "
        "WHERE unit IS NOT NULL"
    )
    op.create_index("plant_records_by_time", "plant_records", ["plant", "begins_at"])
    op.add_column("changes", sa.Column("revision_id", sa.Integer()))

    op.create_table(
        "packed_scenarios",
        sa.Column("run_id", sa.Integer(), sa.ForeignKey("runs.run_id"), primary_key=True),
        sa.Column("content", sa.LargeBinary(), nullable=False),
    )
    op.add_column("utilization_references", sa.Column("ratios_begin_at", MOMENT))
    op.add_column("utilization_references", sa.Column("ratios_end_at", MOMENT))
    op.add_column("utilization_references", sa.Column("last_batch_id", sa.Integer()))
