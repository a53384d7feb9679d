"""Settle how a column writes its numbers and dates. Where a cell could mean two things, the others must tell."""

import re
from collections.abc import Callable

import pandas as pd

from vspsh.files.cell_text import DAY_FIRST, MONTH_FIRST, read_numbers, wall_times
from vspsh.files.origin import Origin, first_of
from vspsh.market.calendar import HOUR

USE_ISO = "Write the dates as YYYY-MM-DD."
_PJM_FORM = re.compile(r"[1-9]\d?/[1-9]\d?/\d{4} [1-9]\d?:\d\d:\d\d(\.\d+)? [AP]M")


def decimal_mark(origin: Origin, texts: pd.Series, *, in_thousands: bool = False) -> str:
    """12.5 and 12,5 each show the mark, but 1,234 and 1.234 don't, unless the values are known to be `in_thousands`."""
    if not in_thousands and origin.separator not in (";", "\t") and not any("," in text for text in texts.tolist()):
        return "."
    texts = texts.drop_duplicates()
    by_point, by_comma = read_numbers(texts, "."), read_numbers(texts, ",")
    needs_point, needs_comma = by_point.notna() & by_comma.isna(), by_comma.notna() & by_point.isna()
    if needs_point.any():
        other = f"{texts[first_of(needs_point)]!r} in {origin.place(first_of(needs_point))}"
        origin.refuse_any(texts, needs_comma, f"needs a decimal comma, but {other} needs a point. Use one for all.")
        return "."
    if needs_comma.any() or (in_thousands and (by_comma > by_point).any()):
        return ","
    if (unsure := (by_point - by_comma).abs() > 0).any() and not in_thousands:
        readings = f"{by_point[first_of(unsure)]:g} or {by_comma[first_of(unsure)]:g}"
        origin.refuse_any(texts, unsure, f"could be {readings}, and no other row tells. Save it with two decimals.")
    return "."


def date_order(
    origin: Origin, texts: pd.Series, times: pd.DataFrame, misfits: Callable[[str], int] = lambda _: 0
) -> str:
    """Decide whether the day or the month comes first. `misfits` counts what another column has against an order."""
    month_first, day_first = wall_times(times, MONTH_FIRST), wall_times(times, DAY_FIRST)
    only_month, only_day = month_first.notna() & day_first.isna(), day_first.notna() & month_first.isna()
    either = times[MONTH_FIRST] == times[DAY_FIRST]
    lead = _unbroken_hours(month_first) - _unbroken_hours(day_first)
    if only_month.any() or lead > 0:  # one mistyped date must not turn all the others around
        origin.refuse_any(texts, only_day, f"has the day before the month, but other rows do not. {USE_ISO}")
    if only_day.any():
        return DAY_FIRST
    if only_month.any():
        # A spreadsheet that is set to day first swaps a month's first 12 days, and leaves the others as text.
        if (month_first.dt.day > 12).equals(month_first.notna() & ~either):
            swapped = either & (month_first.dt.day != month_first.dt.month)
            origin.refuse_any(texts, swapped, f"may have had its day and month swapped by a spreadsheet. {USE_ISO}")
        return MONTH_FIRST
    if (unsure := month_first.notna() & ~either).any():
        if (against_month := misfits(MONTH_FIRST) - misfits(DAY_FIRST)) != 0:
            return DAY_FIRST if against_month > 0 else MONTH_FIRST
        if lead < 0 or (lead == 0 and not all(map(_PJM_FORM.fullmatch, texts[unsure.index[unsure]].unique()))):
            first = month_first[first_of(unsure)], day_first[first_of(unsure)]
            readings = " or ".join(f"{time.day} {time:%B}" for time in first)
            origin.refuse_any(texts, unsure, f"could be {readings}: its day and month can't be told apart. {USE_ISO}")
    return MONTH_FIRST


def _unbroken_hours(times: pd.Series) -> int:
    """Count the times that follow another by an hour. The wrong date order breaks the run each midnight."""
    return int((times.drop_duplicates().sort_values().diff() == HOUR).sum())
