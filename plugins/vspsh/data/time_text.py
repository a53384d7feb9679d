"""Read one time, as PJM, ISO 8601, pandas or a spreadsheet writes it."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH_NUMBERS = {name[:length]: number for number, name in enumerate(_MONTHS, 1) for length in (3, 4, None)}
_ZONE_MINUTES = {"z": 0, "utc": 0, "gmt": 0, "edt": -240, "est": -300}
_YEARS = range(1990, 2201)  # outside these, a year has lost or gained a digit
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_UNIX_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001

_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
EPOCH_TIME = re.compile(r"(\d{10})(?:\d{3}){0,3}(?:\.0)?")  # since 1970, in anything from seconds to nanoseconds
_DATE_AND_CLOCK = re.compile(r"(.+?)(?:(?:t|,? )(\d\d?(?::\d\d.*| ?[ap]m)))?")
_CLOCK = re.compile(
    r"(\d\d?)(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)? ?(z|utc|gmt|edt|est|[+-]\d\d(?::?[0-5]\d)?)?"
)
_EITHER_ORDER = re.compile(r"(\d\d?)[/.-](\d\d?)(?:[/.-](\d{4})|[/.](\d\d))")
_ONE_ORDER = (
    re.compile(r"(?P<year>\d{4})[/.-](?P<month>\d\d?)[/.-](?P<day>\d\d?)"),
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"),
    re.compile(r"(?:[a-z]+, )?(?P<day>\d\d?)[ -](?P<month>[a-z]+)[ -](?P<year>\d{4}|\d\d)"),
    re.compile(r"(?:[a-z]+, )?(?P<month>[a-z]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})"),
)


class Reading(NamedTuple):
    """The clock's time under each order of day and month. Most forms give the same for both."""

    month_first: datetime | None
    day_first: datetime | None
    offset: timedelta | None  # from UTC, if the text has one


@lru_cache(maxsize=4096)
def read_time(text: str) -> Reading | None:
    """Read a time, or return None. A date alone is midnight, as spreadsheets write it."""
    text = " ".join(text.lower().split())
    if _SERIAL.fullmatch(text):  # days, in a cell that has lost its format
        time = _SPREADSHEET_EPOCH + timedelta(minutes=round(float(text.replace(",", ".")) * 24 * 60))
        return Reading(time, time, None) if time.year in _YEARS else None
    if parts := EPOCH_TIME.fullmatch(text):
        time = _UNIX_EPOCH + timedelta(seconds=int(parts[1]))
        return Reading(time, time, timedelta()) if time.year in _YEARS else None
    if not (parts := _DATE_AND_CLOCK.fullmatch(text)):
        return None
    (month_first, day_first), clock = _read_date(parts[1]), _read_clock(parts[2] or "0")
    if not clock or not (month_first or day_first):
        return None
    since_midnight, offset = clock
    return Reading(month_first and month_first + since_midnight, day_first and day_first + since_midnight, offset)


@lru_cache(maxsize=4096)
def _read_date(text: str) -> tuple[datetime | None, datetime | None]:
    if parts := _EITHER_ORDER.fullmatch(text):
        year = parts[3] or parts[4]
        return _midnight(year, parts[1], parts[2]), _midnight(year, parts[2], parts[1])
    for form in _ONE_ORDER:
        if parts := form.fullmatch(text):
            midnight = _midnight(**parts.groupdict())
            return midnight, midnight
    return None, None


def _midnight(year: str, month: str, day: str) -> datetime | None:
    try:
        full_year = int(year if len(year) == 4 else f"20{year}")
        midnight = datetime(full_year, _MONTH_NUMBERS.get(month) or int(month), int(day))  # noqa: DTZ001
    except ValueError:
        return None
    return midnight if midnight.year in _YEARS else None


@lru_cache(maxsize=4096)
def _read_clock(text: str) -> tuple[timedelta, timedelta | None] | None:
    if not (parts := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second = int(parts[1]), int(parts[2] or 0), float((parts[3] or "0").replace(",", "."))
    half, zone = parts[4], parts[5]
    if hour not in (range(1, 13) if half else range(24)) or minute >= 60 or second >= 60:
        return None
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    # A spreadsheet holds a time as a fraction of a day, which can fall a millisecond short.
    return timedelta(hours=hour, minutes=minute, seconds=round(second)), _read_offset(zone) if zone else None


def _read_offset(zone: str) -> timedelta:
    if zone in _ZONE_MINUTES:
        return timedelta(minutes=_ZONE_MINUTES[zone])
    return timedelta(hours=int(zone[:3]), minutes=int(zone[0] + (zone[3:].lstrip(":") or "0")))
