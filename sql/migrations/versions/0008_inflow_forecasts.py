"""A plant's records may hold a forecast of its inflow."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("plant_records", sa.Column("inflow_mwh_per_hour", sa.Double()))
