"""Payment: what the deliveries earn at given prices. It moves no water."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from vspsh.common.words import listed
from vspsh.market.clearing import MarketHour, clear
from vspsh.market.dispatch import Delivery
from vspsh.market.ledger import Dispatch, fold
from vspsh.market.offers import Offer
from vspsh.market.products import RESERVE, SERVICES, Service, products, promised_part
from vspsh.market.state import PlantState
from vspsh.plant import Plant, Unit

PENALTY_SHARE_OF_LMP = 0.25
MIN_PENALTY_USD_PER_MWH = 10.0
NEGLIGIBLE_MWH = 0.05  # half of an offer's resolution


Payment = Mapping[str, float]  # dollars by the name of their part, such as `energy_usd`. Costs are negative.


@dataclass(frozen=True)
class Settlement:
    dispatch: Dispatch
    payments: tuple[Payment, ...]  # one for each of the dispatch's deliveries
    balancing_usd: tuple[float, ...] | None = None  # the part of each one's energy money that is at real-time prices

    @property
    def total(self) -> Payment:
        return {part: sum(payment.get(part, 0.0) for payment in self.payments) for part in payment_parts()}

    @property
    def profit_usd(self) -> float:
        return sum(sum(payment.values()) for payment in self.payments)

    @property
    def profit_by_hour_usd(self) -> list[float]:
        units = len(self.payments) // (len(self.dispatch.level_mwh) - 1)
        by_unit_usd = [sum(payment.values(), 0.0) for payment in self.payments]
        return [sum(by_unit_usd[at : at + units]) for at in range(0, len(by_unit_usd), units)]

    @property
    def total_balancing_usd(self) -> float | None:
        return sum(self.balancing_usd) if self.balancing_usd else None


def payment_parts() -> list[str]:
    return [f"{part}_usd" for part in (*products(), "start", "variable", "penalty")]


def name_of_part(part: str) -> str:
    """Return a heading for a part of a payment, such as "Starts" for `start_usd`."""
    plain = part.removesuffix("_usd").replace("_", " ").capitalize()
    return {"start_usd": "Starts", "variable_usd": "Variable costs"}.get(part, plain)


def with_profit(payment: Payment) -> dict[str, float]:
    """Return every part of a payment, and their sum."""
    return dict.fromkeys(payment_parts(), 0.0) | dict(payment) | {"profit_usd": sum(payment.values(), 0.0)}


def pay(plant: Plant, dispatch: Dispatch, market: Sequence[MarketHour]) -> Settlement:
    """Price each delivery. `market` has the dispatch's hours, in order."""
    unit_hours = list(zip(product(market, plant.units), dispatch.deliveries, strict=True))
    payments = tuple(_payment(plant, hour, unit, delivery) for (hour, unit), delivery in unit_hours)
    if market[0].real_time_usd_per_mwh is None:
        return Settlement(dispatch, payments)
    return Settlement(dispatch, payments, tuple(_balancing_usd(hour, delivery) for (hour, _), delivery in unit_hours))


def settle(plant: Plant, offers: Iterable[Offer], market: Sequence[MarketHour], initial: PlantState) -> Settlement:
    """Clear, dispatch and pay, all at the same prices."""
    hours = [hour.beginning_utc for hour in market]
    return pay(plant, fold(plant, hours, clear(offers, market), initial), market)


def settlement_rows(plant: Plant, market: Sequence[MarketHour], settlement: Settlement) -> list[dict[str, Any]]:
    """Return a row for each hour and unit, with its prices, award, delivery and payment."""
    unit_hours = zip(product(market, plant.units), settlement.dispatch.deliveries, settlement.payments, strict=True)
    return [
        {
            "hour_beginning_utc": hour.beginning_utc,
            "unit": unit.name,
            "energy_usd_per_mwh": hour.energy_usd_per_mwh,
            **{f"{name}_usd_per_mwh": hour.services_usd_per_mwh.get(name) for name in SERVICES},
            "utilization_ratio": hour.utilization_ratios.get(RESERVE.name, 0.0),
            "awarded_mw": delivery.day_ahead_mw,
            **{f"{name}_mw": delivery.held_mw.get(name, 0.0) for name in SERVICES},
            "delivered_mw": delivery.delivered_mw,
            "undelivered_mwh": delivery.undelivered_mwh,
            "started": delivery.started,
            **with_profit(payment),
            "real_time_usd_per_mwh": hour.real_time_usd_per_mwh,
            "dispatched_mw": delivery.awarded_mw,
            "balancing_usd": _balancing_usd(hour, delivery) if settlement.balancing_usd else None,
        }
        for (hour, unit), delivery, payment in unit_hours
    ]


