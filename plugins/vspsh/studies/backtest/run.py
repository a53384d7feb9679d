"""Run a backtest, and work out its figures."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from vspsh.common.types import Floats
from vspsh.day.facts import describe_unpriced_services, latest_market
from vspsh.day.in_memory import MemoryDay
from vspsh.errors import HistoryError, VspshError
from vspsh.forecast.accuracy import Accuracy, BandCoverage, ForecastError
from vspsh.market.calendar import days_between, describe_days, hours_of
from vspsh.market.clearing import MarketHour
from vspsh.market.products import promised_service
from vspsh.market.settlement import Payment
from vspsh.plant import Direction, Plant
from vspsh.plant.envelope import rating_mw
from vspsh.plant.physics import Physics
from vspsh.series.as_of import MarketData
from vspsh.series.feeds import ENERGY_PRICES, REAL_TIME_PRICES, series_of
from vspsh.studies.backtest.contenders import Contender
from vspsh.studies.backtest.perfect_foresight import Foresight, perfect_foresight
from vspsh.studies.backtest.preparation import prepared_days
from vspsh.studies.backtest.real_time_replay import RealTimeReplay
from vspsh.studies.backtest.replay import Replay, ReplayedDay

CLOSING_HOURS = 168  # water left at the end is valued at their mean price, less generating losses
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
    foresight: Foresight  # over every hour from the first priced day to the last
    water_usd_per_mwh: float  # what the water left at the end is valued at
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
    may_fork: bool = False,
    progress: Callable[[Sequence[date]], Iterable[date]] = iter,
) -> Backtest:
    """Replay the days for each contender, from rest at `initial_mwh`. The first contender is the one under test.

    With `real_time`, all are settled in both markets. With `may_fork`, a second process makes the scenarios.
    """
    for contender in contenders:
        contender.strategy.require_suitable(days[0])
    plant = contenders[0].strategy.plant
    settling = {feed: series for feed, series in data.items() if real_time or not feed.is_real_time}
    markets = {day: market for day in days if (market := latest_market(plant, day, MemoryDay(settling)))}
    if real_time:
        markets = {day: market for day, market in markets.items() if market[0].real_time_usd_per_mwh is not None}
    if not markets:
        needed = " and ".join(map(str, series_of(plant, [ENERGY_PRICES, REAL_TIME_PRICES][: 1 + real_time])))
        raise HistoryError(f"no whole day of {needed} for {describe_days(days)}. Import or pull them.")
    replays = [
        (RealTimeReplay if each.offers_in_real_time else Replay)(each.strategy, data, settling) for each in contenders
    ]
    accuracy, strategies = Accuracy(), [contender.strategy for contender in contenders]
    with closing(prepared_days(strategies, data, list(markets), may_fork=may_fork)) as ahead:
        for day, (by_contender, errors) in zip(progress(list(markets)), ahead, strict=True):
            accuracy.extend(errors)
            for replay, prepared in zip(replays, by_contender, strict=True):
                replay.add_day(day, prepared)
            if failure := replays[0].failures[0]:  # on the first day it means that the inputs are unusable
                raise VspshError(failure)
    for replay in replays:
        replay.finish()

    prices = {hour.beginning_utc: hour.balancing_usd_per_mwh for hours in markets.values() for hour in hours}
    physics = Physics(plant, [hour for day in days_between(min(markets), max(markets)) for hour in hours_of(day)])
    water_usd_per_mwh = physics.efficiency(Direction.GENERATING) * float(np.mean([*prices.values()][-CLOSING_HOURS:]))
    foresight = perfect_foresight(
        physics,
        np.array([prices.get(hour, np.nan) for hour in physics.hours]),
        water_usd_per_mwh,
        [np.array(replay.levels_mwh) for replay in replays],
        _band_prices(plant, markets.values(), physics.hours),
    )
    return Backtest(
        plant=plant,
        first_day=days[0],
        last_day=days[-1],
        is_synthetic=is_synthetic,
        has_real_time_prices=real_time,
        unpriced_days=[day for day in days if day not in markets],
        unpriced_services=list(describe_unpriced_services(plant, markets)),
        foresight=foresight,
        water_usd_per_mwh=water_usd_per_mwh,
        results=[
            ContenderResult(
                contender.name,
                contender.description,
                _earnings(replay, water_usd_per_mwh, foresight.total_usd),
                replay.days,
            )
            for contender, replay in zip(contenders, replays, strict=True)
        ],
        forecast_errors=accuracy.forecast_errors(),
        coverage=accuracy.coverage(),
    )


def _band_prices(plant: Plant, markets: Iterable[list[MarketHour]], hours: Sequence[datetime]) -> Floats | None:
    if not (service := promised_service(plant)):
        return None
    prices = {hour.beginning_utc: hour.services_usd_per_mwh.get(service.name, 0.0) for day in markets for hour in day}
    return np.array([prices.get(hour, 0.0) for hour in hours])


def _earnings(replay: Replay, water_usd_per_mwh: float, best_usd: float) -> Earnings:
    plant, settled = replay.strategy.plant, [day.settlement for day in replay.days]
    daily_usd, final_mwh = [day.profit_usd for day in settled], settled[-1].dispatch.final.level_mwh
    totals = [day.total for day in settled]
    water_usd = water_usd_per_mwh * (final_mwh - plant.reservoir.initial_mwh)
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
        undelivered_bound_mwh=sum(day.bids.head_drift_bound_mwh for day in replay.days),
        final_mwh=final_mwh,
    )
