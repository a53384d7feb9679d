"""Validated forecasts of load and of prices. Every issue is kept, and rows are only ever added."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import Any

import pandas as pd
import sqlalchemy as sa

from vspsh.market.calendar import DAY, beginning_of, day_of
from vspsh.series.as_of import Issues
from vspsh.series.feeds import Feed, Series
from vspsh.series.frames import issue_times
from vspsh.warehouse.prices import StoredCounts
from vspsh.warehouse.tables import forecasts


def store_forecasts(connection: sa.Connection, batch_id: int, feed: Feed, good: pd.DataFrame) -> StoredCounts:
    """Add the rows that are new, or that give another value for an issue's hour, and count each kind."""
    counts = Counter(new=0, changed=0, unchanged=0)
    for location, rows in good.groupby("location"):
        series, hours = Series(feed, str(location)), pd.DatetimeIndex(rows["hour_beginning_utc"]).to_pydatetime()
        stored = _rows(connection, series, day_of(hours.min()), day_of(hours.max()))
        held, fresh = {(issued_at, hour): value for issued_at, hour, value in stored}, []
        for issued_at, hour, value in zip(issue_times(rows), hours, rows["value"].tolist(), strict=True):
            before = held.get((issued_at, hour))
            counts["new" if before is None else "unchanged" if before == value else "changed"] += 1
            if before != value:
                fresh.append({"issued_at_utc": issued_at, "hour_beginning_utc": hour, "value": value})
        if fresh:
            shared = {"product": feed.product, "location": series.location, "batch_id": batch_id}
            connection.execute(sa.insert(forecasts).values(shared), fresh)
    return StoredCounts(counts["new"], counts["changed"], counts["unchanged"])


def load_issues(connection: sa.Connection, series: Series, first_day: date, last_day: date) -> Issues:
    """Read every stored issue of the series for these days."""
    return Issues(series, _rows(connection, series, first_day, last_day))


def _rows(connection: sa.Connection, series: Series, first_day: date, last_day: date) -> Iterable[Any]:
    column = forecasts.c
    return connection.execute(
        sa.select(column.issued_at_utc, column.hour_beginning_utc, column.value)
        .where(column.product == series.feed.product, column.location == series.location)
        .where(column.hour_beginning_utc >= beginning_of(first_day))
        .where(column.hour_beginning_utc < beginning_of(last_day + DAY))
        .order_by(column.batch_id)
    )
