"""Replay both markets by the clock: the morning's bids, their results, and real-time offers every hour."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from vspsh.bidding.real_time.obligations import Obligations
from vspsh.bidding.real_time.outlook import outlook_of
from vspsh.bidding.real_time.revision import revise
from vspsh.market.calendar import DAY, HOUR, REVISION_MINUTE, beginning_of, bidding_time, day_of, hours_of, results_time
from vspsh.market.clearing import Award, MarketHour, UnitHour, clear, following
from vspsh.market.ledger import fold, known_state
from vspsh.market.offers import Offer
from vspsh.market.state import KnownState, PlantState
from vspsh.studies.backtest.preparation import Prepared
from vspsh.studies.backtest.replay import Replay, ReplayedBids


@dataclass
class RealTimeReplay(Replay):
    """The plant knows its own dispatch up to the last whole hour, as from a meter, and nothing later."""

    _standing: dict[UnitHour, Offer] = field(default_factory=dict)
    _known: KnownState | None = None
    _sold: dict[UnitHour, Award] = field(default_factory=dict)  # of the days that are posted, and not yet over
    _posted: dict[date, tuple[ReplayedBids, list[MarketHour]]] = field(default_factory=dict)
    _markets: dict[datetime, MarketHour] = field(default_factory=dict)
    _obligations: Obligations | None = None
    _now: datetime | None = None  # of the next revision

    def add_day(self, prepared: Prepared, posted: list[MarketHour], latest: list[MarketHour]) -> None:
        day, plant = prepared.day, self.strategy.plant
        if self._posted and day - DAY not in self._posted:
            self.finish()
        if not self._posted:
            self._known = KnownState(beginning_of(day), self._advance_to(day), {})
        self._run_until(bidding_time(day))
        bids = self._bid(prepared, self._projected_state(day))
        self._run_until(results_time(day))
        self._posted[day], self._sold = (bids, latest), self._sold | clear(bids.offers, posted)
        for first, newest in zip(posted, latest, strict=True):  # offers must not see a later correction
            self._markets[first.beginning_utc] = replace(first, real_time_usd_per_mwh=newest.real_time_usd_per_mwh)
        day_ahead = {hour.beginning_utc: hour.energy_usd_per_mwh for hour in self._markets.values()}
        self._obligations = Obligations(outlook_of(plant, day_ahead, self._sold, bids.kept))
        self._now = results_time(day).replace(minute=0) + REVISION_MINUTE

    def finish(self) -> None:
        if self._posted:
            self._run_until(beginning_of(max(self._posted) + DAY) + HOUR)
        self._now = None

    def _run_until(self, moment: datetime) -> None:
        while self._now and self._now < moment and self._posted:
            assert self._known
            assert self._obligations
            if self._known.at + HOUR <= self._now:
                self._dispatch(self._known)
            revision = revise(self._obligations, self._known, self._standing, list(self._markets), self._now)
            self._standing |= {(offer.hour_beginning_utc, offer.unit): offer for offer in revision.changed}
            if revision.shortfalls and not (warnings := self._posted[max(self._posted)][0].real_time_warnings):
                warnings.append(revision.shortfalls[0])
            self._now += HOUR

    def _dispatch(self, known: KnownState) -> None:
        """Let the next hour happen at its real-time price, and settle a day that it ends."""
        plant, day = self.strategy.plant, day_of(known.at)
        dispatch = fold(plant, [known.at], self._following([known.at], self._real_time_prices([known.at])), known.state)
        self._known = known_state(plant, [known.at], dispatch, known.starts_today, at=known.at + HOUR)
        if day_of(self._known.at) != day:
            hours, (bids, latest) = hours_of(day), self._posted.pop(day)
            awards = self._following(hours, self._real_time_prices(hours))
            self._settle(bids, awards, self._advance_to(day), latest, [self._standing.pop(key) for key in awards])
            self._markets = {hour: market for hour, market in self._markets.items() if hour > hours[-1]}
            self._sold = {key: award for key, award in self._sold.items() if key[0] > hours[-1]}

    def _projected_state(self, day: date) -> PlantState:
        """Carry what is known to midnight, with the standing offers cleared at the day-ahead prices."""
        assert self._known
        hours = [hour for hour in hours_of(day - DAY) if hour >= self._known.at]
        prices = {hour: self._markets[hour].energy_usd_per_mwh for hour in hours}
        return fold(self.strategy.plant, hours, self._following(hours, prices), self._known.state).final

    def _real_time_prices(self, hours: list[datetime]) -> dict[datetime, float]:
        return {hour: self._markets[hour].balancing_usd_per_mwh for hour in hours}

    def _following(self, hours: list[datetime], prices: Mapping[datetime, float]) -> dict[UnitHour, Award]:
        keys = [(hour, unit.name) for hour in hours for unit in self.strategy.plant.units]
        offers = [self._standing[key] for key in keys if key in self._standing]
        return following({key: self._sold[key] for key in keys}, offers, prices)
