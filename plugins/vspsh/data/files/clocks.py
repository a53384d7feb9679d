"""Decide whether a file's times begin or end their hours, and in which zone, and turn them into UTC hours."""

from dataclasses import dataclass, field
from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from vspsh.data.files.hour_labels import hours_since_midnight
from vspsh.data.files.layouts import Layout
from vspsh.data.files.options import BEGINNING, ENDING, ReadOptions
from vspsh.data.files.tables import Origin
from vspsh.data.rows import in_utc
from vspsh.data.time_text import EPOCH_TIME
from vspsh.market.calendar import DAY, EASTERN, HOUR

_UTC = ZoneInfo("UTC")
_GIVE_ZONE = "Give --time-zone Eastern, Central, EST or UTC."


@dataclass
class Clocks:
    origin: Origin
    layout: Layout
    options: ReadOptions
    rows: pd.DataFrame  # the cells, and each time's `text`, its `date` and the hours `added` to it, and its `offset`
    labels: pd.DataFrame | None  # as `read_labels` gives them, if a row has a date and an hour
    notes: list[str]
    assumptions: list[str] = field(default_factory=list)

    def refuse_any(self, faulty: pd.Series, cause: str) -> None:
        self.origin.refuse_any(self.rows["text"], faulty, cause)


def place_hours(clocks: Clocks) -> tuple[pd.Series, pd.Series]:
    """Return each row's UTC hour, and whether it is an autumn 01:00 that could also be the next."""
    rows, key = clocks.rows, clocks.layout.time_key
    clock = (rows["date"] + rows["added"] * pd.Timedelta(HOUR)).dt.as_unit("us")
    offset = _true_offsets(clocks, clock)
    sound = clock[rows["intact"]].dropna()
    if key == "eastern":
        foreign = rows["sound"] & offset.notna() & ~offset.isin([-4 * HOUR, -5 * HOUR])
        clocks.refuse_any(foreign, "is in the Eastern column, but is marked with another zone.")
    ending = len(sound) > 0 and _hours_mark(clocks, sound, offset) == ENDING
    beginning = clock - HOUR if ending else clock
    hours, repeated = in_utc(beginning, offset), pd.Series(False, rows.index)
    if (local := beginning[offset.isna()].dropna()).empty:
        return hours, repeated
    zone = _UTC if key == "utc" else _zone(clocks, sound[offset.isna()], ending=ending)
    if zone is _UTC and clocks.labels is None:
        return hours, repeated
    clocks.notes.append(f"times are {'Eastern' if zone is EASTERN else clocks.options.time_zone or 'UTC'}")
    first, second = (_localized(local, zone, summer=summer) for summer in (True, False))
    hours.loc[local.index], repeated.loc[local.index] = first, first != second
    surplus = pd.Index([]) if clocks.layout.name else _place_by_day(clocks, local, zone, ending, hours, repeated)
    skipped = first.isna() & hours[local.index].isna() & ~local.index.isin(surplus)
    advice = f" If it is in another zone, g{_GIVE_ZONE[1:]}" if key == "start" else ""
    clocks.refuse_any(skipped, f"is no Eastern time: the clocks skip that hour.{advice}")
    return hours.drop(surplus), repeated.drop(surplus)


def _true_offsets(clocks: Clocks, clock: pd.Series) -> pd.Series:
    """Return the offsets, less those of epoch times that were never in UTC: pandas writes naive times so too."""
    rows, key = clocks.rows, clocks.layout.time_key
    if key == "utc" or not EPOCH_TIME.fullmatch(rows["text"].iloc[0]):
        return rows["offset"]
    is_gridstatus = key == "start" and clocks.layout.name  # whose times always have a zone
    if not clocks.options.zone and (is_gridstatus or _is_eastern_midnight(clock.min())):
        clocks.notes.append("epoch times are UTC")
        return rows["offset"]
    if key == "start" and not clocks.options.zone:
        clocks.refuse_any(clock == clock.min(), "could be UTC, or a local time written as UTC. " + _GIVE_ZONE)
    return rows["offset"].where(clock.isna())


