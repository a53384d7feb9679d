"""Run a backtest, and work out its figures."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from vspsh.common.parallel import Progress, Runner, on_this_core
from vspsh.day.bidding import Draft
from vspsh.day.facts import describe_unpriced_services, latest_market
from vspsh.day.in_memory import MemoryDay
from vspsh.errors import HistoryError, VspshError
from vspsh.forecast.accuracy import Accuracy, BandCoverage, ForecastError
from vspsh.market.calendar import describe_days
from vspsh.market.clearing import MarketHour
from vspsh.market.settlement import Payment
from vspsh.plant import Plant
from vspsh.plant.envelope import rating_mw
from vspsh.series.as_of import MarketData
from vspsh.series.feeds import ENERGY_PRICES, REAL_TIME_PRICES, series_of
from vspsh.studies.backtest.contenders import Contender
from vspsh.studies.backtest.preparation import Preparer, prepare_day
from vspsh.studies.backtest.real_time_replay import RealTimeReplay
from vspsh.studies.backtest.replay import Replay, Replayed, ReplayedDay
from vspsh.studies.yardstick import Yardstick, yardstick_of

DAYS_IN_A_YEAR = 365


@dataclass(frozen=True)
class Earnings:
    profit_usd: float
    parts: Payment  # of the profit
    balancing_usd: float | None  # the part of energy_usd that is at real-time prices, if the backtest has them
    water_gained_usd: float
    usd_per_kw_year: float
    share_of_perfect_foresight_percent: float | None  # of profit plus water gained; unset if there is no such bound
    losing_days: int
    worst_day_usd: float
    starts: int
    awarded_mwh: float
    undelivered_mwh: float
    undelivered_bound_mwh: float  # what the check allowed for, because the head sets some units' power
    final_mwh: float


@dataclass(frozen=True)
class ContenderResult:
    name: str
    description: str
    earnings: Earnings
    days: list[ReplayedDay]


@dataclass(frozen=True)
class Backtest:
    plant: Plant
    first_day: date
    last_day: date
    is_synthetic: bool
    has_real_time_prices: bool  # then every contender is settled in both markets
    unpriced_days: list[date]  # neither bid nor settled
    unpriced_services: list[str]  # in words
    yardstick: Yardstick
    results: list[ContenderResult]  # the chosen strategy's, and then the rivals'
    forecast_errors: list[ForecastError]
    coverage: list[BandCoverage]


def run_backtest(
    contenders: Sequence[Contender],
    data: MarketData,
    days: Sequence[date],
    *,
    real_time: bool = False,
    is_synthetic: bool = False,
    prepare: Preparer = prepare_day,
    run_beside: Runner = on_this_core,
    progress: Progress = iter,
) -> Backtest:
    """Replay the days for each contender, from rest at `initial_mwh`. The first contender is the one under test.

    With `real_time`, all are settled in both markets. `prepare` makes each day's scenarios. `run_beside` runs that and
    the rivals, since neither waits for the first contender.
    """
    for contender in contenders:
        contender.strategy.require_suitable(days[0])
    plant = contenders[0].strategy.plant
    settling, markets = _settling(data, real_time), priced_days(plant, data, days, real_time=real_time)
    ours, *rivals = (
        (RealTimeReplay if each.offers_in_real_time else Replay)(each.strategy, data, settling) for each in contenders
    )
    accuracy, strategies = Accuracy(), [contender.strategy for contender in contenders]

    def prepare_and_replay_rivals(day: date) -> tuple[Draft | HistoryError, Accuracy]:
        (prepared, *for_rivals), errors = prepare(strategies, data, day)
        for rival, each in zip(rivals, for_rivals, strict=True):
            rival.add_day(day, each)
        return prepared, errors

    tasks: list[Callable[[], object]] = [partial(prepare_and_replay_rivals, day) for day in markets]
    tasks.append(lambda: [rival.finish() for rival in rivals])
    if not plant.reservoir.required_levels:  # only those make the yardstick wait for the contenders' levels
        tasks.append(partial(yardstick_of, plant, markets, []))
    with closing(run_beside(tasks)) as beside:
        for day, (prepared, errors) in zip(progress(list(markets)), beside, strict=False):
            accuracy.extend(errors)
            ours.add_day(day, prepared)
            if failure := ours.failures[0]:  # on the first day it means that the inputs are unusable
                raise VspshError(failure)
        replays: list[Replayed] = [ours.finish(), *next(beside)]
        levels_mwh = [np.array(replay.levels_mwh) for replay in replays]
        yardstick = next(beside, None) or yardstick_of(plant, markets, levels_mwh)
    return Backtest(
        plant=plant,
        first_day=days[0],
        last_day=days[-1],
        is_synthetic=is_synthetic,
        has_real_time_prices=real_time,
        unpriced_days=[day for day in days if day not in markets],
        unpriced_services=list(describe_unpriced_services(plant, markets)),
        yardstick=yardstick,
        results=[
            ContenderResult(
                contender.name,
                contender.description,
                _earnings(contender.strategy.plant, replay.days, yardstick),
                replay.days,
            )
            for contender, replay in zip(contenders, replays, strict=True)
        ],
        forecast_errors=accuracy.forecast_errors(),
        coverage=accuracy.coverage(),
    )


def priced_days(
    plant: Plant, data: MarketData, days: Sequence[date], *, real_time: bool = False
) -> dict[date, list[MarketHour]]:
    """Return the days that have the prices which settle them, and refuse if none has."""
    settling = MemoryDay(_settling(data, real_time))
    markets = {day: market for day in days if (market := latest_market(plant, day, settling))}
    if real_time:
        markets = {day: market for day, market in markets.items() if market[0].real_time_usd_per_mwh is not None}
    if not markets:
        needed = " and ".join(map(str, series_of(plant, [ENERGY_PRICES, REAL_TIME_PRICES][: 1 + real_time])))
        raise HistoryError(f"no whole day of {needed} for {describe_days(days)}. Import or pull them.")
    return markets


def _settling(data: MarketData, real_time: bool) -> MarketData:
    return {feed: series for feed, series in data.items() if real_time or not feed.is_real_time}


def _earnings(plant: Plant, days: Sequence[ReplayedDay], yardstick: Yardstick) -> Earnings:
    settled = [day.settlement for day in days]
    daily_usd, final_mwh = [day.profit_usd for day in settled], settled[-1].dispatch.final.level_mwh
    totals, best_usd = [day.total for day in settled], yardstick.foresight.total_usd
    water_usd = yardstick.water_usd_per_mwh * (final_mwh - plant.reservoir.initial_mwh)
    # A day-ahead award can gain on the real-time price, so no one market's perfect foresight bounds the two.
    has_share = best_usd >= 1 and settled[0].balancing_usd is None
    return Earnings(
        profit_usd=sum(daily_usd),
        parts={part: sum(total[part] for total in totals) for part in totals[0]},
        balancing_usd=sum(day.total_balancing_usd or 0.0 for day in settled) if settled[0].balancing_usd else None,
        water_gained_usd=water_usd,
        usd_per_kw_year=sum(daily_usd) / (1000 * rating_mw(plant)) * DAYS_IN_A_YEAR / len(settled),
        share_of_perfect_foresight_percent=100 * (sum(daily_usd) + water_usd) / best_usd if has_share else None,
        losing_days=sum(usd < 0 for usd in daily_usd),
        worst_day_usd=min(daily_usd),
        starts=sum(day.dispatch.starts for day in settled),
        awarded_mwh=sum(day.dispatch.awarded_mwh for day in settled),
        undelivered_mwh=sum(day.dispatch.undelivered_mwh for day in settled),
        undelivered_bound_mwh=sum(day.bids.head_drift_bound_mwh for day in days),
        final_mwh=final_mwh,
    )
