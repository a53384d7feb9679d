"""The bids and prices here are round numbers, so that every figure can be worked out on paper."""

from concurrent.futures import ThreadPoolExecutor, wait
from datetime import date

import pytest
import sqlalchemy as sa

from tests.support.plants import NODE, envelope, toy, unit
from tests.support.prices import DAY_OF_BIDS, query, store
from tests.support.runs import initial_state, publish_curves
from vspsh.errors import WarehouseError
from vspsh.market.calendar import DAY, days_between, hours_of
from vspsh.pipeline import settlement
from vspsh.pipeline.recording import outage_of, record
from vspsh.series.feeds import ENERGY_PRICES, RESERVE_PRICES, Series
from vspsh.warehouse import batches, runs, tables
from vspsh.warehouse.ledgers import mark_changed

UNIT = unit(generating=envelope(20, 100, 300), pumping=envelope(50, 100, 500))
PLANT, WITH_RESERVE = toy(UNIT), toy(UNIT, reserve=True)
ONE, TWO, THREE = DAYS = days_between(DAY_OF_BIDS, DAY_OF_BIDS + 2 * DAY)
PUMP, GENERATE, EITHER = [(-100, 0)], [(100, 0)], [(-100, 0), (100, 50)]
LEVELS = "opening_level_mwh, closing_level_mwh, opening_source"


def flat(price, *days):
    return {hour: price for day in days for hour in hours_of(day)}


def settle(warehouse, columns):
    settlement.settle_plant(warehouse, PLANT)
    settlement.warn_of_gaps(PLANT, settlement.day_results(warehouse, PLANT, date(2025, 5, 1), date(2025, 7, 1)))
    return query(warehouse, f"SELECT {columns} FROM current_settlements ORDER BY operating_day")


@pytest.fixture
def three_days(any_warehouse):
    """At $40 each day pumps in its last hour. Every run believes that it starts at 500 MWh."""
    store(any_warehouse, flat(40, *DAYS))
    for day in DAYS:
        publish_curves(any_warehouse, PLANT, day, {-1: EITHER})
    return any_warehouse


def test_a_day_is_stored_by_part_and_by_hour(any_warehouse, caplog):
    hours = hours_of(ONE)
    store(any_warehouse, flat(80, ONE) | {hours[0]: 10})
    publish_curves(any_warehouse, PLANT, ONE, {0: PUMP, 1: GENERATE, 2: GENERATE}, level_mwh=60, expected_profit_usd=9)

    money = "expected_profit_usd, realized_profit_usd, energy_usd, reserve_usd, start_usd, penalty_usd"
    assert settle(any_warehouse, money) == [(9, 10_200, 160 * 80 - 100 * 10, 0, -800, -40 * 20)]
    assert settle(any_warehouse, f"starts, awarded_mwh, undelivered_mwh, {LEVELS}") == [
        (2, 300, 40, 60, 0, "run_start")
    ]
    columns = "energy_usd_per_mwh, awarded_mw, delivered_mw, started, profit_usd"
    assert query(any_warehouse, f"SELECT {columns} FROM settled_hours ORDER BY hour_beginning_utc LIMIT 4") == [
        (10, -100, -100, True, -1500),
        (80, 100, 100, True, 7700),
        (80, 100, 60, False, 4000),
        (80, 0, 0, False, 0),
    ]
    assert "WARNING" not in caplog.text


def test_level_and_running_state_carry_over_midnight_whatever_the_run_assumed(any_warehouse):
    store(any_warehouse, flat(40, ONE, TWO))
    publish_curves(any_warehouse, PLANT, ONE, {-1: PUMP})
    publish_curves(any_warehouse, PLANT, TWO, {0: PUMP}, level_mwh=123)
    assert settle(any_warehouse, f"starts, {LEVELS}") == [
        (1, 500, 600, "run_start"),
        (0, 600, 700, "previous_settlement"),
    ]


