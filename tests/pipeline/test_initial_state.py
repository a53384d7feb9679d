"""Yesterday's bids are written by hand here, so that the level they reach can be worked out on paper."""

from dataclasses import replace

import pytest
import sqlalchemy as sa

from tests.support.plants import hill
from tests.support.prices import DAY_OF_BIDS, store, store_history
from tests.support.runs import initial_state, publish_offers
from vspsh.errors import RunError, WarehouseError
from vspsh.market.calendar import DAY, hours_of
from vspsh.market.offers import Mode, Offer, Segment
from vspsh.market.state import PlantState
from vspsh.pipeline import steps
from vspsh.plant import Direction
from vspsh.series.feeds import RESERVE_PRICES
from vspsh.warehouse import tables
from vspsh.warehouse.runs import InitialState, InitialStateSource

YESTERDAY = DAY_OF_BIDS - DAY


def publish(warehouse, plant, day=YESTERDAY, start=None):
    """At rest until the last hour, which pumps 250 MW, or from $100 generates 178 MW and offers 20 MW of reserve."""
    offers = [Offer("U1", hour, Mode.OFF, (Segment(0, 0),)) for hour in hours_of(day)]
    curves = {
        "energy": (Segment(-250, 0), Segment(178, 100), Segment(198, 1000)),
        "services": {"reserve": (Segment(20, 0.01),)},
    }
    offers[-1] = replace(offers[-1], mode=Mode.CONTINUOUS, **curves)
    return publish_offers(
        warehouse, plant, day, offers, start or InitialState(PlantState(1000), InitialStateSource.INITIAL)
    )


@pytest.mark.parametrize(
    ("price", "level_mwh", "direction"), [(99.99, 1222.5, Direction.PUMPING), (100, 800, Direction.GENERATING)]
)
def test_a_day_starts_where_the_last_one_ended_at_the_actual_prices(any_warehouse, price, level_mwh, direction):
    store(any_warehouse, dict.fromkeys(hours_of(YESTERDAY), price))
    run_id = publish(any_warehouse, hill())
    state = PlantState(pytest.approx(level_mwh), {"U1": direction})
    assert initial_state(any_warehouse, hill(), DAY_OF_BIDS) == (
        InitialState(state, InitialStateSource.PREVIOUS_BIDS, run_id),
        [],
        [],
    )


def test_deployed_reserve_counts(warehouse):
    store(warehouse, dict.fromkeys(hours_of(YESTERDAY - DAY), 40), RESERVE_PRICES)
    store(warehouse, dict.fromkeys(hours_of(YESTERDAY), 10), RESERVE_PRICES)
    store(warehouse, dict.fromkeys(hours_of(YESTERDAY), 100))
    publish(warehouse, hill(reserve=True))
    start, _, _ = initial_state(warehouse, hill(reserve=True), DAY_OF_BIDS)
    assert start.state.level_mwh == pytest.approx(1000 - (178 + 20 * 10 / 40) / 0.89)


def test_a_plants_first_day_starts_from_initial_mwh_whatever_other_plants_did(warehouse):
    publish(warehouse, hill(name="other"))
    assert initial_state(warehouse, hill(), DAY_OF_BIDS) == (
        InitialState(PlantState(1200), InitialStateSource.INITIAL),
        ["this is the plant's first day, so it starts at rest from initial_mwh (1200 MWh)"],
        [],
    )


@pytest.mark.parametrize("days_missed", [1, 30])
def test_the_level_carries_through_days_without_bids_and_inflow_goes_on(any_warehouse, days_missed):
    plant, bid_day = hill().changed(reservoir=hill().reservoir.changed(inflow_mwh_per_hour=1)), YESTERDAY - DAY
    store(any_warehouse, dict.fromkeys(hours_of(bid_day), 100))
    publish(any_warehouse, plant, bid_day)
    start, _, (fallback,) = initial_state(any_warehouse, plant, bid_day + (1 + days_missed) * DAY)
    assert start == InitialState(PlantState(pytest.approx(800 + 24 * (1 + days_missed))), InitialStateSource.REST)
    assert "has no bids, so the level assumes that the plant rested" in fallback


def test_stored_settings_with_an_unknown_key_are_refused_by_name_and_never_read_in_part(any_warehouse):
    store_history(any_warehouse)
    publish(any_warehouse, hill())
    with any_warehouse.write() as connection:
        settings = connection.scalar(sa.select(tables.runs.c.settings))
        settings["reservoir"]["from_another_version"] = 1
        connection.execute(tables.runs.update().values(settings=settings))
    with pytest.raises(WarehouseError, match=r"run 1 stored can't be read.*from_another_version"):
        steps.bid(any_warehouse, hill(), DAY_OF_BIDS, None)


def test_with_no_prices_the_level_is_an_estimate_until_they_arrive(warehouse):
    store_history(warehouse, YESTERDAY)
    publish(warehouse, hill())
    start, (warning,), _ = initial_state(warehouse, hill(), DAY_OF_BIDS)
    assert (start.source, start.state.level_mwh) == (InitialStateSource.ESTIMATED, 1222.5)
    assert warning == "the starting level is an estimate, because energy prices are missing on 2025-06-09"

    publish(warehouse, hill(), DAY_OF_BIDS, start)
    store(warehouse, dict.fromkeys(hours_of(YESTERDAY) + hours_of(DAY_OF_BIDS), 100))
    start, warnings, _ = initial_state(warehouse, hill(), DAY_OF_BIDS + DAY)
    assert (start.source, start.state.level_mwh, warnings) == (InitialStateSource.PREVIOUS_BIDS, pytest.approx(600), [])


def test_a_level_outside_a_changed_reservoir_is_refused(warehouse):
    store(warehouse, dict.fromkeys(hours_of(YESTERDAY), 0))
    publish(warehouse, hill())
    smaller = hill().model_copy(update={"reservoir": hill().reservoir.model_copy(update={"max_mwh": 1100})})
    with pytest.raises(RunError, match=r"starts at 1,222\.5 MWh, far outside"):
        initial_state(warehouse, smaller, DAY_OF_BIDS)


def test_a_run_is_solved_from_that_start(warehouse):
    store_history(warehouse)
    run_id = publish(warehouse, hill())
    start = steps.bid(warehouse, hill(), DAY_OF_BIDS, None).initial
    assert start == InitialState(
        PlantState(1222.5, {"U1": Direction.PUMPING}), InitialStateSource.PREVIOUS_BIDS, run_id
    )
