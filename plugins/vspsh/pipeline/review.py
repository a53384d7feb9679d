"""All that a report shows of one run, from the warehouse alone."""

from dataclasses import dataclass

import numpy as np

from vspsh.arrays import Floats
from vspsh.bids.paths import Paths, paths_in
from vspsh.bids.records import Offer
from vspsh.bids.settlement import Settlement, describe_estimate, estimated_from, pay, settle, settle_scenarios
from vspsh.errors import RunError
from vspsh.operating_day import DAY, hours_of
from vspsh.optimize.market.water_value import WaterValue, value_water
from vspsh.pipeline.ledger import read_ledger
from vspsh.pipeline.planning import at_real_prices
from vspsh.pipeline.settlement import payment_prices
from vspsh.pipeline.status import PlantDay, plant_day
from vspsh.plant import Plant
from vspsh.prices.series import Product, Series, series_of
from vspsh.scenarios.history import WINDOW_DAYS
from vspsh.scenarios.records import Scenarios
from vspsh.warehouse.awards import AwardKey
from vspsh.warehouse.batches import CheckTotal, checks_behind, holds_synthetic_prices
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.prices import load_prices
from vspsh.warehouse.runs import Run, Status
from vspsh.warehouse.scenarios import load_scenarios


@dataclass(frozen=True)
class Outcomes:
    """The bids, settled at one or more price paths."""

    paths: Paths
    profit_usd: Floats  # [path, hour]


@dataclass(frozen=True)
class Expectation:
    """What a run expected of its day."""

    scenarios: Scenarios
    outcomes: Outcomes  # in each scenario
    water: WaterValue | None  # the paper gives water no value


@dataclass(frozen=True)
class Review:
    run: Run
    day: PlantDay
    is_synthetic: bool
    offers: list[Offer]
    expectation: Expectation | None  # edited bids may have none
    actual_usd_per_mwh: dict[Product, Floats]  # by hour, and NaN where there is none
    actual: Outcomes | None  # once every energy price is known
    estimate: str  # what the actual profit assumes
    award_differences: dict[AwardKey, tuple[float, float]]  # PJM's MW, and the inferred MW
    checks: dict[Series, list[CheckTotal]]


def review_run(warehouse: Warehouse, plant_today: Plant, run: Run) -> Review:
    """For a run that is published, or has passed its check."""
    if run.last_step not in ("check", "publish"):
        raise RunError(f"run {run.run_id} has no checked bids.")
    plant, hours, opening = run.plant, hours_of(run.day), run.solved_start().state
    with warehouse.read() as connection:
        offers = load_offers(connection, run.run_id, draft=run.status is not Status.PUBLISHED)
        kept = None if run.expected_profit_usd is None else load_scenarios(connection, run.run_id, reduced=True)
        prices = {series.product: load_prices(connection, series, run.day, run.day) for series in series_of(plant)}
        weeks = run.day - WINDOW_DAYS * DAY, run.day - DAY
        checks = {series: checks_behind(connection, series, *weeks) for series in series_of(plant)}
        is_synthetic = bool(holds_synthetic_prices(connection))
        entry = read_ledger(connection, plant_today, run.day, run.day)[run.day]
        market = payment_prices(connection, entry)

    is_current, actual = entry.run == run, None
    if market and is_current:
        actual = pay(entry.plant, entry.dispatch, market)
    elif market:  # what these bids would have earned
        actual = settle(plant, offers, market, opening)
    has_inferred_awards = entry.awards.any_inferred or not is_current
    return Review(
        run=run,
        day=plant_day(warehouse, plant_today, run.day),
        is_synthetic=is_synthetic,
        offers=offers,
        expectation=None if kept is None else _expectation(run, offers, at_real_prices(plant, kept)),
        actual_usd_per_mwh={
            key: np.array([found.get(hour, np.nan) for hour in hours]) for key, found in prices.items()
        },
        actual=_outcomes(run, [actual]) if actual else None,
        estimate=describe_estimate(estimated_from(actual, has_inferred_awards=has_inferred_awards) if actual else []),
        award_differences=entry.awards.differences if is_current else {},
        checks=checks,
    )


def _expectation(run: Run, offers: list[Offer], kept: Scenarios) -> Expectation:
    plant, opening = run.plant, run.solved_start().state
    expected = _outcomes(run, settle_scenarios(plant, offers, hours_of(run.day), kept, opening))
    return Expectation(
        kept, expected, value_water(plant, kept, opening.level_mwh) if plant.strategy.name == "market" else None
    )


def _outcomes(run: Run, settled: list[Settlement]) -> Outcomes:
    usd = np.array([[payment.profit_usd for payment in one.payments] for one in settled])
    by_hour_usd = usd.reshape(len(settled), -1, len(run.plant.units)).sum(axis=2)
    return Outcomes(paths_in(run.plant, settled), by_hour_usd)
