"""Work out the hour of each row of a file, from whichever time columns it has."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta

import numpy as np
import pandas as pd

from vspsh.data.files.tables import Origin
from vspsh.data.rows import in_utc, read_times
from vspsh.market.calendar import DAY, EASTERN, HOUR

_PJM_FORM = re.compile(r"[1-9]\d?/[1-9]\d?/\d{4} [1-9]\d?:\d\d:\d\d(\.\d+)? [AP]M")
_USE_ISO = "Write the dates as YYYY-MM-DD, or import Data Miner's export as it came."


@dataclass(frozen=True)
class FileTimes:
    hours: pd.Series  # in UTC
    agree: pd.Series  # with the row's other time, if it has one
    repeated: pd.Series  # an Eastern 01:00 that comes twice that day. `hours` has the first.
    date_order: str  # month_first or day_first
    notes: list[str]  # how the times were read, if not as PJM writes them


def read_file_times(origin: Origin, cells: pd.DataFrame, key: str) -> FileTimes:
    """Read each row's hour from the column `key`. If that is `utc`, an `eastern` column checks it."""
    texts = cells[key]
    times = read_times(texts)
    eastern = read_times(cells["eastern"]) if key == "utc" and "eastern" in cells else None
    sound = times[cells["intact"] & (cells["price"] != "")]  # a dated note is no evidence
    _require_hourly(origin, texts, in_utc(sound["month_first"].fillna(sound["day_first"]), sound["offset"]).dropna())
    order = _date_order(origin, texts, sound, eastern)
    if eastern is None:
        _require_unswapped(origin, texts, sound)
    notes = ["dates have the day first"] if order == "day_first" else []

    hours, repeated = in_utc(times[order], times["offset"]), pd.Series(False, cells.index)
    if key == "eastern":
        foreign = sound["offset"].notna() & ~sound["offset"].isin([-4 * HOUR, -5 * HOUR])
        _refuse_any(origin, texts, foreign, "is in the Eastern column, but is marked with another zone.")
    if key != "utc" and len(clock := times[order][times["offset"].isna()].dropna()):
        if key == "start" and clock.min().hour:
            cause = "has no time zone, and begins no Eastern day. Name the column datetime_beginning_utc or _ept."
            _refuse_any(origin, texts, clock == clock.min(), cause)
        first, second = (_from_eastern(clock, summer=summer) for summer in (True, False))
        _refuse_any(origin, texts, first.isna(), "is no Eastern time: the clocks skip that hour.")
        hours.loc[clock.index], repeated.loc[clock.index] = first, first != second
        notes.append("times are Eastern")

    mismatch = _mismatch(times, eastern, order)
    # Each evening the two columns are a day apart, which a swap turns into a month.
    swapped = mismatch.between(26 * DAY, 32 * DAY) & cells["intact"]
    _refuse_any(origin, texts, swapped, f"is a month from its Eastern time, so day and month are swapped. {_USE_ISO}")
    return FileTimes(hours, mismatch == timedelta(), repeated, order, notes)


def _from_eastern(clock: pd.Series, *, summer: bool) -> pd.Series:
    eastern = clock.dt.tz_localize(EASTERN, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
    moments: pd.Series = eastern.dt.tz_convert(UTC)
    return moments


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
        other = f"{texts[_first(only_month)]!r} in {origin.row_word} {_first(only_month)}"
        _refuse_any(origin, texts, only_day, f"has the day before the month, but {other} has not. {_USE_ISO}")
        return "month_first"
    lead = _unbroken_hours(month_first) - _unbroken_hours(day_first)
    if only_day.any():
        if lead > 0:  # one mistyped date must not turn all the others around
            _refuse_any(
                origin, texts, only_day, f"has the day before the month, but other rows seem not to. {_USE_ISO}"
            )
        return "day_first"
    unsure = month_first.notna() & (month_first != day_first)
    if not unsure.any():
        return "month_first"

    if eastern is not None:
        eastern = eastern.loc[times.index]
        faults = {
            order: (_mismatch(times, eastern, order) > timedelta()).sum() for order in ("month_first", "day_first")
        }
        if len(set(faults.values())) > 1:
            return min(faults, key=faults.__getitem__)
    if lead < 0 or (lead == 0 and not all(map(_PJM_FORM.fullmatch, texts[unsure.index[unsure]].unique()))):
        number = _first(unsure)
        readings = " or ".join(f"{clock[number].day} {clock[number]:%B}" for clock in (month_first, day_first))
        _refuse_any(origin, texts, unsure, f"could be {readings}: its day and month can't be told apart. {_USE_ISO}")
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
        _refuse_any(origin, texts, dates & (clock.dt.day != clock.dt.month), cause)


def _require_hourly(origin: Origin, texts: pd.Series, clock: pd.Series) -> None:
    """Refuse a feed that is finer than hourly. A single stray time is only a bad row."""
    off_the_hour = clock.dt.minute > 0
    if off_the_hour.mean() > 0.25 or clock[off_the_hour].drop_duplicates().dt.floor("h").duplicated().any():
        cause = "is not hourly data. Five-minute prices are real-time ones, and bids need day-ahead ones."
        _refuse_any(origin, texts, off_the_hour, cause)
    if len(clock) and not clock.dt.hour.any() and ":" not in texts[clock.index[0]]:
        _refuse_any(origin, texts, clock.notna(), "has no time of day, and nor has any other row.")


def _first(marked: pd.Series) -> int:
    return int(marked.index[marked][0])


def _refuse_any(origin: Origin, texts: pd.Series, faulty: pd.Series, cause: str) -> None:
    if faulty.any():
        raise origin.refusal(_first(faulty), f"{texts[_first(faulty)]!r} {cause}")
