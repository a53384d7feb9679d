"""Bid and settle one day after another, in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from vspsh.bidding.expectation import expect_cash
from vspsh.bidding.strategy import Strategy
from vspsh.day.attribution import Attribution, attribute
from vspsh.day.bidding import OFFER_STAGES, Draft, bid_day
from vspsh.day.in_memory import MemoryBid, MemoryDay
from vspsh.day.settling import SettledDay, settle_day
from vspsh.errors import BadBidsError, HistoryError, SolverError
from vspsh.forecast.protocol import ForecastInputs
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import DAY, HOUR, beginning_of, days_between, hours_of
from vspsh.market.ledger import fold
from vspsh.market.level_bounds import head_drift_bound_mwh
from vspsh.market.offers import Offer, resting_offers
from vspsh.market.price_limits import describe_unstoppable_pumps
from vspsh.market.settlement import Settlement
from vspsh.market.state import PlantState
from vspsh.market.verdict import describe_head_drift
from vspsh.plant import Plant
from vspsh.series.as_of import MarketData


@dataclass(frozen=True)
class ReplayedBids:
    day: date
    offers: Sequence[Offer]
    initial: PlantState  # from which they were made
    kept: Scenarios | None  # None after a failure
    warnings: list[str]
    failure: str | None = None  # why no bids could be made, so that the plant rested
    head_drift_bound_mwh: float = 0.0


@dataclass(frozen=True)
class ReplayedDay:
    bids: ReplayedBids
    settled: SettledDay
    real_time_offers: Sequence[Offer]  # as they stood when each was due

    @property
    def day(self) -> date:
        return self.bids.day

    @property
    def settlement(self) -> Settlement:
        return self.settled.settlement

    def attribution(self, plant: Plant) -> Attribution:
        bids = self.bids
        return attribute(expect_cash(plant, bids.offers, bids.kept, bids.initial, self.settled.market), self.settled)


class Replayed(NamedTuple):
    days: list[ReplayedDay]
    levels_mwh: list[float]


@dataclass
class Replay:
    """One contender's days so far."""

    strategy: Strategy
    data: MarketData  # all that its bids may read
    prices: MarketData  # those that settle them
    days: list[ReplayedDay] = field(default_factory=list)
    levels_mwh: list[float] = field(default_factory=list)  # at the end of every hour, also of days with no prices
    failures: list[str | None] = field(default_factory=list)  # one for each day that was bid

    def add_day(self, day: date, prepared: Draft | HistoryError) -> None:
        initial = self._advance_to(day)
        self._settle(self._bid(day, prepared, initial), initial)

    def finish(self) -> Replayed:
        """Settle whatever is still open."""
        return Replayed(self.days, self.levels_mwh)

    def _bid(self, day: date, prepared: Draft | HistoryError, initial: PlantState) -> ReplayedBids:
        strategy = self.strategy
        try:
            if isinstance(prepared, HistoryError):
                raise prepared
            draft = bid_day(MemoryBid(strategy, ForecastInputs(self.data, day), initial, prepared), OFFER_STAGES)
        except (HistoryError, SolverError, BadBidsError) as cause:
            self.failures.append(str(cause))
            return ReplayedBids(day, resting_offers(strategy.plant, day), initial, None, [], str(cause))
        self.failures.append(None)
        bound_mwh = head_drift_bound_mwh(strategy.plant, hours_of(day), draft.offers, initial.level_mwh)
        stated_once = describe_head_drift(bound_mwh) + describe_unstoppable_pumps(strategy.plant)
        warnings = [warning for warning in draft.warnings if warning not in stated_once]
        return ReplayedBids(day, draft.offers, initial, strategy.at_real_prices(draft.kept), warnings, None, bound_mwh)

    def _settle(self, bids: ReplayedBids, initial: PlantState, real_time_offers: Sequence[Offer] = ()) -> None:
        outcome = settle_day(
            self.strategy.plant, bids.day, initial, MemoryDay(self.prices, bids.offers, real_time_offers)
        )
        assert outcome.settled  # only days that have their prices are replayed
        self.days.append(ReplayedDay(bids, outcome.settled, real_time_offers))
        self.levels_mwh += outcome.dispatch.level_mwh[1:]

    def _advance_to(self, day: date) -> PlantState:
        """Carry the last day's state on. Through a day with no prices, the plant rests."""
        plant = self.strategy.plant
        if not self.days:
            return PlantState(plant.reservoir.initial_mwh)
        skipped = [hour for between in days_between(self.days[-1].day + DAY, day - DAY) for hour in hours_of(between)]
        rest = fold(plant, skipped, {}, self.days[-1].settlement.dispatch.final)
        settled_hours = (beginning_of(self.days[-1].day + DAY) - beginning_of(self.days[0].day)) // HOUR
        self.levels_mwh[settled_hours:] = rest.level_mwh[1:]
        return rest.final
