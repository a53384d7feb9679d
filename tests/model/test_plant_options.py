"""A plant file's optional keys, on small days whose best bids are worked out on paper."""

from dataclasses import dataclass
from datetime import date

import pytest

from tests.support.offers import find_faults
from tests.support.plants import envelope, toy, unit
from tests.support.scenarios import flat_water, scenarios_of
from vspsh.bidding.day_ahead.market_model import solve_day
from vspsh.forecast.scenarios.outcomes import settle_scenarios
from vspsh.market.calendar import hours_of
from vspsh.market.requirement_check import find_shortfalls, find_timing_faults
from vspsh.market.settlement import Settlement
from vspsh.market.state import PlantState
from vspsh.plant import Direction

HOURS = hours_of(date(2025, 6, 1))
GENERATING = {"U1": Direction.GENERATING}


@dataclass
class Found:
    mw: list
    reserve_mw: list
    shortfalls: list
    settled: Settlement
    objective_usd: float


@pytest.fixture(params=["scip", "cp-sat"])
def plan(request):
    def plan(prices, *units, level=500, running=None, owed=0, water=50, reserve_price=0, hours=HOURS, **choices):
        plant = toy(*units, solver={"name": request.param}, reserve=bool(reserve_price), **choices)
        hours, initial = hours[: len(prices)], PlantState(level, running or {}, {"U1": owed})
        scenarios = scenarios_of([prices], reserve=reserve_price)
        found = solve_day(plant, hours, scenarios, flat_water(plant, 1, water), initial)
        offers = found.offers
        assert [*find_faults(plant, hours, offers, level), *find_timing_faults(plant, hours, offers, initial)] == []
        (settled,) = settle_scenarios(plant, offers, hours, scenarios, initial)
        assert settled.dispatch.undelivered_mwh < 1e-4
        mw, reserve_mw = zip(
            *((one.awarded_mw, one.held_mw.get("reserve", 0)) for one in settled.dispatch.deliveries), strict=True
        )
        shortfalls = list(find_shortfalls(plant, hours, offers, initial))
        return Found(list(mw), list(reserve_mw), shortfalls, settled, found.solver.objective_usd)

    return plan


def outage(first_hour, last_hour, **more):
    return [{"begins": f"2025-06-01T0{first_hour}:00", "ends": f"2025-06-01T0{last_hour}:30"} | more]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [100, 0, 0, -100]),
        ({"max_mw": 60}, [100, 60, -60, -100]),
        ({"max_mw": 30}, [100, 30, 0, -100]),  # under the pump's minimum
        ({"direction": "pumping"}, [100, 100, 0, -100]),
    ],
)
def test_an_outage_limits_every_hour_that_it_touches(plan, keys, expected):
    assert plan([90, 90, 10, 10], unit(outages=outage(1, 2, **keys))).mw == expected


def test_a_derating_and_the_ramp_each_cap_reserve(plan):
    assert plan([55], unit(outages=outage(0, 0, max_mw=60)), reserve_price=30).reserve_mw == [40]
    assert plan([55], unit(ramp_mw_per_minute=2.5), reserve_price=30).reserve_mw == [25]


def test_a_run_lasts_its_minimum_or_does_not_begin(plan):
    assert plan([90, 45, 45, 45], unit(efficiency=0.9, min_run_hours=3)).mw == [100, 20, 20, 0]
    assert plan([57, 45, 45, 45], unit(efficiency=0.9, min_run_hours=3)).mw == [0, 0, 0, 0]


def test_a_unit_rests_between_directions(plan):
    assert plan([190, 20, 10, 10], unit(min_rest_hours=2)).mw == [100, 0, 0, -100]


def test_run_and_rest_times_carry_over_midnight(plan):
    slow = unit(efficiency=0.9, min_run_hours=3, min_rest_hours=3)
    assert plan([50, 90], slow).settled.dispatch.final.remaining_hours == {"U1": 2}
    owing = plan([46, 46, 46], slow, running=GENERATING, owed=2)
    assert (owing.mw, owing.settled.dispatch.final.remaining_hours) == ([20, 20, 0], {"U1": 2})
    assert plan([90, 90, 90], slow, owed=2).mw == [0, 0, 100]


def test_a_late_start_keeps_the_water_to_finish_its_run(plan):
    assert plan([90], unit(min_run_hours=3), level=100).mw == [pytest.approx(60, abs=0.3)]


def test_a_run_that_an_outage_cuts_short_is_named(plan):
    found = plan([50] * 4, unit(min_run_hours=4, outages=outage(1, 1)), running=GENERATING, owed=3)
    assert found.shortfalls == ["U1 must keep generating for 3 h more by min_run_hours, and falls 2 h short"]


