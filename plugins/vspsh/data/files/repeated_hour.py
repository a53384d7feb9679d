"""Tell apart the two 01:00s of the autumn day, in a file that has Eastern times alone."""

from collections import defaultdict
from typing import Any

import pandas as pd

from vspsh.data.files.tables import Origin
from vspsh.market.calendar import EASTERN, HOUR


def place_repeated_hours(origin: Origin, rows: pd.DataFrame, repeated: pd.Series) -> pd.DataFrame:
    """Move the second of each pair of 01:00 rows an hour on. A row with no partner fails `one_moment`."""
    if not repeated.any():
        return rows
    days = rows["hour_beginning_utc"].dt.tz_convert(EASTERN).dt.normalize()
    usable = rows["intact"] & rows["is_current"].eq(True) & days.isin(days[repeated].unique())
    columns = ["location", "hour_beginning_utc", "price_usd_per_mwh", "price_text", "time_text"]
    by_day = defaultdict(list)
    for row in rows[columns].assign(day=days, repeated=repeated)[usable].itertuples():
        by_day[row.location, row.day].append(row)

    firsts, seconds = [], []
    for day_rows in by_day.values():
        first, second = _split(origin, day_rows)
        firsts += first
        seconds += second
    rows = rows.assign(one_moment=~repeated | rows.index.isin(firsts + seconds))
    rows.loc[seconds, "hour_beginning_utc"] += HOUR
    return rows


def _split(origin: Origin, day_rows: list[Any]) -> tuple[list[int], list[int]]:
    """Return the numbers of one node's rows for the first 01:00, and for the second."""
    twins = [row for row in day_rows if row.repeated]
    prices = list(dict.fromkeys(row.price_text for row in twins))
    if len(twins) < 2:
        return [], []
    if len(prices) == 1:
        return [row.Index for row in twins[::2]], [row.Index for row in twins[1::2]]
    # Newest first will not do: reversing a file swaps the two rows, but sorting it in a spreadsheet does not.
    hours = list(dict.fromkeys(row.hour_beginning_utc for row in day_rows))
    if len(prices) > 2 or len(hours) == 1 or hours != sorted(hours):
        raise origin.refusal(
            twins[1].Index,
            f"{twins[1].time_text!r} is the repeated autumn hour, and the order of the rows does not show which price "
            "came first. Export it with datetime_beginning_utc, or with the oldest row first.",
        )
    first, second = ([row.Index for row in twins if row.price_text == price] for price in prices)
    return first, second
