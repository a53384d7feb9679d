"""Prices, validation results, ratios, scenarios, runs and bids."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

MOMENT = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "pjm_requests",
        sa.Column("request_id", sa.Integer(), nullable=False),
        sa.Column("sent_at_epoch_s", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("request_id"),
    )
    op.create_table(
        "runs",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("plant", sa.Text(), nullable=False),
        sa.Column("operating_day", sa.Date(), nullable=False),
        sa.Column("strategy", sa.Text(), nullable=False),
        sa.Column("solver", sa.Text(), nullable=False),
        sa.Column("seed", sa.Integer(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("vspsh_version", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("last_step", sa.Text()),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("error", sa.Text()),
        sa.Column("history_fingerprint", sa.Text()),
        sa.Column("input_fingerprint", sa.Text()),
        sa.Column("start_level_mwh", sa.Double()),
        sa.Column("start_running", sa.JSON()),
        sa.Column("start_source", sa.Text()),
        sa.Column("previous_run_id", sa.Integer()),
        sa.Column("solver_status", sa.Text()),
        sa.Column("gap", sa.Double()),
        sa.Column("objective_usd", sa.Double()),
        sa.Column("expected_profit_usd", sa.Double()),
        sa.Column("solve_seconds", sa.Double()),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("published_at", MOMENT),
        sa.ForeignKeyConstraint(
            ["previous_run_id"],
            ["runs.run_id"],
        ),
        sa.PrimaryKeyConstraint("run_id"),
    )
    op.create_index("runs_by_day", "runs", ["plant", "operating_day"], unique=False)
    op.create_table(
        "bids",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("plant", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("operating_day", sa.Date(), nullable=False),
        sa.Column("hour_ending", sa.Integer(), nullable=False),
        sa.Column("hour_beginning_utc", MOMENT, nullable=False),
        sa.Column("mode", sa.Text(), nullable=False),
        sa.Column("product", sa.Text(), nullable=False),
        sa.Column("segment", sa.Integer(), nullable=False),
        sa.Column("mw", sa.Double(), nullable=False),
        sa.Column("price_usd_per_mwh", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.run_id"],
        ),
        sa.PrimaryKeyConstraint("run_id", "unit", "hour_beginning_utc", "product", "segment"),
    )
    op.create_table(
        "draft_bids",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("plant", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("operating_day", sa.Date(), nullable=False),
        sa.Column("hour_ending", sa.Integer(), nullable=False),
        sa.Column("hour_beginning_utc", MOMENT, nullable=False),
        sa.Column("mode", sa.Text(), nullable=False),
        sa.Column("product", sa.Text(), nullable=False),
        sa.Column("segment", sa.Integer(), nullable=False),
        sa.Column("mw", sa.Double(), nullable=False),
        sa.Column("price_usd_per_mwh", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.run_id"],
        ),
        sa.PrimaryKeyConstraint("run_id", "unit", "hour_beginning_utc", "product", "segment"),
    )
    op.create_table(
        "price_batches",
        sa.Column("batch_id", sa.Integer(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("product", sa.Text(), nullable=False),
        sa.Column("location", sa.Text()),
        sa.Column("first_day", sa.Date()),
        sa.Column("last_day", sa.Date()),
        sa.Column("run_id", sa.Integer()),
        sa.Column("pending_rows", sa.JSON(none_as_null=True)),
        sa.Column("received_at", MOMENT, nullable=False),
        sa.Column("validated_at", MOMENT),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.run_id"],
        ),
        sa.PrimaryKeyConstraint("batch_id"),
    )
    op.create_table(
        "scenarios",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("scenario", sa.Integer(), nullable=False),
        sa.Column("probability", sa.Double(), nullable=False),
        sa.Column("kept_probability", sa.Double()),
        sa.Column("energy_usd_per_mwh", sa.JSON(), nullable=False),
        sa.Column("reserve_usd_per_mwh", sa.JSON(), nullable=False),
        sa.Column("utilization_ratio", sa.JSON(), nullable=False),
        sa.Column("outlook_usd_per_mwh", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.run_id"],
        ),
        sa.PrimaryKeyConstraint("run_id", "scenario"),
    )
    op.create_table(
        "utilization_ratios",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("hour_beginning_utc", MOMENT, nullable=False),
        sa.Column("reserve_price_usd_per_mwh", sa.Double(), nullable=False),
        sa.Column("utilization_ratio", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.run_id"],
        ),
        sa.PrimaryKeyConstraint("run_id", "hour_beginning_utc"),
    )
    op.create_table(
        "utilization_references",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("zone", sa.Text(), nullable=False),
        sa.Column("reference_price_usd_per_mwh", sa.Double(), nullable=False),
        sa.Column("window_first_day", sa.Date(), nullable=False),
        sa.Column("window_last_day", sa.Date(), nullable=False),
        sa.Column("window_hours", sa.Integer(), nullable=False),
        sa.Column("rank", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.run_id"],
        ),
        sa.PrimaryKeyConstraint("run_id"),
    )
    op.create_table(
        "prices",
        sa.Column("product", sa.Text(), nullable=False),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("hour_beginning_utc", MOMENT, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("batch_id", sa.Integer(), nullable=False),
        sa.Column("price_usd_per_mwh", sa.Double(), nullable=False),
        sa.Column("is_current", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["batch_id"],
            ["price_batches.batch_id"],
        ),
        sa.PrimaryKeyConstraint("product", "location", "hour_beginning_utc", "version", "batch_id"),
    )
    op.create_table(
        "rejected_prices",
        sa.Column("batch_id", sa.Integer(), nullable=False),
        sa.Column("row_number", sa.Integer(), nullable=False),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("time_text", sa.Text(), nullable=False),
        sa.Column("price_text", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["batch_id"],
            ["price_batches.batch_id"],
        ),
        sa.PrimaryKeyConstraint("batch_id", "row_number"),
    )
    op.create_table(
        "validation_results",
        sa.Column("batch_id", sa.Integer(), nullable=False),
        sa.Column("check_name", sa.Text(), nullable=False),
        sa.Column("passed", sa.Boolean(), nullable=False),
        sa.Column("checked", sa.Integer(), nullable=False),
        sa.Column("failed", sa.Integer(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["batch_id"],
            ["price_batches.batch_id"],
        ),
        sa.PrimaryKeyConstraint("batch_id", "check_name"),
    )
