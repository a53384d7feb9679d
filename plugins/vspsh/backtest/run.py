"""Run a backtest, and work out its figures."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from vspsh.backtest.accuracy import Accuracy, Coverage, ForecastError
from vspsh.backtest.contenders import chosen, rival
from vspsh.backtest.replay import Replay, ReplayedDay, actual_markets, posted_market
from vspsh.errors import HistoryError, VspshError
from vspsh.operating_day import DAY, days_between, describe_days
from vspsh.optimize.foresight import perfect_foresight_usd
from vspsh.optimize.physics import rating_mw
from vspsh.options import RivalName
from vspsh.pipeline.known_prices import PriceBook, base_day_of
from vspsh.pipeline.planning import require_suitable
from vspsh.plant import Plant
from vspsh.prices.series import energy_series
from vspsh.warehouse.batches import holds_synthetic_prices
from vspsh.warehouse.database import Warehouse

CLOSING_HOURS = 168  # water left at the end is worth their mean price, less generating losses
DAYS_IN_A_YEAR = 365


@dataclass(frozen=True)
class Earnings:
    profit_usd: float  # the sum of the next five
    energy_usd: float
    reserve_usd: float
    start_usd: float
    variable_usd: float
    penalty_usd: float
    water_gained_usd: float
    usd_per_kw_year: float
    share_of_perfect_foresight_percent: float | None  # of profit plus water gained; unset if nothing was to be had
    losing_days: int
    worst_day_usd: float
    starts: int
    awarded_mwh: float
    undelivered_mwh: float
    final_mwh: float


@dataclass(frozen=True)
class Outcome:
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
    unpriced_days: list[date]  # neither bid nor settled
    days_short_of_reserve_prices: list[date]
    perfect_foresight_usd: float
    outcomes: list[Outcome]  # the chosen strategy's, and then the rivals'
    forecast_errors: list[ForecastError]
    coverage: list[Coverage]


def run_backtest(
    warehouse: Warehouse,
    plant: Plant,
    first_day: date,
    last_day: date,
    rivals: Iterable[RivalName] = (),
    *,
    progress: Callable[[Sequence[date]], Iterable[date]] = iter,
) -> Backtest:
    """Each contender starts at rest from `initial_mwh`, and carries its own level."""
    contenders = {one.name: one for one in (chosen(plant), *(rival(name, plant) for name in rivals))}.values()
    for contender in contenders:
        require_suitable(contender.plant)
        base_day_of(contender.plant, first_day)
    days, book = days_between(first_day, last_day), PriceBook(warehouse, plant, first_day, last_day + DAY)
    markets = actual_markets(book, plant, days)
    if not markets:
        raise HistoryError(f"no whole day of {energy_series(plant)} for {describe_days(days)}. Import or pull them.")

    replays, accuracy = [Replay(contender, book) for contender in contenders], Accuracy(book, plant)
    replays[0].accuracy = accuracy
    for day in progress(list(markets)):
        posted = posted_market(book, plant, day)
        for replay in replays:
            replay.add_day(day, posted, markets[day])
        if failure := replays[0].days[0].failure:  # the request is at fault, and not one bad day
            raise VspshError(failure)

    prices = np.array([hour.energy_usd_per_mwh for hours in markets.values() for hour in hours])
    water_usd_per_mwh = float(np.mean([unit.efficiency for unit in plant.units]) * prices[-CLOSING_HOURS:].mean())
    best_usd = perfect_foresight_usd(plant, prices, water_usd_per_mwh)
    short = [day for day, hours in markets.items() if any(hour.reserve_usd_per_mwh is None for hour in hours)]
    with warehouse.read() as connection:
        is_synthetic = bool(holds_synthetic_prices(connection))
    return Backtest(
        plant=plant,
        first_day=first_day,
        last_day=last_day,
        is_synthetic=is_synthetic,
        unpriced_days=[day for day in days if day not in markets],
        days_short_of_reserve_prices=short if plant.market.reserve_zone else [],
        perfect_foresight_usd=best_usd,
        outcomes=[_outcome(replay, water_usd_per_mwh, best_usd) for replay in replays],
        forecast_errors=accuracy.forecast_errors(),
        coverage=accuracy.coverage(),
    )


def _outcome(replay: Replay, water_usd_per_mwh: float, best_usd: float) -> Outcome:
    plant, settled = replay.contender.plant, [day.settlement for day in replay.days]
    daily_usd, final_mwh = [day.profit_usd for day in settled], settled[-1].dispatch.closing.level_mwh
    water_usd = water_usd_per_mwh * (final_mwh - plant.reservoir.initial_mwh)
    earnings = Earnings(
        profit_usd=sum(daily_usd),
        energy_usd=sum(day.total.energy_usd for day in settled),
        reserve_usd=sum(day.total.reserve_usd for day in settled),
        start_usd=sum(day.total.start_usd for day in settled),
        variable_usd=sum(day.total.variable_usd for day in settled),
        penalty_usd=sum(day.total.penalty_usd for day in settled),
        water_gained_usd=water_usd,
        usd_per_kw_year=sum(daily_usd) / (1000 * rating_mw(plant)) * DAYS_IN_A_YEAR / len(settled),
        share_of_perfect_foresight_percent=100 * (sum(daily_usd) + water_usd) / best_usd if best_usd >= 1 else None,
        losing_days=sum(usd < 0 for usd in daily_usd),
        worst_day_usd=min(daily_usd),
        starts=sum(day.dispatch.starts for day in settled),
        awarded_mwh=sum(day.dispatch.awarded_mwh for day in settled),
        undelivered_mwh=sum(day.dispatch.undelivered_mwh for day in settled),
        final_mwh=final_mwh,
    )
    return Outcome(replay.contender.name, replay.contender.description, earnings, replay.days)
