from dataclasses import replace
from datetime import date

import pytest

from tests.support.plants import hill
from tests.support.prices import DAY_OF_BIDS, energy, query, reserve, store, store_history
from tests.support.runs import run_step
from vspsh.bidding.market_strategy import MarketStrategy
from vspsh.errors import BadBidsError, HistoryError, RunError
from vspsh.market.calendar import DAY, HOUR, beginning_of
from vspsh.market.offers import Mode, Segment
from vspsh.pipeline import steps
from vspsh.pipeline.progress import STEP_NAMES
from vspsh.series.feeds import ENERGY_PRICES, RESERVE_PRICES
from vspsh.warehouse import bids


def bid(warehouse, plant=None, day=DAY_OF_BIDS):
    return steps.bid(warehouse, plant or hill(reserve=True), day, None)


def outcome(warehouse, run):
    with warehouse.read() as connection:
        offers = bids.load_offers(connection, run.run_id)
    return offers, query(warehouse, f"SELECT input_fingerprint FROM runs WHERE run_id = {run.run_id}")


def run_up_to(warehouse, last):
    run_id = steps.pull(warehouse, hill(), DAY_OF_BIDS, None)
    for name in STEP_NAMES[1 : STEP_NAMES.index(last) + 1]:
        run_step(warehouse, run_id, name)
    return run_id


def test_a_run_records_how_its_bids_came_about(any_warehouse):
    store_history(any_warehouse)
    run = bid(any_warehouse)
    assert run.plant == hill(reserve=True)
    columns = "status, solver, seed, start_level_mwh, start_source, solver_status, length(input_fingerprint)"
    assert query(any_warehouse, f"SELECT {columns} FROM runs") == [
        ("published", "scip", 0, 1200, "initial_mwh", "optimal", 64)
    ]
    assert 0 <= run.gap <= 0.1
    assert "starts at rest from initial_mwh" in run.warnings["solve"][0]

    totals = "count(*), count(kept_probability), sum(probability), sum(kept_probability)"
    assert query(any_warehouse, f"SELECT {totals} FROM scenarios") == [pytest.approx((40, 8, 1, 1))]

    fifth_largest = sorted(reserve(DAY_OF_BIDS - 20 * DAY, DAY_OF_BIDS - DAY).values())[-5]
    window = "CAST(window_first_day AS text), CAST(window_last_day AS text), window_hours, rank"
    assert query(any_warehouse, f"SELECT DISTINCT reference_price_usd_per_mwh, {window} FROM run_utilization") == [
        (fifth_largest, "2024-06-10", "2025-06-09", 480, 5)
    ]


def test_later_prices_and_later_corrections_change_nothing(warehouse, any_warehouse):
    store_history(warehouse)
    past, future = (DAY_OF_BIDS - 20 * DAY, DAY_OF_BIDS - DAY), (DAY_OF_BIDS, DAY_OF_BIDS + 3 * DAY)
    nine_oclock = beginning_of(DAY_OF_BIDS - DAY) + 9 * HOUR
    for product, prices in ((ENERGY_PRICES, energy), (RESERVE_PRICES, reserve)):
        store(any_warehouse, prices(*past), product, received_at=beginning_of(DAY_OF_BIDS - DAY))
        store(any_warehouse, dict.fromkeys(prices(*future), 900), product)
        store(any_warehouse, dict.fromkeys(prices(*past), 900), product, version=2, received_at=nine_oclock)
    assert outcome(any_warehouse, bid(any_warehouse)) == outcome(warehouse, bid(warehouse))


def test_a_second_run_moves_current_bids_and_overwrites_nothing(any_warehouse):
    store_history(any_warehouse)
    first = bid(any_warehouse)
    before = outcome(any_warehouse, first)
    assert outcome(any_warehouse, bid(any_warehouse)) == before

    store(any_warehouse, {beginning_of(DAY_OF_BIDS - DAY): 400}, version=2)
    third = bid(any_warehouse)
    offers, fingerprint = outcome(any_warehouse, third)
    assert offers != before[0]
    assert fingerprint != before[1]
    assert outcome(any_warehouse, first) == before
    assert query(any_warehouse, "SELECT DISTINCT run_id FROM current_bids") == [(third.run_id,)]


