"""Work out which of PJM's hours each row is for, from whichever time columns its file has."""

from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from vspsh.files.ancillary import FIVE_MINUTE_SOURCE
from vspsh.files.cell_text import DAY_FIRST, EPOCH_TIME, MONTH_FIRST, read_times, utc_times, wall_times
from vspsh.files.clock_changes import hours_since_midnight
from vspsh.files.conventions import USE_ISO, date_order
from vspsh.files.hour_labels import read_labels
from vspsh.files.layouts import Layout
from vspsh.files.options import BEGINNING, ENDING, UTC_ZONE, ReadOptions
from vspsh.files.origin import Origin
from vspsh.files.rows import is_current
from vspsh.market.calendar import DAY, EASTERN, HOUR, hours_of

_GIVE_ZONE = "Give --time-zone Eastern, Central, EST or UTC."


class HourReader:
    """Reads one table's times, and keeps what the user should know of how it did."""

    def __init__(self, origin: Origin, cells: pd.DataFrame, layout: Layout, options: ReadOptions) -> None:
        self.notes, self.assumptions = list[str](), list[str]()
        self._origin, self._cells, self._layout, self._options = origin, cells, layout, options
        self._texts, self._times = cells["time"].rename(layout.titles["time"]), read_times(cells["time"])
        self._is_sound = cells["intact"] & (cells["value"] != "")  # a dated note is no evidence
        self._is_epoch = bool(EPOCH_TIME.fullmatch(cells["time"].iloc[0]))
        self._eastern = read_times(cells["eastern"]) if "eastern" in cells else None
        self._labels, self._stated_mark = None, layout.times.marks.get("time")
        if "hour" in cells and not (self._times["clock"][self._is_sound] > timedelta()).any():
            self._labels = labels = read_labels(cells["hour"], cells["time"])
            self._texts = (cells["time"] + " hour " + cells["hour"]).rename("")
            self._times["clock"] = pd.to_timedelta(labels["hour"], unit="h").dt.round("s")
            self._times["offset"] = self._times["offset"].mask(cells["hour"].notna())
            self._times.loc[labels["hour"].isna(), [MONTH_FIRST, DAY_FIRST]] = pd.NaT
            self._stated_mark = layout.times.marks.get("hour") or next(iter(labels["says"].dropna()), None)

    def read(self) -> pd.DataFrame:
        """Return each row's UTC hour and the checks on it, less the empty cells of hours that their day lacks."""
        if self._layout.source != FIVE_MINUTE_SOURCE:
            self._require_hourly()
        order = date_order(self._origin, self._texts, self._times[self._is_sound], self._misfits)
        if order == DAY_FIRST:
            self.notes.append("dates have the day first")
        mismatch = self._mismatch(order)
        # Each evening the two columns are a day apart, which a swap turns into a month.
        swapped = mismatch.between(26 * DAY, 32 * DAY) & self._cells["intact"]
        self._refuse_any(swapped, f"is a month from its Eastern time, so day and month are swapped. {USE_ISO}")

        wall, offset = wall_times(self._times, order), self._times["offset"]
        if self._layout.times.zone is EASTERN:
            foreign = self._is_sound & offset.notna() & ~offset.isin([-4 * HOUR, -5 * HOUR])
            self._refuse_any(foreign, "is in the Eastern column, but is marked with another zone.")
        sound = wall[self._cells["intact"]].dropna()
        ending = len(sound) > 0 and self._mark(sound) == ENDING
        rows = pd.DataFrame({"hour_beginning_utc": utc_times(self._times, order) - _lag(ending), "one_moment": True})
        if len(local := sound[offset.isna()]):
            zone = self._zone(local, ending=ending)
            if zone is not UTC_ZONE or self._labels is not None:
                self.notes.append(f"times are {'Eastern' if zone is EASTERN else self._options.time_zone or 'UTC'}")
                rows = self._localized(rows, self._times.loc[local.index], order, zone, ending=ending)
        rows["times_agree"], rows["time"] = mismatch == timedelta(), self._texts
        return rows.assign(issued_at=self._issue_times(order)) if "issued" in self._cells else rows

    def _refuse_any(self, faulty: pd.Series, cause: str) -> None:
        self._origin.refuse_any(self._texts, faulty, cause)

    def _require_hourly(self) -> None:
        """Refuse a feed that is finer or coarser than hourly. A single stray time is only a bad row."""
        sound = self._times[self._is_sound]
        times = utc_times(sound).fillna(utc_times(sound, DAY_FIRST)).dropna()
        off_the_hour, not_hourly = times.dt.minute > 0, "is not hourly data. Five-minute prices are real-time ones."
        self._refuse_any(sound["clock"] > 25 * HOUR, not_hourly)
        if off_the_hour.mean() > 0.25 or times[off_the_hour].drop_duplicates().dt.floor("h").duplicated().any():
            self._refuse_any(off_the_hour, not_hourly)
        is_daily = not self._layout.source and times.drop_duplicates().sort_values().diff().min() >= 23 * HOUR
        if self._labels is None and (is_daily or sound["clock"].isna().all()):
            self._refuse_any(times.notna(), "has no time of day, and nor has any other row.")

    def _mismatch(self, order: str) -> pd.Series:
        """Return how far each row's Eastern time is from its UTC one, or zero where either is missing."""
        if (eastern := self._eastern) is None:
            return pd.Series(timedelta(), self._cells.index)
        hours = utc_times(self._times, order) - _lag(self._stated_mark == ENDING)
        by_clock = hours.dt.tz_convert(EASTERN).dt.tz_localize(None) - wall_times(eastern, order)
        by_offset = hours - utc_times(eastern, order)
        mismatch: pd.Series = by_offset.where(eastern["offset"].abs() > timedelta(), by_clock).abs().fillna(timedelta())
        return mismatch

    def _misfits(self, order: str) -> int:
        """Count the rows whose two times differ in this order, or else the hours by which a lone day is not whole."""
        dates = self._times[order][self._is_sound].dropna()
        if self._labels is not None and dates.nunique() == 1 and len(dates) in (23, 25):
            return int(len(hours_of(dates.iloc[0].date())) != len(dates))
        return int((self._mismatch(order)[self._is_sound] > timedelta()).sum())

    def _mark(self, sound: pd.Series) -> str:
        """Return beginning or ending: as the file says, or else the option, or else as the times themselves show."""
        said, option, first, is_first = self._stated_mark, self._options.hours, sound.min(), sound == sound.min()
        if said and option and said != option and self._eastern is None:
            self._refuse_any(is_first, f"is an hour's {said}, as the file says, but --hours says {option}.")
        if mark := said or option or (self._layout.source and BEGINNING):
            if mark == ENDING:
                self.notes.append("hours are ending")
            return mark
        clock, offset = self._times["clock"], self._times["offset"][is_first.idxmax()]
        is_absolute = pd.notna(offset) or self._is_epoch or self._layout.times.zone is UTC_ZONE
        starts_day = not first.hour or (
            is_absolute and _is_eastern_midnight(first - offset if pd.notna(offset) else first)
        )
        has_0 = self._labels is not None and (clock == timedelta()).any()
        if (clock >= DAY).any() and not has_0:
            mark, evidence = ENDING, "they run to 24"
        elif starts_day or (has_0 and first.hour != 1):
            mark, evidence = BEGINNING, "the first is midnight" if starts_day else "they count from 0"
        else:
            self._refuse_any(is_first, "could begin its hour or end it. Give --hours beginning or --hours ending.")
        self.assumptions.append(f"hours are taken to be {mark}, because {evidence} (if not, give --hours)")
        return str(mark)

    def _zone(self, local: pd.Series, *, ending: bool) -> ZoneInfo:
        """Return the zone of times with no offset. A file that begins as PJM's operating day does is Eastern."""
        layout, first, is_first = self._layout, local.min(), local == local.min()
        # pandas writes a time with no zone as an epoch time too. gridstatus's always have one.
        is_utc = (layout.source and not layout.times.zone) or _is_eastern_midnight(first - _lag(ending))
        if self._is_epoch and is_utc and not self._options.zone:
            return UTC_ZONE
        if zone := layout.times.zone or self._options.zone:
            return zone
        if self._is_epoch:
            self._refuse_any(is_first, f"could be UTC, or a local time written as UTC. {_GIVE_ZONE}")
        if layout.times.zone_in_doubt:
            self._refuse_any(is_first, f"has no time zone, and a title or a column speaks of one. {_GIVE_ZONE}")
        if first.hour > bool(ending or self._options.hours) and not (ending and self._labels is not None):
            self._refuse_any(is_first, f"has no time zone, and begins no Eastern day. {_GIVE_ZONE}")
        self.assumptions.append("times are taken to be Eastern, as PJM's days are (if not, give --time-zone)")
        return EASTERN

    def _localized(
        self, rows: pd.DataFrame, times: pd.DataFrame, order: str, zone: ZoneInfo, *, ending: bool
    ) -> pd.DataFrame:
        """Count each local time's hours from its day's midnight, which also places those of a clock change."""
        hour = times["clock"].dt.total_seconds().fillna(0) / HOUR.total_seconds() - ending
        not_in_day = f"is not in its day, if hours are {ENDING if ending else BEGINNING}. Check the header and --hours."
        if self._labels is not None and ":" not in self._cells["hour"].iloc[0]:  # hours 0 to 23 would all shift
            self._refuse_any((hour < 0) & (times[order] == times[order].min()), not_in_day)
        day = times[order].mask(hour < 0, times[order] - DAY)  # hour 0 ends the day before
        midnight, next_midnight = ((day + days * DAY).dt.tz_localize(zone).dt.tz_convert(UTC) for days in (0, 1))
        cells = self._cells.loc[times.index]
        cells = cells.assign(
            hour=hour.where(hour >= 0, hour + 24),
            text=self._texts,
            repeat=False if self._labels is None else self._labels["repeat"],
            is_current=is_current(cells).eq(True),
            length=(next_midnight - midnight) // HOUR,
        )
        is_extra = (cells["repeat"] | (cells["hour"] >= 24)) & (cells["length"] < 25)
        self._refuse_any(is_extra & (cells["value"] != ""), not_in_day)
        since, surplus = cells["hour"].copy(), cells.index[is_extra]
        changes = cells[(cells["length"] != 24) & ~is_extra]
        for _, of_day in changes.groupby(
            [midnight[changes.index], *(changes[key] for key in ("location", "issued") if key in cells)]
        ):
            length, is_empty = of_day["length"].iloc[0], of_day["value"] == ""
            is_absent = (of_day["hour"] >= 24) | of_day["repeat"] | ((of_day["hour"] == 2) & (length == 23))
            is_surplus = is_empty & (is_absent | ((~is_empty).sum() == length))
            surplus, of_day = surplus.union(of_day.index[is_surplus]), of_day[~is_surplus]
            since[of_day.index] = placed = hours_since_midnight(self._origin, of_day, length, ending=ending)
            if len(placed) == length and placed.equals(of_day["hour"]):
                fix = "label the repeated hour 2*" if length == 25 else "leave the skipped hour out"
                self.assumptions.append(f"a day's {length} hours are taken to count from midnight (if not, {fix})")
        rows.loc[since.index, "one_moment"] = since.notna()
        rows.loc[since.index, "hour_beginning_utc"] = midnight + pd.to_timedelta(since.fillna(1), unit="h").dt.round(
            "s"
        ).dt.as_unit("us")
        return rows.drop(surplus)

    def _issue_times(self, order: str) -> pd.Series:
        texts = self._cells["issued"].rename(self._layout.titles["issued"])
        times = read_times(texts)
        if "utc" not in str(texts.name).lower() and not EPOCH_TIME.fullmatch(texts.iloc[0]):
            cause = "has no time zone. Give the issue times in UTC, in a column issued_at_utc."
            self._origin.refuse_any(texts, times["clock"].notna() & times["offset"].isna(), cause)
        return utc_times(times, order).where(times["clock"].notna())  # a date alone could be after the bid


def _lag(ending: bool) -> timedelta:
    """Return how long after its hour's beginning a row's time is."""
    return HOUR if ending else timedelta()


def _is_eastern_midnight(utc_time: pd.Timestamp) -> bool:
    return utc_time.tz_localize(UTC).tz_convert(EASTERN).hour == 0
