"""The "as of" guard: what was known of a series at a given time. Every value that reaches a bid passes through it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from operator import attrgetter, itemgetter
from typing import NamedTuple, TypeVar

from vspsh.common.types import Floats
from vspsh.market.calendar import DAY, HOUR, beginning_of, day_of, hours_of
from vspsh.series.feeds import Feed, Series
from vspsh.series.history import by_clock_hour

T = TypeVar("T")

MORNING_PULL = 3 * HOUR  # from the bidding time until offers close


class Version(NamedTuple):
    """One hour's value, as PJM first issued it or as it corrected it."""

    value: float
    is_current: bool = True  # false if PJM had already superseded it
    batch_id: int = 0
    received_at: datetime = datetime.min.replace(tzinfo=UTC)


class Vintages:
    """Every version of one series. `versions` has the hours in order, and each hour's oldest version first."""

    def __init__(self, series: Series, versions: Mapping[datetime, Sequence[Version]]) -> None:
        self.series = series
        self._latest = [(hour, rows[-1].value) for hour, rows in versions.items() if rows[-1].is_current]
        self._corrected = [(hour, rows) for hour, rows in versions.items() if len(rows) > 1]

    def latest(self, first_day: date, last_day: date) -> dict[datetime, float]:
        """Return each hour's newest value. These are for settling a bid, and never for making one."""
        return dict(_within(self._latest, first_day, last_day))

    def first_received(self, day: date) -> dict[datetime, float]:
        """Return a day's values without the corrections that came in later batches."""
        values = self.latest(day, day)
        for hour, versions in _within(self._corrected, day, day):
            if current := [version for version in reversed(versions) if version.is_current]:
                values[hour] = min(current, key=attrgetter("batch_id")).value
        return values

    def as_of(self, moment: datetime, first_day: date) -> dict[datetime, float]:
        """Return the values from `first_day` on that PJM had issued by `moment`, without its later corrections."""
        last_day = self.series.feed.last_day_issued(moment)
        values = self.latest(first_day, last_day)
        for hour, versions in _within(self._corrected, first_day, last_day):
            if (version := _version_as_of(versions, moment)).is_current:
                values[hour] = version.value
            else:
                values.pop(hour, None)
        return values


class Issues(Vintages):
    """Every issue of one forecast. `rows` gives the issue time, the hour and the value, and a later row wins."""

    def __init__(self, series: Series, rows: Iterable[tuple[datetime, datetime, float]]) -> None:
        super().__init__(series, {})
        by_day = defaultdict[date, dict[datetime, dict[datetime, float]]](dict)
        for issued_at, hour, value in rows:
            by_day[day_of(hour)].setdefault(issued_at, {})[hour] = value
        self._by_day = {day: sorted(issues.items()) for day, issues in sorted(by_day.items())}
        self._whole_days: dict[tuple[date, int], Floats | None] = {}  # a backtest asks for each one hundreds of times

    def as_of(self, moment: datetime, first_day: date) -> dict[datetime, float]:
        """Return each hour's value in the newest issue by `moment`, from `first_day` on."""
        issues = (issue for day, issues in self._by_day.items() if day >= first_day for issue in issues)
        return {hour: value for issued_at, values in issues if issued_at <= moment for hour, value in values.items()}

    def day_as_of(self, moment: datetime, day: date) -> Floats | None:
        """Return the same for one day, by clock hour, or None if any of its hours had no forecast by then."""
        issues = self._by_day.get(day, [])
        if (key := (day, bisect_right(issues, moment, key=itemgetter(0)))) not in self._whole_days:
            values = {hour: value for _, values in issues[: key[1]] for hour, value in values.items()}
            self._whole_days[key] = by_clock_hour(day, values) if len(values) == len(hours_of(day)) else None
        return self._whole_days[key]

    def has_issue_by(self, moment: datetime) -> bool:
        return any(issues[0][0] <= moment for issues in self._by_day.values())


MarketData = Mapping[Feed, Vintages]  # one plant's series


def _within(by_hour: list[tuple[datetime, T]], first_day: date, last_day: date) -> list[tuple[datetime, T]]:
    begin, end = (bisect_left(by_hour, beginning_of(day), key=itemgetter(0)) for day in (first_day, last_day + DAY))
    return by_hour[begin:end]


def _version_as_of(versions: Sequence[Version], moment: datetime) -> Version:
    """Return the last version received by `moment`, or else the first from that morning's pull, or else the newest."""
    if in_time := [version for version in versions if version.received_at <= moment]:
        return in_time[-1]
    that_morning = [version for version in versions if version.received_at <= moment + MORNING_PULL]
    return min(reversed(that_morning), key=attrgetter("batch_id"), default=versions[-1])
