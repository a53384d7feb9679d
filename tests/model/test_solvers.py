from datetime import date

import numpy as np
import pytest
from ortools.math_opt.python import mathopt

from tests.support.plants import hill
from tests.support.prices import energy, inputs_for, reserve
from vspsh.bidding.day_ahead import relax_and_fix, solvers
from vspsh.bidding.day_ahead.market_model import solve_day
from vspsh.bidding.day_ahead.milp import Model
from vspsh.bidding.day_ahead.relax_and_fix import maximize
from vspsh.bidding.day_ahead.solvers import Solvers
from vspsh.bidding.water_value import value_water
from vspsh.errors import SolverError
from vspsh.forecast.scenarios.ar1 import ar1_scenarios
from vspsh.market.calendar import DAY, hours_of
from vspsh.market.state import PlantState
from vspsh.plant.options import SolverOptions


def plan(day=date(2025, 2, 4), *, with_reserve=False, **solver):
    """A whole day, with few scenarios."""
    plant = hill(reserve=with_reserve).model_copy(update={"solver": SolverOptions(**solver)})
    past = day - 20 * DAY, day - DAY
    scenarios = ar1_scenarios(inputs_for(day, energy(*past), reserve(*past)), count=6, seed=0)
    water = value_water(plant, hours_of(day), scenarios, 700.123)
    return solve_day(plant, hours_of(day), scenarios, water, PlantState(700.123))


@pytest.mark.parametrize(("day", "with_reserve"), [(date(2025, 8, 14), False), (date(2025, 5, 6), True)])
def test_the_solvers_agree_on_a_whole_day_with_no_shared_start(day, with_reserve):
    scip, cp_sat = (
        plan(day, with_reserve=with_reserve, name=name, warm_start=False).solver for name in ("scip", "cp-sat")
    )
    assert max(scip.gap, cp_sat.gap) <= 0.01  # a solver that stops at its work limit need not agree
    assert scip.objective_usd == pytest.approx(cp_sat.objective_usd, rel=0.01)
    # A bound under the other's solution would show that the two models differ.
    assert cp_sat.bound_usd >= scip.objective_usd - 1
    assert scip.bound_usd >= cp_sat.objective_usd - 1


@pytest.mark.parametrize("name", ["scip", "cp-sat"])
def test_the_same_inputs_give_the_same_offers(name):
    first, second = (plan(name=name, cp_sat_work_limit=0.3) for _ in range(2))
    assert (first.offers, first.solver) == (second.offers, second.solver)


@pytest.mark.parametrize("name", ["scip", "cp-sat"])
def test_running_out_of_time_with_no_solution_is_a_failure(name):
    with pytest.raises(SolverError, match=rf"{name} stopped with no solution \(its time limit\)"):
        plan(name=name, time_limit_s=1e-6)


@pytest.mark.parametrize("name", ["scip", "cp-sat"])
def test_an_infeasible_model_is_a_failure(name):
    model = Model(all_integer=name == "cp-sat")
    mw = model.offer_mw("power", (), 10)
    model.add(mw >= 0.11, "min_power")
    model.add(mw <= 0.19, "max_power")
    with pytest.raises(SolverError, match="infeasible"):
        maximize(model.maximizing(mw), SolverOptions(name=name))


@pytest.mark.parametrize("name", ["scip", "cp-sat"])
def test_stopping_at_the_work_limit_reports_the_true_gap(name):
    report = plan(name=name, gap=0, scip_node_limit=1, cp_sat_work_limit=0.01).solver
    assert report.status == "work_limit"
    assert report.bound_usd > report.objective_usd > 0
    assert report.gap == pytest.approx(report.bound_usd / report.objective_usd - 1)


def test_a_search_that_stops_far_from_its_bound_is_followed_by_a_longer_one(monkeypatch):
    draw, model = np.random.default_rng(0), Model(all_integer=False)
    taken = model.integer("taken", (20,))
    model.add((draw.uniform(1, 9, (5, 20)) * taken[None, :]).sum_after(1) <= 25, "room")
    knapsack = model.maximizing((draw.uniform(900, 1100, 20) * taken).sum_after(0))
    options = SolverOptions(scip_node_limit=4)
    assert maximize(knapsack, options)[1].status == "optimal"
    monkeypatch.setattr(relax_and_fix, "COSTLY_GAP", 1.0)
    assert maximize(knapsack, options)[1].gap > 0.05


def test_a_search_that_uses_all_its_time_leaves_enough_to_make_bids_of_what_it_found(monkeypatch):
    def slow_search(model, solver, initializer, parameters, model_parameters, *rest):
        result = solve(model, solver, initializer, parameters, model_parameters, *rest)
        if model_parameters.solution_hints and not searches:
            searches.append(result)
            result.solve_stats.solve_time.CopyFrom(parameters.time_limit)
        return result

    solve, searches = solvers._solve, []
    monkeypatch.setattr(solvers, "_solve", slow_search)
    report = plan(gap=0, scip_node_limit=1).solver
    assert searches
    assert report.status == "time_limit"
    assert report.objective_usd > 0


def test_a_number_that_no_solver_can_take_is_refused_with_its_constraint():
    model = Model(all_integer=False)
    mw = model.offer_mw("power", (), 10)
    model.add(1e300 * mw <= 1, "max_power")
    with pytest.raises(SolverError, match=r"max_power holds the number 1e\+300"):
        model.maximizing(mw)


def test_a_model_that_the_solver_rejects_fails_in_the_solvers_own_words():
    model = mathopt.Model()
    model.maximize(1e300 * model.add_integer_variable(lb=0, ub=1))
    with pytest.raises(SolverError, match=r"^GSCIP rejected the model: .*1e\+300"):
        Solvers(SolverOptions()).solve(model.export_model(), "lean")
