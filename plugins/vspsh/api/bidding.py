"""Bid, optimize, settle and backtest."""

import math
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vspsh.api import arguments
from vspsh.api.market_data import Prices, market_data, selling_only
from vspsh.api.results import BacktestResult, Plan, SettlementResult
from vspsh.bidding.market_strategy import MarketStrategy
from vspsh.day.bidding import OFFER_STAGES, Draft, bid_day
from vspsh.day.facts import describe_unpriced_services
from vspsh.day.in_memory import MemoryBid, MemoryDay
from vspsh.day.settling import SettledDay, settle_day
from vspsh.day.strategies import strategy_for
from vspsh.errors import InputError
from vspsh.forecast.protocol import Forecaster, ForecastInputs
from vspsh.forecast.scenarios.generation import given_scenarios
from vspsh.market.calendar import DAY, days_between, describe_days, hours_of
from vspsh.market.clearing import MarketHour
from vspsh.market.settlement import NEGLIGIBLE_MWH, pay
from vspsh.plant import Plant
from vspsh.plant.physics import require_an_hour_of_storage
from vspsh.series.feeds import REAL_TIME_PRICES
from vspsh.series.frames import checked_prices, first_implausible
from vspsh.studies.backtest.contenders import in_both_markets, plant_contender
from vspsh.studies.backtest.run import run_backtest


def bid(
    plant: Plant,
    day: date | str,
    prices: Prices,
    *,
    level_mwh: float | None = None,
    reserve_prices: pd.Series | None = None,
    forecaster: Forecaster | str | None = None,
) -> Plan:
    """Make and check the day's bids from past prices. No price of that day or later is read.

    The plant starts at rest from `level_mwh`, or else from its `initial_mwh`.
    """
    day, (initial, doubts) = arguments.checked_day(day), arguments.initial_state(plant, level_mwh)
    plant, data, warnings = market_data(plant, prices, reserve_prices, day - DAY)
    strategy = strategy_for(plant, arguments.checked_forecaster(forecaster))
    strategy.require_suitable(day)
    return Plan.of(strategy, day, bid_day(MemoryBid(strategy, ForecastInputs(data, day), initial)), doubts + warnings)


def optimize(
    plant: Plant,
    day: date | str,
    scenarios: pd.DataFrame,
    *,
    level_mwh: float | None = None,
    probabilities: ArrayLike | None = None,
) -> Plan:
    """Make and check the day's energy bids for these LMP scenarios, with the market model.

    `scenarios` is by UTC hour, with a column for each. Hours past the operating day value the water.
    """
    day, (initial, doubts) = arguments.checked_day(day), arguments.initial_state(plant, level_mwh)
    kept = given_scenarios(day, arguments.require_type(scenarios, "scenarios", pd.DataFrame), "scenarios")
    labels = scenarios.columns
    if probabilities is not None:
        weights = arguments.checked_probabilities(probabilities, labels)
        possible = np.flatnonzero(weights)
        kept, labels = kept.keeping(possible, weights[possible]), labels[possible]
    plant, warnings = selling_only(plant, [])
    if fault := first_implausible(checked_prices(scenarios, "scenarios"), "scenarios"):
        warnings.append(fault)
    if scenarios.dropna(how="all").index.max() <= hours_of(day)[-1]:
        warnings.append("the scenarios end with the operating day, so water is valued as if that day came again")
    require_an_hour_of_storage(plant)
    strategy, draft = MarketStrategy(plant), Draft()
    draft.kept = kept
    bid_day(MemoryBid(strategy, ForecastInputs({}, day), initial, draft), OFFER_STAGES)
    return Plan.of(strategy, day, draft, doubts + warnings, labels)


def settle(
    plant: Plant,
    offers: pd.DataFrame,
    prices: Prices,
    *,
    level_mwh: float | None = None,
    reserve_prices: pd.Series | None = None,
    real_time_offers: pd.DataFrame | None = None,
) -> SettlementResult:
    """Clear, dispatch and pay whole days of offers at actual prices. The plant rests on any day between them.

    A day is settled in both markets if `prices` has its real-time prices, and the units follow any `real_time_offers`.
    """
    (initial, doubts), by_day = arguments.initial_state(plant, level_mwh), arguments.offers_by_day(plant, offers)
    plant, data, warnings = market_data(plant, prices, reserve_prices, max(by_day))
    revised = {} if real_time_offers is None else arguments.offers_by_day(plant, real_time_offers)
    if unbid := revised.keys() - by_day.keys():
        raise InputError(f"real_time_offers has {describe_days(unbid)}, but offers has no bids for then.")
    state, days = initial, dict[date, SettledDay]()
    for day in days_between(min(by_day), max(by_day)):
        outcome = settle_day(plant, day, state, MemoryDay(data, by_day.get(day, ()), revised.get(day, ())))
        unpriced = [MarketHour(hour, math.nan) for hour in hours_of(day)]
        days[day] = outcome.settled or SettledDay(unpriced, pay(plant, outcome.dispatch, unpriced), [])
        state = outcome.dispatch.final
    if lacking := [day for day in by_day if math.isnan(days[day].market[0].energy_usd_per_mwh)]:
        raise InputError(f"prices lacks some hours of {describe_days(lacking)}, so the offers can't be settled.")
    if lacking := [day for day in revised if not days[day].has_real_time_prices]:
        warnings.append(f"day-ahead prices stand in for the real-time ones of {describe_days(lacking)}")
    warnings += describe_unpriced_services(plant, {day: days[day].market for day in by_day})
    if (undelivered_mwh := sum(each.settlement.dispatch.short_mwh for each in days.values())) >= NEGLIGIBLE_MWH:
        warnings.append(f"{undelivered_mwh:,.1f} MWh can't be delivered from a level of {initial.level_mwh:,.1f} MWh")
    return SettlementResult.of(plant, list(days.values()), doubts + warnings)


def backtest(
    plant: Plant,
    prices: Prices,
    first_day: date | str,
    last_day: date | str,
    *,
    reserve_prices: pd.Series | None = None,
    forecaster: Forecaster | str | None = None,
    real_time: bool = False,
) -> BacktestResult:
    """Bid and settle each day in turn, from rest at `initial_mwh`. Each bid sees only the days before it.

    With `real_time`, the plant also revises its offers each hour, and is settled in both markets.
    """
    days = arguments.checked_period(first_day, last_day)
    plant, data, warnings = market_data(plant, prices, reserve_prices, days[-1])
    contender = plant_contender(plant, arguments.checked_forecaster(forecaster))
    if real_time and REAL_TIME_PRICES not in data:
        raise InputError("real_time needs real-time prices. Read their file with read_data, beside the day-ahead one.")
    contenders = in_both_markets(contender)[:1] if real_time else [contender]
    return BacktestResult.of(run_backtest(contenders, data, days, real_time=real_time), warnings)
