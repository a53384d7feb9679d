"""What came of a day's bids. The ledger, backtests and the API all call `settle_day`."""

from dataclasses import dataclass, replace
from datetime import date

from vspsh.day.awards import DayAwards, day_awards
from vspsh.day.facts import DayFacts, latest_market
from vspsh.day.real_time_facts import RealTimeFacts, real_time_facts
from vspsh.market.calendar import hours_of
from vspsh.market.clearing import MarketHour
from vspsh.market.ledger import Dispatch, fold
from vspsh.market.products import promised_service
from vspsh.market.settlement import Settlement, estimated_from, pay
from vspsh.market.state import PlantState
from vspsh.plant import Plant


@dataclass(frozen=True)
class SettledDay:
    """What a day earned. Every page, command and stored row takes its figures from this."""

    market: list[MarketHour]
    settlement: Settlement
    estimated_from: list[str]  # the assumptions that make the profit an estimate

    @property
    def profit_usd(self) -> float:
        return self.settlement.profit_usd

    @property
    def undelivered_mwh(self) -> float:
        return self.settlement.dispatch.undelivered_mwh

    @property
    def has_real_time_prices(self) -> bool:
        """Until it has, its profit is never called realized."""
        return self.settlement.balancing_usd is not None


@dataclass(frozen=True)
class DayOutcome:
    awards: DayAwards
    real_time: RealTimeFacts
    dispatch: Dispatch
    settled: SettledDay | None  # None while the day lacks an energy price


def settle_day(plant: Plant, day: date, initial: PlantState, facts: DayFacts) -> DayOutcome:
    """Clear the bids at the prices as first posted, dispatch the units, and pay them at the newest prices."""
    awards, real_time = day_awards(plant, day, facts), real_time_facts(plant, day, facts)
    dispatch = fold(
        plant,
        hours_of(day),
        real_time.applied_to(awards.in_force, awards.recorded_mw),
        initial,
        facts.record(day).measurements,
    )
    if (market := latest_market(plant, day, facts)) is None:
        return DayOutcome(awards, real_time, dispatch, None)
    ratios = awards.utilization_ratios
    market = [replace(hour, utilization_ratios=ratios[hour.beginning_utc]) for hour in market]
    settlement = pay(plant, dispatch, market)
    assumptions = estimated_from(settlement, has_inferred_awards=awards.any_inferred)
    if settlement.balancing_usd is None:
        assumptions.append("day-ahead prices in place of real-time ones")
    if (service := promised_service(plant)) and any(service.name not in hour.services_usd_per_mwh for hour in market):
        assumptions.append(f"no pay for {service.name} until its prices are in")
    if real_time.unmetered:
        assumptions.append("inferred real-time dispatch")
    return DayOutcome(awards, real_time, dispatch, SettledDay(market, settlement, assumptions))
