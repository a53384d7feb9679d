"""Pooling identical units must never change what can be earned, only how fast it is found."""

from datetime import date

import numpy as np
import pytest

from tests.support.plants import envelope, regulating, toy, unit
from tests.support.scenarios import flat_water, scenarios_of
from vspsh.bidding.day_ahead import market_model
from vspsh.bidding.day_ahead.milp import Model
from vspsh.bidding.day_ahead.relax_and_fix import _Search
from vspsh.bidding.day_ahead.symmetry import Pool
from vspsh.bidding.water_value import value_water
from vspsh.market.calendar import hours_of
from vspsh.market.state import PlantState
from vspsh.plant import Direction

HOURS = hours_of(date(2025, 6, 10))[:5]
LIMITS = {"generating": envelope((20, 30), (80, 100), 150), "pumping": envelope((50, 60), (100, 90), 200)}
VARIANTS = {
    "plain": ({}, {}),
    "reserve": ({}, {"reserve": True}),
    "inflow": ({}, {"reservoir": {"inflow_mwh_per_hour": 30}}),
    "release": ({}, {"reservoir": {"min_release_mwh_per_hour": 30}}),
    "mixing": ({}, {"mixing": True}),
    "run times": ({"min_run_hours": 2, "min_rest_hours": 2}, {}),
    "one start": ({"max_starts_per_day": 1}, {}),
    "ranked": ({"continuous": False}, {"reserve": True, "reservoir": {"min_release_mwh_per_hour": 30}}),
    "band": ({}, {}),
}


def solve(variant, seed, gap):
    of_unit, of_plant = VARIANTS[variant]
    units = (unit(f"U{number}", efficiency=0.9, **LIMITS, **of_unit) for number in range(3))
    plant, random = toy(*units, max_mwh=600, segments=2, solver={"gap": gap}, **of_plant), np.random.default_rng(seed)
    if variant == "band":
        plant = regulating(plant, max_mw=60)
    energy, reserve = random.uniform(5, 80, (2, len(HOURS))), random.uniform(0, 15, (2, len(HOURS)))
    scenarios = scenarios_of(
        energy, reserve=reserve, ratio=reserve / 50, lookahead_prices=random.uniform(5, 80, (2, 24))
    )
    scenarios = scenarios.with_service("regulation", 2 * reserve, 0 * reserve)
    initial = PlantState(float(random.uniform(100, 500)), {"U1": Direction.GENERATING} if seed % 2 else {})
    water = value_water(plant, HOURS, scenarios, initial.level_mwh)
    return market_model.solve_day(plant, HOURS, scenarios, water, initial).solver


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_pooled_bound_holds_for_the_whole_model_and_its_solution_is_within_the_gap(variant, seed, monkeypatch):
    pooled = solve(variant, seed, gap=0.01)
    monkeypatch.setattr(market_model, "sets_of_twins", lambda *_: [])
    whole = solve(variant, seed, gap=0.001)
    assert pooled.status == "optimal"
    assert pooled.bound_usd >= whole.objective_usd - 1e-3
    assert pooled.objective_usd <= whole.bound_usd + 1e-3


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("variant", ["release", "band"])
def test_no_tightening_row_cuts_off_the_best_bids(variant, seed, monkeypatch):
    tight, add = solve(variant, seed, gap=0.001), Model.add

    def add_unless_tightening(model, rows, name, **slack):
        if not name.startswith(("promise.narrow", "min_release.credited")):
            add(model, rows, name, **slack)

    monkeypatch.setattr(Model, "add", add_unless_tightening)
    assert tight.bound_usd >= solve(variant, seed, gap=0.001).objective_usd - 1e-3


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
def test_the_one_twin_that_runs_borrows_no_head_from_those_at_rest(solver, monkeypatch):
    monkeypatch.setattr(_Search, "can_afford_whole", False)
    units = (unit(f"U{number}", continuous=False, generating=envelope(60, (80, 180))) for number in range(4))
    plant = toy(*units, solver={"name": solver, "gap": 0.001})
    plan = market_model.solve_day(plant, HOURS[:1], scenarios_of([[90]]), flat_water(plant, 1, 30), PlantState(110))
    assert sorted(offer.economic_max_mw for offer in plan.offers) == [0, 0, 0, 91]
    assert plan.solver.bound_usd == pytest.approx(91 * (90 - 30), abs=1)


def test_counted_pumps_leave_room_for_the_power_that_the_head_sets(monkeypatch):
    monkeypatch.setattr(_Search, "can_afford_whole", False)
    pump = envelope((120, 80), (120, 80))
    plant = toy(*(unit(f"U{number}", continuous=False, pumping=pump) for number in range(4)), solver={"gap": 0.001})
    scenarios = scenarios_of([[5], [6]])  # two price points, each with its own head drift
    plan = market_model.solve_day(plant, HOURS[:1], scenarios, flat_water(plant, 2, 30), PlantState(735))
    assert sum(offer.economic_min_mw < 0 for offer in plan.offers) == 2  # three would lift 272 MWh into room for 265
    assert plan.solver.status == "optimal"


@pytest.fixture
def pool():
    model = Model(all_integer=False)
    running = [model.integer(f"commitment.u{number}", ()) for number in (1, 2, 3, 4)]
    model.add(running[0] + 2 * running[1] >= 2, "unequal")
    model.twins = dict.fromkeys(["u2", "u3", "u4"], "u1")
    return Pool(model.maximizing(sum(running[1:], running[0])))


def test_a_pooled_commitment_counts_the_units_and_an_unequal_row_is_only_loosened(pool):
    assert pool.matrices.upper.tolist() == [1, 4]
    assert pool.matrices.rows.toarray().tolist() == [[-2, 2]]


def test_a_count_commits_the_first_units(pool):
    assert pool.stacked(np.array([1.0, 2.0]))[1:].tolist() == [1, 1, 0, 0]


def test_with_one_start_each_one_twin_pumps_and_the_other_generates_with_no_search_of_the_whole_model(monkeypatch):
    search = _Search._search_all
    monkeypatch.setattr(_Search, "_search_all", lambda own, gap: None if own._matrices.twins else search(own, gap))
    units = (unit(name, continuous=False, max_starts_per_day=1) for name in ("A", "B"))
    plant, scenarios = toy(*units, max_mwh=100, solver={"gap": 0.01}), scenarios_of([[1, 30, 30, 90, 30]])
    water = value_water(plant, HOURS, scenarios, 0)
    offers = market_model.solve_day(plant, HOURS, scenarios, water, PlantState(0)).offers
    pumping, generating = (offer for offer in offers if offer.inner.energy[0].mw)
    assert (pumping.economic_min_mw, generating.economic_max_mw) == (-100, 100)
    assert pumping.unit != generating.unit


def test_an_equation_stays_one_although_the_twins_weights_differ_by_rounding():
    model = Model(all_integer=False)
    first, second = (model.offer_mw(f"power.u{number}", (), 10) for number in (1, 2))
    model.add_equal((0.1 + 0.2) * first + 0.3 * second, model.auxiliary("water", (), 0, 9, step=1), "sum", step=1)
    model.twins = {"u2": "u1"}
    assert Pool(model.maximizing(first + second)).matrices.row_upper.tolist() == [0]
