"""Fetch one series from PJM, and park its rows until they are validated. A DAG run's plants share each pull."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from vspsh.errors import BadPricesError, PjmError, PjmUnavailableError
from vspsh.market.calendar import DaySpan, day_of, hours_of
from vspsh.pipeline.ingest import validate_pulls
from vspsh.pjm.client import PjmClient
from vspsh.pjm.data_miner import DataMiner
from vspsh.series.feeds import ENERGY_PRICES, Feed, Series
from vspsh.settings import load_settings
from vspsh.warehouse import batches
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.rate_limit import book_request
from vspsh.warehouse.shared_pulls import load_shared_pull, share_pull

OUTAGE_HOLDS_FOR = timedelta(seconds=100)  # a little less than a task waits before its next try


@dataclass(frozen=True)
class Puller:
    warehouse: Warehouse
    client: PjmClient
    group: str | None = None  # pullers of one group ask PJM for each thing once

    def pull(self, series: Series, days: DaySpan | None, *, keep_empty: bool = True) -> list[int]:
        """Return the batch of these days, or with no days of the newest issue. An empty one may be left out."""
        if self.group is None:
            return self._fetch(series, days, keep_empty)
        return self._once(series.feed, f"{series} {days}", lambda: self._fetch(series, days, keep_empty))

    def _once(self, feed: Feed, request: str, fetch: Callable[[], list[int]]) -> list[int]:
        """Share an outage too, or each plant would spend the rate limit on finding that PJM is down."""
        feed_key, key = f"{self.group} {feed.name}", f"{self.group} {request}"
        with self.warehouse.lock(feed_key):
            with self.warehouse.read() as connection:
                answered, failed = load_shared_pull(connection, key), load_shared_pull(connection, feed_key)
            if answered:
                return answered.batch_ids
            if failed and datetime.now(UTC) < failed.ended_at + OUTAGE_HOLDS_FOR:
                raise PjmUnavailableError(failed.outage)
            try:
                batch_ids = fetch()
            except PjmUnavailableError as cause:
                with self.warehouse.write() as connection:
                    share_pull(connection, feed_key, outage=str(cause))
                raise
            with self.warehouse.write() as connection:
                share_pull(connection, key, batch_ids=batch_ids)
            return batch_ids

    def _fetch(self, series: Series, days: DaySpan | None, keep_empty: bool) -> list[int]:
        rows = self.client.fetch(series, *days) if days else self.client.fetch_issues(series)
        first_day, last_day = days or (day_of(datetime.now(UTC)),) * 2
        batch_ids = []
        if rows or keep_empty:
            with self.warehouse.write() as connection:
                batch_ids.append(batches.add_pull(connection, series, first_day, last_day, rows))
        if series.feed is ENERGY_PRICES and all(row["time"] < f"{hours_of(last_day)[-1]:%Y-%m-%dT%H}" for row in rows):
            with storing_on_failure(self.warehouse, batch_ids):
                self.client.require_live(series, last_day)
        return batch_ids


@contextmanager
def storing_on_failure(warehouse: Warehouse, batch_ids: Sequence[int]) -> Iterator[None]:
    """If PJM fails, store what did arrive, because no later step will see these batches."""
    try:
        yield
    except (PjmError, KeyboardInterrupt):
        with suppress(BadPricesError):
            validate_pulls(warehouse, batch_ids)
        raise


def connect_to_pjm(warehouse: Warehouse, key: str | None = None, *, group: str | None = None) -> Puller | None:
    """Return a puller, or None if there is no key. `key` serves if the environment has none."""
    settings = load_settings()
    if not (key := settings.pjm_key or key):
        return None

    def book() -> float:
        with warehouse.write() as connection:
            return book_request(connection, time.time(), settings.pjm_requests_per_minute)

    api = DataMiner(settings.pjm_url, key, book_request=book)
    return Puller(warehouse, PjmClient(api, reserve_price_column=settings.reserve_price_column), group)
