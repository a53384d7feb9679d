"""Validated prices. Rows are only ever added: a correction stands beside the price that it replaces."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from itertools import zip_longest
from typing import Any

import numpy as np
import sqlalchemy as sa

from vspsh.common.lazy import pd
from vspsh.common.words import counted
from vspsh.market.calendar import DAY, beginning_of, day_of
from vspsh.series.as_of import Version, Vintages
from vspsh.series.feeds import Feed, Series
from vspsh.warehouse.column_types import Moment
from vspsh.warehouse.ledgers import mark_changed
from vspsh.warehouse.tables import price_batches, prices

_Row = tuple[Any, int, float, bool]  # the hour as the database holds it, version, price and is_current


@dataclass(frozen=True)
class StoredCounts:
    new: int
    changed: int  # a newer version, or another price, for an hour that had one
    unchanged: int
    superseded: int = 0  # kept on record, under a higher version
    repriced: Mapping[int, float] = field(default_factory=dict)  # the stored price of the same version, by row number

    def __str__(self) -> str:
        superseded = f", {self.superseded:,} superseded" if self.superseded else ""
        return f"{counted(self.new, 'row')} new, {self.changed:,} changed, {self.unchanged:,} unchanged{superseded}"


def store_prices(connection: sa.Connection, batch_id: int, feed: Feed, good: pd.DataFrame) -> StoredCounts:
    """Add the rows that are new or changed, and count each kind. PJM's own rows take the place of guessed ones."""
    guessed = set(connection.scalars(sa.select(price_batches.c.batch_id).where(price_batches.c.is_guess)))
    weaker = set() if batch_id in guessed else guessed
    # Hours stay in the database's own form throughout. Converting each row's would take most of a large import.
    codes, distinct = pd.factorize(good["hour_beginning_utc"])
    moment = Moment()
    stored_hours = [
        moment.process_bind_param(hour, connection.dialect) for hour in pd.DatetimeIndex(distinct).to_pydatetime()
    ]
    columns = (
        np.array(stored_hours, dtype=object)[codes],
        good["version"].to_numpy(int),
        good["value"].to_numpy(float),
        good["is_current"].to_numpy(bool),
    )
    counts, repriced, first_hours = Counter(new=0, changed=0, unchanged=0), {}, []
    # A year of one series at a time, which bounds the memory.
    for positions in good.groupby(["location", good["hour_beginning_utc"].dt.year]).indices.values():
        series = Series(feed, good["location"].iloc[positions[0]])
        rows: list[_Row] = list(zip(*(column[positions].tolist() for column in columns), strict=True))
        offered = sorted(rows)
        fresh, replaced = _fresh(offered, _held(connection, series, offered[0][0], offered[-1][0]), weaker, counts)
        if fresh:
            _insert(connection, series, batch_id, fresh)
            first_hours.append(fresh[0][0])
        if replaced:
            numbered = zip(good.index[positions].tolist(), rows, strict=True)
            repriced.update({number: replaced[row] for number, row in numbered if row in replaced})
    if first_hours and (first := moment.process_result_value(min(first_hours), connection.dialect)):
        mark_changed(connection, None, day_of(first))
    return StoredCounts(**counts, repriced=repriced)


def _held(connection: sa.Connection, series: Series, first_hour: object, last_hour: object) -> list[tuple[_Row, int]]:
    """Return the stored rows, each with its batch."""
    hour = sa.type_coerce(prices.c.hour_beginning_utc, sa.types.NullType())
    query = (
        sa.select(hour, prices.c.version, prices.c.price_usd_per_mwh, prices.c.is_current, prices.c.batch_id)
        .where(_in_series(series), hour.between(first_hour, last_hour))
        .order_by(prices.c.batch_id)
    )
    # PostgreSQL answers in the session's zone, whose repeated hour Python holds equal to no other time.
    return [
        ((hour.astimezone(UTC) if isinstance(hour, datetime) else hour, version, price, is_current), batch_id)
        for hour, version, price, is_current, batch_id in connection.execute(query).all()
    ]


