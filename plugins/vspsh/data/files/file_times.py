"""Work out the hour of each row of a file, from whichever time columns it has."""

import re
from dataclasses import dataclass
from datetime import timedelta

import pandas as pd

from vspsh.data.files.clocks import Clocks, place_hours
from vspsh.data.files.hour_labels import read_labels
from vspsh.data.files.layouts import Layout
from vspsh.data.files.options import ENDING, ReadOptions
from vspsh.data.files.tables import Origin
from vspsh.data.rows import in_utc, read_times
from vspsh.data.time_text import EPOCH_TIME
from vspsh.market.calendar import DAY, EASTERN, HOUR, hours_of

_PJM_FORM = re.compile(r"[1-9]\d?/[1-9]\d?/\d{4} [1-9]\d?:\d\d:\d\d(\.\d+)? [AP]M")
_END_OF_DAY = r"[ T]24:00"
_ORDERS = ("month_first", "day_first")
_NOT_HOURLY = (
    "is not hourly data. Five-minute prices are real-time ones. Bids need day-ahead ones, and settling hourly ones."
)
_USE_ISO = "Write the dates as YYYY-MM-DD, or import Data Miner's export as it came."


@dataclass(frozen=True)
class FileTimes:
    hours: pd.Series  # in UTC. An empty cell for an hour that its day does not have is left out.
    texts: pd.Series
    agree: pd.Series  # with the row's other time, if it has one
    repeated: pd.Series  # an Eastern 01:00 that comes twice that day. `hours` has the first.
    date_order: str  # month_first or day_first
    notes: list[str]  # how the times were read, if not as PJM writes them
    assumptions: list[str]


def read_file_times(origin: Origin, cells: pd.DataFrame, layout: Layout, options: ReadOptions) -> FileTimes:
    """Read each row's hour from its time, or its date and hour. An `eastern` column checks a `utc` one."""
    key = layout.time_key
    texts, is_sound = cells[key], cells["intact"] & (cells["price"] != "")  # a dated note is no evidence
    written = read_times(texts if layout.name else texts.str.replace(_END_OF_DAY, " 00:00", regex=True))
    eastern = read_times(cells["eastern"]) if key == "utc" and "eastern" in cells else None
    dates = _either(written[is_sound]).dropna()
    if "hour" in cells and dates.equals(dates.dt.normalize()):
        labels, texts = read_labels(cells["hour"], texts), texts + " hour " + cells["hour"]
        origin.refuse_any(texts, is_sound & (labels["hour"] > 25), _NOT_HOURLY)
        added, written["offset"] = labels["hour"], written["offset"].where(pd.Series(False, cells.index))
    else:
        labels, added = None, 24 * texts.str.contains(_END_OF_DAY)
    times = written.assign(**{order: written[order] + added * pd.Timedelta(HOUR) for order in _ORDERS})
    _require_hourly(origin, texts, in_utc(_either(times), times["offset"])[is_sound].dropna(), layout, labels is None)
    if eastern is not None and layout.hours[key] == ENDING:  # the Eastern column has the hour's beginning
        times["offset"] = times["offset"].fillna(timedelta()) + HOUR
    if labels is not None and _fills_clock_change(written["month_first"][is_sound]):
        order = "month_first"
    else:
        order = _date_order(origin, texts, times[is_sound], eastern)
    if eastern is None:
        _require_unswapped(origin, texts, written[is_sound])

    mismatch = _mismatch(times, eastern, order)
    # Each evening the two columns are a day apart, which a swap turns into a month.
    swapped = mismatch.between(26 * DAY, 32 * DAY) & cells["intact"]
    origin.refuse_any(texts, swapped, f"is a month from its Eastern time, so day and month are swapped. {_USE_ISO}")

    rows = cells.assign(text=texts, sound=is_sound, date=written[order], added=added, offset=written["offset"])
    clocks = Clocks(origin, layout, options, rows, labels, ["dates have the day first"] * (order == "day_first"))
    hours, repeated = place_hours(clocks)
    agree = (mismatch == timedelta())[hours.index]
    return FileTimes(hours, texts, agree, repeated, order, clocks.notes, clocks.assumptions)


def _either(times: pd.DataFrame) -> pd.Series:
    return times["month_first"].fillna(times["day_first"])


