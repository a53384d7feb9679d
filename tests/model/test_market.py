"""Small days whose best bids are worked out on paper. Each runs on both solvers, with and without the warm start."""

from datetime import date

import pytest

from tests.support.offers import find_faults
from tests.support.plants import envelope, toy, unit
from tests.support.scenarios import flat_water, scenarios_of
from vspsh.bidding.day_ahead.market_model import solve_day
from vspsh.market.calendar import hours_of
from vspsh.market.state import PlantState
from vspsh.plant import Direction


@pytest.fixture(params=["scip", "cp-sat", "scip cold", "cp-sat cold"])
def plan(request):
    name, _, cold = request.param.partition(" ")

    def plan(scenarios, *units, level=0.0, running=None, water=0.0, **plant_choices):
        plant = toy(*units, solver={"name": name, "warm_start": not cold}, **plant_choices)
        hours = hours_of(date(2025, 6, 1))[: scenarios.energy_usd_per_mwh.shape[1]]
        worth = flat_water(plant, len(scenarios), water)
        found = solve_day(plant, hours, scenarios, worth, PlantState(level, running or {}))
        assert found.solver.status == "optimal"
        assert find_faults(plant, hours, found.offers, level) == []
        return found

    return plan


def curves(found):
    return [[segment.mw for segment in offer.inner.energy] for offer in found.offers]


def earns(found, usd):
    return found.solver.objective_usd == pytest.approx(usd, abs=1.5)


def test_it_buys_low_and_sells_high_less_losses(plan):
    found = plan(scenarios_of([[10, 200]]), unit(efficiency=0.9))
    assert curves(found) == [[-100], [81]]
    assert [offer.inner.mode for offer in found.offers] == ["charge", "discharge"]
    assert earns(found, 81 * 200 - 100 * 10)


def test_it_rests_when_the_spread_does_not_cover_the_losses(plan):
    found = plan(scenarios_of([[100, 120]]), unit(efficiency=0.9))
    assert [offer.mode for offer in found.offers] == ["off", "off"]
    assert earns(found, 0)


@pytest.mark.parametrize(("start_cost_usd", "expected"), [(1400, [[-100], [100]]), (1600, [[0], [0]])])
def test_two_starts_must_cost_less_than_the_cycle_earns(plan, start_cost_usd, expected):
    costly = unit(generating=envelope(20, 100, start_cost_usd), pumping=envelope(50, 100, start_cost_usd))
    assert curves(plan(scenarios_of([[20, 50]]), costly)) == expected


@pytest.mark.parametrize(("running", "usd"), [({"U1": Direction.GENERATING}, 5000), ({"U1": Direction.PUMPING}, 4000)])
def test_a_unit_already_running_at_midnight_pays_no_start(plan, running, usd):
    assert earns(plan(scenarios_of([[50]]), unit(generating=envelope(20, 100, 1000)), level=500, running=running), usd)


def test_it_idles_at_minimum_power_to_save_a_start(plan):
    costly = unit(generating=envelope(20, 100, 1000), pumping=envelope(50, 100, 1000))
    found = plan(scenarios_of([[90, 20, 90]]), costly, level=500, water=30)
    assert curves(found) == [[100], [20], [100]]
    assert earns(found, 2 * 100 * 60 - 20 * 10 - 1000)


def test_a_full_reservoir_at_negative_prices_does_not_pump_and_generate_at_once(plan):
    # Doing both would buy 100 MW, sell 81, and earn $9,500 for burning the rest.
    found = plan(scenarios_of([[-500]]), unit(efficiency=0.9), level=1000)
    assert curves(found) == [[0]]
    assert earns(found, 0)


def test_nor_does_one_unit_pump_what_another_generates(plan):
    found = plan(scenarios_of([[-500]]), unit(efficiency=0.9), unit("U2", efficiency=0.9), level=1000)
    assert curves(found) == [[0], [0]]


