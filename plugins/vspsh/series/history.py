"""Lay hourly prices out as days by clock hours. Gaps are interpolated, and too little history is refused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from itertools import chain, repeat

import numpy as np

from vspsh.common.types import Flags, Floats, HourlyValues, Ints
from vspsh.common.words import counted
from vspsh.errors import HistoryError
from vspsh.market.calendar import DAY, clock_hours, days_between, describe_days, hours_of

WINDOW_DAYS = 42
MIN_DAYS = 14
RECENT_DAYS = 3
MIN_HOURS_IN_A_DAY = 12


@dataclass(frozen=True)
class History:
    """Consecutive days that end on the day before the operating day."""

    days: tuple[date, ...]
    usd_per_mwh: Floats  # [day, clock hour]
    observed: Flags  # [day]; false where most of the day is interpolated
    missing_hours: Mapping[date, int]

    def describe_gaps(self) -> str:
        count = sum(self.missing_hours.values())
        return f"{counted(count, 'missing hour')} on {describe_days(self.missing_hours)}"


def history_before(day: date, prices: HourlyValues, *, label: str, window_days: int = WINDOW_DAYS) -> History:
    """Return the days before `day`, and nothing later, whatever `prices` holds.

    A missing hour takes the straight line between the same clock hour of the nearest days that have it.
    The autumn day's repeated hour is averaged. `label` names the prices in a refusal.
    """
    days = days_between(day - window_days * DAY, day - DAY)
    totals, counts = _totals_and_counts(days, prices)
    hour_counts = counts.sum(axis=1).astype(int)
    observed = hour_counts >= MIN_HOURS_IN_A_DAY
    _require_enough(day, days[-WINDOW_DAYS:], observed[-WINDOW_DAYS:], label)

    table = np.empty_like(totals)
    for column in range(24):
        known = np.flatnonzero(counts[:, column])
        if not known.size:
            raise HistoryError(f"can't bid for {day}: no {label} for hour ending {column + 1} since {days[0]}.")
        table[:, column] = np.interp(np.arange(len(days)), known, totals[known, column] / counts[known, column])

    first = int(observed.argmax())  # a history that begins late is short, not gappy
    missing = {
        past: len(_hours_and_clock(past)[0]) - count for past, count in zip(days, hour_counts.tolist(), strict=True)
    }
    return History(
        days=tuple(days[first:]),
        usd_per_mwh=table[first:],
        observed=observed[first:],
        missing_hours={past: missing[past] for past in days[first:] if missing[past]},
    )


def by_clock_hour(day: date, prices: HourlyValues) -> Floats:
    """Return a whole day's 24 prices. The autumn day's repeated hour is averaged, and spring's gap interpolated."""
    (totals,), (counts,) = _totals_and_counts([day], prices)
    known = np.flatnonzero(counts)
    usd_per_mwh: Floats = np.interp(np.arange(24), known, totals[known] / counts[known])
    return usd_per_mwh


def _totals_and_counts(days: Sequence[date], prices: HourlyValues) -> Floats:
    """Return the total and the count of the prices, as [total or count, day, clock hour]."""
    hours, clocks = zip(*map(_hours_and_clock, days), strict=True)
    values = np.fromiter(map(prices.get, chain.from_iterable(hours), repeat(np.nan)), np.float64)
    cells = np.concatenate(clocks) + 24 * np.repeat(np.arange(len(days)), [len(clock) for clock in clocks])
    known = ~np.isnan(values)
    sums = [np.bincount(cells[known], weights, minlength=24 * len(days)) for weights in (values[known], None)]
    return np.array(sums, dtype=np.float64).reshape(2, len(days), 24)


@lru_cache(maxsize=2000)  # a backtest lays out the same years for every day
def _hours_and_clock(day: date) -> tuple[tuple[datetime, ...], Ints]:
    return tuple(hours_of(day)), np.array(clock_hours(day))


def _require_enough(day: date, days: list[date], observed: Flags, label: str) -> None:
    absent = [past for past, seen in zip(days, observed, strict=True) if not seen]
    if observed.sum() < MIN_DAYS:
        lack = f"it needs {MIN_DAYS} of the {WINDOW_DAYS} days before, and has {observed.sum()}"
        wanted = [past for past in absent if past >= days[-MIN_DAYS]]
    elif not observed[-RECENT_DAYS:].any():
        lack = f"it needs one of the {RECENT_DAYS} days before, and has none"
        wanted = days[-RECENT_DAYS:]
    else:
        return
    raise HistoryError(
        f"can't bid for {day}: too little history of {label}: {lack}. Import or pull {describe_days(wanted)}."
    )
