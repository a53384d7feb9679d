"""Random plants, scenarios and actual prices. Settlement, not the model, says what is delivered."""

import re
from itertools import groupby, pairwise

import numpy as np
import pytest

from tests.support.offers import find_faults, market_hour
from tests.support.random_plants import HOURS, random_plant, with_random_options, with_real_features
from tests.support.scenarios import scenarios_of
from vspsh.bidding.day_ahead.expected_head import at_expected_head
from vspsh.bidding.day_ahead.market_model import solve_day
from vspsh.bidding.day_ahead.relax_and_fix import WARM_START_GAP
from vspsh.bidding.water_value import value_water
from vspsh.market.level_bounds import head_drift_bound_mwh
from vspsh.market.requirement_check import find_shortfalls, find_timing_faults
from vspsh.market.settlement import settle
from vspsh.market.state import PlantState
from vspsh.plant import Direction


def expected_value_usd(plant, scenarios, water, initial, results):
    """Cash, plus the starts saved, plus each group's value of its mean gain in water."""
    probability, group = scenarios.probability, water.group
    gained_mwh = np.array([result.dispatch.final.level_mwh for result in results]) - initial.level_mwh
    units = {unit.name: unit for unit in plant.units}
    saved_usd = [
        sum(
            getattr(units[name], direction.value).start_cost_usd * water.start_saved[direction][own]
            for name, direction in result.dispatch.final.commitment.items()
        )
        for result, own in zip(results, group, strict=True)
    ]
    cash_usd = np.array([result.profit_usd for result in results]) + saved_usd + water.extra_usd_per_mwh * gained_mwh
    mass = np.bincount(group, probability)
    final_level_mwh = initial.level_mwh + np.bincount(group, probability * gained_mwh) / mass
    return probability @ cash_usd + mass @ (water.value_usd(final_level_mwh) - water.value_usd(initial.level_mwh))


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
@pytest.mark.parametrize("seed", [*range(36), 892])
def test_a_plant_with_every_option_keeps_to_them_at_any_prices(solver, seed):
    rng = np.random.default_rng(seed)
    plant, shape = with_random_options(rng, random_plant(rng, solver)), (6, len(HOURS))
    plant = with_real_features(rng, plant) if seed % 4 else plant
    prices = (rng.normal(30, 40, len(HOURS)) + rng.normal(0, 25, shape)).round(2)
    scenarios = scenarios_of(prices, reserve=5.0, ratio=0.1, lookahead_prices=rng.normal(30, 20, (6, 24)))
    first = plant.units[0]
    running = {first.name: list(Direction)[seed % 2]} if seed % 3 else {}
    running = running if first.can_pump else {}
    remaining_hours = max(0, (first.min_run_hours if running else first.min_rest_hours) - 1)
    initial = PlantState(plant.reservoir.initial_mwh, running, {first.name: remaining_hours})

    offers = solve_day(plant, HOURS, scenarios, value_water(plant, HOURS, scenarios, initial.level_mwh), initial).offers
    offers = at_expected_head(plant, HOURS, offers, scenarios, initial)
    assert find_faults(plant, HOURS, offers, initial.level_mwh) == []
    assert list(find_timing_faults(plant, HOURS, offers, initial)) == []
    said, reservoir = " ".join(find_shortfalls(plant, HOURS, offers, initial)), plant.reservoir
    floors_mwh = {hour: reservoir.required_min_mwh(hour) - 0.001 for hour in HOURS} | stated_mwh(said, "met", -0.051)
    ceilings_mwh = {hour: reservoir.required_max_mwh(hour) + 0.001 for hour in HOURS} | stated_mwh(said, "kept", 0.051)
    bound_mwh = head_drift_bound_mwh(plant, HOURS, offers, initial.level_mwh)
    assert bound_mwh == 0 or any(unit.follows_head for unit in plant.units)
    for energy in [[999.99] * 7, [-999.99] * 7, *rng.choice([-999.99, 999.99], (20, 7)), *prices]:
        hours = [market_hour(hour, price, 50, rng.choice([0, 1])) for hour, price in zip(HOURS, energy, strict=True)]
        dispatch = settle(plant, offers, hours, initial).dispatch
        assert dispatch.short_mwh < 1e-4
        assert dispatch.undelivered_mwh < bound_mwh + 1e-4
        for hour, level_mwh in zip(HOURS, dispatch.level_mwh[1:], strict=True):
            assert floors_mwh[hour] <= level_mwh <= ceilings_mwh[hour]
        for at, unit in enumerate(plant.units):
            deliveries = dispatch.deliveries[at :: len(plant.units)]
            signs = [np.sign(one.delivered_mw) for one in deliveries]
            spells = [(sign, len(list(spell))) for sign, spell in groupby(signs)]
            assert all(count >= (unit.min_run_hours if sign else unit.min_rest_hours) for sign, count in spells[1:-1])
            assert not unit.min_rest_hours or all(one * other >= 0 for one, other in pairwise(signs))
            assert sum(one.started for one in deliveries) <= (unit.max_starts_per_day or 7)


