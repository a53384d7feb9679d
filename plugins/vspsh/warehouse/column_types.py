"""How times and bulky lists are stored, alike in SQLite and PostgreSQL."""

import json
import zlib
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa


class Moment(sa.TypeDecorator[datetime]):
    """A UTC time. SQLite has no such type, so there it is ISO 8601 text, which sorts correctly."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def load_dialect_impl(self, dialect: sa.Dialect) -> sa.types.TypeEngine[Any]:
        return dialect.type_descriptor(sa.Text() if dialect.name == "sqlite" else sa.DateTime(timezone=True))

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | str | None:
        if value is None or dialect.name != "sqlite":
            return value
        return value.astimezone(UTC).isoformat(timespec="seconds")

    def process_result_value(self, value: datetime | str | None, dialect: sa.Dialect) -> datetime | None:
        moment = datetime.fromisoformat(value) if isinstance(value, str) else value
        return moment.astimezone(UTC) if moment else None


class Packed(sa.TypeDecorator[Any]):
    """JSON, compressed with zlib. It suits bulky lists that are only ever read whole."""

    impl = sa.LargeBinary
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> bytes:
        return zlib.compress(json.dumps(value, separators=(",", ":")).encode(), level=9)

    def process_result_value(self, value: bytes | None, dialect: sa.Dialect) -> Any:
        return value and json.loads(zlib.decompress(value))
