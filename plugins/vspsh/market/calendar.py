"""PJM's calendar: an operating day is an Eastern date of 23, 24 or 25 hours, keyed in UTC."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

EASTERN = ZoneInfo("America/New_York")
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
BIDDING_TIME = time(8)
PUBLISH_BY = time(10)
OFFERS_CLOSE = time(11)
RESULTS_POSTED = time(13, 30)
REBIDDING_CLOSES = time(14, 15)  # from then until it reopens, the next day's offers can't be changed
REBIDDING_REOPENS = time(18, 30)
REAL_TIME_NOTICE = timedelta(minutes=65)  # before an hour begins, its real-time offer is due
SALES_COVER_HOURS = 2  # whose sales real-time offers keep the water for: those that close before an hour is dispatched
REVISION_MINUTE = timedelta(minutes=45)  # past each hour, real-time offers are revised

DaySpan = tuple[date, date]  # both ends included


def beginning_of(day: date) -> datetime:
    """Return the day's first midnight, in UTC."""
    return datetime.combine(day, time(), EASTERN).astimezone(UTC)


def hours_of(day: date) -> list[datetime]:
    """Return the UTC beginning of each hour of the day."""
    start = beginning_of(day)
    return [start + n * HOUR for n in range((beginning_of(day + DAY) - start) // HOUR)]


def day_of(moment: datetime) -> date:
    return moment.astimezone(EASTERN).date()


def clock_hour(hour: datetime) -> int:
    """Return 0 to 23 on an Eastern clock. The spring day skips 2, and the autumn day has 1 twice."""
    return hour.astimezone(EASTERN).hour


def clock_hours(day: date) -> list[int]:
    return [clock_hour(hour) for hour in hours_of(day)]


def hour_ending(hour: datetime) -> int:
    """Return 1 to 24, as PJM counts. The spring day skips 3, and the autumn day has 2 twice."""
    return clock_hour(hour) + 1


def hour_ending_at(day: date, ending: int, *, repeated: bool = False) -> datetime | None:
    """Return the UTC beginning of the day's hour with that ending, if it has one. `repeated` asks for the second."""
    hours = [hour for hour in hours_of(day) if hour_ending(hour) == ending]
    return hours[repeated] if len(hours) > repeated else None


def bidding_time(day: date) -> datetime:
    """Return when the bids for `day` are made, which is 08:00 Eastern on the day before."""
    return datetime.combine(day - DAY, BIDDING_TIME, EASTERN).astimezone(UTC)


def publish_by(day: date) -> datetime:
    return datetime.combine(day - DAY, PUBLISH_BY, EASTERN).astimezone(UTC)


def offers_close(day: date) -> datetime:
    return datetime.combine(day - DAY, OFFERS_CLOSE, EASTERN).astimezone(UTC)


def results_time(day: date) -> datetime:
    return datetime.combine(day - DAY, RESULTS_POSTED, EASTERN).astimezone(UTC)


def rebidding_time(day: date) -> datetime:
    return datetime.combine(day - DAY, REBIDDING_REOPENS, EASTERN).astimezone(UTC)


def hour_of(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(minute=0, second=0, microsecond=0)


def first_open_hour(moment: datetime) -> datetime:
    """Return the first hour whose real-time offer is not yet due."""
    return hour_of(moment + REAL_TIME_NOTICE) + HOUR


def is_open(hour: datetime, moment: datetime) -> bool:
    """Say whether PJM would take a real-time offer for an hour whose day-ahead results are posted."""
    is_paused = (
        day_of(hour) > day_of(moment) and REBIDDING_CLOSES <= moment.astimezone(EASTERN).time() < REBIDDING_REOPENS
    )
    return hour >= first_open_hour(moment) and not is_paused


def parse_moment(value: object) -> datetime:
    """Read an ISO 8601 time, which is Eastern unless it has an offset. A date alone is its first midnight.

    EDT or EST after it tells the two apart where the clocks change, and makes no difference at other times.
    """
    text, zone = str(value).strip(), str(value).strip()[-3:]
    try:
        moment = datetime.fromisoformat(text[:-3].strip() if zone in ("EDT", "EST") else text)
    except ValueError:
        moment = None
    if moment is None or not 2000 <= moment.year < 2100:
        raise ValueError(f"is {value}, but must be a time of this century, such as 2025-07-01T06:00:00.")
    if moment.tzinfo is None:
        readings = {local.tzname(): local for local in (moment.replace(tzinfo=EASTERN, fold=fold) for fold in (0, 1))}
        if len(readings) > 1 and zone not in readings:
            raise ValueError(f"is {value}, which a clock change skips or repeats. Say whether it is EDT or EST.")
        moment = readings.get(zone) or next(iter(readings.values()))
    return moment.astimezone(UTC).replace(microsecond=0)


def describe_moment(moment: datetime) -> str:
    return f"{moment.astimezone(EASTERN):%Y-%m-%d %H:%M %Z}"


def describe_hour(hour: datetime) -> str:
    """Name an hour, as in "2024-07-16 hour ending 18 (21:00 UTC)". UTC tells the autumn's two hours 2 apart."""
    return f"{day_of(hour)} hour ending {hour_ending(hour)} ({hour.astimezone(UTC):%H:%M} UTC)"


def days_between(first: date, last: date) -> list[date]:
    return [first + n * DAY for n in range((last - first).days + 1)]


def spans_of(days: Iterable[date]) -> list[DaySpan]:
    """Join consecutive days."""
    spans: list[DaySpan] = []
    for day in sorted(set(days)):
        if spans and spans[-1][1] + DAY == day:
            spans[-1] = (spans[-1][0], day)
        else:
            spans.append((day, day))
    return spans


def describe_days(days: Iterable[date]) -> str:
    """List days in spans, as in "2024-02-29, 2024-06-01 to 2024-06-03"."""
    return ", ".join(f"{first}" if first == last else f"{first} to {last}" for first, last in spans_of(days))