@pytest.mark.parametrize(
    ("day", "hours_ending"), [(date(2025, 3, 9), [1, 2, *range(4, 25)]), (date(2025, 11, 2), [1, 2, *range(2, 25)])]
)
def test_a_clock_change_day_has_pjms_hours(warehouse, day, hours_ending):
    store_history(warehouse, day)
    bid(warehouse, day=day)
    firsts = "SELECT hour_ending FROM current_bids WHERE product = 'energy' AND segment = 1 ORDER BY hour_beginning_utc"
    assert [hour for (hour,) in query(warehouse, firsts)] == hours_ending


def test_fourteen_days_are_enough_and_thirteen_are_not(warehouse):
    store_history(warehouse, days_before=13)
    with pytest.raises(HistoryError, match=r"energy prices at node 4242.*has 13. Import or pull 2025-05-27"):
        bid(warehouse)
    store_history(warehouse, DAY_OF_BIDS - 13 * DAY, days_before=1)
    bid(warehouse)
    assert query(warehouse, "SELECT status, substr(error, 1, 9) FROM runs ORDER BY run_id") == [
        ("failed", "validate:"),
        ("published", None),
    ]


def test_a_gap_is_bridged_and_recorded(warehouse):
    store_history(warehouse, days_before=4)
    store_history(warehouse, DAY_OF_BIDS - 6 * DAY)
    assert bid(warehouse, hill()).warnings["validate"] == [
        "energy prices at node 4242: interpolated 48 missing hours on 2025-06-04 to 2025-06-05"
    ]


def test_bids_that_fail_the_check_are_not_published_and_the_last_good_ones_stay(warehouse, monkeypatch):
    store_history(warehouse)
    good, optimize = bid(warehouse), MarketStrategy.optimize

    def drain_the_reservoir(*arguments):
        plan = optimize(*arguments)
        curve = {"mode": Mode.DISCHARGE, "energy": (Segment(200, 0),), "services": {}}
        return replace(plan, offers=tuple(replace(offer, **curve) for offer in plan.offers))

    monkeypatch.setattr(MarketStrategy, "optimize", drain_the_reservoir)
    with pytest.raises(BadBidsError, match=r"can draw the level down to.*not published"):
        bid(warehouse)
    with pytest.raises(RunError, match="can't do publish before it has passed check"):
        steps.publish(warehouse, good.run_id + 1)
    assert query(warehouse, "SELECT DISTINCT run_id FROM bids") == [(good.run_id,)]
    assert query(warehouse, "SELECT DISTINCT run_id FROM current_bids") == [(good.run_id,)]


def test_publishing_is_all_or_nothing_and_can_be_tried_again(any_warehouse, monkeypatch):
    store_history(any_warehouse)
    run_id, promote_draft = run_up_to(any_warehouse, "check"), bids.promote_draft

    def promote_then_die(*arguments):
        promote_draft(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(bids, "promote_draft", promote_then_die)
        steps.publish(any_warehouse, run_id)
    state = "SELECT status, (SELECT count(DISTINCT hour_beginning_utc) FROM bids) FROM runs"
    assert query(any_warehouse, state) == [("failed", 0)]
    for _ in range(2):
        steps.publish(any_warehouse, run_id)
        assert query(any_warehouse, state) == [("published", 24)]


def test_solving_again_needs_a_new_check(warehouse):
    store_history(warehouse)
    run_id = run_up_to(warehouse, "check")
    run_step(warehouse, run_id, "solve")
    with pytest.raises(RunError, match="before it has passed check"):
        steps.publish(warehouse, run_id)


def test_a_published_run_never_changes(warehouse):
    store_history(warehouse)
    with pytest.raises(RunError, match="is published, and never changes"):
        run_step(warehouse, run_up_to(warehouse, "publish"), "solve")
