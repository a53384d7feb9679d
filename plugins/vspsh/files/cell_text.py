"""Read cells of text as numbers and times. What can't be read becomes null."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import pandas as pd
from dateutil import parser

MONTH_FIRST, DAY_FIRST = "month_first", "day_first"
EPOCH_TIME = re.compile(r"(\d{10})(?:\d{3}){0,3}(?:\.0)?")  # since 1970, in anything from seconds to nanoseconds

_YEARS = range(1990, 2201)  # outside these, a year has lost or gained a digit
_NO_DATE = datetime(1, 1, 1)  # noqa: DTZ001
_ZONE_SECONDS = {None: None, "EDT": -4 * 3600, "EST": -5 * 3600}
_DATE_AND_CLOCK = re.compile(r"(.+?)(?:(?:T|,? )(\d\d?(?::\d\d.*| ?[AP]M)))?")
# dateutil would fill in a missing day, and guess which part of 25-07-04 is the year.
_WHOLE_DATE = re.compile(r"\d{8}|(?!\d\d-\d\d-\d\d$)\w+(?:\W+\w+){2,3}")
_ACCOUNTING = {
    r"[−–]": "-",
    r"^\$ *-$": "0",
    r"(?i)(?<![\d.,]) *(?:us\$|\$|usd) *| *(?:\$|usd)(?=\)?$)": "",
    r"^\((.+)\)$|^(.+)-$": r"-\1\2",
}


class Reading(NamedTuple):
    """A date under each order of day and month, which most spellings give alike, and its time of day."""

    month_first: datetime | None
    day_first: datetime | None
    clock: timedelta | None = None  # since midnight, if the text has one
    offset: timedelta | None = None  # from UTC, if the text has one


def map_distinct(texts: pd.Series, read: Callable[[str], Any], dtype: Any = object) -> pd.Series:
    """Apply `read` to each cell, but only once for each distinct text."""
    codes, distinct = pd.factorize(texts)
    values: pd.Series = pd.Series([read(text) for text in distinct.tolist()], dtype=dtype)
    return values.take(codes).set_axis(texts.index)


def read_numbers(texts: pd.Series, mark: str = ".") -> pd.Series:
    """Read numbers that have this decimal mark, also with groups of thousands, a dollar sign or brackets."""
    plain = texts.astype(object)
    if len(styled := plain[pd.to_numeric(plain, errors="coerce").isna()] if mark == "." else plain):
        styled = styled.str.normalize("NFKC")
        for pattern, replacement in _ACCOUNTING.items():
            styled = styled.str.replace(pattern, replacement, regex=True)
        if mark == ",":
            styled = styled.str.translate(str.maketrans(".,", ",."))
        is_grouped = styled.str.fullmatch(r"-?[1-9]\d{0,2}(?:[, '\u2019]\d{3})+(?:\.\d*)?")
        plain.loc[styled.index] = styled.mask(is_grouped, styled.str.replace(r"[, '\u2019]", "", regex=True))
    return plain.where(pd.to_numeric(plain, errors="coerce").abs() < inf).astype(float)  # to_numeric rounds long ones


def read_times(texts: pd.Series) -> pd.DataFrame:
    """Return a column for each field of `Reading`."""
    codes, distinct = pd.factorize(texts)
    readings = pd.DataFrame([read_time(text) or Reading(None, None) for text in distinct], columns=[*Reading._fields])
    types = dict(zip(Reading._fields, ["datetime64[us]"] * 2 + ["timedelta64[us]"] * 2, strict=True))
    return readings.astype(types).take(codes).set_axis(texts.index)


def wall_times(times: pd.DataFrame, order: str) -> pd.Series:
    """Join the dates and clocks of `read_times`. A date alone is midnight, as spreadsheets write it."""
    return times[order] + times["clock"].fillna(timedelta())


def utc_times(times: pd.DataFrame, order: str = MONTH_FIRST) -> pd.Series:
    """Convert `read_times` to UTC. A time with no offset is in UTC already."""
    moments: pd.Series = (wall_times(times, order) - times["offset"].fillna(timedelta())).dt.tz_localize(UTC)
    return moments


@lru_cache(maxsize=4096)
def read_time(text: str) -> Reading | None:
    text = " ".join(text.upper().split())
    try:
        if epoch := EPOCH_TIME.fullmatch(text):
            return _reading_of(pd.Timestamp(int(epoch[1]), unit="s"))
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # a spreadsheet's day number
            days = float(text.replace(",", "."))
            reading = _reading_of(pd.to_datetime(days, unit="D", origin="1899-12-30").round("min"))
            return reading._replace(clock=None) if text.isdecimal() else reading
        if parts := _DATE_AND_CLOCK.fullmatch(text):
            return Reading(*_read_date(parts[1]), *(_read_clock(parts[2]) if parts[2] else ()))
    except (ValueError, ArithmeticError, KeyError):
        pass
    return None


def _reading_of(time: pd.Timestamp) -> Reading:
    return Reading(*_read_date(f"{time:%Y-%m-%d}"), time - time.normalize())


@lru_cache(maxsize=4096)
def _read_date(text: str) -> tuple[datetime | None, datetime | None]:
    if not _WHOLE_DATE.fullmatch(text) or (day := parser.parse(text, default=_NO_DATE)).year not in _YEARS or day.hour:
        raise ValueError(text)
    if not (first := re.match(r"(\d\d?)\W+\d", text)):
        return day, day
    if day.day > 12:  # dateutil has taken the only order that gives a date
        return (day, None) if int(first[1]) == day.month else (None, day)
    return day, day.replace(month=day.day, day=day.month)


@lru_cache(maxsize=4096)
def _read_clock(text: str) -> tuple[timedelta, timedelta | None]:
    if text in ("24:00", "24:00:00"):
        return timedelta(days=1), None
    text = re.sub(r"(GMT|UTC)(?=[+-])", "", text)  # dateutil gives these POSIX's sign, which is the opposite
    time = parser.parse(
        text, default=_NO_DATE, tzinfos=lambda name, seconds: _ZONE_SECONDS[name] if seconds is None else seconds
    )
    # A spreadsheet holds a time as a fraction of a day, which can fall a millisecond short.
    return timedelta(seconds=round((time.replace(tzinfo=None) - _NO_DATE).total_seconds())), time.utcoffset()
