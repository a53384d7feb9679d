"""Bid and settle one day after another, in memory."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from vspsh.common.types import Floats
from vspsh.data.as_of import MarketData
from vspsh.data.feeds import ENERGY, RESERVE
from vspsh.errors import BadBidsError, HistoryError, SolverError
from vspsh.forecast.accuracy import Accuracy
from vspsh.forecast.protocol import ForecastInputs
from vspsh.market.calendar import DAY, bidding_time, days_between, hours_of
from vspsh.market.clearing import MarketHour, clear, market_hours
from vspsh.market.ledger import fold
from vspsh.market.offers import Offer, resting_offers
from vspsh.market.reach import head_drift_bound_mwh
from vspsh.market.settlement import Settlement, pay
from vspsh.market.state import PlantState
from vspsh.market.utilization import REFERENCE_DAYS
from vspsh.market.verdict import describe_head_drift
from vspsh.scenarios.outcomes import band_of
from vspsh.strategy.base import Strategy


@dataclass(frozen=True)
class ReplayedDay:
    day: date
    offers: tuple[Offer, ...]
    settlement: Settlement
    warnings: list[str]
    failure: str | None  # why no bids could be made, so that the plant rested
    head_drift_bound_mwh: float
    actual_usd_per_mwh: Floats  # the LMP, by hour
    forecast_usd_per_mwh: Floats  # [P10, mean and P90 of the scenarios, hour]; NaN after a failure


@dataclass
class Replay:
    """One contender's days so far."""

    strategy: Strategy
    accuracy: Accuracy | None = None
    days: list[ReplayedDay] = field(default_factory=list)
    levels_mwh: list[float] = field(default_factory=list)  # at the end of every hour, also of days with no prices

    def add_day(self, inputs: ForecastInputs, posted: list[MarketHour], latest: list[MarketHour]) -> None:
        """Bid for the day, clear at the prices as they were first `posted`, and pay at the `latest`."""
        plant, day, initial = self.strategy.plant, inputs.day, self._advance_to(inputs.day)
        failure, forecast = None, np.full((3, len(latest)), np.nan)
        try:
            plan, kept, generated = self.strategy.bid(inputs, initial)
        except (HistoryError, SolverError, BadBidsError) as cause:
            offers, warnings, failure = resting_offers(plant, day), [], str(cause)
        else:
            offers, warnings = plan.offers, plan.warnings
            forecast = band_of(kept.probability, self.strategy.at_real_prices(kept).energy_usd_per_mwh)
            if self.accuracy:
                real = self.strategy.at_real_prices(generated.scenarios)
                paths = {ENERGY: real.energy_usd_per_mwh, RESERVE: real.reserve_usd_per_mwh}
                self.accuracy.add_day(inputs, generated.forecast, paths)
        dispatch = fold(plant, hours_of(day), clear(offers, posted), initial)
        bound_mwh = head_drift_bound_mwh(plant, hours_of(day), offers, initial.level_mwh)
        warnings = [warning for warning in warnings if warning not in describe_head_drift(bound_mwh)]  # it is summed
        settlement, actual = pay(plant, dispatch, latest), np.array([hour.energy_usd_per_mwh for hour in latest])
        self.days.append(ReplayedDay(day, offers, settlement, warnings, failure, bound_mwh, actual, forecast))
        self.levels_mwh += dispatch.level_mwh[1:]

    def _advance_to(self, day: date) -> PlantState:
        """Carry the last day's state on. Through a day with no prices, the plant rests."""
        plant = self.strategy.plant
        if not self.days:
            return PlantState(plant.reservoir.initial_mwh)
        state = self.days[-1].settlement.dispatch.final
        for skipped in days_between(self.days[-1].day + DAY, day - DAY):
            rest = fold(plant, hours_of(skipped), {}, state)
            state = rest.final
            self.levels_mwh += rest.level_mwh[1:]
        return state


def latest_markets(data: MarketData, days: Iterable[date]) -> dict[date, list[MarketHour]]:
    """Return the newest prices of each day that has an energy price in every hour."""
    markets = {}
    for day in days:
        if (energy := data[ENERGY].latest(day, day)).keys() >= set(hours_of(day)):
            reserve = data[RESERVE].latest(day - REFERENCE_DAYS * DAY, day) if RESERVE in data else {}
            markets[day] = market_hours(day, energy, reserve)
    return markets


def days_short_of_reserve_prices(markets: Mapping[date, Sequence[MarketHour]]) -> list[date]:
    return [day for day, hours in markets.items() if any(hour.reserve_usd_per_mwh is None for hour in hours)]


def posted_market(data: MarketData, day: date) -> list[MarketHour]:
    """Return a whole day's prices without the corrections that came after the next morning's bid."""
    moment = bidding_time(day + DAY)
    reserve = data[RESERVE].as_of(moment, day - REFERENCE_DAYS * DAY) if RESERVE in data else {}
    return market_hours(day, data[ENERGY].latest(day, day) | data[ENERGY].as_of(moment, day), reserve)
