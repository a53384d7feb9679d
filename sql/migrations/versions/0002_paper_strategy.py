"""Each run's reductions, and the paper strategy's hourly profits, bid prices and paths."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

MOMENT = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    _create_for_runs(
        "reductions",
        keys={"method": sa.Text()},
        values={"is_used": sa.Boolean(), "kept_scenarios": sa.Integer(), "transport_distance_usd_per_mwh": sa.Double()},
    )
    money = ("energy_revenue_usd", "charging_cost_usd", "reserve_revenue_usd", "profit_usd")
    _create_for_runs(
        "paper_hours",
        keys={"hour_beginning_utc": MOMENT},
        values={"mode": sa.Text(), **dict.fromkeys(money, sa.Double())},
    )
    _create_for_runs(
        "paper_prices",
        keys={"hour_beginning_utc": MOMENT, "side": sa.Text(), "segment": sa.Integer()},
        values=dict.fromkeys(("mw", "price_usd_per_mwh", "probability"), sa.Double()),
    )
    physics = ("charging_mw", "discharging_mw", "reserve_mw", "level_mwh", "head_m", "closing_level_mwh")
    _create_for_runs(
        "paper_paths",
        keys={"scenario": sa.Integer(), "hour_beginning_utc": MOMENT},
        values=dict.fromkeys(physics, sa.Double()),
    )


def _create_for_runs(table: str, *, keys: dict[str, Any], values: dict[str, Any]) -> None:
    op.create_table(
        table,
        sa.Column("run_id", sa.Integer(), sa.ForeignKey("runs.run_id"), nullable=False),
        *(sa.Column(name, kind, nullable=False) for name, kind in (keys | values).items()),
        sa.PrimaryKeyConstraint("run_id", *keys),
    )