def test_a_variable_cost_is_paid_and_can_stop_a_trade(plan):
    dear = unit(generating=envelope(20, 100, variable_cost_usd_per_mwh=8))
    found = plan([55, 60], dear)
    assert (found.mw, found.settled.total["variable_usd"], found.settled.profit_usd) == ([0, 100], -800, 5200)
    assert found.objective_usd == pytest.approx(200, abs=1.5)


def test_inflow_arrives_at_the_end_of_each_hour(plan):
    found = plan([99, 90, 90], level=0, reservoir={"inflow_mwh_per_hour": 30})
    assert (found.mw[0], sum(found.mw), found.settled.dispatch.final.level_mwh) == pytest.approx((0, 60, 30), abs=0.11)


def test_a_full_reservoir_spills_unless_generating_pays(plan):
    inflow = {"inflow_mwh_per_hour": 30}
    assert plan([10], level=1000, reservoir=inflow).mw == [30]  # the water would be lost, so any price will do
    spilling = plan([-10, -10], level=1000, reservoir=inflow)
    assert (spilling.mw, spilling.settled.dispatch.level_mwh) == ([0, 0], (1000, 1000, 1000))


def test_a_loss_stops_at_an_empty_reservoir(plan):
    found = plan([70, 65, 60], level=15, reservoir={"inflow_mwh_per_hour": -10})
    assert (found.mw, found.settled.dispatch.level_mwh) == ([0, 0, 0], (15, 5, 0, 0))


def test_a_required_level_is_met_at_the_least_cost(plan):
    found = plan([90, 80, 95], reservoir={"required_levels": [{"hour_ending": 2, "min_mwh": 500}]})
    assert (found.mw, found.shortfalls) == ([100, -100, 100], [])


def test_one_that_cannot_be_met_is_come_near_to_and_named(plan):
    found = plan([90, 90, 90], reservoir={"required_levels": [{"hour_ending": 2, "min_mwh": 900}]})
    assert found.mw == pytest.approx([-100, -100, 100], abs=0.6)
    (said,) = found.shortfalls
    assert said.startswith("the required level of 900 MWh at the end of hour 2 can't be met: the level can be")
    assert float(said.split()[-2]) == pytest.approx(200, abs=0.6)


def test_the_day_ends_high_enough_for_an_early_requirement_of_the_next(plan):
    assert plan([90], hours=HOURS[-1:], reservoir=required(650, 2)).mw == [50]


def test_units_may_be_allowed_to_pump_and_generate_at_once(plan):
    pair = unit(efficiency=0.8), unit("U2", efficiency=0.8)
    assert plan([-500], *pair, level=1000, mixing=True).mw == [64, -100]  # the first makes room for the second


def test_the_check_finds_a_run_that_some_prices_cut_short():
    hours, scenarios = HOURS[:3], scenarios_of([[90, 90, 50], [90, 5, 50]])
    offers = solve_day(toy(), hours, scenarios, flat_water(toy(), 2, 50), PlantState(500)).offers
    for key, fault in (("min_run_hours", "can stop before"), ("min_rest_hours", "can start before")):
        assert fault in next(find_timing_faults(toy(unit(**{key: 2})), hours, offers, PlantState(500)))
    assert "outside the limits" in find_faults(toy(unit(outages=outage(0, 0, max_mw=50))), hours, offers, 500)[0]


def required(min_mwh, hour_ending, day="2025-06-02"):
    return {"required_levels": [{"hour_ending": hour_ending, "min_mwh": min_mwh, "day": day}]}


def test_no_run_starts_that_the_next_days_outage_would_cut_short(plan):
    def slow(begins):
        return unit(min_run_hours=3, outages=[{"begins": f"2025-06-02T{begins}", "ends": "2025-06-03"}])

    assert plan([-90, 500], slow("02:00"), hours=HOURS[-2:]).mw == [0, 100]
    assert plan([-90, 500], slow("00:00"), hours=HOURS[-2:]).mw == [0, 0]

    offers = solve_day(toy(), HOURS[-1:], scenarios_of([[90]]), flat_water(toy(), 1, 50), PlantState(500)).offers
    (fault,) = find_timing_faults(toy(slow("01:00")), HOURS[-1:], offers, PlantState(500))
    assert "an outage can cut short its min_run_hours of 3" in fault


def test_a_rested_unit_is_counted_on_to_pump_from_midnight(plan):
    slow = unit(min_run_hours=2, min_rest_hours=2)
    assert plan([55], slow, hours=HOURS[-1:], reservoir=required(800, 3)).mw == [0]
    assert plan([55], slow, hours=HOURS[-1:], reservoir=required(900, 3)).mw == [-100]


def test_water_is_kept_for_the_rest_that_follows_generating(plan):
    found = plan([90], unit(min_rest_hours=2), hours=HOURS[-1:], reservoir=required(540, 3))
    assert found.mw == [60]  # then two hours of rest, and one of pumping


