"""Validate a file's table, and refuse the whole file where its faults can't be those of single rows."""

from datetime import UTC, datetime

import pandas as pd

from vspsh.files.price_file import PriceTable
from vspsh.market.calendar import EASTERN, offers_close
from vspsh.series.feeds import price_feeds
from vspsh.series.plausibility import NEAR_NEIGHBOURS, SCALE
from vspsh.series.validation import Validation, validate_rows


def validate_table(table: PriceTable, *, trust: bool, stored: pd.Series | None = None) -> Validation:
    """`trust` leaves out the checks of what is plausible. They may look at the values that are `stored` already."""
    feed, rows = table.feed, table.rows
    if table.is_guess and feed in price_feeds() and not trust:
        days = rows["hour_beginning_utc"].dt.tz_convert(EASTERN).dt.date[rows["hour_beginning_utc"].notna()]
        unposted = days.map({day: offers_close(day) > datetime.now(UTC) for day in days.unique()})
        cause = "is on a day that PJM has not cleared yet. If these are forecasts, add the column issued_at_utc."
        table.origin.refuse_any(rows["time_text"].rename(table.layout.titles["time"]), unposted, cause)
    validation = validate_rows(feed, rows, stored=stored, trust=trust)
    rules, bad = {rule.reason: rule.name for rule in feed.rules}, validation.bad
    # A unit belongs to the whole file, so the days that happen to pass are wrong too.
    faults = bad[bad["reason"].map(rules) == SCALE]
    if faults.empty and validation.good.empty and not (bad["reason"].map(rules) == NEAR_NEIGHBOURS).all():
        faults = bad
    if len(faults):
        first = faults.iloc[0]
        every = (
            f" Every row failed validation, so the file holds no {feed.description}." if validation.good.empty else ""
        )
        advice = " If the figures are true, use --trust." if first["reason"] in rules else ""
        raise table.origin.refusal(first.name, f"{table.describe_fault(first)}.{every}{advice}")
    return validation
