"""The part of each day's bid that does not depend on the plant's state. Another core can do it ahead of the solver."""

import multiprocessing
from collections.abc import Callable, Generator, Hashable, Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import partial
from typing import NamedTuple

from vspsh.bidding.strategy import Strategy
from vspsh.bidding.water_value import MidnightValues
from vspsh.errors import HistoryError
from vspsh.forecast.accuracy import Accuracy
from vspsh.forecast.protocol import ForecastInputs
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.series.as_of import MarketData
from vspsh.series.feeds import ENERGY_PRICES, RESERVE_PRICES


class Prepared(NamedTuple):
    day: date
    kept: Scenarios | HistoryError
    warnings: list[str]
    midnight: MidnightValues | None = None


PreparedDay = tuple[list[Prepared], Accuracy]  # by strategy, and the errors of the first one's forecast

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
    inputs, accuracy, shared = ForecastInputs(data, day), Accuracy(), dict[Hashable, Prepared]()
    for strategy in (strategy for strategy in strategies if strategy.scenario_settings not in shared):
        try:
            generated, reductions = strategy.generate_and_reduce(inputs)
        except HistoryError as cause:
            shared[strategy.scenario_settings] = Prepared(day, cause, [])
            continue
        if not shared:
            real = strategy.at_real_prices(generated.scenarios)
            paths = {ENERGY_PRICES: real.energy_usd_per_mwh, RESERVE_PRICES: real.reserve_usd_per_mwh}
            accuracy.add_day(data, inputs, generated.forecast, paths)
        kept, warnings = reductions[0].apply(generated.scenarios), generated.fallbacks + generated.warnings
        shared[strategy.scenario_settings] = Prepared(day, kept, warnings, strategy.look_ahead(day, kept))
    return [shared[strategy.scenario_settings] for strategy in strategies], accuracy