def _hours_mark(clocks: Clocks, sound: pd.Series, offset: pd.Series) -> str:
    """Return beginning or ending: as the file says, or else the option, or else as the times themselves show."""
    rows, labels, option = clocks.rows, clocks.labels, clocks.options.hours
    said = clocks.layout.hours.get(clocks.layout.time_key if labels is None else "hour")
    said = said or (None if labels is None else next(iter(labels["says"].dropna()), None))
    is_first, earliest = sound == sound.min(), sound.min()
    says_both = said == ENDING and {"utc", "eastern"} <= clocks.layout.positions.keys()
    if said and option and said != option and not says_both:
        clocks.refuse_any(is_first, f"is an hour's {said}, as the file says, but --hours says {option}.")
    if mark := said or option:
        clocks.notes += ["hours are ending"] * (mark == ENDING)
        return mark
    first_offset = offset[sound.index[is_first]].iloc[0]
    starts_day = not earliest.hour or (pd.notna(first_offset) and _is_eastern_midnight(earliest - first_offset))
    has_0, has_24 = labels is not None and (rows["added"] == 0).any(), (rows["added"] >= 24).any()
    if has_24 and not has_0:
        mark, evidence = ENDING, "they run to 24"
    elif starts_day or (has_0 and earliest.hour != 1):
        mark, evidence = BEGINNING, "the first is midnight" if starts_day else "they count from 0"
    else:
        clocks.refuse_any(is_first, "could begin its hour or end it. Give --hours beginning or --hours ending.")
    clocks.assumptions.append(f"hours are taken to be {mark}, because {evidence} (if not, give --hours)")
    return str(mark)


def _zone(clocks: Clocks, sound: pd.Series, *, ending: bool) -> ZoneInfo:
    """Return the zone of times that have no offset. A file that begins as PJM's operating day does is Eastern."""
    if clocks.layout.time_key == "eastern" or sound.empty:
        return EASTERN
    if clocks.options.zone:
        return clocks.options.zone
    is_first, first_hour = sound == sound.min(), sound.min().hour
    if clocks.layout.zone_in_doubt:
        clocks.refuse_any(is_first, f"has no time zone, and a title or a column speaks of one. {_GIVE_ZONE}")
    if first_hour > bool(ending or clocks.options.hours) and not (ending and clocks.labels is not None):
        clocks.refuse_any(is_first, f"has no time zone, and begins no Eastern day. {_GIVE_ZONE}")
    clocks.assumptions.append("times are taken to be Eastern, as PJM's days are (if not, give --time-zone)")
    return EASTERN


def _place_by_day(
    clocks: Clocks, local: pd.Series, zone: ZoneInfo, ending: bool, hours: pd.Series, repeated: pd.Series
) -> pd.Index:
    """Correct `hours` and `repeated` where a day's hours are counted. Return the empty cells of hours that it lacks."""
    rows, labels = clocks.rows.loc[local.index], clocks.labels
    day = local.dt.normalize() if labels is None else rows["date"]
    midnight = _localized(day, zone, summer=True)
    rows = rows.assign(
        hour=(local - day).dt.total_seconds() / 3600,
        repeat=False if labels is None else labels["repeat"],
        midnight=midnight,
        length=(_localized(day + DAY, zone, summer=True) - midnight) // HOUR,
    )
    is_extra = rows["repeat"] | (rows["hour"] >= 24)
    if labels is not None:
        has_clock = clocks.rows["hour"].str.contains(":")[rows.index]  # 00:00 can end the day before
        is_outside = (rows["hour"] < 0) & ~has_clock if ending else rows["hour"] >= 24
        clocks.refuse_any(
            is_outside & rows["sound"] & (rows["length"] < 25),
            f"is not in its day, if hours are {ENDING if ending else BEGINNING}. Check the header and --hours.",
        )
    hours.loc[rows.index[is_extra & (rows["length"] < 25)]] = pd.NaT
    surplus = (rows["price"] == "") & (is_extra | hours[rows.index].isna())
    for _, whole_day in rows[(rows["length"] != 24) & ~surplus].groupby(["location", "midnight"]):
        length, priced = whole_day["length"].iloc[0], whole_day[whole_day["price"] != ""]
        if len(priced) == length:
            surplus[whole_day.index.difference(priced.index)] = True
            whole_day = priced
        counts = hours_since_midnight(whole_day["hour"].tolist(), whole_day["repeat"].tolist(), length, ending=ending)
        if counts is not None:
            hours.loc[whole_day.index] = whole_day["midnight"] + pd.to_timedelta(counts, unit="h").as_unit("us")
            repeated.loc[whole_day.index] = False
            if counts == whole_day["hour"].tolist():
                fix = "label the repeated hour 2*" if length == 25 else "leave the skipped hour out"
                clocks.assumptions.append(f"a day's {length} hours are taken to count from midnight (if not, {fix})")
    return rows.index[surplus]


def _is_eastern_midnight(utc_clock: pd.Timestamp) -> bool:
    return pd.notna(utc_clock) and utc_clock.tz_localize(UTC).tz_convert(EASTERN).hour == 0


def _localized(clock: pd.Series, zone: ZoneInfo, *, summer: bool) -> pd.Series:
    local = clock.dt.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
    moments: pd.Series = local.dt.tz_convert(UTC)
    return moments
