"""Lay recent hourly prices out as days by clock hours, bridging gaps and refusing too little."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from itertools import chain

import numpy as np

from vspsh.arrays import Flags, Floats, Ints
from vspsh.errors import HistoryError
from vspsh.operating_day import DAY, clock_hour, days_between, describe_days, hours_of

HourlyPrices = Mapping[datetime, float]  # $/MWh by the hour's UTC beginning

WINDOW_DAYS = 42
MIN_DAYS = 14
RECENT_DAYS = 3
MIN_HOURS_IN_A_DAY = 12


@dataclass(frozen=True)
class History:
    """Consecutive days that end on the day before the operating day."""

    days: tuple[date, ...]
    usd_per_mwh: Floats  # [day, clock hour]
    observed: Flags  # [day]; false where most of the day is bridged
    missing_hours: Mapping[date, int]

    def describe_gaps(self) -> str:
        return f"{sum(self.missing_hours.values())} missing hours on {describe_days(self.missing_hours)}"


def history_before(day: date, prices: HourlyPrices, *, label: str, window_days: int = WINDOW_DAYS) -> History:
    """The days before `day`, and nothing later, whatever `prices` holds.

    A missing hour takes the straight line between the same clock hour of the nearest days that have it.
    The autumn day's repeated hour is averaged. `label` names the prices in a refusal.
    """
    days = days_between(day - window_days * DAY, day - DAY)
    totals, counts = _by_clock_hour(days, prices)
    hours_found = counts.sum(axis=1).astype(int)
    observed = hours_found >= MIN_HOURS_IN_A_DAY
    _require_enough(day, days[-WINDOW_DAYS:], observed[-WINDOW_DAYS:], label)

    table = np.empty_like(totals)
    for column in range(24):
        known = np.flatnonzero(counts[:, column])
        if not known.size:
            raise HistoryError(f"can't bid for {day}: no {label} for hour ending {column + 1} since {days[0]}.")
        table[:, column] = np.interp(np.arange(len(days)), known, totals[known, column] / counts[known, column])

    first = int(observed.argmax())  # a history that begins late is short, not gappy
    missing = {
        past: len(_hours_and_clock(past)[0]) - found for past, found in zip(days, hours_found.tolist(), strict=True)
    }
    return History(
        days=tuple(days[first:]),
        usd_per_mwh=table[first:],
        observed=observed[first:],
        missing_hours={past: missing[past] for past in days[first:] if missing[past]},
    )


def whole_day(day: date, prices: HourlyPrices, *, label: str) -> Floats:
    """One day by clock hour. The autumn day's repeated hour is averaged, and spring's missing one bridged."""
    hours = hours_of(day)
    if missing := [hour for hour in hours if hour not in prices]:
        raise HistoryError(f"base day {day} lacks {len(missing)} of its {len(hours)} {label}. Import or pull it.")
    (totals,), (counts,) = _by_clock_hour([day], prices)
    known = np.flatnonzero(counts)
    usd_per_mwh: Floats = np.interp(np.arange(24), known, totals[known] / counts[known])
    return usd_per_mwh


def _by_clock_hour(days: Sequence[date], prices: HourlyPrices) -> Floats:
    """The total and the count of the prices: [total or count, day, clock hour]."""
    hours, clocks = zip(*map(_hours_and_clock, days), strict=True)
    found = np.array([prices.get(hour, np.nan) for hour in chain.from_iterable(hours)])
    cells = np.concatenate(clocks) + 24 * np.repeat(np.arange(len(days)), [len(clock) for clock in clocks])
    known = ~np.isnan(found)
    sums = [np.bincount(cells[known], weights, minlength=24 * len(days)) for weights in (found[known], None)]
    return np.array(sums, dtype=np.float64).reshape(2, len(days), 24)


@lru_cache(maxsize=2000)  # a backtest lays out the same years for every day
def _hours_and_clock(day: date) -> tuple[tuple[datetime, ...], Ints]:
    hours = tuple(hours_of(day))
    return hours, np.array([clock_hour(hour) for hour in hours])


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
