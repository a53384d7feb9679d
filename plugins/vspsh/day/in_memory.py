"""A day's facts, held in memory, for backtests and the Python API."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import date

from vspsh.bidding.strategy import Strategy
from vspsh.day.bidding import Draft, Notes, Stage
from vspsh.day.facts import DayRecord
from vspsh.errors import NoSolutionError
from vspsh.forecast.protocol import ForecastInputs
from vspsh.market.offers import Offer
from vspsh.market.state import PlantState
from vspsh.series.as_of import MarketData, Vintages
from vspsh.series.feeds import Series


class MemoryBid:
    """The facts of one bid. The plant starts from `initial`, or else at rest from its `initial_mwh`."""

    def __init__(
        self, strategy: Strategy, inputs: ForecastInputs, initial: PlantState | None = None, draft: Draft | None = None
    ) -> None:
        self.strategy, self.day, self._inputs, self._draft = strategy, inputs.day, inputs, draft or Draft()
        self._initial = initial or PlantState(strategy.plant.reservoir.initial_mwh)

    def inputs(self) -> ForecastInputs:
        return self._inputs

    def initial_state(self) -> tuple[PlantState, Notes]:
        return self._initial, Notes()

    def allow_safe_schedule(self, cause: NoSolutionError) -> None:
        raise cause

    def keeping(self, stage: Stage) -> AbstractContextManager[Draft]:
        return nullcontext(self._draft)


@dataclass(frozen=True)
class MemoryDay:
    """The facts that settle one day."""

    data: MarketData
    bids: Sequence[Offer] = ()
    real_time_offers: Sequence[Offer] = ()

    def series(self, series: Series, first_day: date, last_day: date) -> Vintages:
        return self.data.get(series.feed) or Vintages(series, {})

    def offers(self, day: date) -> Sequence[Offer]:
        return self.bids

    def record(self, day: date) -> DayRecord:
        by_key = {(offer.hour_beginning_utc, offer.unit): offer for offer in self.real_time_offers}
        return DayRecord(real_time_offers=by_key)
