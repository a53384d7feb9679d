"""Small cases of the paper's model, and their optimum by enumeration."""

import math
from itertools import product

import numpy as np

from tests.support.plants import envelope, toy, unit
from tests.support.scenarios import scenarios_of
from vspsh.paper.model.problem import pose_problem
from vspsh.paper.model.solve import solve_problem
from vspsh.plant.options import PaperOptions, SolverOptions, StrategyOptions


def problem_of(
    energy, *, initial_level_mwh, one_unit=None, max_mwh=1000, reserve=None, ratio=0.0, probability=None, **paper
):
    plant = toy(one_unit or unit(), max_mwh=max_mwh, reserve=reserve is not None)
    plant = plant.model_copy(update={"strategy": StrategyOptions(name="paper", paper=PaperOptions(**paper))})
    scenarios = scenarios_of(energy, probability=probability, reserve=0.0 if reserve is None else reserve, ratio=ratio)
    return pose_problem(plant, scenarios, initial_level_mwh)


def solve(problem, model="compact", name="scip", **options):
    exact = {"gap": 0, "scip_node_limit": 10**6, "cp_sat_work_limit": 100}
    return solve_problem(problem, model, SolverOptions(name=name, **exact | options))[:2]


def random_problem(seed, *, hours=3, scenarios=2, segments=3, initial_level_mwh=None):
    """A reservoir of a few hours, bent envelopes, and signs that differ between scenarios in some hours."""
    rng, shape = np.random.default_rng(seed), (scenarios, hours)

    def bent():
        lower, upper = rng.uniform(10, 35), rng.uniform(90, 110)
        lows, highs = lower + rng.uniform(0, 20, 2), upper - rng.uniform(0, 30, 2)
        return envelope((lows[0], lower, lows[1]), (highs[0], upper, highs[1])) | {"head_m": (100, 140, 200)}

    signs = np.resize([-1, 1, 1], hours) * rng.choice([-1, 1], shape, p=[0.15, 0.85])
    uneven = (
        (np.arange(1, segments + 1) / segments * rng.uniform(0.85, 1, segments)).tolist()
        if rng.random() < 0.3
        else None
    )
    initial_level_mwh = initial_level_mwh or rng.choice([0, 250, *rng.uniform(50, 250, 4)])
    return problem_of(
        signs * np.where(signs > 0, rng.uniform(20, 120, shape), rng.uniform(0, 50, shape)),
        initial_level_mwh=float(initial_level_mwh),
        one_unit=unit(
            efficiency=rng.uniform(0.7, 1), continuous=bool(rng.random() < 0.8), generating=bent(), pumping=bent()
        ),
        max_mwh=250,
        reserve=np.maximum(0, rng.normal(15, 20, shape)) if rng.random() < 0.7 else None,
        ratio=np.clip(rng.normal(0.3, 0.4, shape), 0, 1),
        probability=rng.dirichlet(np.ones(scenarios)),
        segments=segments,
        levels=uneven,
        final_mwh=float(initial_level_mwh * rng.random() / 2) if rng.random() < 0.3 else None,
    )


def best_by_enumeration(problem):
    """Every sequence of modes, and in each scenario every sequence of segments. It shares no code with the models."""
    scenarios, hours = problem.shape
    modes = ["off", "charge", "discharge"] + ["continuous"] * problem.unit.continuous_mode
    return max(
        sum(
            problem.scenarios.probability[at] * _best(problem, at, day, problem.initial_level_mwh)
            for at in range(scenarios)
        )
        for day in product(modes, repeat=hours)
    )


def _best(problem, scenario, modes, level_mwh, hour=0):
    reservoir, eta, paths = problem.reservoir, problem.unit.efficiency, problem.scenarios
    if not reservoir.min_mwh <= level_mwh <= reservoir.max_mwh:
        return -math.inf
    if hour == len(modes):
        return 0.0 if level_mwh >= problem.final_mwh else -math.inf
    mode, price = modes[hour], paths.energy_usd_per_mwh[scenario, hour]
    if mode == "off":
        return _best(problem, scenario, modes, level_mwh, hour + 1)
    if mode == ("charge" if price >= 0 else "discharge"):
        return -math.inf

    side = problem.unit.generating if price >= 0 else problem.unit.pumping
    head_m = 100 + 100 * level_mwh / reservoir.max_mwh
    lower, upper = (np.interp(head_m, side.head_m, limits) for limits in (side.min_mw, side.max_mw))
    energies = problem.discharging_levels_mw if price >= 0 else -problem.charging_levels_mw
    reserves = problem.discharging_levels_mw if problem.sells_reserve and mode != "charge" else [0]
    best = -math.inf
    for mw, held in product(energies, reserves):
        deployed = held * paths.ratios_of("reserve")[scenario, hour]
        low, high = (mw + deployed, mw + held) if price >= 0 else (mw, mw)
        if lower <= low and high <= upper + 1e-9:
            after_mwh = level_mwh - deployed / eta + (-mw / eta if price >= 0 else mw * eta)
            earned = price * mw + held * paths.prices_of("reserve")[scenario, hour]
            best = max(best, earned + _best(problem, scenario, modes, after_mwh, hour + 1))
    return best
