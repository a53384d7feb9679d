import re
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from tests.pipeline.test_steps import outcome
from tests.support.plants import hill, toy, unit
from tests.support.prices import DAY_OF_BIDS, energy, lmp_items, query, reserve, store, store_history
from vspsh.errors import BadBidsError, HistoryError, PlantFileError
from vspsh.market.calendar import DAY, day_of, days_between, hours_of
from vspsh.paper.strategy import PaperStrategy
from vspsh.pipeline import steps
from vspsh.pipeline.puller import connect_to_pjm
from vspsh.plant.options import SolverOptions
from vspsh.series.feeds import RESERVE_PRICES
from vspsh.warehouse.scenarios import load_scenarios

BASE_DAY = DAY_OF_BIDS - 60 * DAY


def bid(warehouse, lines="", day=DAY_OF_BIDS, solver=None, **choices):
    return steps.bid(warehouse, hill(**{"reserve": True} | choices, paper=lines).choosing(solver=solver), day, None)


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
def test_a_run_stores_the_papers_outputs(any_warehouse, solver):
    store_history(any_warehouse)
    run = bid(any_warehouse, solver=solver)
    assert (run.status, run.solver_status) == ("published", "optimal")

    ((objective_usd,),) = query(any_warehouse, "SELECT objective_usd FROM runs WHERE strategy = 'paper'")
    assert objective_usd > 0
    assert query(any_warehouse, "SELECT count(*), sum(profit_usd) FROM paper_hours") == [
        pytest.approx((24, objective_usd))
    ]
    modes = "SELECT DISTINCT hour_beginning_utc, mode FROM {} ORDER BY 1"
    stopping = modes.format("paper_hours").replace(
        "mode FROM", "replace(replace(mode, 'discharge', 'D'), 'charge', 'continuous') FROM"
    )
    offered = modes.format("current_bids").replace("mode FROM", "replace(mode, 'discharge', 'D') FROM")
    assert query(any_warehouse, stopping) == query(any_warehouse, offered)  # a pump gains a step to rest at the cap

    kept = "FROM paper_paths JOIN scenarios USING (run_id, scenario)"
    assert query(any_warehouse, f"SELECT count(*), min(scenario), sum(kept_probability) {kept}") == [
        pytest.approx((3 * 24, 0, 24))
    ]
    assert set(query(any_warehouse, "SELECT side, max(segment) FROM paper_prices GROUP BY side")) == {
        ("charging", 5),
        ("discharging", 5),
        ("reserve", 5),
    }
    by_distance = "SELECT method, is_used, kept_scenarios FROM reductions ORDER BY transport_distance_usd_per_mwh"
    assert query(any_warehouse, by_distance) == [("fast_forward", False, 3), ("farthest", True, 3)]


def test_later_prices_change_nothing(warehouse, any_warehouse):
    store_history(warehouse)
    store_history(any_warehouse, days_after=3)
    assert outcome(any_warehouse, bid(any_warehouse)) == outcome(warehouse, bid(warehouse))


def test_a_base_day_gives_the_baseline_and_needs_no_reserve_history(any_warehouse):
    store(any_warehouse, energy(BASE_DAY, DAY_OF_BIDS - DAY))
    store(any_warehouse, reserve(BASE_DAY, BASE_DAY), RESERVE_PRICES)
    with pytest.raises(HistoryError, match=r"too little history of reserve prices.*strategy.paper.base_day"):
        bid(any_warehouse)

    run = bid(any_warehouse, f"base_day = {BASE_DAY}")
    with any_warehouse.read() as connection:
        kept = load_scenarios(connection, run.run_id, reduced=True)
    reserve_prices = list(reserve(BASE_DAY, BASE_DAY).values())
    assert abs(kept.energy_usd_per_mwh[0]) == pytest.approx(list(energy(BASE_DAY, BASE_DAY).values()), abs=1e-4)
    assert kept.prices_of("reserve")[0] == pytest.approx(reserve_prices, abs=1e-4)
    assert kept.ratios_of("reserve")[0] == pytest.approx([at / max(reserve_prices) for at in reserve_prices], abs=1e-4)


@pytest.mark.parametrize("days_ahead", [0, 1])
def test_a_base_day_may_not_show_the_future(warehouse, days_ahead):
    store_history(warehouse, days_after=3)
    with pytest.raises(HistoryError, match="is not before 2025-06-10, so its prices would not be known in time"):
        bid(warehouse, f"base_day = {DAY_OF_BIDS + days_ahead * DAY}")


