"""Keep which files' meaning was guessed, and which were imported to replace wrong prices."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    for name in ("is_guess", "replaces"):
        op.add_column("price_batches", sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false()))
