"""Bid, optimize, settle and backtest."""

import math
from dataclasses import replace
from datetime import date
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vspsh.api import arguments
from vspsh.api.results import BacktestResult, Plan, SettlementResult
from vspsh.bidding.market_strategy import MarketStrategy
from vspsh.day.strategies import strategy_for
from vspsh.errors import InputError
from vspsh.forecast.protocol import Forecaster, ForecastInputs
from vspsh.forecast.scenarios.generation import given_scenarios
from vspsh.market.calendar import DAY, days_between, describe_days, hours_of
from vspsh.market.clearing import MarketHour
from vspsh.market.settlement import NEGLIGIBLE_MWH
from vspsh.market.settlement import settle as settle_offers
from vspsh.plant import Plant
from vspsh.plant.physics import require_an_hour_of_storage
from vspsh.series.feeds import RESERVE_PRICES
from vspsh.series.frames import checked_prices, first_implausible
from vspsh.studies.backtest.contenders import plant_contender
from vspsh.studies.backtest.replay import days_short_of_reserve_prices, latest_markets
from vspsh.studies.backtest.run import run_backtest


def bid(
    plant: Plant,
    day: date | str,
    prices: pd.Series,
    *,
    level_mwh: float | None = None,
    reserve_prices: pd.Series | None = None,
    forecaster: Forecaster | str | None = None,
) -> Plan:
    """Make and check the day's bids from past prices. No price of that day or later is read.

    The plant starts at rest from `level_mwh`, or else from its `initial_mwh`.
    """
    day, (initial, doubts) = arguments.checked_day(day), arguments.initial_state(plant, level_mwh)
    plant, data, warnings = arguments.market_data(plant, prices, reserve_prices, day - DAY)
    strategy = strategy_for(plant, arguments.checked_forecaster(forecaster))
    strategy.require_suitable(day)
    plan, kept, _ = strategy.bid(ForecastInputs(data, day), initial)
    return Plan.of(strategy, day, replace(plan, warnings=doubts + warnings + plan.warnings), kept, initial)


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
    plant, warnings = arguments.energy_only(plant)
    if fault := first_implausible(checked_prices(scenarios, "scenarios"), "scenarios"):
        warnings.append(fault)
    if scenarios.dropna(how="all").index.max() <= hours_of(day)[-1]:
        warnings.append("the scenarios end with the operating day, so water is valued as if that day came again")
    require_an_hour_of_storage(plant)
    strategy = MarketStrategy(plant)
    return Plan.of(
        strategy, day, strategy.optimize_and_check(day, kept, initial, doubts + warnings), kept, initial, labels
    )


def settle(
    plant: Plant,
    offers: pd.DataFrame,
    prices: pd.Series,
    *,
    level_mwh: float | None = None,
    reserve_prices: pd.Series | None = None,
) -> SettlementResult:
    """Clear, dispatch and pay whole days of offers at actual prices. The plant rests on any day between them."""
    (initial, doubts), by_day = arguments.initial_state(plant, level_mwh), arguments.offers_by_day(plant, offers)
    _, data, warnings = arguments.market_data(plant, prices, reserve_prices, max(by_day))
    markets = latest_markets(data, by_day)
    if unpriced := by_day.keys() - markets.keys():
        raise InputError(f"prices lacks some hours of {describe_days(unpriced)}, so the offers can't be settled.")
    if RESERVE_PRICES in data and (days := days_short_of_reserve_prices(markets)):
        warnings.append(f"some hours have no reserve price, and award no reserve: {describe_days(days)}")
    market = [
        hour
        for day in days_between(min(by_day), max(by_day))
        for hour in markets.get(day) or [MarketHour(beginning, math.nan) for beginning in hours_of(day)]
    ]
    settlement = settle_offers(plant, chain.from_iterable(by_day.values()), market, initial)
    if (undelivered_mwh := settlement.dispatch.short_mwh) >= NEGLIGIBLE_MWH:
        warnings.append(f"{undelivered_mwh:,.1f} MWh can't be delivered from a level of {initial.level_mwh:,.1f} MWh")
    return SettlementResult.of(plant, market, settlement, doubts + warnings)


def backtest(
    plant: Plant,
    prices: pd.Series,
    first_day: date | str,
    last_day: date | str,
    *,
    reserve_prices: pd.Series | None = None,
    forecaster: Forecaster | str | None = None,
) -> BacktestResult:
    """Bid and settle each day in turn, from rest at `initial_mwh`. Each bid sees only the days before it."""
    first_day, last_day = arguments.checked_day(first_day, "first_day"), arguments.checked_day(last_day, "last_day")
    if first_day > last_day:
        raise InputError(f"first_day {first_day} is after last_day {last_day}.")
    plant, data, warnings = arguments.market_data(plant, prices, reserve_prices, last_day)
    contender = plant_contender(plant, arguments.checked_forecaster(forecaster))
    return BacktestResult.of(run_backtest([contender], data, days_between(first_day, last_day)), warnings)
