"""Compress what set the offers' prices, into one row for each run or revision."""

import json
import zlib
from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    connection = op.get_bind()
    for old_name, name, owners, key in (
        ("price_bases", "packed_bases", "runs", "run_id"),
        ("real_time_price_bases", "packed_real_time_bases", "revisions", "revision_id"),
    ):
        packed = op.create_table(
            name,
            sa.Column(key, sa.Integer(), sa.ForeignKey(f"{owners}.{key}"), primary_key=True),
            sa.Column("content", sa.LargeBinary(), nullable=False),
        )
        old = sa.Table(old_name, sa.MetaData(), autoload_with=connection, resolve_fks=False)
        figures = [column for column in old.c if column.name != key]
        for owner in connection.scalars(sa.select(old.c[key]).distinct()).all():
            rows = [row._asdict() for row in connection.execute(sa.select(*figures).where(old.c[key] == owner))]
            content = json.dumps(rows, separators=(",", ":"), default=_in_utc).encode()
            connection.execute(sa.insert(packed).values({key: owner, "content": zlib.compress(content, level=9)}))
        op.drop_table(old_name)


def _in_utc(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat()
