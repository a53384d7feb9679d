"""The "as of" guard: what was known of a series at a given time. Every value that reaches a bid passes through it."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from operator import attrgetter, itemgetter
from typing import NamedTuple, TypeVar

from vspsh.data.feeds import Feed, Series
from vspsh.market.calendar import DAY, HOUR, beginning_of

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
