"""The part of each day's bid that does not depend on the plant's state. Another core can do it ahead of the solver."""

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from datetime import date

from vspsh.bidding.strategy import Generated, Strategy
from vspsh.day.bidding import SCENARIO_STAGES, Draft, bid_day
from vspsh.day.in_memory import MemoryBid
from vspsh.errors import HistoryError
from vspsh.forecast.accuracy import Accuracy
from vspsh.forecast.protocol import ForecastInputs
from vspsh.series.as_of import MarketData

PreparedDay = tuple[list[Draft | HistoryError], Accuracy]  # by strategy, and the errors of the first one's forecast

Preparer = Callable[[Sequence[Strategy], MarketData, date], PreparedDay]


def scenario_draft(
    strategy: Strategy, inputs: ForecastInputs, score: Callable[[Generated], None] = lambda _: None
) -> Draft | HistoryError:
    """Return a day's kept scenarios, or why there are none. `score` sees all that were generated."""
    try:
        draft = bid_day(MemoryBid(strategy, inputs), SCENARIO_STAGES)
    except HistoryError as cause:
        return cause
    score(draft.generated)
    del draft.generated  # it is large, and need not be sent back
    return draft


def prepare_day(strategies: Sequence[Strategy], data: MarketData, day: date) -> PreparedDay:
    inputs, accuracy, shared = ForecastInputs(data, day), Accuracy(), dict[Hashable, Draft | HistoryError]()

    def score(generated: Generated) -> None:
        if not shared:
            accuracy.add_day(data, inputs, generated.forecast, strategies[0].at_real_prices(generated.scenarios))

    for strategy in (strategy for strategy in strategies if scenario_settings(strategy) not in shared):
        if isinstance(draft := scenario_draft(strategy, inputs, score), Draft):
            draft.midnight = strategy.value_water(day, draft.kept)
        shared[scenario_settings(strategy)] = draft
    return [copy(shared[scenario_settings(strategy)]) for strategy in strategies], accuracy


def scenario_settings(strategy: Strategy) -> Hashable:
    """Return all that the kept scenarios depend on besides the prices. Rivals that agree in it share them."""
    options = strategy.plant.strategy
    return options.changed(market=options.market.changed(segments=0, cvar_weight=0)), id(strategy.forecaster)