def _fills_clock_change(dates: pd.Series) -> bool:
    """Tell whether the file is one day of exactly its 23 or 25 hours, which shows what date that is."""
    days = dates.dropna().dt.date
    return len(days) != 24 and days.nunique() == 1 and len(hours_of(days.iloc[0])) == len(days)


def _mismatch(times: pd.DataFrame, eastern: pd.DataFrame | None, order: str) -> pd.Series:
    """Return how far each row's Eastern time is from its UTC one, or zero where either is unreadable."""
    if eastern is None:
        return pd.Series(timedelta(), times.index)
    hours = in_utc(times[order], times["offset"])
    by_clock = hours.dt.tz_convert(EASTERN).dt.tz_localize(None) - eastern[order]
    by_offset = hours - in_utc(eastern[order], eastern["offset"])
    mismatch: pd.Series = by_offset.where(eastern["offset"] < timedelta(), by_clock).abs().fillna(timedelta())
    return mismatch


def _date_order(origin: Origin, texts: pd.Series, times: pd.DataFrame, eastern: pd.DataFrame | None) -> str:
    """Decide whether the day or the month comes first. Day first needs a day past the 12th, or the other column."""
    month_first, day_first = times["month_first"], times["day_first"]
    only_month, only_day = month_first.notna() & day_first.isna(), day_first.notna() & month_first.isna()
    if only_month.any():
        other = f"{texts[_first(only_month)]!r} in {origin.place(_first(only_month))}"
        origin.refuse_any(texts, only_day, f"has the day before the month, but {other} has not. {_USE_ISO}")
        return "month_first"
    lead = _unbroken_hours(month_first) - _unbroken_hours(day_first)
    if only_day.any():
        if lead > 0:  # one mistyped date must not turn all the others around
            origin.refuse_any(texts, only_day, f"has the day before the month, but other rows seem not to. {_USE_ISO}")
        return "day_first"
    unsure = month_first.notna() & (month_first != day_first)
    if not unsure.any():
        return "month_first"

    if eastern is not None:
        eastern = eastern.loc[times.index]
        faults = {order: (_mismatch(times, eastern, order) > timedelta()).sum() for order in _ORDERS}
        if len(set(faults.values())) > 1:
            return min(faults, key=faults.__getitem__)
    if lead < 0 or (lead == 0 and not all(map(_PJM_FORM.fullmatch, texts[unsure.index[unsure]].unique()))):
        number = _first(unsure)
        readings = " or ".join(f"{clock[number].day} {clock[number]:%B}" for clock in (month_first, day_first))
        origin.refuse_any(texts, unsure, f"could be {readings}: its day and month can't be told apart. {_USE_ISO}")
    return "month_first"


def _unbroken_hours(clock: pd.Series) -> int:
    """Count the times that follow another by an hour. The wrong date order breaks the run each midnight."""
    return int((clock.drop_duplicates().sort_values().diff() == HOUR).sum())


def _require_unswapped(origin: Origin, texts: pd.Series, times: pd.DataFrame) -> None:
    """Refuse dates that a day-first spreadsheet has swapped, which happens only to a month's first 12 days."""
    clock, day_first = times["month_first"], times["day_first"]
    dates, past_12th = clock == day_first, clock.dt.day > 12
    if past_12th.any() and past_12th.equals(clock.notna() & ~dates):
        cause = f"may have had its day and month swapped by a spreadsheet. {_USE_ISO}"
        origin.refuse_any(texts, dates & (clock.dt.day != clock.dt.month), cause)


def _require_hourly(origin: Origin, texts: pd.Series, clock: pd.Series, layout: Layout, are_stamps: bool) -> None:
    """Refuse a feed that is finer or coarser than hourly. A single stray time is only a bad row."""
    off_the_hour = clock.dt.minute > 0
    if off_the_hour.mean() > 0.25 or clock[off_the_hour].drop_duplicates().dt.floor("h").duplicated().any():
        origin.refuse_any(texts, off_the_hour, _NOT_HOURLY)
    if are_stamps and len(clock):
        is_daily = not layout.name and clock.drop_duplicates().sort_values().diff().min() >= 23 * HOUR
        is_date = ":" not in (text := texts[clock.index[0]]) and not EPOCH_TIME.fullmatch(text)
        if is_daily or (is_date and not clock.dt.hour.any()):
            origin.refuse_any(texts, clock.notna(), "has no time of day, and nor has any other row.")


def _first(marked: pd.Series) -> int:
    return int(marked.index[marked][0])
