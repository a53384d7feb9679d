"""Read the labels of a day's hours, such as `7`, `HE 07`, `700` and `07:00`."""

import re
from functools import lru_cache
from math import nan
from typing import NamedTuple

import pandas as pd

from vspsh.files.options import BEGINNING, ENDING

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