def stated_mwh(said, verb, rounding_mwh):
    """A reported shortfall excuses its own hour, and only as far as the level that it states."""
    stated = re.findall(rf"end of hour (\d+) can't be {verb}: the level can be (-?[\d,.]+) MWh", said)
    return {HOURS[int(ending) - 1]: float(mwh.replace(",", "")) + rounding_mwh for ending, mwh in stated}


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
@pytest.mark.parametrize("seed", range(12))
def test_bids_keep_the_margin_at_any_prices(solver, seed):
    rng = np.random.default_rng(seed)
    plant, prices = random_plant(rng, solver), (rng.normal(30, 40, len(HOURS)) + rng.normal(0, 25, (6, len(HOURS))))
    min_mwh, max_mwh = plant.reservoir.min_mwh, plant.reservoir.max_mwh
    margin_mwh = rng.uniform(0, 0.1) * (max_mwh - min_mwh)
    plant = plant.changed(reservoir=plant.reservoir.changed(margin_mwh=margin_mwh))
    # The day may begin inside the margin, or a little outside the limits. It must then come no nearer to that end.
    near_an_end = rng.choice([min_mwh, max_mwh]) + rng.uniform(-0.04, 0.04) * (max_mwh - min_mwh)
    initial = PlantState(rng.choice([near_an_end, rng.uniform(min_mwh, max_mwh)]))
    scenarios = scenarios_of(prices.round(2), reserve=5.0, ratio=0.1, lookahead_prices=rng.normal(30, 20, (6, 24)))

    offers = solve_day(plant, HOURS, scenarios, value_water(plant, HOURS, scenarios, initial.level_mwh), initial).offers
    assert find_faults(plant, HOURS, offers, initial.level_mwh) == []
    for energy in [[999.99] * 7, [-999.99] * 7, *rng.choice([-999.99, 999.99], (10, 7))]:
        hours = [market_hour(hour, price, 50, rng.choice([0, 1])) for hour, price in zip(HOURS, energy, strict=True)]
        dispatch = settle(plant, offers, hours, initial).dispatch
        assert dispatch.undelivered_mwh < 1e-4
        assert min(dispatch.level_mwh) >= min(initial.level_mwh, min_mwh + margin_mwh) - 0.001
        assert max(dispatch.level_mwh) <= max(initial.level_mwh, max_mwh - margin_mwh) + 0.001


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
@pytest.mark.parametrize("seed", range(20))
def test_offers_are_delivered_at_any_prices_and_earn_what_the_model_said(solver, seed):
    rng = np.random.default_rng(seed)
    plant, shape = random_plant(rng, solver), (8, len(HOURS))
    scale = int(rng.choice([1, 1, 20]))  # sometimes a storm, with prices up to the cap
    scenarios = scenarios_of(
        (scale * (rng.normal(30, 30, len(HOURS)) + rng.normal(0, 25, shape))).round(2).clip(max=999.99),
        probability=rng.dirichlet(np.ones(8)),
        reserve=np.maximum(0, rng.normal(5, 10, shape)).round(2),
        ratio=rng.uniform(0, 1, shape),
        lookahead_prices=scale * rng.normal(30, 20, (8, 24)),
    )
    initial = PlantState(plant.reservoir.initial_mwh, {"U0": list(Direction)[seed % 2]} if seed % 3 else {})
    water = value_water(plant, HOURS, scenarios, initial.level_mwh)

    plan = solve_day(plant, HOURS, scenarios, water, initial)
    assert find_faults(plant, HOURS, plan.offers, initial.level_mwh) == []

    def settled(energy, reserve, ratio):
        hours = [market_hour(*hour) for hour in zip(HOURS, energy, reserve, ratio, strict=True)]
        return settle(plant, plan.offers, hours, initial)

    ones = np.ones(len(HOURS))
    paths = [
        999.99 * ones,
        -999.99 * ones,
        *rng.choice([-999.99, 999.99], (10, len(HOURS))),
        *(scale * rng.normal(30, 40, (10, len(HOURS)))).clip(max=999.99),
    ]
    for energy in paths:
        for ratio in (0 * ones, ones, rng.random(len(HOURS))):
            assert settled(energy, 50 * ones, ratio).dispatch.undelivered_mwh < 1e-4

    # The curve that was optimized is the curve that comes out: settling it gives back the objective.
    results = list(
        map(settled, scenarios.energy_usd_per_mwh, scenarios.prices_of("reserve"), scenarios.ratios_of("reserve"))
    )
    value_usd = expected_value_usd(plant, scenarios, water, initial, results)
    rounding_usd = 0.05 * np.abs(water.usd_per_mwh).max() if solver == "cp-sat" else 0.01  # it counts in 0.01 MWh
    assert value_usd == pytest.approx(plan.solver.objective_usd, rel=WARM_START_GAP, abs=rounding_usd)
