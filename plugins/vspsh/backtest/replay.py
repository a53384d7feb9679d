"""Bid and settle one day after another, in memory. Nothing is written to the warehouse."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from vspsh.backtest.accuracy import Accuracy
from vspsh.backtest.contenders import Contender
from vspsh.bids.clearing import MarketHour, clear, market_hours
from vspsh.bids.ledger import fold
from vspsh.bids.records import Offer, PlantState
from vspsh.bids.settlement import Settlement, pay
from vspsh.errors import BadBidsError, HistoryError, SolverError
from vspsh.operating_day import DAY, days_between, hours_of
from vspsh.pipeline.drawing import draw_scenarios, known_for, reduce_for, reference_known
from vspsh.pipeline.judging import judge
from vspsh.pipeline.known_prices import PriceBook
from vspsh.pipeline.planning import at_real_prices, paths_of, plan_for, resting_offers
from vspsh.plant import Plant
from vspsh.prices.series import energy_series, reserve_series
from vspsh.scenarios import utilization
from vspsh.scenarios.naive import naive_scenario


@dataclass(frozen=True)
class ReplayedDay:
    day: date
    offers: tuple[Offer, ...]
    settlement: Settlement
    warnings: list[str]
    failure: str | None  # why no bids could be made, so that the plant rested


@dataclass
class Replay:
    """One contender's days so far."""

    contender: Contender
    book: PriceBook
    days: list[ReplayedDay] = field(default_factory=list)
    accuracy: Accuracy | None = None

    def add_day(self, day: date, posted: list[MarketHour], newest: list[MarketHour]) -> None:
        """The bids clear at the prices as they were `posted`, and are paid at the `newest`."""
        plant, opening = self.contender.plant, self._opening(day)
        try:
            (offers, warnings), failure = self._bid(day, opening), None
        except (HistoryError, SolverError, BadBidsError) as cause:
            offers, warnings, failure = resting_offers(plant, day), [], str(cause)
        dispatch = fold(plant, hours_of(day), clear(offers, posted), opening)
        self.days.append(ReplayedDay(day, offers, pay(plant, dispatch, newest), warnings, failure))

    def _opening(self, day: date) -> PlantState:
        """Through a day with no prices, the plant rests."""
        plant = self.contender.plant
        if not self.days:
            return PlantState(plant.reservoir.initial_mwh)
        state = self.days[-1].settlement.dispatch.closing
        for skipped in days_between(self.days[-1].day + DAY, day - DAY):
            state = fold(plant, hours_of(skipped), {}, state).closing
        return state

    def _bid(self, day: date, opening: PlantState) -> tuple[tuple[Offer, ...], list[str]]:
        """What the steps of a run do, from `validate` to `check`."""
        plant, zone = self.contender.plant, reserve_series(self.contender.plant)
        known, reference = known_for(self.book, plant, day), reference_known(self.book, plant, day)
        if self.contender.naive:
            reserve = (known.histories[zone], reference) if zone and reference else None
            kept = naive_scenario(day, self.contender.naive, known.histories[energy_series(plant)], reserve)
            warnings = known.warnings
        else:
            generated, warnings = draw_scenarios(plant, day, known, reference)
            reduction = reduce_for(plant, generated)[0]
            kept = generated.keeping(reduction.kept, reduction.probability)
            if self.accuracy:
                self.accuracy.add_day(day, known, at_real_prices(plant, generated))

        plan = plan_for(plant, day, kept, opening)
        paths = (paths_of(plan.paper.paths), kept) if plan.paper else None
        faults, risks, shortfalls = judge(plant, day, plan.offers, opening, paths)
        if faults:
            raise BadBidsError(f"the bids for {day} failed the check: {faults[0]}.")
        return plan.offers, shortfalls + warnings + plan.warnings + risks


def actual_markets(book: PriceBook, plant: Plant, days: Iterable[date]) -> dict[date, list[MarketHour]]:
    """The days that have an energy price in every hour."""
    markets, zone = {}, reserve_series(plant)
    for day in days:
        energy = book.actual(energy_series(plant), day, day)
        if all(hour in energy for hour in hours_of(day)):
            reserve = book.actual(zone, day - utilization.WINDOW_DAYS * DAY, day) if zone else {}
            markets[day] = market_hours(day, energy, reserve)
    return markets


def posted_market(book: PriceBook, plant: Plant, day: date) -> list[MarketHour]:
    """Return a whole day's prices without the corrections that came after the next morning's bid."""
    node, zone = energy_series(plant), reserve_series(plant)
    reserve = book.known(zone, day + DAY, 1 + utilization.WINDOW_DAYS) if zone else {}
    return market_hours(day, {**book.actual(node, day, day), **book.known(node, day + DAY, 1)}, reserve)
