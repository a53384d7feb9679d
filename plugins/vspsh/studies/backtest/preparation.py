"""The part of each day's bid that does not depend on the plant's state. Another core can do it ahead of the solver."""

import multiprocessing
from collections.abc import Callable, Generator, Hashable, Sequence
from concurrent.futures import ProcessPoolExecutor
from copy import copy
from datetime import date
from functools import partial

from vspsh.bidding.strategy import Strategy
from vspsh.day.bidding import SCENARIO_STAGES, Draft, bid_day
from vspsh.day.in_memory import MemoryBid
from vspsh.errors import HistoryError
from vspsh.forecast.accuracy import Accuracy
from vspsh.forecast.protocol import ForecastInputs
from vspsh.series.as_of import MarketData

PreparedDay = tuple[list[Draft | HistoryError], Accuracy]  # by strategy, and the errors of the first one's forecast

_inherited: list[Callable[[date], PreparedDay]] = []  # by a forked process, to which years of prices need not be sent


def prepared_days(
    strategies: Sequence[Strategy], data: MarketData, days: Sequence[date], *, may_fork: bool
) -> Generator[PreparedDay, None, None]:
    prepare = partial(_prepare_day, strategies, data)
    if not may_fork:
        yield from map(prepare, days)
        return
    process = ProcessPoolExecutor(1, multiprocessing.get_context("fork"), _inherited.append, (prepare,))
    try:
        yield from process.map(_prepare_in_child, days)
    finally:
        process.shutdown(cancel_futures=True)


def _prepare_in_child(day: date) -> PreparedDay:
    return _inherited[0](day)


def _prepare_day(strategies: Sequence[Strategy], data: MarketData, day: date) -> PreparedDay:
    inputs, accuracy, shared = ForecastInputs(data, day), Accuracy(), dict[Hashable, Draft | HistoryError]()
    for strategy in (strategy for strategy in strategies if _scenario_settings(strategy) not in shared):
        try:
            draft = bid_day(MemoryBid(strategy, inputs), SCENARIO_STAGES)
        except HistoryError as cause:
            shared[_scenario_settings(strategy)] = cause
            continue
        if not shared:
            accuracy.add_day(data, inputs, draft.generated.forecast, strategy.at_real_prices(draft.generated.scenarios))
        del draft.generated  # it is large, and need not be sent back
        draft.midnight = strategy.value_water(day, draft.kept)
        shared[_scenario_settings(strategy)] = draft
    return [copy(shared[_scenario_settings(strategy)]) for strategy in strategies], accuracy


def _scenario_settings(strategy: Strategy) -> Hashable:
    """Return all that the kept scenarios depend on besides the prices. Rivals that agree in it share them."""
    options = strategy.plant.strategy
    return options.changed(market=options.market.changed(segments=0, cvar_weight=0)), id(strategy.forecaster)
