"""All that a report shows of one run, from the warehouse alone."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import sqlalchemy as sa

from vspsh.bidding.expectation import Expectation, expect
from vspsh.common.types import Floats
from vspsh.day.attribution import Attribution, attribute
from vspsh.day.in_memory import MemoryDay
from vspsh.day.settling import SettledDay, settle_day
from vspsh.day.strategies import strategy_for
from vspsh.errors import RunError
from vspsh.market.calendar import DAY, bidding_time, day_of, days_between, hours_of, offers_close
from vspsh.market.clearing import AwardKey
from vspsh.market.offers import Offer
from vspsh.market.price_basis import PriceBases
from vspsh.market.settlement import describe_estimate
from vspsh.market.utilization import REFERENCE_DAYS
from vspsh.pipeline.ledger import read_ledger
from vspsh.pipeline.period_review import attribute_day
from vspsh.pipeline.status import PlantDay, plant_day
from vspsh.plant import Plant
from vspsh.series.feeds import LOAD, Series, price_feeds, real_time_feeds, series_of
from vspsh.series.history import WINDOW_DAYS
from vspsh.warehouse.batches import CheckTotal, checks_behind
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.forecasts import load_issues
from vspsh.warehouse.price_bases import load_bases
from vspsh.warehouse.prices import load_prices, load_vintages
from vspsh.warehouse.runs import Run, Status
from vspsh.warehouse.scenarios import load_scenarios

RECENT_DAYS = 7


@dataclass(frozen=True)
class RunReport:
    run: Run
    day: PlantDay
    has_ended: bool  # the operating day
    is_synthetic: bool
    offers: list[Offer]
    expectation: Expectation | None  # edited bids may have none
    actual_usd_per_mwh: dict[str, Floats]  # by product and hour, and NaN where there is none
    load_mw: Floats  # [day, clock hour]: the forecasts of the last week and then of the day, or NaN
    settled: SettledDay | None  # once every energy price is known
    attribution: Attribution | None  # once it is settled, if it has an expectation
    bases: PriceBases
    outages: list[str]  # those of the day, in words
    estimate: str  # what the actual profit assumes
    award_differences: dict[AwardKey, tuple[float, float]]  # PJM's MW, and the inferred MW
    checks: dict[Series, list[CheckTotal]]

    @property
    def profit_word(self) -> str:
        return "Realized" if self.settled and self.settled.has_real_time_prices else "Estimated"


def gather_report(warehouse: Warehouse, plant_today: Plant, run: Run) -> RunReport:
    """Gather what the report shows of a run that is published, or has passed its check."""
    if not run.has_checked_bids:
        raise RunError(f"run {run.run_id} has no checked bids.")
    plant, hours, initial = run.plant, hours_of(run.day), run.require_initial_state().state
    with warehouse.read() as connection:
        offers = load_offers(connection, run.run_id, draft=run.status is not Status.PUBLISHED)
        kept = None if run.expected_profit_usd is None else load_scenarios(connection, run.run_id, reduced=True)
        prices = {
            series.feed.product: load_prices(connection, series, run.day, run.day)
            for series in series_of(plant, price_feeds())
        }
        weeks = run.day - WINDOW_DAYS * DAY, run.day - DAY
        checks = {series: checks_behind(connection, series, *weeks) for series in series_of(plant, price_feeds())}
        before, entry = read_ledger(connection, plant_today, run.day - DAY, run.day).values()
        load_mw, bases = _load_mw(connection, run), load_bases(connection, run.run_id)

    is_current, settled = entry.run == run, entry.settled
    if not is_current:  # what these bids would have earned
        with warehouse.read() as connection:
            days = run.day - REFERENCE_DAYS * DAY, run.day
            data = {
                each.feed: load_vintages(connection, each, *days)
                for each in series_of(plant, (*price_feeds(), *real_time_feeds().values()))
            }
        settled = settle_day(plant, run.day, initial, MemoryDay(data, offers)).settled
    expected, attribution = None if kept is None else expect(strategy_for(plant), run.day, offers, kept, initial), None
    if expected and settled:
        attribution = attribute_day(entry, before, expected) if is_current else attribute(expected, settled)
    return RunReport(
        run=run,
        day=plant_day(warehouse, plant_today, run.day),
        has_ended=run.day < day_of(datetime.now(UTC)),
        is_synthetic=warehouse.is_synthetic,
        offers=offers,
        expectation=expected,
        actual_usd_per_mwh={
            key: np.array([by_hour.get(hour, np.nan) for hour in hours]) for key, by_hour in prices.items()
        },
        load_mw=load_mw,
        settled=settled,
        attribution=attribution,
        bases=bases,
        outages=[
            f"{unit.name} {outage}"
            for unit in entry.plant.units
            for outage in unit.outages
            if outage.overlaps(run.day, run.day)
        ],
        estimate=describe_estimate(settled.estimated_from if settled else []),
        award_differences=entry.awards.differences if is_current else {},
        checks=checks,
    )


def _load_mw(connection: sa.Connection, run: Run) -> Floats:
    """Return each day's load as it was forecast on the morning before, and the operating day's as the run knew it."""
    (series,), days = series_of(run.plant, [LOAD]), days_between(run.day - RECENT_DAYS * DAY, run.day)
    issues = load_issues(connection, series, days[0], run.day)
    known_at = run.created_at if run.created_at < offers_close(run.day) else bidding_time(run.day)
    forecasts = (issues.day_as_of(known_at if day == run.day else bidding_time(day), day) for day in days)
    return np.array([np.full(24, np.nan) if forecast is None else forecast for forecast in forecasts])