def estimated_from(settlement: Settlement, *, has_inferred_awards: bool = True) -> list[str]:
    """List the assumptions that make the profit an estimate. With none, it follows from PJM's own figures."""
    dispatch = settlement.dispatch
    penalty = f"${MIN_PENALTY_USD_PER_MWH:.0f}" if settlement.balancing_usd else f"{PENALTY_SHARE_OF_LMP:.0%}"
    deployed = {name for name, service in SERVICES.items() if service.is_deployed}
    assumptions = {
        "inferred awards": has_inferred_awards,
        "the utilization ratio": any(delivery.held_mw.keys() & deployed for delivery in dispatch.deliveries),
        "the plant file's performance score": any(
            promised_part(delivery.held_mw).keys() - delivery.scores.keys() for delivery in dispatch.deliveries
        ),
        f"the {penalty} penalty": dispatch.undelivered_mwh >= NEGLIGIBLE_MWH,
    }
    return [assumption for assumption, is_used in assumptions.items() if is_used]


def describe_estimate(assumptions: Iterable[str]) -> str:
    """Return the sentence that goes beside a profit, or nothing if it rests on no assumption."""
    if not (names := list(dict.fromkeys(assumptions))):
        return ""
    return f"The profit is an estimate, and not PJM's bill: it rests on {listed(names)}."


def _payment(plant: Plant, hour: MarketHour, unit: Unit, delivery: Delivery) -> Payment:
    if not (delivery.awarded_mw or delivery.day_ahead_mw or delivery.delivered_mw or delivery.sold_mw):
        return {}
    envelope, lmp = unit.generating if delivery.delivered_mw > 0 else unit.pumping, hour.energy_usd_per_mwh
    if hour.real_time_usd_per_mwh is None:  # a share of the LMP stands in for what balancing would cost
        energy_usd = delivery.delivered_mw * lmp
        penalty_usd_per_mwh = max(MIN_PENALTY_USD_PER_MWH, PENALTY_SHARE_OF_LMP * abs(lmp))
    else:
        energy_usd = delivery.day_ahead_mw * lmp + _balancing_usd(hour, delivery)
        penalty_usd_per_mwh = MIN_PENALTY_USD_PER_MWH
    # Costs are taken from 0.0, so that none is stored as -0.0.
    payment = {
        "energy_usd": energy_usd,
        "start_usd": 0.0 - delivery.started * envelope.start_cost_usd,
        "variable_usd": 0.0 - abs(delivery.delivered_mw) * envelope.variable_cost_usd_per_mwh,
        "penalty_usd": 0.0 - delivery.undelivered_mwh * penalty_usd_per_mwh,
    }
    for name in delivery.sold_mw:
        for part, usd in _service_payment(plant, hour, delivery, SERVICES[name]).items():
            payment[part] = payment.get(part, 0.0) + usd
    return payment


def _service_payment(plant: Plant, hour: MarketHour, delivery: Delivery, service: Service) -> Payment:
    """Pay what was held. A broken promise costs its price, and any other sale is bought back."""
    name, terms = service.name, service.terms_of(plant)
    usd_per_mwh, held_mw = hour.services_usd_per_mwh.get(name, 0.0), delivery.held_mw.get(name, 0.0)
    held_usd = held_mw * delivery.scores.get(name, terms.performance_score) * usd_per_mwh
    unheld_mw, wear = delivery.sold_mw[name] - held_mw, {"variable_usd": -held_mw * terms.wear_usd_per_mwh}
    if service.is_promised:
        return {f"{name}_usd": held_usd, "penalty_usd": -unheld_mw * usd_per_mwh, **wear}
    buy_back_usd_per_mwh = hour.real_time_services_usd_per_mwh.get(name, usd_per_mwh)
    return {f"{name}_usd": held_usd + unheld_mw * (usd_per_mwh - buy_back_usd_per_mwh), **wear}


def _balancing_usd(hour: MarketHour, delivery: Delivery) -> float:
    return 0.0 + (delivery.delivered_mw - delivery.day_ahead_mw) * hour.balancing_usd_per_mwh
