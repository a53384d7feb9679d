"""Who changed what, which alerts were sent, and a run's origin, approval and expected value."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

MOMENT = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    for name in ("requested_by", "dag_id", "dag_run_id"):
        op.add_column("runs", sa.Column(name, sa.Text()))
    op.add_column("runs", sa.Column("map_index", sa.Integer()))
    op.add_column("runs", sa.Column("approval_due_at", MOMENT))
    for name in ("expected_water_gained_usd", "total_p10_usd", "total_p90_usd"):
        op.add_column("runs", sa.Column(name, sa.Double()))
    op.create_table(
        "changes",
        sa.Column("change_id", sa.Integer(), primary_key=True),
        sa.Column("plant", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("made_at", MOMENT, nullable=False),
        sa.Column("run_id", sa.Integer(), sa.ForeignKey("runs.run_id")),
        sa.Column("record_id", sa.Integer(), sa.ForeignKey("plant_records.record_id")),
        sa.Column("reason", sa.Text()),
    )
    op.create_index("changes_by_run", "changes", ["run_id"])
    op.create_table(
        "sent_alerts", sa.Column("fault", sa.Text(), primary_key=True), sa.Column("sent_at", MOMENT, nullable=False)
    )
