"""Ask Data Miner for a series' prices, within the rules of its date filter and its archive."""

import logging
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, date, datetime, time
from operator import itemgetter

from vspsh.errors import PjmError
from vspsh.files.cell_text import read_time
from vspsh.files.rows import source_columns
from vspsh.market.calendar import DAY, EASTERN, HOUR, DaySpan, beginning_of, day_of, days_between
from vspsh.pjm.data_miner import DataMiner, Item
from vspsh.series.feeds import Series

ARCHIVE_AGE = 731 * DAY
LONGEST_REQUEST = 365 * DAY

log = logging.getLogger(__name__)


class PjmClient:
    def __init__(
        self, api: DataMiner, *, reserve_price_column: str, now: Callable[[], datetime] = lambda: datetime.now(UTC)
    ) -> None:
        self._api, self._reserve_price_column, self._now = api, reserve_price_column, now
        self._nodes: list[Item] = []

    def fetch(self, series: Series, first_day: date, last_day: date) -> list[dict[str, str]]:
        """Fetch the current rows, as text for `parse_rows`. A day that is not posted yet has none."""
        if series.feed.is_forecast:
            days = days_between(first_day, last_day)
            spans = (days[at : at + LONGEST_REQUEST.days] for at in range(0, len(days), LONGEST_REQUEST.days))
            return [row for span in spans for row in self.fetch_issues(series, (span[0], span[-1]))]
        columns = source_columns(series.feed, self._reserve_price_column)
        begin, end = beginning_of(max(first_day, series.feed.first_day)), beginning_of(last_day + DAY)
        items: list[Item] = []
        while begin < end:
            # Worked out for each request, because the line moves during a long pull.
            lines = [] if series.feed.zones else _archive_lines(self._now())
            archived = any(begin < line for line in lines)
            new_year = [datetime(begin.year + 1, 1, 1, tzinfo=UTC)] if archived else []
            stop = min(cut for cut in (end, begin + LONGEST_REQUEST, *lines, *new_year) if cut > begin)
            log.info("pulling %s, %s to %s", series, day_of(begin), day_of(stop - HOUR))
            items += self._window(series, list(columns.values()), begin, stop, archived=archived)
            begin = stop
        rows = [{key: _text(item.get(name)) for key, name in columns.items()} for item in items]
        return sorted(rows, key=itemgetter("time"))  # PJM can't sort on the UTC hour

    def fetch_issues(self, series: Series, days: DaySpan | None = None) -> list[dict[str, str]]:
        """Fetch a forecast's past issues for these days, or with no days its newest issue."""
        feed, columns = series.feed, source_columns(series.feed, self._reserve_price_column, live=not days)
        query = {"fields": ",".join(columns.values())}
        if days:
            query[feed.columns["eastern"][0]] = f"{days[0]} 00:00 to {days[1]} 23:00"
        log.info("pulling %s, %s", series, f"{days[0]} to {days[1]}" if days else "the newest issue")
        # No filter on the area is confirmed, so it is picked here.
        items = self._api.items(str(feed.name if days else feed.live_name), query)
        ours = (item for item in items if _text(item.get(columns["location"])) in (*feed.zones[series.location], ""))
        return [{key: _text(item.get(name)) for key, name in columns.items()} for item in ours]

    def fetch_recent(self, nodes: Sequence[Series], begin: datetime, stop: datetime) -> list[dict[str, str]]:
        """Fetch a few hours of a feed that has no filter on the node, and that may give only each node's name."""
        feed = nodes[0].feed
        items = list(self._api.items(str(feed.name), _hours_filter(begin, stop)))
        places = {series.location: series.location for series in nodes}
        if any(item.get("pnode_id") is None for item in items):
            places |= {_text(row.get("pnode_name")): place for place in places for row in self._rows_of_node(place)}
        return [
            {
                "time": _text(item.get("datetime_beginning_utc")),
                "location": place,
                "value": _text(item.get(feed.columns["value"][0])),
            }
            for item in items
            if (place := places.get(_text(item.get("pnode_id") or item.get("pnode_name"))))
        ]

    def require_live(self, series: Series, day: date) -> None:
        """Raise if PJM had retired the series' node by `day`, which would explain why that day lacks prices."""
        if series.feed.zones:
            return
        try:
            rows = self._rows_of_node(series.location)
        except PjmError as cause:
            log.warning("can't tell whether node %s is retired: %s", series.location, cause)
            return
        # An id has a row for each period of its life, and is live while any of them is.
        ends = [_day_in(row.get("termination_date")) or date.max for row in rows]
        if ends and max(ends) <= day:
            name = _text(rows[ends.index(max(ends))].get("pnode_name"))
            raise PjmError(
                f"PJM retired node {series.location}{f' ({name})' if name else ''} on {max(ends)}, and posts no later "
                "prices for it. Put the node that replaces it in the plant file, as market.pnode_id."
            )

    def _window(
        self, series: Series, fields: list[str], begin: datetime, stop: datetime, *, archived: bool
    ) -> Iterator[Item]:
        hours = _hours_filter(begin, stop, eastern=series.feed.is_filtered_in_eastern)

        def matching(exactly: dict[str, str], **filters: str) -> Iterator[Item]:
            """Pick the rows here, because PJM's text filters match substrings, and some fields have none."""
            if not archived:  # the archive refuses a choice of columns
                filters["fields"] = ",".join(dict.fromkeys([*fields, *exactly]))
            for item in self._api.items(str(series.feed.name), hours | filters):
                # A row that lacks the cell is damaged, not another's: validation reports it.
                if all(item.get(name) is None or _text(item[name]) == value for name, value in exactly.items()):
                    yield item

        if (feed := series.feed).zones:
            service = {"service": feed.service} if feed.service else {}
            zone = dict.fromkeys(feed.columns.get("location", ())[:1], feed.zones[series.location][0])
            yield from matching(zone | service)
        elif archived:
            for node_type in self._types_of(series.location):
                yield from matching(
                    {"pnode_id": series.location, "type": node_type}, type=node_type, row_is_current="true"
                )
        else:
            yield from matching({}, pnode_id=series.location, row_is_current="true")

    def _types_of(self, pnode_id: str) -> list[str]:
        """Return every type that the node has had. The archive can be filtered by type, but not by node."""
        if types := {_text(row.get("pnode_subtype")) for row in self._rows_of_node(pnode_id)} - {""}:
            return sorted(types)
        raise PjmError(f"PJM knows no node {pnode_id}. Check market.pnode_id in the plant file.")

    def _rows_of_node(self, pnode_id: str) -> list[Item]:
        """Fetch all nodes and pick this one, because no filter on that feed is confirmed."""
        if not self._nodes:
            fields = {"fields": "pnode_id,pnode_name,pnode_subtype,termination_date"}
            self._nodes = list(self._api.items("pnode", fields))
        return [item for item in self._nodes if _text(item.get("pnode_id")) == pnode_id]


def _hours_filter(begin: datetime, stop: datetime, *, eastern: bool = False) -> dict[str, str]:
    """PJM includes the end of the range."""
    first, last = (f"{hour.astimezone(EASTERN if eastern else UTC):%Y-%m-%d %H:%M}" for hour in (begin, stop - HOUR))
    return {"datetime_beginning_ept" if eastern else "datetime_beginning_utc": f"{first} to {last}"}


def _day_in(cell: object) -> date | None:
    """Read a date, or return None for the year 9999, in which a live node ends."""
    reading = read_time(_text(cell))
    return reading.month_first.date() if reading and reading.month_first else None


def _archive_lines(now: datetime) -> list[datetime]:
    """Return each time at which PJM's archive may begin: 731 days before this hour, or before either midnight.

    No request crosses any of them. An archive's filters are also valid for newer rows, so they serve up to the last.
    """
    then = (now - ARCHIVE_AGE).replace(minute=0, second=0, microsecond=0)
    return [then, then + HOUR, datetime.combine(then.date(), time(), UTC), beginning_of(day_of(now) - ARCHIVE_AGE)]


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()