def test_a_base_day_is_pulled_with_the_history(pjm, warehouse):
    day = day_of(datetime.now(UTC))
    pjm.feeds["da_hrl_lmps"] = lmp_items(energy(day - 90 * DAY, day - DAY))
    plant = hill(paper=f"base_day = {day - 80 * DAY}")
    steps.bid(warehouse, plant, day, connect_to_pjm(warehouse))
    days = {
        day_of(datetime.fromisoformat(hour)) for (hour,) in query(warehouse, "SELECT hour_beginning_utc FROM prices")
    }
    assert days == {day - 80 * DAY, *days_between(day - 42 * DAY, day - DAY)}


@pytest.mark.parametrize("day", [date(2025, 3, 9), date(2025, 11, 2)])
def test_a_clock_change_day_has_all_its_hours(warehouse, day):
    store_history(warehouse, day)
    bid(warehouse, day=day)
    assert query(warehouse, "SELECT count(*) FROM paper_hours") == [(len(hours_of(day)),)]


def test_a_day_of_rest_is_published(warehouse):
    store_history(warehouse)
    bid(warehouse, f"charge_probability = {[1] * 24}", reserve=False)
    assert query(warehouse, "SELECT mode, count(*) FROM current_bids GROUP BY mode") == [("off", 24)]


def test_the_final_level_holds_in_every_scenario(warehouse):
    store_history(warehouse)
    last = "SELECT min(closing_level_mwh) FROM paper_paths WHERE hour_beginning_utc LIKE '2025-06-11T03%' AND run_id ="
    free, held = (
        query(warehouse, f"{last} {bid(warehouse, lines).run_id}")[0][0] for lines in ("", "final_mwh = 1500")
    )
    assert free < 200 < 1500 <= held


def test_negative_prices_and_undeliverable_curves_are_warned_of(warehouse):
    store(warehouse, {hour: price - 35 for hour, price in energy(DAY_OF_BIDS - 20 * DAY, DAY_OF_BIDS - DAY).items()})
    store(warehouse, reserve(DAY_OF_BIDS - 20 * DAY, DAY_OF_BIDS - DAY), RESERVE_PRICES)
    warnings = bid(warehouse).warnings
    assert warnings["scenarios"][0].startswith("the base profile is negative in")
    assert re.match(
        r"the paper's bids can't be delivered at every price.* [\d,.]+ MWh undelivered", warnings["check"][0]
    )


def test_segments_that_all_miss_an_envelope_are_warned_of(warehouse):
    store_history(warehouse)
    assert len(bid(warehouse).warnings["solve"]) == 1  # the starting level
    assert bid(warehouse, "levels = [0.1, 0.2, 0.3, 0.4, 0.5]").warnings["solve"][1:] == [
        "no segment fits the pumping limits at the starting head, 190.5 to 289.7 MW. "
        "Use more segments, or set strategy.paper.levels"
    ]


def test_a_day_of_rest_for_lack_of_time_is_not_silent(warehouse):
    store_history(warehouse)
    plant = hill(paper='model = "literal"').model_copy(update={"solver": SolverOptions(time_limit_s=1e-6)})
    run = steps.bid(warehouse, plant, DAY_OF_BIDS, None)
    (_, rest), (stop,) = run.warnings["solve"], run.fallbacks
    assert rest.startswith("the solver found nothing better than a day of rest")
    assert re.match("the solver stopped at its time limit.* before it had any bound", stop)


def test_a_plan_that_breaks_its_own_limits_is_not_published(warehouse, monkeypatch):
    store_history(warehouse)
    optimize = PaperStrategy.optimize

    def overload(*arguments):
        plan = optimize(*arguments)
        paths = [row._replace(discharging_mw=3 * row.discharging_mw) for row in plan.details["paper_paths"]]
        return replace(plan, details=plan.details | {"paper_paths": paths})

    monkeypatch.setattr(PaperStrategy, "optimize", overload)
    with pytest.raises(BadBidsError, match="power is outside the envelope"):
        bid(warehouse)
    assert query(warehouse, "SELECT count(*) FROM bids") == [(0,)]


def test_several_units_are_refused(warehouse):
    with pytest.raises(PlantFileError, match="toy has 2 units, but the paper's model has one"):
        steps.bid(warehouse, toy(unit("A"), unit("B")).choosing(strategy="paper"), DAY_OF_BIDS, None)
