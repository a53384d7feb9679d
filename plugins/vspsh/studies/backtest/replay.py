"""Bid and settle one day after another, in memory."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from vspsh.bidding.strategy import Strategy
from vspsh.common.types import Floats
from vspsh.errors import BadBidsError, HistoryError, SolverError
from vspsh.forecast.scenarios.outcomes import band_of
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import DAY, HOUR, beginning_of, bidding_time, days_between, hours_of
from vspsh.market.clearing import Awards, MarketHour, clear, market_hours, with_real_time
from vspsh.market.ledger import fold
from vspsh.market.level_bounds import head_drift_bound_mwh
from vspsh.market.offers import Offer, resting_offers
from vspsh.market.settlement import Settlement, pay
from vspsh.market.state import PlantState
from vspsh.market.utilization import REFERENCE_DAYS
from vspsh.market.verdict import describe_head_drift
from vspsh.series.as_of import MarketData
from vspsh.series.feeds import ENERGY_PRICES, REAL_TIME_PRICES, RESERVE_PRICES
from vspsh.studies.backtest.preparation import Prepared


@dataclass(frozen=True)
class ReplayedDay:
    day: date
    offers: tuple[Offer, ...]
    settlement: Settlement
    warnings: list[str]
    failure: str | None  # why no bids could be made, so that the plant rested
    head_drift_bound_mwh: float
    actual_usd_per_mwh: Floats  # by hour: the real-time LMP if the backtest has it, and else the day-ahead one
    forecast_usd_per_mwh: Floats  # [P10, mean and P90 of the scenarios, hour]; NaN after a failure
    real_time_offers: Sequence[Offer]  # as they stood when each was due


@dataclass(frozen=True)
class ReplayedBids:
    day: date
    offers: tuple[Offer, ...]
    kept: Scenarios | None  # None after a failure
    warnings: list[str]
    failure: str | None
    head_drift_bound_mwh: float
    real_time_warnings: list[str] = field(default_factory=list)


@dataclass
class Replay:
    """One contender's days so far."""

    strategy: Strategy
    days: list[ReplayedDay] = field(default_factory=list)
    levels_mwh: list[float] = field(default_factory=list)  # at the end of every hour, also of days with no prices
    first_failure: str | None = None  # of the first day, where it means that the inputs are unusable
    _has_bid: bool = False

    def add_day(self, prepared: Prepared, posted: list[MarketHour], latest: list[MarketHour]) -> None:
        """Bid for the day, clear at the prices as they were first `posted`, and pay at the `latest`."""
        bids = self._bid(prepared, initial := self._advance_to(prepared.day))
        self._settle(bids, clear(bids.offers, posted), initial, latest)

    def finish(self) -> None:
        """Settle whatever is still open."""

    def _bid(self, prepared: Prepared, initial: PlantState) -> ReplayedBids:
        (day, kept, warnings, midnight), plant = prepared, self.strategy.plant
        is_first, self._has_bid = not self._has_bid, True
        try:
            if isinstance(kept, HistoryError):
                raise kept
            plan = self.strategy.optimize_and_check(day, kept, initial, warnings, midnight)
        except (HistoryError, SolverError, BadBidsError) as cause:
            self.first_failure = str(cause) if is_first else self.first_failure
            return ReplayedBids(day, resting_offers(plant, day), None, [], str(cause), 0.0)
        bound_mwh = head_drift_bound_mwh(plant, hours_of(day), plan.offers, initial.level_mwh)
        # The drift is summed over the days, and stated once.
        warnings = [warning for warning in plan.warnings if warning not in describe_head_drift(bound_mwh)]
        return ReplayedBids(day, plan.offers, self.strategy.at_real_prices(kept), warnings, None, bound_mwh)

    def _settle(
        self,
        bids: ReplayedBids,
        awards: Awards,
        initial: PlantState,
        latest: list[MarketHour],
        real_time_offers: Sequence[Offer] = (),
    ) -> None:
        plant, kept = self.strategy.plant, bids.kept
        dispatch = fold(plant, hours_of(bids.day), awards, initial)
        self.days.append(
            ReplayedDay(
                day=bids.day,
                offers=bids.offers,
                settlement=pay(plant, dispatch, latest),
                warnings=bids.warnings + bids.real_time_warnings,
                failure=bids.failure,
                head_drift_bound_mwh=bids.head_drift_bound_mwh,
                actual_usd_per_mwh=np.array([hour.balancing_usd_per_mwh for hour in latest]),
                forecast_usd_per_mwh=band_of(kept.probability, kept.energy_usd_per_mwh)
                if kept
                else np.full((3, len(latest)), np.nan),
                real_time_offers=real_time_offers,
            )
        )
        self.levels_mwh += dispatch.level_mwh[1:]

    def _advance_to(self, day: date) -> PlantState:
        """Carry the last day's state on. Through a day with no prices, the plant rests."""
        plant = self.strategy.plant
        if not self.days:
            return PlantState(plant.reservoir.initial_mwh)
        skipped = [hour for between in days_between(self.days[-1].day + DAY, day - DAY) for hour in hours_of(between)]
        rest = fold(plant, skipped, {}, self.days[-1].settlement.dispatch.final)
        self.levels_mwh[(beginning_of(self.days[-1].day + DAY) - beginning_of(self.days[0].day)) // HOUR :] = (
            rest.level_mwh[1:]
        )
        return rest.final


def latest_markets(data: MarketData, days: Iterable[date]) -> dict[date, list[MarketHour]]:
    """Return the newest prices of each day that has them all. If `data` has real-time prices, a day needs those too."""
    markets = {}
    for day in days:
        if (energy := data[ENERGY_PRICES].latest(day, day)).keys() >= set(hours_of(day)):
            reserve = data[RESERVE_PRICES].latest(day - REFERENCE_DAYS * DAY, day) if RESERVE_PRICES in data else {}
            markets[day] = market_hours(day, energy, reserve)
    if REAL_TIME_PRICES not in data:
        return markets
    markets = {day: with_real_time(market, data[REAL_TIME_PRICES].latest(day, day)) for day, market in markets.items()}
    return {day: market for day, market in markets.items() if market[0].real_time_usd_per_mwh is not None}


def days_short_of_reserve_prices(markets: Mapping[date, Sequence[MarketHour]]) -> list[date]:
    return [day for day, hours in markets.items() if any(hour.reserve_usd_per_mwh is None for hour in hours)]


def posted_market(data: MarketData, day: date) -> list[MarketHour]:
    """Return a whole day's prices without the corrections that came after the next morning's bid."""
    moment = bidding_time(day + DAY)
    reserve = data[RESERVE_PRICES].as_of(moment, day - REFERENCE_DAYS * DAY) if RESERVE_PRICES in data else {}
    return market_hours(day, data[ENERGY_PRICES].latest(day, day) | data[ENERGY_PRICES].as_of(moment, day), reserve)