def test_the_generating_maximum_falls_with_the_head(plan):
    # The maximum is 50 MW + 5% of the level: 100 at 1,000 MWh, then 95 at 900, then 90.25 at 805.
    found = plan(scenarios_of([[400, 300, 200]]), unit(generating=envelope(20, (50, 100))), level=1000)
    assert curves(found) == [[100], [95], [90.2]]


def test_the_pumping_minimum_rises_with_the_head(plan):
    # At 920 MWh the pump needs 96 MW, and only 80 fit.
    rising = unit(pumping=envelope((50, 100), 100))
    assert curves(plan(scenarios_of([[-100]]), rising, level=920)) == [[0]]
    assert curves(plan(scenarios_of([[-100]]), rising, level=900)) == [[-100]]


@pytest.mark.parametrize(("water", "expected"), [(30, 100), (50, 0), (70, -100)])
def test_the_worth_of_water_decides_between_selling_keeping_and_buying(plan, water, expected):
    assert curves(plan(scenarios_of([[45]]), unit(efficiency=0.8), level=500, water=water)) == [[expected]]


def test_a_continuous_curve_pumps_rests_or_generates_by_price(plan):
    found = plan(scenarios_of([[10], [50], [110]]), unit(efficiency=0.8), level=500, water=50)
    (offer,) = found.offers
    assert offer.mode == "continuous"
    assert [(step.mw, step.price_usd_per_mwh) for step in offer.energy] == [(-100, 10), (0, 30), (100, 80)]
    assert earns(found, (100 * (40 - 10) + 100 * (110 - 62.5)) / 3)


def test_without_continuous_mode_a_curve_stays_on_one_side(plan):
    found = plan(scenarios_of([[20], [110]]), unit(continuous=False), level=500, water=50)
    assert curves(found) == [[20, 100]]
    assert earns(found, (20 * -30 + 100 * 60) / 2)


def test_water_is_not_promised_twice_though_no_scenario_would_ask_for_it_twice(plan):
    never_pumps = unit(pumping=envelope(50, 100, 10**5))
    found = plan(scenarios_of([[200, 10], [10, 100]]), never_pumps, level=100, water=20, max_mwh=100)
    assert curves(found) == [[0, 100], [0]]


def test_reserve_takes_headroom_from_energy_when_it_pays_more(plan):
    found = plan(scenarios_of([[60]], reserve=15), level=500, water=50, reserve=True)
    assert (curves(found), found.offers[0].held_mw["reserve"]) == ([[20]], 80)
    assert earns(found, 20 * 10 + 80 * 15)


def test_energy_keeps_the_headroom_when_it_pays_more(plan):
    found = plan(scenarios_of([[90]], reserve=15), level=500, water=50, reserve=True)
    assert (curves(found), found.offers[0].services) == ([[100]], {})


def test_a_pumping_unit_offers_reserve_down_to_its_minimum(plan):
    found = plan(scenarios_of([[10]], reserve=30, ratio=0.2), level=500, water=50, reserve=True)
    assert (curves(found), found.offers[0].held_mw["reserve"]) == ([[-100]], 50)
    assert earns(found, 90 * (50 - 10) + 50 * 30)


def test_reserve_while_pumping_can_be_turned_off(plan):
    found = plan(scenarios_of([[10]], reserve=30), level=500, water=50, reserve=True, reserve_while_pumping=False)
    assert (curves(found), found.offers[0].services) == ([[-100]], {})


@pytest.mark.parametrize(("cover", "reserve_mw"), [(1.0, 30), (0.5, 60)])
def test_reserve_is_backed_by_water(plan, cover, reserve_mw):
    found = plan(scenarios_of([[10]], reserve=200), level=50, max_mwh=50, reserve=True, reserve_cover=cover)
    assert (curves(found), found.offers[0].held_mw["reserve"]) == ([[20]], reserve_mw)
