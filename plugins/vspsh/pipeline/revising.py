"""Revise a plant's real-time offers from the ledger, and store the curves that change."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import sqlalchemy as sa

from vspsh.bidding.real_time.explanation import explain_offers, hour_outlook
from vspsh.bidding.real_time.obligations import Obligations
from vspsh.bidding.real_time.outlook import (
    RealTimeOutlook,
    RecentPrice,
    outlook_of,
    recent_price,
    require_market_strategy,
)
from vspsh.bidding.real_time.revision import revise
from vspsh.bidding.real_time.state_distribution import StateDistribution
from vspsh.errors import HistoryError, InputError, PlantFileError, RunError, VspshError
from vspsh.market.calendar import (
    DAY,
    day_of,
    describe_hour,
    describe_moment,
    first_open_hour,
    hour_of,
    hours_of,
    is_open,
    rebidding_time,
    results_time,
)
from vspsh.market.exposure import RealTimeExposure, real_time_exposure
from vspsh.market.ledger import known_state
from vspsh.market.offers import Offer
from vspsh.market.price_basis import PriceBases
from vspsh.market.state import KnownState
from vspsh.pipeline.ledger import LedgerDay, as_recorded, read_ledger
from vspsh.pipeline.record_checks import require_known_units
from vspsh.pipeline.settlement import note_plant_file, settle_changes
from vspsh.plant import Plant
from vspsh.series.feeds import ENERGY_PRICES, REAL_TIME_PRICES, RECENT_PRICES, series_of
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.price_bases import add_real_time_bases
from vspsh.warehouse.prices import load_prices
from vspsh.warehouse.revisions import StoredRevision, add_revision, last_revision, load_real_time_offers
from vspsh.warehouse.scenarios import load_scenarios


class Proposal(NamedTuple):
    changed: list[Offer]
    level_mwh: float  # at the last whole hour
    warnings: list[str]
    exposure: RealTimeExposure
    bases: PriceBases  # of the changed offers
    water_usd_per_mwh: float  # now


def revise_offers(warehouse: Warehouse, plant: Plant) -> tuple[StoredRevision, list[Offer]]:
    """Return the revision and the offers that it changed. A failure is stored too, and the last offers stand."""
    if not plant.strategy.real_time.enabled:
        raise PlantFileError(f"{plant.name} makes no real-time offers. Set enabled = true under [strategy.real_time].")
    try:
        return _revise(warehouse, plant, datetime.now(UTC))
    except VspshError as cause:
        with warehouse.write() as connection:
            add_revision(connection, plant.name, made_at=datetime.now(UTC), error=str(cause))
        raise


def rehearse_revision(warehouse: Warehouse, plant: Plant, moment: datetime) -> Proposal:
    """Return what a revision would have changed at a past moment, from what was known then. Nothing is stored."""
    if moment > datetime.now(UTC):
        raise InputError(f"{describe_moment(moment)} is still to come, and only a past moment can be rehearsed.")
    with warehouse.read() as connection:
        return _propose(connection, plant, moment, as_of=moment)


def _revise(warehouse: Warehouse, plant: Plant, now: datetime) -> tuple[StoredRevision, list[Offer]]:
    with warehouse.read() as connection:
        previous = last_revision(connection, plant.name, successful=True)
        changed, level_mwh, warnings, exposure, bases, water_usd_per_mwh = _propose(connection, plant, now)
    with warehouse.write() as connection:
        if last_revision(connection, plant.name, successful=True) != previous:
            raise RunError("another revision was stored while this one was made, and its offers stand.")
        if not all(is_open(offer.hour_beginning_utc, datetime.now(UTC)) for offer in changed):
            raise RunError("an hour's offer fell due while it was being made, so none is stored. Revise again.")
        note_plant_file(connection, plant)
        figures = {"level_mwh": level_mwh, "water_usd_per_mwh": water_usd_per_mwh, **exposure._asdict()}
        revision = add_revision(connection, plant.name, changed, made_at=now, warnings=warnings, **figures)
        add_real_time_bases(connection, revision.revision_id, bases)
    settle_changes(warehouse, plant.name)
    return revision, changed


def _propose(connection: sa.Connection, plant: Plant, now: datetime, as_of: datetime | None = None) -> Proposal:
    """With `as_of`, leave out what the warehouse has learned since."""
    require_market_strategy(plant)
    days = day_of(now), day_of(now) + DAY
    require_known_units(connection, plant, days[0])
    today, tomorrow = read_ledger(connection, plant, *days, known_by=as_of, measured_by=as_of).values()
    cleared = [today] if as_of and as_of < results_time(tomorrow.day) else [today, tomorrow]
    outlook = _outlook(connection, as_recorded(connection, plant, *days, known_by=as_of), cleared)
    known, posted = _known_state(plant, today, now), outlook.day_ahead_usd_per_mwh
    # A day without bids has no settlement, so it gets no offers either.
    hours = [hour for entry in cleared if entry.run for hour in hours_of(entry.day) if hour in posted]
    standing = load_real_time_offers(connection, plant.name, *days, made_by=as_of)
    obligations, recent = Obligations(outlook), _recent_price(connection, plant, now)
    changed, warnings, priced = revise(obligations, known, standing, hours, now, recent)
    in_force = standing | {(offer.hour_beginning_utc, offer.unit): offer for offer in changed}
    still_open = (offer for (hour, _), offer in in_force.items() if hour >= first_open_hour(now))
    if now >= rebidding_time(tomorrow.day) and hours_of(tomorrow.day)[0] not in hours:
        lacking = "its day-ahead prices are late" if tomorrow.run else "it has no published bids"
        warnings.append(f"{tomorrow.day} has no real-time offers, because {lacking}")
    this_hour = hour_outlook(
        obligations, known.at, StateDistribution.certain(known.state, outlook.chances_at(known.at, recent))
    )
    return Proposal(
        changed,
        known.state.level_mwh,
        warnings,
        real_time_exposure(still_open, outlook.awards),
        explain_offers(obligations, priced),
        round(this_hour.mean_water_usd_per_mwh, 2),
    )


def _recent_price(connection: sa.Connection, plant: Plant, now: datetime) -> RecentPrice | None:
    day_ahead, unverified, verified = (
        load_prices(connection, series, day_of(now) - DAY, day_of(now))
        for series in series_of(plant, [ENERGY_PRICES, RECENT_PRICES, REAL_TIME_PRICES])
    )
    return recent_price(now, day_ahead, verified | unverified)


def _outlook(connection: sa.Connection, plant: Plant, days: Sequence[LedgerDay]) -> RealTimeOutlook:
    """Look ahead from today's results, and tomorrow's once they are posted."""
    (series,) = series_of(plant, [ENERGY_PRICES])
    prices = load_prices(connection, series, days[0].day, days[-1].day)
    posted = [entry for entry in days if prices.keys() >= set(hours_of(entry.day))]
    if days[0] not in posted:
        raise HistoryError(f"{series} are missing for {days[0].day}. Import or pull them.")
    # Edited bids may have no scenarios.
    run = posted[-1].run if posted[-1].run and posted[-1].run.expected_profit_usd is not None else None
    return outlook_of(
        plant,
        {hour: prices[hour] for entry in posted for hour in hours_of(entry.day)},
        {key: award for entry in posted for key, award in entry.awards.in_force.items()},
        load_scenarios(connection, run.run_id, reduced=True) if run else None,
    )


def _known_state(plant: Plant, today: LedgerDay, now: datetime) -> KnownState:
    """Return the ledger's state at the last whole hour, and refuse one that is too much of a guess."""
    unknown = sorted(hour for hour in today.unknown_hours if hour < hour_of(now))
    if len(unknown) > plant.strategy.real_time.max_unknown_hours:
        raise HistoryError(
            f"the level is not known, because nothing says what the units did since {describe_hour(unknown[0])}. "
            "Record a level or the metered output, or raise strategy.real_time.max_unknown_hours."
        )
    return known_state(today.plant, hours_of(today.day), today.dispatch, {}, at=hour_of(now))
