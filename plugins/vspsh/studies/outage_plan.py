"""When an outage is cheapest: what a unit added on the same dates of past years, by window."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import product

import numpy as np
from dateutil.relativedelta import relativedelta

from vspsh.common.money import usd
from vspsh.common.parallel import Progress
from vspsh.common.types import Floats
from vspsh.common.words import counted, listed
from vspsh.day.facts import latest_market
from vspsh.day.in_memory import MemoryDay
from vspsh.day.strategies import strategy_for
from vspsh.errors import HistoryError, InputError
from vspsh.forecast.protocol import ForecastInputs
from vspsh.market.calendar import DAY, beginning_of, days_between, describe_days
from vspsh.plant import Plant
from vspsh.plant.hourly_limits import Outage
from vspsh.series.as_of import MarketData
from vspsh.series.feeds import ENERGY_PRICES
from vspsh.studies.findings import Findings, SummaryTable, dollars, in_cents
from vspsh.studies.side_by_side import Trial, backtest_all

FIRST_YEAR = 2001
MAX_PERIOD_DAYS = 366
WARM_UP_DAYS = 3  # so that `initial_mwh` does not matter
MIN_SHARE_OF_DAYS = 0.8  # that a year must have for it to count
WINDOWS_SHOWN = 15


@dataclass(frozen=True)
class OutagePlan:
    plant: str
    unit: str
    length_days: int
    first_days: list[date]  # of the windows
    years: list[int]  # in which the past periods begin
    cost_usd: Floats  # [year, window]
    notes: list[str]

    @property
    def range_usd(self) -> tuple[Floats, Floats, Floats]:
        """Each window's cost in its cheapest year, on average, and in its most expensive year."""
        return self.cost_usd.min(axis=0), self.cost_usd.mean(axis=0), self.cost_usd.max(axis=0)

    def findings(self) -> Findings:
        low_usd, mean_usd, high_usd = self.range_usd
        cheapest_first = mean_usd.argsort(kind="stable")
        windows = [
            {
                "first_day": self.first_days[at],
                "last_day": self.first_days[at] + (self.length_days - 1) * DAY,
                "cost_usd": float(mean_usd[at]),
                "cost_low_usd": float(low_usd[at]),
                "cost_high_usd": float(high_usd[at]),
                "years": len(self.years),
            }
            for at in cheapest_first
        ]
        rows = [
            [f"{each['first_day']} to {each['last_day']}", *dollars(mean_usd[at], low_usd[at], high_usd[at])]
            for each, at in zip(windows[:WINDOWS_SHOWN], cheapest_first, strict=False)
        ]
        best, worst = mean_usd.argmin(), mean_usd.argmax()
        sentences = [
            f"The cheapest window begins on {self.first_days[best]}, and cost {usd(mean_usd[best])} "
            f"({usd(low_usd[best])} to {usd(high_usd[best])}).",
            f"The most expensive begins on {self.first_days[worst]}, and cost {usd(mean_usd[worst])}.",
            f"That rests on {counted(len(self.years), 'year')}: {listed([*map(str, self.years)])}.",
        ]
        return Findings(
            f"{self.plant}: an outage of {self.unit} for {counted(self.length_days, 'day')}",
            sentences,
            [SummaryTable("The cheapest windows, $", ["Window", "Mean cost", "Lowest year", "Highest year"], rows)],
            "A cost is the cash and water that the unit added to the day-ahead bids on the same dates of a past year.",
            self.notes,
            in_cents(windows),
        )


def plan_outage(
    plant: Plant, data: MarketData, unit: str, length_days: int, period: Sequence[date], progress: Progress = iter
) -> OutagePlan:
    """Replay the period's dates in each earlier year, once with the unit and once without it.

    A window's cost is the difference over its days. Each day's figure counts the water, so it holds by itself.
    """
    _require_possible(plant, unit, length_days, period)
    plant, notes = plant.with_outages({}), list[str]()
    first_days, shifts = list(period[: len(period) - length_days + 1]), dict[int, list[date]]()
    for years_back in reversed(range(1, period[0].year - FIRST_YEAR + 1)):
        first, last = (day - relativedelta(years=years_back) for day in (first_days[0], first_days[-1]))
        wanted = days_between(first, last + (length_days - 1) * DAY)
        if not data[ENERGY_PRICES].latest(wanted[0], wanted[-1]):
            continue
        days = list(_replayable(plant, data, days_between(first - WARM_UP_DAYS * DAY, wanted[-1])))
        lacking = set(wanted) - set(days)
        if len(lacking) > (1 - MIN_SHARE_OF_DAYS) * len(wanted):
            notes.append(f"{first.year} is left out, for lack of prices or their history: {describe_days(lacking)}")
            continue
        shifts[years_back] = days
        if lacking:
            notes.append(f"for lack of prices or their history, the cost is interpolated on {describe_days(lacking)}")
    if not shifts:
        advice = f"Import or pull {data[ENERGY_PRICES].series} for those dates, and the two weeks before them."
        raise HistoryError(
            ". ".join([f"no earlier year has enough prices for {describe_days(period)}", *notes, advice])
        )

    out = plant.with_outages({unit: [Outage(begins=beginning_of(date(FIRST_YEAR - 1, 1, 2)))]})
    trials = [
        Trial(plant.name, each, data, days_between(days[0], days[-1]))
        for days, each in product(shifts.values(), (plant, out))
    ]
    results, cost_usd = backtest_all(trials, progress=progress), []
    for years_back, running, stopped in zip(shifts, results[::2], results[1::2], strict=True):
        lost_usd = (running.daily_usd - stopped.daily_usd).sum(axis=1).reindex(shifts[years_back])
        begins = np.array([(day - relativedelta(years=years_back)).toordinal() for day in first_days])
        windows = begins[:, None] + np.arange(length_days)
        cost_usd.append(np.interp(windows, [day.toordinal() for day in lost_usd.index], lost_usd).sum(axis=1))
        notes += running.notes
    if len(shifts) == 1:
        notes.append("one year gives no range, and its weather sets the ranking. Import more years")
    years = [period[0].year - years_back for years_back in shifts]
    return OutagePlan(plant.name, unit, length_days, first_days, years, np.array(cost_usd), list(dict.fromkeys(notes)))


def _replayable(plant: Plant, data: MarketData, days: Sequence[date]) -> Iterator[date]:
    """Yield the days that have their own prices, and enough history to bid from."""
    strategy = strategy_for(plant)
    for day in (day for day in days if latest_market(plant, day, MemoryDay(data))):
        with suppress(HistoryError):
            strategy.read_history(ForecastInputs(data, day))
            yield day


def _require_possible(plant: Plant, unit: str, length_days: int, period: Sequence[date]) -> None:
    if unit not in (names := [each.name for each in plant.units]):
        raise InputError(f"{plant.name} has no unit {unit!r}. It has {listed(names)}.")
    if len(period) > MAX_PERIOD_DAYS:
        raise InputError(f"{describe_days(period)} is over a year, so its dates would repeat. Choose a shorter period.")
    if not 1 <= length_days <= len(period):
        raise InputError(
            f"the outage must last from 1 day to the {len(period)} of {describe_days(period)}, not {length_days}."
        )
    if plant.strategy.name != "market":
        raise InputError("planning an outage needs the market strategy, because the paper's knows no outages.")
