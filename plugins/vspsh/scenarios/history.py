"""Lay recent hourly prices out as days by clock hours, bridging gaps and refusing too little."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from vspsh.arrays import Flags, Floats
from vspsh.errors import HistoryError
from vspsh.operating_day import DAY, clock_hour, day_of, days_between, describe_days, hours_of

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

    def price_at(self, hour: datetime) -> float:
        return float(self.usd_per_mwh[self.days.index(day_of(hour)), clock_hour(hour)])

    def describe_gaps(self) -> str:
        return f"{sum(self.missing_hours.values())} missing hours on {describe_days(self.missing_hours)}"


def history_before(day: date, prices: HourlyPrices, *, label: str) -> History:
    """The days before `day`, and nothing later, whatever `prices` holds.

    A missing hour takes the straight line between the same clock hour of the nearest days that have it.
    The autumn day's repeated hour is averaged. `label` names the prices in a refusal.
    """
    days = days_between(day - WINDOW_DAYS * DAY, day - DAY)
    totals, counts = np.stack([_by_clock_hour(past, prices) for past in days], axis=1)
    hours_found = counts.sum(axis=1).astype(int)
    observed = hours_found >= MIN_HOURS_IN_A_DAY
    _require_enough(day, days, observed, label)

    table = np.empty_like(totals)
    for column in range(24):
        known = np.flatnonzero(counts[:, column])
        if not known.size:
            raise HistoryError(f"can't bid for {day}: no {label} for hour ending {column + 1} since {days[0]}.")
        table[:, column] = np.interp(np.arange(len(days)), known, totals[known, column] / counts[known, column])

    first = int(observed.argmax())  # a history that begins late is short, not gappy
    missing = {past: len(hours_of(past)) - int(found) for past, found in zip(days, hours_found, strict=True)}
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
    totals, counts = _by_clock_hour(day, prices)
    known = np.flatnonzero(counts)
    usd_per_mwh: Floats = np.interp(np.arange(24), known, totals[known] / counts[known])
    return usd_per_mwh


def _by_clock_hour(day: date, prices: HourlyPrices) -> Floats:
    """The total and the count of the day's prices: [total or count, clock hour]."""
    found = np.zeros((2, 24))
    for hour in hours_of(day):
        if hour in prices:
            found[:, clock_hour(hour)] += prices[hour], 1
    return found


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