def test_water_is_kept_for_generating_that_is_still_owed(plan):
    slow = unit(min_run_hours=3)
    min_mw = slow["generating"]["min_mw"][0] + 0.1
    found = plan([900], slow, hours=HOURS[-1:], reservoir=required(440 - 2 * min_mw, 2))
    assert found.mw == pytest.approx([60], abs=0.11)


def test_the_last_hour_of_a_25_hour_day_is_looked_ahead_to(plan):
    out = unit(outages=[{"begins": "2025-11-02", "ends": "2025-11-03"}])
    assert plan([90], out, hours=hours_of(date(2025, 11, 1))[-1:], reservoir=required(450, 24, "2025-11-02")).mw == [50]


@pytest.mark.parametrize("inflow", [0, -7])
def test_a_full_reservoir_can_be_required(plan, inflow):
    reservoir = required(1000 + inflow, 2, "2025-06-01") | {"inflow_mwh_per_hour": inflow}
    found = plan([90, 90], unit(efficiency=0.89), level=870, reservoir=reservoir)
    assert (found.shortfalls, found.settled.dispatch.final.level_mwh) == ([], pytest.approx(1000 + inflow, abs=0.501))


PART_LOAD = envelope(50, 100, efficiency_at_mw=[50, 80, 100], efficiency=[0.625, 0.8, 0.5])  # draws 80, 100 and 200


@pytest.mark.parametrize(("price", "mw"), [(60, 0), (70, 80), (240, 80), (260, 100)])
def test_a_unit_runs_at_its_best_efficiency_until_the_price_pays_for_more(plan, price, mw):
    found = plan([price], unit(generating=PART_LOAD))
    assert found.mw == [pytest.approx(mw, abs=0.11)]
    assert found.settled.dispatch.final.level_mwh == pytest.approx({0: 500, 80: 400, 100: 300}[mw], abs=0.6)


def test_part_load_draws_the_water_that_the_table_says(plan):
    assert plan([500], unit(generating=PART_LOAD), level=90).mw == [pytest.approx(65, abs=0.11)]
    assert plan([500], unit(generating=PART_LOAD), level=79).mw == [0]


def test_a_release_that_would_bypass_the_turbine_is_sold(plan):
    turbine, release = (
        {"name": "U1", "efficiency": 1, "generating": envelope(20, 100)},
        {"min_release_mwh_per_hour": 30},
    )
    selling, bypassing = (plan([price], turbine, reservoir=release) for price in (10, -10))
    assert (selling.mw, selling.settled.dispatch.final.level_mwh) == ([30], 470)
    assert (bypassing.mw, bypassing.settled.dispatch.final.level_mwh) == ([0], 470)


def test_water_is_kept_for_the_next_hours_release(plan):
    assert plan([90], level=100, reservoir={"min_release_mwh_per_hour": 30}).mw == [70]


def test_a_ceiling_is_kept_at_the_least_cost_or_come_near_to(plan):
    def ceiling(max_mwh):
        return {"required_levels": [{"hour_ending": 2, "max_mwh": max_mwh}]}

    found = plan([10, 20, 10], reservoir=ceiling(500))
    assert (found.mw, found.shortfalls) == ([-100, 100, -100], [])
    (said,) = plan([10, 20], reservoir=ceiling(100)).shortfalls
    assert said.startswith("the ceiling of 100 MWh at the end of hour 2 can't be kept")


def test_the_day_ends_low_enough_for_an_early_ceiling_of_the_next(plan):
    ceiling = {"required_levels": [{"hour_ending": 1, "max_mwh": 460, "day": "2025-06-02"}]}
    assert plan([10], hours=HOURS[-1:], reservoir=ceiling).mw == [-60]


def test_a_limit_on_starts_keeps_the_best_runs(plan):
    prices, fixed = [95, -10, 92, 10], {"generating": envelope(100, 100), "pumping": envelope(100, 100)}
    assert plan(prices, unit(**fixed, max_starts_per_day=2)).mw == [100, -100, 0, 0]
    offers = solve_day(toy(), HOURS[:4], scenarios_of([prices]), flat_water(toy(), 1, 50), PlantState(500)).offers
    faults = find_timing_faults(toy(unit(max_starts_per_day=3)), HOURS[:4], offers, PlantState(500))
    assert list(faults) == ["U1 can start 4 times, but its max_starts_per_day is 3"]


def test_a_unit_without_a_pump_only_generates(plan):
    assert plan([-90, 90], {"name": "U1", "efficiency": 1, "generating": envelope(20, 100)}).mw == [0, 100]


def test_a_table_that_dips_is_kept_to(plan):
    dipping = {"head_m": (100, 150, 200), "min_mw": (20, 20, 20), "max_mw": (80, 82, 100)}
    assert 80 <= plan([90], unit(generating=dipping)).mw[0] <= 82
