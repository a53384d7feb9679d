"""Read the labels of a day's hours, such as `7`, `HE 07`, `700` and `07:00`, also when the clocks change."""

import re
from functools import lru_cache
from math import nan
from typing import NamedTuple

import pandas as pd

from vspsh.data.files.options import BEGINNING, ENDING

_LABEL = re.compile(
    r"(?:(?:lmp|price) ?)?"
    r"(?:(?P<ending>he|h(?:ou)?r ?end(?:ing)?)|(?P<beginning>hb|h(?:ou)?r ?beg(?:in(?:ning)?)?)|hour|hr|h)? ?"
    r"(?P<hour>\d\d?)(?::?(?P<minute>\d\d)(?::00(?:\.0+)?)?|[.,]0+)? ?(?P<half>[ap]m)?"
    r"(?P<until> ?[-–] ?\d\d?(?::00)?)? ?(?:(?P<repeat>[*xb]|\.1)|a|[(\[]?dst[)\]]?)?"
)
_SPREADSHEET_24 = ("1 day, 0:00:00", "1900-01-01 00:00:00")  # what a workbook holds for 24:00


class HourLabel(NamedTuple):
    hour: float  # as written, so 24 is the day's end
    says: str | None = None  # beginning or ending
    repeat: bool = False  # marked as the second of the autumn's two


@lru_cache(maxsize=4096)
def read_label(text: str) -> HourLabel | None:
    text = "24:00" if text in _SPREADSHEET_24 else " ".join(text.lower().replace("_", " ").split())
    if not (parts := _LABEL.fullmatch(text)):
        return None
    hour = int(parts["hour"]) % 12 + 12 * (parts["half"] == "pm") if parts["half"] else int(parts["hour"])
    says = ENDING if parts["ending"] else BEGINNING if parts["beginning"] or parts["until"] else None
    return HourLabel(hour + int(parts["minute"] or 0) / 60, says, bool(parts["repeat"]))


def read_labels(texts: pd.Series, dates: pd.Series) -> pd.DataFrame:
    """Read each cell as an hour of its date, and return a column for each field of `HourLabel`."""
    labels = pd.DataFrame([read_label(text) or HourLabel(nan) for text in texts.tolist()], texts.index)
    zero = labels["hour"] == 0
    closes_day = (labels["hour"] == 23).groupby(dates).cummax()
    if labels["hour"].iloc[0] == 1 and closes_day[zero].all():  # 24:00 is written as 00:00
        labels.loc[zero, "hour"] = 24
    return labels


def hours_since_midnight(hours: list[float], repeats: list[bool], length: int, *, ending: bool) -> list[float] | None:
    """Place the hours of a day of 23 or 25, or return None if the clock tells them. The day's first hour is 0."""
    if length == 23:
        if ending and 2 in hours and 1 not in hours:  # the hour from 01:00 ends when the clock shows 03:00
            return [hour - (hour >= 2) for hour in hours]
        return hours if set(hours) == set(range(23)) else None
    if 24 in hours:
        if hours[hours.index(24) - 1] != 1 or 2 not in hours:
            return hours
        repeats = [hour == 24 for hour in hours]  # the 25th hour is listed where the clock repeats one
        hours = [1 if hour == 24 else hour for hour in hours]
    if ending and hours[:3] == [0, 0, 1]:  # two hours end when the clock shows 01:00
        return [0, 1, *(hour + 1 for hour in hours[2:])]
    if {hour for hour, repeat in zip(hours, repeats, strict=True) if repeat} == {1}:
        return [hour + (repeat or hour >= 2) for hour, repeat in zip(hours, repeats, strict=True)]
    return None