def test_a_day_with_no_published_bids_is_a_day_of_rest(warehouse):
    store(warehouse, flat(40, *DAYS))
    publish_curves(warehouse, PLANT, ONE, {0: PUMP})
    publish_curves(warehouse, PLANT.changed(name="other"), TWO, {0: PUMP})
    publish_curves(warehouse, PLANT, THREE, {0: PUMP}, level_mwh=123)
    with warehouse.write() as connection:
        for day in (TWO, THREE):
            runs.add_run(connection, PLANT, day)
    assert settle(warehouse, LEVELS) == [(500, 600, "run_start"), (600, 700, "after_unsettled_day")]


def test_settling_again_writes_only_the_days_that_changed(three_days):
    before = settle(three_days, "*")
    assert settle(three_days, "*") == before

    store(three_days, flat(40, THREE + DAY))
    publish_curves(three_days, PLANT, THREE + DAY, {})
    assert settle(three_days, "*")[:3] == before


@pytest.mark.parametrize("price", [45, 60])
def test_a_correction_moves_dollars_and_no_water_even_across_an_offers_price(three_days, price):
    settle(three_days, "*")
    store(three_days, {hours_of(TWO)[-1]: price}, version=2)
    assert settle(three_days, "energy_usd, closing_level_mwh") == [(-4000, 600), (-100 * price, 700), (-4000, 800)]
    assert initial_state(three_days, PLANT, THREE + DAY).initial.state.level_mwh == 800
    assert query(three_days, "SELECT count(*) FROM settled_hours") == [(72,)]


def test_an_outage_that_is_recorded_while_its_day_is_being_settled_is_not_lost(three_days, monkeypatch):
    outage, recording = outage_of(PLANT, "U1", begins=str(ONE), ends=str(TWO)), []

    def record_then_save(*arguments, save=settlement.save_settlement):
        if not recording:
            recording.append(pool.submit(record, three_days, PLANT, [outage], "desk"))
            wait(recording, timeout=0.3)
        return save(*arguments)

    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(settlement, "save_settlement", record_then_save)
        settle(three_days, "*")
        recording[0].result()
    assert settle(three_days, "undelivered_mwh, closing_level_mwh") == [(100, 500), (0, 600), (0, 700)]


def test_a_correction_counts_even_if_a_later_pull_was_validated_first(three_days):
    with three_days.write() as connection:
        batch_id = batches.add_pull(connection, Series(ENERGY_PRICES, str(NODE)), ONE, ONE, [])
    store(three_days, {hours_of(ONE)[0]: 41}, version=2)
    settle(three_days, "*")
    row = ("energy", str(NODE), hours_of(ONE)[-1], 2, batch_id, 45, True)
    with three_days.write() as connection:
        connection.execute(sa.insert(tables.prices).values(row))
        mark_changed(connection, None, ONE)
    assert settle(three_days, "energy_usd")[0] == (-4500,)


def test_a_day_that_is_bid_again_moves_the_days_after_it(three_days):
    settle(three_days, "*")
    run_id = publish_curves(three_days, PLANT, TWO, {0: GENERATE})
    assert query(three_days, "SELECT run_id FROM current_settlements ORDER BY 1") == [(1,), (3,)]
    assert settle(three_days, "run_id, closing_level_mwh") == [(1, 600), (run_id, 500), (3, 600)]


def test_a_day_whose_price_is_withdrawn_waits_and_its_awards_still_move_the_level(three_days, caplog):
    whole = settle(three_days, LEVELS)
    store(three_days, {hours_of(TWO)[5]: 40}, is_current=False)
    assert settle(three_days, LEVELS) == [(500, 600, "run_start"), (700, 800, "after_unsettled_day")]
    assert query(three_days, "SELECT count(*) FROM settled_hours") == [(48,)]
    assert "not settled, for lack of energy prices: 2025-06-11" in caplog.text

    store(three_days, {hours_of(TWO)[5]: 40}, version=2)
    assert settle(three_days, LEVELS) == whole


def test_each_day_has_the_plant_of_its_run(three_days):
    publish_curves(three_days, toy(unit(efficiency=0.5)), THREE, {0: PUMP})
    assert settle(three_days, "start_usd, opening_level_mwh, closing_level_mwh")[1:] == [
        (-500, 600, 700),
        (0, 700, 750),
    ]


