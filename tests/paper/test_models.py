"""The literal and the compact model, on both solvers."""

from dataclasses import replace
from itertools import count, product

import numpy as np
import pytest

from tests.support.paper import best_by_enumeration, problem_of, random_problem, solve
from tests.support.plants import envelope, unit
from vspsh.errors import InfeasibleError
from vspsh.paper.model.decomposition import decompose
from vspsh.paper.model.literal import LiteralModel
from vspsh.paper.model.moves import list_moves
from vspsh.paper.model.solve import solve_problem
from vspsh.plant.options import SolverOptions

SOLVERS = ("scip", "cp-sat")
WAYS = [
    *(("literal", name, False) for name in SOLVERS),
    *product(["compact"], SOLVERS, [False, True]),
]


@pytest.fixture(params=WAYS, ids=lambda direction: f"{direction[0]}-{direction[1]}{'-started' * direction[2]}")
def solved(request):
    """(modes, schedule, profit) of a problem, in each way of solving it"""
    model, name, warm_start = request.param

    def solve_it(*arguments, **options):
        schedule, report = solve(problem_of(*arguments, **options), model, name, warm_start=warm_start)
        return list(schedule.modes), schedule, pytest.approx(report.objective_usd, abs=0.01)

    return solve_it


def optima(problem):
    return [solve(problem, model, name, warm_start=start)[1].objective_usd for model, name, start in WAYS]


@pytest.mark.parametrize("seed", range(20))
def test_every_way_finds_the_optimum_that_enumeration_does(seed):
    problem = random_problem(seed)
    assert optima(problem) == pytest.approx([best_by_enumeration(problem)] * len(WAYS), abs=1)


@pytest.mark.parametrize("seed", range(100, 108))
def test_the_models_agree_on_cases_too_large_to_enumerate(seed):
    first, *others = optima(random_problem(seed, hours=5, scenarios=3, segments=4, initial_level_mwh=150))
    assert first > 1000
    assert others == pytest.approx([first] * len(others), abs=1)


@pytest.mark.parametrize("seed", range(200, 215))
def test_the_decomposition_brackets_the_optimum(seed):
    problem = random_problem(seed, scenarios=3)
    moves = [[list_moves(problem, scenario, hour) for hour in range(3)] for scenario in range(3)]
    found, probability = decompose(problem, moves, 0, lambda: False), problem.scenarios.probability
    start_usd = probability @ [sum(move.profit_usd for move in path) for path in found.paths]
    assert start_usd - 1e-6 <= best_by_enumeration(problem) <= probability @ found.max_usd + 1e-6


def test_charging_costs_the_size_of_its_price_and_loses_water_both_ways(solved):
    # 100 MW stores 80 MWh, which sell as 64 MWh. That allows the 50 MW segment.
    _, schedule, profit = solved(
        [[-10, 90]], initial_level_mwh=0, one_unit=unit(efficiency=0.8), levels=(0.5, 1), segments=2
    )
    assert (schedule.charging_mw.tolist(), schedule.discharging_mw.tolist()) == ([[-100, 0]], [[0, 50]])
    assert profit == 50 * 90 - 100 * 10


def test_a_segment_in_the_middle_can_be_selected(solved):
    assert solved([[30]], initial_level_mwh=60, segments=4)[2] == 50 * 30


def test_the_unit_can_rest_despite_its_minimum(solved):
    modes, _, profit = solved([[-30, 10]], initial_level_mwh=0, segments=4)
    assert (modes, profit) == (["off", "off"], 0)


def test_a_price_of_zero_is_the_discharge_regime(solved):
    assert solved([[0, 50]], initial_level_mwh=0, segments=2)[2] == 0


def test_the_head_at_the_start_of_the_hour_sets_the_limit(solved):
    rising = unit(generating=envelope(20, (50, 100)))  # 75 MW at half full, and less after any generating
    assert solved([[10, 10]], initial_level_mwh=500, one_unit=rising, segments=4)[2] == (75 + 50) * 10


def test_scenarios_share_their_modes(solved):
    # Only the first scenario wants to sell in hour 1, but both must, or neither.
    modes, schedule, profit = solved([[100, 10], [1, 20]], initial_level_mwh=100, segments=1)
    assert (modes[1], schedule.discharging_mw.tolist()) == ("off", [[100, 0], [100, 0]])
    assert profit == (100 * 100 + 100 * 1) / 2


@pytest.mark.parametrize(("continuous", "mode", "earned"), [(True, "continuous", 2250), (False, "off", 0)])
def test_mixed_signs_need_continuous_mode(solved, continuous, mode, earned):
    modes, _, profit = solved([[50], [-10]], initial_level_mwh=500, one_unit=unit(continuous=continuous), segments=2)
    assert (modes, profit) == ([mode], earned)


def test_reserve_is_compulsory_so_one_full_segment_earns_nothing(solved):
    assert solved([[50]], initial_level_mwh=500, reserve=1, segments=1)[2] == 0
    assert solved([[50]], initial_level_mwh=500, reserve=1, segments=2)[2] == 50 * 50 + 50 * 1


def test_reserve_can_be_held_while_pumping(solved):
    modes, _, profit = solved([[-10]], initial_level_mwh=0, reserve=30, segments=2)
    assert (modes, profit) == (["continuous"], 100 * 30 - 50 * 10)


def test_deployed_reserve_uses_water_and_is_not_paid_for_energy(solved):
    # With 50 MWh: 25 MW of energy, and half of 50 MW of reserve.
    assert solved([[10]], initial_level_mwh=50, reserve=40, ratio=0.5, segments=4)[2] == 25 * 10 + 50 * 40


def test_a_final_level_can_force_a_loss(solved):
    assert solved([[-30, -20]], initial_level_mwh=0, final_mwh=60, segments=2)[2] == -100 * 20


def test_a_final_level_out_of_reach_is_named(solved):
    with pytest.raises(InfeasibleError, match=r"from 0.0 MWh to the final level of 150.0 MWh. Lower strategy.paper"):
        solved([[-30, 20]], initial_level_mwh=0, final_mwh=150, segments=2)


def test_a_reservoir_of_constant_head_is_modelled():
    problem = problem_of([[30]], initial_level_mwh=500, one_unit=unit(generating=envelope(20, (50, 100))), segments=4)
    flat = problem.reservoir.model_copy(update={"min_head_m": 150, "max_head_m": 150})
    assert optima(replace(problem, reservoir=flat)) == pytest.approx([75 * 30] * len(WAYS))


@pytest.mark.parametrize("segments", [1, 3])
def test_the_literal_model_has_the_papers_variables_less_its_two_gammas(segments):
    problem = problem_of(np.ones((5, 24)), initial_level_mwh=0, reserve=1, segments=segments)
    assert LiteralModel(problem, all_integer=False).milp.get_num_variables() == 792 * segments + 1061 - 2 * 5 * 24


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("model", ["compact", "literal"])
def test_a_run_that_is_out_of_time_reports_its_true_gap(model, name):
    problem, options = (
        random_problem(100, hours=5, scenarios=3, segments=4, initial_level_mwh=150),
        SolverOptions(name=name, gap=0),
    )
    best_usd, clock = solve(problem)[1].objective_usd, count(options.time_limit_s + 1)
    _, report, _ = solve_problem(problem, model, options, lambda: next(clock))
    assert report.status == "time_limit"
    assert report.objective_usd <= best_usd + 1e-6 < report.bound_usd
    assert report.gap == pytest.approx((report.bound_usd - report.objective_usd) / max(report.objective_usd, 1))
