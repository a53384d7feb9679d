"""Why a day earned more or less than expected: the difference in cash, split into causes that add up to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import product

import numpy as np

from vspsh.bidding.expectation import Expectation
from vspsh.common.types import Floats
from vspsh.day.settling import DayOutcome, SettledDay
from vspsh.forecast.scenarios.outcomes import scenario_markets
from vspsh.market.clearing import Award, MarketHour
from vspsh.market.ledger import fold
from vspsh.market.products import SERVICES, deployed_mw
from vspsh.market.settlement import NEGLIGIBLE_MWH, Payment, Settlement, pay
from vspsh.market.state import PlantState
from vspsh.plant import Direction, Plant


class Cause(StrEnum):
    DAY_AHEAD_PRICES = "day_ahead_prices"  # other prices for the expected MW
    AWARDS = "awards"  # other MW, with their starts and variable costs
    REAL_TIME = "real_time"  # MW beyond the awards, and the real-time price of deployed energy
    SERVICES = "services"  # their pay, and their deployed energy at the day-ahead price
    OUTAGES = "outages"  # those that the bids did not know of
    DELIVERY = "delivery"  # energy and promises that were missed for any other reason

    @property
    def words(self) -> str:
        longer = {Cause.DAY_AHEAD_PRICES: "day-ahead prices", Cause.REAL_TIME: "real-time prices and trading"}
        return longer.get(self, self.value)


@dataclass(frozen=True)
class Attribution:
    plant: Plant
    settled: SettledDay
    expected: Payment
    expected_usd_per_mwh: Floats  # [hour]
    by_hour_usd: dict[Cause, Floats]  # settled less expected

    @property
    def expected_usd(self) -> float:
        return sum(self.expected.values())

    @property
    def difference_usd(self) -> Floats:
        """By hour, all the causes together."""
        return np.asarray(np.sum([*self.by_hour_usd.values()], axis=0))

    @property
    def causes_usd(self) -> dict[Cause, float]:
        return {cause: float(usd.sum()) for cause, usd in self.by_hour_usd.items()}


def attribute(
    expected: Expectation,
    settled: SettledDay,
    without_outages: Settlement | None = None,
    stated_usd: float | None = None,
) -> Attribution:
    """Split the day's profit less the expected one.

    `stated_usd` is the expected profit on record. If older rules made it another, the difference counts as awards.
    """
    plant, market, count = expected.plant, settled.market, len(settled.market)
    undisturbed = without_outages or settled.settlement
    is_trading = any(each.awarded_mw != each.day_ahead_mw for each in undisturbed.dispatch.deliveries)
    costs_go_to = Cause.REAL_TIME if is_trading else Cause.AWARDS
    markets = scenario_markets(expected.scenarios, [hour.beginning_utc for hour in market])
    planned = np.array([_earned_usd(plant, *pair, costs_go_to) for pair in zip(markets, expected.settled, strict=True)])
    earned_usd = _earned_usd(plant, market, undisturbed, costs_go_to)
    by_hour_usd = dict(zip(Cause, earned_usd - np.tensordot(expected.scenarios.probability, planned, 1), strict=True))

    expected_prices, payment = expected.mean(expected.scenarios.energy_usd_per_mwh), dict(expected.payment)
    surprises = [hour.energy_usd_per_mwh for hour in market] - expected_prices
    restated_usd = 0.0 if stated_usd is None else stated_usd - sum(payment.values())
    payment["energy_usd"] += restated_usd
    by_hour_usd[Cause.DAY_AHEAD_PRICES] = expected.mean(expected.paths.energy_mw.sum(axis=2)) * surprises
    by_hour_usd[Cause.AWARDS] -= by_hour_usd[Cause.DAY_AHEAD_PRICES] + restated_usd / count
    by_hour_usd[Cause.OUTAGES] = np.subtract(settled.settlement.profit_by_hour_usd, undisturbed.profit_by_hour_usd)
    return Attribution(plant, settled, payment, expected_prices, by_hour_usd)


def settle_without_outages(plant: Plant, as_bid: Plant, outcome: DayOutcome, initial: PlantState | None) -> Settlement:
    """Return what a settled day would have earned with only the outages that its bids knew of.

    `initial` is where it would then have begun, if an outage of the day before changed that.
    """
    assert outcome.settled
    market, actual, sold = outcome.settled.market, outcome.dispatch, outcome.awards.in_force
    hours, known = [hour.beginning_utc for hour in market], {unit.name: unit.outages for unit in as_bid.units}
    awards, struck = dict(outcome.real_time.applied_to(sold, outcome.awards.recorded_mw)), set()
    for hour, unit in product(hours, plant.units):
        if any(outage.touches(hour) for outage in unit.outages if outage not in known[unit.name]):
            struck.add(key := (hour, unit.name))
            award = sold.get(key, Award())
            if abs(award.energy_mw) <= unit.available_mw(Direction.of(award.energy_mw) or "", hour):
                award = awards.get(key, award)  # the outage left the award, so any real-time trade was by choice
            awards[key] = award._replace(metered_mw=None)
    if not (struck or initial):
        return outcome.settled.settlement

    first = 0 if initial else hours.index(min(struck)[0])
    replayed = fold(plant.with_outages(known), hours[first:], awards, initial or actual.states[first]).deliveries
    otherwise = actual.deliveries[: first * len(plant.units)] + replayed
    # Later offers may have used water that the outage saved. They stand as delivered.
    deliveries = (
        other if (hour, unit.name) in struck or other.undelivered_mwh < own.undelivered_mwh + NEGLIGIBLE_MWH else own
        for (hour, unit), own, other in zip(product(hours, plant.units), actual.deliveries, otherwise, strict=True)
    )
    return pay(plant, replace(actual, deliveries=tuple(deliveries)), market)


def _earned_usd(plant: Plant, market: Sequence[MarketHour], settlement: Settlement, costs_go_to: Cause) -> Floats:
    """Split a settlement's profit, as [cause, hour]. All that the day-ahead awards earn is under `AWARDS`."""
    earned_usd = {cause: [0.0] * len(market) for cause in Cause}
    for row, (delivery, payment) in enumerate(zip(settlement.dispatch.deliveries, settlement.payments, strict=True)):
        if not payment:
            continue
        hour = market[at := row // len(plant.units)]
        day_ahead, balancing = hour.energy_usd_per_mwh, hour.balancing_usd_per_mwh
        called_mw = deployed_mw(delivery.held_mw, hour.utilization_ratios)
        traded_mw = delivery.awarded_mw - delivery.day_ahead_mw
        missed_mw = delivery.delivered_mw - delivery.awarded_mw - called_mw
        earned_usd[Cause.AWARDS][at] += delivery.day_ahead_mw * day_ahead
        earned_usd[Cause.REAL_TIME][at] += traded_mw * balancing + called_mw * (balancing - day_ahead)
        earned_usd[Cause.SERVICES][at] += called_mw * day_ahead + sum(
            payment.get(f"{name}_usd", 0) for name in SERVICES
        )
        earned_usd[Cause.DELIVERY][at] += missed_mw * balancing + payment["penalty_usd"]
        earned_usd[costs_go_to][at] += payment["start_usd"] + payment["variable_usd"]
    return np.array([*earned_usd.values()])
