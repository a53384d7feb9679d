"""Replay both markets by the clock: the morning's bids, their results, and real-time offers every hour."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime

from vspsh.bidding.real_time.obligations import Obligations
from vspsh.bidding.real_time.outlook import outlook_of, recent_price
from vspsh.bidding.real_time.revision import revise
from vspsh.day.awards import day_awards
from vspsh.day.bidding import Draft
from vspsh.day.in_memory import MemoryDay
from vspsh.errors import HistoryError
from vspsh.market.calendar import DAY, HOUR, REVISION_MINUTE, beginning_of, bidding_time, day_of, hours_of, results_time
from vspsh.market.clearing import Award, UnitHour, following
from vspsh.market.ledger import fold, known_state
from vspsh.market.offers import Offer
from vspsh.market.state import KnownState, PlantState
from vspsh.series.feeds import ENERGY_PRICES, REAL_TIME_PRICES
from vspsh.studies.backtest.replay import Replay, Replayed, ReplayedBids


@dataclass
class RealTimeReplay(Replay):
    """The plant knows its own dispatch and the real-time price up to the last whole hour, and nothing later."""

    _standing: dict[UnitHour, Offer] = field(default_factory=dict)
    _known: KnownState | None = None
    _sold: dict[UnitHour, Award] = field(default_factory=dict)  # of the days that are posted, and not yet over
    _posted: dict[date, ReplayedBids] = field(default_factory=dict)
    _day_ahead: dict[datetime, float] = field(default_factory=dict)  # those days' prices, as first posted
    _all_day_ahead: dict[datetime, float] = field(default_factory=dict)
    _real_time: dict[datetime, float] = field(default_factory=dict)
    _warned: set[date] = field(default_factory=set)
    _obligations: Obligations | None = None
    _now: datetime | None = None  # of the next revision

    def add_day(self, day: date, prepared: Draft | HistoryError) -> None:
        plant = self.strategy.plant
        if self._posted and day - DAY not in self._posted:
            self.finish()
        if not self._posted:
            self._known = KnownState(beginning_of(day), self._advance_to(day), {})
        self._run_until(bidding_time(day))
        bids = self._bid(day, prepared, self._projected_state(day))
        self._run_until(results_time(day))
        self._posted[day] = bids
        self._sold |= day_awards(plant, day, MemoryDay(self.prices, bids.offers)).in_force
        self._day_ahead |= self.prices[ENERGY_PRICES].first_received(day)
        self._all_day_ahead |= self._day_ahead
        self._real_time |= self.prices[REAL_TIME_PRICES].first_received(day)
        self._obligations = Obligations(outlook_of(plant, dict(self._day_ahead), dict(self._sold), bids.kept))
        self._now = results_time(day).replace(minute=0) + REVISION_MINUTE

    def finish(self) -> Replayed:
        if self._posted:
            self._run_until(beginning_of(max(self._posted) + DAY) + HOUR)
        self._now = None
        return super().finish()

    def _run_until(self, moment: datetime) -> None:
        while self._now and self._now < moment and self._posted:
            assert self._known
            assert self._obligations
            if self._known.at + HOUR <= self._now:
                self._dispatch(self._known)
            recent = recent_price(self._now, self._all_day_ahead, self._real_time)
            revision = revise(self._obligations, self._known, self._standing, list(self._day_ahead), self._now, recent)
            self._standing |= {(offer.hour_beginning_utc, offer.unit): offer for offer in revision.changed}
            if revision.shortfalls and (day := max(self._posted)) not in self._warned:
                self._warned.add(day)
                self._posted[day].warnings.append(revision.shortfalls[0])
            self._now += HOUR

    def _dispatch(self, known: KnownState) -> None:
        """Let the next hour happen at its real-time price, and settle a day that it ends."""
        plant, day = self.strategy.plant, day_of(known.at)
        dispatch = fold(plant, [known.at], self._following([known.at], self._real_time), known.state)
        self._known = known_state(plant, [known.at], dispatch, known.starts_today, at=known.at + HOUR)
        if day_of(self._known.at) != day:
            offers = [self._standing.pop((hour, unit.name)) for hour in hours_of(day) for unit in plant.units]
            self._settle(self._posted.pop(day), self._advance_to(day), offers)
            self._day_ahead = {hour: price for hour, price in self._day_ahead.items() if day_of(hour) > day}
            self._sold = {key: award for key, award in self._sold.items() if day_of(key[0]) > day}

    def _projected_state(self, day: date) -> PlantState:
        """Carry what is known to midnight, with the standing offers cleared at the day-ahead prices."""
        assert self._known
        hours = [hour for hour in hours_of(day - DAY) if hour >= self._known.at]
        return fold(self.strategy.plant, hours, self._following(hours, self._day_ahead), self._known.state).final

    def _following(self, hours: list[datetime], prices: Mapping[datetime, float]) -> dict[UnitHour, Award]:
        keys = [(hour, unit.name) for hour in hours for unit in self.strategy.plant.units]
        offers = [self._standing[key] for key in keys if key in self._standing]
        return following({key: self._sold[key] for key in keys if key in self._sold}, offers, prices)
