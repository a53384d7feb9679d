"""Awards as stored facts, what a settlement's estimate rests on, and the file of bids that a person edited."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

MOMENT = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    for table, owner in (("inferred_awards", "runs.run_id"), ("recorded_awards", "plant_records.record_id")):
        op.create_table(
            table,
            sa.Column(owner.partition(".")[2], sa.Integer(), sa.ForeignKey(owner), primary_key=True),
            sa.Column("hour_beginning_utc", MOMENT, primary_key=True),
            sa.Column("unit", sa.Text(), primary_key=True),
            sa.Column("product", sa.Text(), primary_key=True),
            sa.Column("mw", sa.Double(), nullable=False),
        )
    op.add_column("inferred_awards", sa.Column("utilization_ratio", sa.Double()))
    op.add_column("runs", sa.Column("edited_from", sa.Text()))
    op.add_column("settlements", sa.Column("fingerprint", sa.Text()))
    op.add_column("settlements", sa.Column("estimated_from", sa.Text()))
    op.execute("UPDATE settlements SET estimated_from = 'inferred awards'")

    # A day that was settled has cleared, so it keeps the awards that were booked for it.
    op.execute(
        "INSERT INTO inferred_awards (run_id, hour_beginning_utc, unit, product, mw) "
        "SELECT run_id, hour_beginning_utc, unit, 'energy', awarded_mw FROM settled_hours"
    )
    op.execute(
        "INSERT INTO inferred_awards (run_id, hour_beginning_utc, unit, product, mw, utilization_ratio) "
        "SELECT run_id, hour_beginning_utc, unit, 'reserve', reserve_mw, utilization_ratio FROM settled_hours "
        "WHERE reserve_usd_per_mwh IS NOT NULL"
    )
