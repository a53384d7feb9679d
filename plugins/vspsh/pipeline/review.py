"""All that a report shows of one run, from the warehouse alone."""

from dataclasses import dataclass

import numpy as np

from vspsh.common.types import Floats
from vspsh.data.feeds import PRICE_FEEDS, Series, series_of
from vspsh.data.history import WINDOW_DAYS
from vspsh.errors import RunError
from vspsh.market.calendar import DAY, hours_of
from vspsh.market.clearing import AwardKey
from vspsh.market.offers import Offer, Product
from vspsh.market.settlement import Settlement, describe_estimate, estimated_from, pay, settle
from vspsh.model.water_value import WaterValue
from vspsh.pipeline.ledger import read_ledger
from vspsh.pipeline.settlement import payment_prices
from vspsh.pipeline.status import PlantDay, plant_day
from vspsh.plant import Plant
from vspsh.scenarios.outcomes import Paths, paths_in
from vspsh.scenarios.scenario_set import Scenarios
from vspsh.strategies import strategy_for
from vspsh.warehouse.batches import CheckTotal, checks_behind
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.prices import load_prices
from vspsh.warehouse.runs import Run, Status
from vspsh.warehouse.scenarios import load_scenarios


@dataclass(frozen=True)
class SettledPaths:
    """The bids, settled at one or more price paths."""

    paths: Paths
    profit_usd: Floats  # [path, hour]


@dataclass(frozen=True)
class Expectation:
    """What a run expected of its day."""

    scenarios: Scenarios
    settled: SettledPaths  # in each scenario
    water: WaterValue | None  # the paper gives water no value


@dataclass(frozen=True)
class Review:
    run: Run
    day: PlantDay
    is_synthetic: bool
    offers: list[Offer]
    expectation: Expectation | None  # edited bids may have none
    actual_usd_per_mwh: dict[Product, Floats]  # by hour, and NaN where there is none
    actual: SettledPaths | None  # once every energy price is known
    estimate: str  # what the actual profit assumes
    award_differences: dict[AwardKey, tuple[float, float]]  # PJM's MW, and the inferred MW
    checks: dict[Series, list[CheckTotal]]


def review_run(warehouse: Warehouse, plant_today: Plant, run: Run) -> Review:
    """Gather what the report shows of a run that is published, or has passed its check."""
    if run.last_step not in ("check", "publish"):
        raise RunError(f"run {run.run_id} has no checked bids.")
    plant, hours, initial = run.plant, hours_of(run.day), run.require_initial_state().state
    with warehouse.read() as connection:
        offers = load_offers(connection, run.run_id, draft=run.status is not Status.PUBLISHED)
        kept = None if run.expected_profit_usd is None else load_scenarios(connection, run.run_id, reduced=True)
        prices = {
            Product(series.feed.product): load_prices(connection, series, run.day, run.day)
            for series in series_of(plant, PRICE_FEEDS)
        }
        weeks = run.day - WINDOW_DAYS * DAY, run.day - DAY
        checks = {series: checks_behind(connection, series, *weeks) for series in series_of(plant, PRICE_FEEDS)}
        entry = read_ledger(connection, plant_today, run.day, run.day)[run.day]
        market = payment_prices(connection, entry)

    is_current, actual = entry.run == run, None
    if market and is_current:
        actual = pay(entry.plant, entry.dispatch, market)
    elif market:  # what these bids would have earned
        actual = settle(plant, offers, market, initial)
    has_inferred_awards = entry.awards.any_inferred or not is_current
    return Review(
        run=run,
        day=plant_day(warehouse, plant_today, run.day),
        is_synthetic=warehouse.is_synthetic,
        offers=offers,
        expectation=None if kept is None else _expectation(run, offers, kept),
        actual_usd_per_mwh={
            key: np.array([by_hour.get(hour, np.nan) for hour in hours]) for key, by_hour in prices.items()
        },
        actual=_settled_paths(run, [actual]) if actual else None,
        estimate=describe_estimate(estimated_from(actual, has_inferred_awards=has_inferred_awards) if actual else []),
        award_differences=entry.awards.differences if is_current else {},
        checks=checks,
    )


def _expectation(run: Run, offers: list[Offer], kept: Scenarios) -> Expectation:
    strategy, initial = strategy_for(run.plant), run.require_initial_state().state
    settled = _settled_paths(run, strategy.settle(run.day, offers, kept, initial))
    return Expectation(strategy.at_real_prices(kept), settled, strategy.value_water(run.day, kept, initial))


def _settled_paths(run: Run, settled: list[Settlement]) -> SettledPaths:
    usd = np.array([[payment.profit_usd for payment in settlement.payments] for settlement in settled])
    by_hour_usd = usd.reshape(len(settled), -1, len(run.plant.units)).sum(axis=2)
    return SettledPaths(paths_in(run.plant, settled), by_hour_usd)