def _fresh(
    offered: list[_Row], held: list[tuple[_Row, int]], weaker: set[int], counts: Counter[str]
) -> tuple[list[_Row], dict[_Row, float]]:
    """Return the rows that say something new, and the prices that they replace, unless of a `weaker` batch."""
    latest = {row[:2]: (row, batch_id) for row, batch_id in held}
    held_hours = {hour for hour, _ in latest}
    highest = dict(sorted([*latest, *(row[:2] for row in offered)]))
    fresh, replaced = [], {}
    for row in offered:
        hour, version, price, _ = row
        before, batch_id = latest.get((hour, version), (None, 0))
        if before != row or batch_id in weaker:
            fresh.append(row)
        if before == row:
            counts["unchanged"] += 1
        elif version < highest[hour]:
            counts["superseded"] += 1
        elif hour in held_hours:
            counts["changed"] += 1
            if before and before[2] != price and batch_id not in weaker:
                replaced[row] = before[2]
        else:
            counts["new"] += 1
    return fresh, replaced


def _insert(connection: sa.Connection, series: Series, batch_id: int, rows: list[_Row]) -> None:
    """Insert through the driver, which is several times as quick as SQLAlchemy's own insert."""
    into = (
        "INSERT INTO prices (product, location, batch_id, hour_beginning_utc, version, price_usd_per_mwh, is_current)"
    )
    shared = (series.feed.product, series.location, batch_id)
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"{into} VALUES (?, ?, ?, ?, ?, ?, ?)", [shared + row for row in rows])
    else:
        arrays = "unnest(%b::timestamptz[], %b::integer[], %b::float8[], %b::boolean[])"
        columns = map(list, zip(*rows, strict=True))
        connection.exec_driver_sql(f"{into} SELECT %s, %s, %s, * FROM {arrays}", (*shared, *columns))


def load_vintages(connection: sa.Connection, series: Series, first_day: date, last_day: date) -> Vintages:
    """Read every stored version of the series on these days.

    A price that was never PJM's is left out once another follows it: a guessed one, or one that `--replace` replaced.
    """
    hour, versions = prices.c.hour_beginning_utc, defaultdict[datetime, list[Version]](list)
    wanted = _in_series(series), hour >= beginning_of(first_day), hour < beginning_of(last_day + DAY)
    columns = hour, prices.c.version, prices.c.price_usd_per_mwh, prices.c.is_current, prices.c.batch_id
    rows = connection.execute(
        sa.select(*columns).where(*wanted).order_by(hour, prices.c.version, prices.c.batch_id)
    ).all()
    # A join would convert the same few times again for every price.
    batch = price_batches.c
    found = sa.select(batch.batch_id, batch.received_at, batch.is_guess, batch.replaces)
    found = found.where(batch.batch_id.in_({row[-1] for row in rows}))
    batches = {row.batch_id: row for row in connection.execute(found)}
    received_at = {batch_id: row.received_at for batch_id, row in batches.items()}
    for (beginning, version, price, is_current, batch_id), after in zip_longest(rows, rows[1:]):
        is_followed = after is not None and after[0] == beginning
        if is_followed and (batches[batch_id].is_guess or (after[1] == version and batches[after[-1]].replaces)):
            continue
        versions[beginning].append(Version(price, is_current, batch_id, received_at[batch_id]))
    return Vintages(series, versions)


def load_prices(connection: sa.Connection, series: Series, first_day: date, last_day: date) -> dict[datetime, float]:
    """Return each hour's newest price, as the view `current_prices` has it."""
    return load_vintages(connection, series, first_day, last_day).latest(first_day, last_day)


def priced_days(connection: sa.Connection, series: Series) -> list[date]:
    """Return the first and the last day that have a price, or nothing."""
    hour = prices.c.hour_beginning_utc
    ends = connection.execute(sa.select(sa.func.min(hour), sa.func.max(hour)).where(_in_series(series))).one()
    return [day_of(end) for end in ends if end]


def _in_series(series: Series) -> sa.ColumnElement[bool]:
    return sa.and_(prices.c.product == series.feed.product, prices.c.location == series.location)
