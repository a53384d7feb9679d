"""Review a period from the ledger's own records."""

from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import sqlalchemy as sa

from vspsh.bidding.expectation import Expectation, expect_cash
from vspsh.day.attribution import Attribution, attribute, settle_without_outages
from vspsh.day.facts import describe_unpriced_services
from vspsh.day.strategies import strategy_for
from vspsh.errors import RunError
from vspsh.market.calendar import DAY, day_of, days_between, describe_days
from vspsh.market.clearing import MarketHour
from vspsh.pipeline.ledger import LedgerDay, read_ledger
from vspsh.plant import Plant
from vspsh.studies.review import Review
from vspsh.studies.yardstick import yardstick_of
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.runs import day_span
from vspsh.warehouse.scenarios import load_scenarios


def review_period(warehouse: Warehouse, plant: Plant, first_day: date, last_day: date) -> Review:
    """Review the days that have published bids and their prices. The notes name the others."""
    asked = days_between(first_day, last_day)
    with warehouse.read() as connection:
        first_bid, last_bid = day_span(connection, plant.name) or (date.max, date.min)
        first, last = max(first_day, first_bid), min(last_day, last_bid)
        ledger = read_ledger(connection, plant, first - DAY, last) if first <= last else {}
        bid = [entry for day, entry in ledger.items() if day >= first and entry.run]
        days = {
            entry.day: attribute_day(entry, ledger[entry.day - DAY], _expectation(connection, entry))
            for entry in bid
            if entry.settled
        }
    if not bid:
        raise RunError(f"{plant.name} has no published bids for {describe_days(asked)}. Bid for them first.")
    if not days:
        unpriced = describe_days(entry.day for entry in bid)
        raise RunError(f"{plant.name} can't be reviewed, for lack of energy prices: {unpriced}. Import or pull them.")

    entries = [ledger[day] for day in days_between(min(days), max(days))]
    markets = {entry.day: _traded_market(entry) for entry in entries if entry.settled}
    levels_mwh = np.concatenate([entry.dispatch.level_mwh[1:] for entry in entries])
    remarks = {
        "left out, for lack of published bids": set(asked) - {entry.day for entry in bid},
        "left out, for lack of energy prices": [entry.day for entry in bid if not entry.settled],
        "not over yet, and counted as they have cleared": [day for day in days if day >= day_of(datetime.now(UTC))],
        "the bids have no scenarios, so the actual energy prices stand in for the expected ones": [
            entry.day for entry in entries if entry.run and entry.run.expected_profit_usd is None
        ],
        "perfect foresight takes the plant as it was on the last day, and it was another on": [
            entry.day for entry in entries if _hardware(entry.plant) != _hardware(entries[-1].plant)
        ],
    }
    notes = warehouse.caveats + [
        f"{words}: {describe_days(remarked)}" for words, remarked in remarks.items() if remarked
    ]
    notes += describe_unpriced_services(entries[-1].plant, markets)
    return Review(plant, first_day, last_day, days, yardstick_of(_as_it_was(entries), markets, [levels_mwh]), notes)


def attribute_day(entry: LedgerDay, before: LedgerDay, expected: Expectation) -> Attribution:
    """Split a settled day's profit less the expected one. `before` is the day before."""
    assert entry.run
    assert entry.settled
    # The bids were made from a level that an outage of the day before may have changed since.
    foreseen = {outage for unit in before.run.plant.units for outage in unit.outages} if before.run else set()
    outages = {out for unit in before.plant.units for out in unit.outages if out.overlaps(before.day, before.day)}
    initial = entry.run.require_initial_state().state if outages - foreseen else None
    without_outages = settle_without_outages(entry.plant, entry.run.plant, entry, initial)
    return attribute(expected, entry.settled, without_outages, entry.run.expected_profit_usd)


def _expectation(connection: sa.Connection, entry: LedgerDay) -> Expectation:
    assert entry.settled
    assert entry.run
    run = entry.run
    kept = None if run.expected_profit_usd is None else load_scenarios(connection, run.run_id, reduced=True)
    return expect_cash(
        run.plant,
        load_offers(connection, run.run_id),
        kept and strategy_for(run.plant).at_real_prices(kept),
        run.require_initial_state().state,
        entry.settled.market,
    )


def _traded_market(entry: LedgerDay) -> list[MarketHour]:
    """Return the prices for perfect foresight: the real-time ones only if the plant made real-time offers."""
    assert entry.settled
    market = entry.settled.market
    return market if entry.real_time.offers else [replace(hour, real_time_usd_per_mwh=None) for hour in market]


def _hardware(plant: Plant) -> object:
    return plant.with_outages({}).units, plant.reservoir.min_mwh, plant.reservoir.max_mwh


def _as_it_was(entries: list[LedgerDay]) -> Plant:
    """Return the last day's plant, with all the days' outages and inflow, and their opening level as its first."""
    plant, units = entries[-1].plant, [unit for entry in entries for unit in entry.plant.units]
    outages = {
        own.name: [out for unit in units if unit.name == own.name for out in unit.outages] for own in plant.units
    }
    forecasts = dict.fromkeys(each for entry in entries for each in entry.plant.reservoir.inflow_forecasts)
    opening_mwh = min(max(entries[0].dispatch.level_mwh[0], plant.reservoir.min_mwh), plant.reservoir.max_mwh)
    plant = plant.changed(reservoir=plant.reservoir.changed(initial_mwh=opening_mwh))
    return plant.with_outages(outages).with_inflow_forecasts(forecasts)
