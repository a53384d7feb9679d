"""What a settled day earned and why, in sentences. The day's page and a backtest's days both tell it."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from vspsh.common.money import usd
from vspsh.common.words import listed
from vspsh.day.attribution import Attribution, Cause
from vspsh.day.settling import SettledDay
from vspsh.report.day_plan import hour_label
from vspsh.studies.review import main_cause


def describe_trades(settled: SettledDay) -> Iterator[str]:
    """Say what was bought and sold in each market. With the rest, it adds up to the profit."""
    units = range(len(settled.settlement.payments) // len(settled.market))
    rows = list(zip(product(settled.market, units), settled.settlement.dispatch.deliveries, strict=True))
    markets = {"Day-ahead": [(each.day_ahead_mw, hour.energy_usd_per_mwh) for (hour, _), each in rows]}
    if settled.has_real_time_prices:
        markets["In real time"] = [
            (each.delivered_mw - each.day_ahead_mw, hour.balancing_usd_per_mwh) for (hour, _), each in rows
        ]
    traded_usd = 0.0
    for market, trades in markets.items():
        mw, prices = np.transpose(trades)
        sides = {verb: (sign * mw).clip(min=0) for verb, sign in (("bought", -1), ("sold", 1))}
        told = [
            f"{verb} {mwh.sum():,.0f} MWh at {usd(np.average(prices, weights=mwh), 2)}"
            for verb, mwh in sides.items()
            if mwh.sum() >= 0.5
        ]
        if told:
            traded_usd += mw @ prices
            yield f"{market} it {listed(told)}, which made {usd(mw @ prices)}."
    rest_usd = settled.profit_usd - traded_usd
    yield f"With {usd(rest_usd)} of services and costs, the profit was {usd(settled.profit_usd)}."


def describe_causes(attribution: Attribution) -> Iterator[str]:
    """Split the difference from the expected profit, and name the hour in which most of it arose."""
    causes_usd = {cause: amount for cause, amount in attribution.causes_usd.items() if abs(amount) >= 0.5}
    if not causes_usd:
        yield "The profit is as expected."
        return
    largest_first = sorted(causes_usd, key=lambda cause: -abs(causes_usd[cause]))
    shares = listed([f"{usd(causes_usd[cause])} from {cause.words}" for cause in largest_first])
    yield f"The profit differs from the expected {usd(attribution.expected_usd)} by {shares}."

    by_hour_usd = attribution.difference_usd
    at = int(np.abs(by_hour_usd).argmax())
    cause = main_cause({cause: amounts[at] for cause, amounts in attribution.by_hour_usd.items()})
    hour = hour_label(attribution.settled.market[at].beginning_utc)
    yield f"The largest difference was {usd(by_hour_usd[at])} in HE {hour}, when {_evidence(attribution, cause, at)}."


def _evidence(attribution: Attribution, cause: Cause, at: int) -> str:
    hour, deliveries = attribution.settled.market[at], attribution.settled.settlement.dispatch.deliveries
    day_ahead, balancing = usd(hour.energy_usd_per_mwh, 2), usd(hour.balancing_usd_per_mwh, 2)
    cleared = f"the day-ahead price was {day_ahead} against {usd(attribution.expected_usd_per_mwh[at], 2)} expected"
    in_hour = np.reshape([each.undelivered_mwh for each in deliveries], (len(attribution.settled.market), -1))[at]
    services = [f"{name} cleared at {usd(price, 2)}" for name, price in hour.services_usd_per_mwh.items()]
    return {
        Cause.DAY_AHEAD_PRICES: cleared,
        Cause.AWARDS: f"other MW cleared, for {cleared}",
        Cause.REAL_TIME: f"the real-time price was {balancing} against {day_ahead} day-ahead",
        Cause.SERVICES: listed(services or ["no service had a price"]),
        Cause.OUTAGES: f"an outage changed what the plant could do, at a price of {balancing}",
        Cause.DELIVERY: f"{in_hour.sum():,.1f} MWh were undelivered, at a price of {balancing}",
    }[cause]