def test_late_reserve_prices_clear_the_reserve_and_a_corrected_reference_price_moves_no_water(any_warehouse, caplog):
    columns = "missing_reserve_hours, reserve_usd, energy_usd, closing_level_mwh"
    store(any_warehouse, flat(30, ONE))
    store(any_warehouse, flat(16, ONE - 365 * DAY) | flat(999, ONE - 366 * DAY), RESERVE_PRICES)
    publish_curves(any_warehouse, WITH_RESERVE, ONE, {0: [(60, 0)]}, reserve_mw=70)
    assert settle(any_warehouse, columns) == [(24, 0, 60 * 30, 440)]
    assert "no reserve price, and award no reserve: 2025-06-10" in caplog.text

    store(any_warehouse, flat(8, ONE), RESERVE_PRICES)
    assert settle(any_warehouse, columns) == [(0, 40 * 8, 80 * 30, 420)]
    store(any_warehouse, flat(32, ONE - 365 * DAY), RESERVE_PRICES, version=2)
    assert settle(any_warehouse, columns) == [(0, 40 * 8, 80 * 30, 420)]


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 9), 23), (date(2025, 11, 2), 25)])
def test_a_clock_change_day_settles_each_of_its_hours(any_warehouse, day, hours):
    store(any_warehouse, {hour: at + 1 for at, hour in enumerate(hours_of(day))})
    publish_curves(any_warehouse, PLANT, day, {at: [(20, 0)] for at in range(hours)})
    assert settle(any_warehouse, "energy_usd, closing_level_mwh") == [(10 * hours * (hours + 1), 500 - 20 * hours)]


def test_units_draw_water_in_the_plant_files_order(any_warehouse):
    store(any_warehouse, flat(40, ONE))
    publish_curves(any_warehouse, toy(unit("west"), unit("east")), ONE, {0: GENERATE}, level_mwh=130)
    assert settle(any_warehouse, "starts, undelivered_mwh") == [(2, 70)]
    running = "SELECT unit, delivered_mw FROM settled_hours WHERE started ORDER BY unit"
    assert query(any_warehouse, running) == [("east", 30), ("west", 100)]


def test_a_failure_stores_nothing_and_the_next_try_settles_every_day(three_days, monkeypatch):
    def save_then_fail(connection, run, *rest, save=settlement.save_settlement):
        settled = save(connection, run, *rest)
        if run.day == TWO:
            raise WarehouseError("the disk is full")
        return settled

    with monkeypatch.context() as patch:
        patch.setattr(settlement, "save_settlement", save_then_fail)
        with pytest.raises(WarehouseError):
            settle(three_days, "*")
    assert query(three_days, "SELECT DISTINCT run_id FROM settled_hours") == []
    assert settle(three_days, "closing_level_mwh") == [(600,), (700,), (800,)]


def test_a_change_is_settled_from_its_own_day_and_gives_what_settling_all_days_gives(any_warehouse, monkeypatch):
    days = days_between(ONE, ONE + 7 * DAY)
    store(any_warehouse, flat(40, *days))
    for day in days:
        publish_curves(any_warehouse, PLANT, day, {0: PUMP, 12: GENERATE, -1: EITHER}, level_mwh=100)
    settle(any_warehouse, "*")
    saved, save = [], settlement.save_settlement
    monkeypatch.setattr(settlement, "save_settlement", lambda *given: saved.append(given[1].day) or save(*given))
    record(any_warehouse, PLANT, [outage_of(PLANT, "U1", begins=f"{days[5]}T23:30", ends=f"{days[6]}T06:00")], "desk")
    assert saved == days[5:]

    figures = settle(any_warehouse, f"realized_profit_usd, starts, {LEVELS}")
    assert [closing_mwh for *_, closing_mwh, _ in figures] == [200, 300, 400, 500, 600, 650, 650, 750]
    with any_warehouse.write() as connection:
        for table in (tables.settled_hours, tables.settlements, tables.ledgers):
            connection.execute(table.delete())
    assert settle(any_warehouse, f"realized_profit_usd, starts, {LEVELS}") == figures
