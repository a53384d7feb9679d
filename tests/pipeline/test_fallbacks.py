"""No fallback is silent, and each day says how it stands."""

import pytest

from tests.support.plants import hill
from tests.support.prices import DAY_OF_BIDS, energy, query, store, store_history
from tests.support.runs import publish_curves
from vspsh.bidding.market_strategy import MarketStrategy
from vspsh.errors import HistoryError, NoSolutionError
from vspsh.market.calendar import DAY
from vspsh.paper.strategy import PaperStrategy
from vspsh.pipeline import steps
from vspsh.pipeline.status import plant_day, plant_days
from vspsh.plant.options import SolverOptions

NO_TIME = SolverOptions(time_limit_s=1e-6)


def bid(warehouse, days_later=0, **changes):
    return steps.bid(warehouse, hill().changed(**changes), DAY_OF_BIDS + days_later * DAY, None)


def statuses(warehouse, count):
    return [one.status for one in plant_days(warehouse, hill(), DAY_OF_BIDS, DAY_OF_BIDS + (count - 1) * DAY)]


def test_with_no_solution_the_plant_rests_and_the_next_day_starts_from_there(any_warehouse):
    store_history(any_warehouse, days_after=1)
    run = bid(any_warehouse, solver=NO_TIME)
    assert (run.solver_status, run.gap, run.expected_profit_usd) == ("no_solution", None, 0)
    assert run.fallbacks[0].startswith("the plant rests all day, which is the safe schedule, because scip stopped")
    assert query(any_warehouse, "SELECT mode, mw, count(*) FROM current_bids GROUP BY mode, mw") == [("off", 0, 24)]
    assert bid(any_warehouse, 1).initial.state.level_mwh == 1200
    assert statuses(any_warehouse, 2) == ["degraded", "published"]


def test_the_paper_strategy_falls_back_too(warehouse, monkeypatch):
    def stop(*_):
        raise NoSolutionError("scip stopped.")

    store_history(warehouse)
    monkeypatch.setattr(PaperStrategy, "optimize", stop)
    assert steps.bid(warehouse, hill(paper=""), DAY_OF_BIDS, None).fallbacks


def test_a_day_of_rest_never_replaces_sound_bids(warehouse):
    store_history(warehouse)
    sound = bid(warehouse)
    with pytest.raises(NoSolutionError, match="The bids of run 1 stand"):
        bid(warehouse, solver=NO_TIME)
    day = plant_day(warehouse, hill(), DAY_OF_BIDS)
    assert (day.status, day.current) == ("published", sound)
    assert day.notes[0].startswith("run 2 failed at solve: scip stopped")


def test_a_solver_that_stops_early_publishes_its_best_with_the_gap(warehouse):
    store_history(warehouse)
    run = bid(warehouse, solver=SolverOptions(name="cp-sat", gap=0, cp_sat_work_limit=0.001))
    assert (run.solver_status, run.fallbacks) == ("work_limit", [])
    assert f"stopped at its work limit with a gap of {run.gap:.2%}" in run.warnings["solve"][-1]
    assert run.gap > 0
    assert query(warehouse, "SELECT count(*) > 0 FROM current_bids WHERE mw <> 0") == [(True,)]


def test_other_bids_from_the_same_inputs_make_the_later_days_stale(warehouse, monkeypatch):
    def stop(*_):
        raise NoSolutionError("a slow machine")

    store_history(warehouse, days_after=1)
    with monkeypatch.context() as patch:
        patch.setattr(MarketStrategy, "optimize", stop)
        bid(warehouse)
    bid(warehouse, 1)
    bid(warehouse)
    assert query(warehouse, "SELECT count(DISTINCT input_fingerprint) FROM runs") == [(2,)]
    assert statuses(warehouse, 2) == ["published", "stale"]


def test_a_day_is_stale_only_if_the_state_that_it_starts_from_has_changed(any_warehouse):
    store_history(any_warehouse, days_after=3)
    publish_curves(any_warehouse, hill(), DAY_OF_BIDS, {9: [(178, 0)]}, level_mwh=1200)
    bid(any_warehouse, 1)
    publish_curves(any_warehouse, hill(), DAY_OF_BIDS, {15: [(178, 0)]}, level_mwh=1200)
    assert statuses(any_warehouse, 2) == ["published", "published"]
    publish_curves(any_warehouse, hill(), DAY_OF_BIDS, {}, level_mwh=1200)
    assert plant_day(any_warehouse, hill(), DAY_OF_BIDS + DAY).summary == (
        "hill, 2025-06-11: stale; the bids start from 1,000.0 MWh, but the level is now 1,200.0 MWh. "
        "Bid again from 2025-06-11 on"
    )
    bid(any_warehouse, 1)
    assert statuses(any_warehouse, 2) == ["published", "published"]


def test_the_same_offers_from_other_inputs_leave_the_next_day_alone(warehouse):
    store_history(warehouse, days_after=1)
    bid(warehouse)
    bid(warehouse, 1)
    bid(warehouse, solver=hill().solver.changed(time_limit_s=299))
    assert query(warehouse, "SELECT count(DISTINCT input_fingerprint) FROM runs") == [(3,)]
    assert statuses(warehouse, 2) == ["published", "published"]


def test_a_guessed_level_degrades_the_run(warehouse):
    store_history(warehouse)
    assert bid(warehouse).fallbacks == []  # a plant's first day
    assert bid(warehouse, 1).fallbacks == [
        "2025-06-10 lacks energy prices, so the level that its bids reach is an estimate"
    ]
    store(warehouse, energy(DAY_OF_BIDS, DAY_OF_BIDS + 2 * DAY))
    assert bid(warehouse, 3).fallbacks == [
        "2025-06-12 has no bids, so the level assumes that the plant rested. If it ran, record the level"
    ]


def test_a_day_without_bids_is_failed_or_missing(warehouse):
    with pytest.raises(HistoryError):
        bid(warehouse)
    steps.pull(warehouse, hill(), DAY_OF_BIDS + DAY, None)
    assert statuses(warehouse, 3) == ["failed", "missing", "missing"]
    assert plant_day(warehouse, hill(), DAY_OF_BIDS + DAY).notes == ["run 2 has not finished; its last step was pull"]


def test_reserve_prices_that_are_a_day_late_do_not_degrade_the_bid(warehouse):
    store_history(warehouse)
    store(warehouse, energy(DAY_OF_BIDS, DAY_OF_BIDS))
    publish_curves(warehouse, hill(reserve=True), DAY_OF_BIDS, {9: [(100, 0)]}, reserve_mw=50)
    run = steps.bid(warehouse, hill(reserve=True), DAY_OF_BIDS + DAY, None)
    assert run.fallbacks == []
    assert (
        "the starting level is an estimate, because reserve prices are missing on 2025-06-10" in run.warnings["solve"]
    )
