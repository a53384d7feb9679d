"""Place the hours of a day on which the clocks change, in each of the ways that people write them."""

import pandas as pd

from vspsh.files.origin import Origin


def hours_since_midnight(origin: Origin, rows: pd.DataFrame, length: int, *, ending: bool) -> pd.Series:
    """Return when each of one place's rows begins, on a day of 23 or 25 hours. It is NaN where nothing tells.

    `rows` has each row's `hour` of beginning by the clock, its `text`, `price`, `is_current`, and any `repeat` mark.
    """
    hour: pd.Series = rows["hour"]
    hours = hour.tolist()
    if length == 23:
        if set(hours) == set(range(23)):
            return hour
        if not (ending and 1 not in hours):  # the hour from 01:00 ends when the clock shows 03:00
            origin.refuse_any(rows["text"].rename(""), hour == 2, "is no Eastern time: the clocks skip that hour.")
        return hour - (hour >= 2)
    if 24 in hours:
        if hours[hours.index(24) - 1] != 1 or 2 not in hours:
            return hour
        return (hour + (hour >= 2)).mask(hour == 24, 2)  # the 25th hour is listed where the clock repeats one
    if ending and hours[:3] == [0, 0, 1]:  # two hours end when the clock shows 01:00
        return hour.add(hour.index > hour.index[0])
    is_second = rows["repeat"] if rows["repeat"].any() else _is_second_twin(origin, rows)
    return (hour + (hour >= 2)).mask(hour == 1, 1 + is_second.astype(float))


def _is_second_twin(origin: Origin, rows: pd.DataFrame) -> pd.Series:
    """Tell apart the two 01:00s by the order of the rows. A lone or superseded one is left out."""
    current = rows[rows["is_current"]]
    twins = current[current["hour"] == 1]
    prices = twins["value"].unique()
    if len(prices) < 2:
        return pd.Series([at % 2 for at in range(len(twins))], twins.index) if len(twins) > 1 else twins["hour"][:0]
    # Newest first will not do: reversing a file swaps the two rows, but sorting it in a spreadsheet does not.
    hours = current["hour"].drop_duplicates()
    is_in_order = len(prices) == 2 and len(hours) > 1 and hours.is_monotonic_increasing
    origin.refuse_any(
        twins["text"].rename(""),
        (twins["value"] != prices[0]) & (not is_in_order),
        "is the repeated autumn hour, and the order of the rows does not show which came first. "
        "Give the times in UTC, or put the oldest row first.",
    )
    return twins["value"].eq(prices[1])
