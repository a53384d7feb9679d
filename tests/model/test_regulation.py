"""The band in the day-ahead model: what it is worth, and that it is held at any prices."""

import numpy as np
import pytest

from tests.support.offers import find_faults
from tests.support.plants import envelope, regulating, toy, unit
from tests.support.random_plants import HOURS, random_plant, with_random_options, with_real_features
from tests.support.scenarios import flat_water, scenarios_of
from vspsh.bidding.day_ahead.expected_head import at_expected_head
from vspsh.bidding.day_ahead.market_model import solve_day
from vspsh.bidding.water_value import value_water
from vspsh.market.clearing import MarketHour
from vspsh.market.settlement import settle
from vspsh.market.state import PlantState


def with_regulation(scenarios, usd_per_mwh):
    zeros = np.zeros_like(scenarios.energy_usd_per_mwh)
    return scenarios.with_service("regulation", zeros + usd_per_mwh, zeros)


def one_hour(plant, lmp, regulation_usd_per_mwh):
    """Each unit's (MW, band), when water is worth $30."""
    scenarios = with_regulation(scenarios_of([[lmp]]), regulation_usd_per_mwh)
    plan = solve_day(plant, HOURS[:1], scenarios, flat_water(plant, 1, 30), PlantState(500))
    return [(offer.energy_mw_at(lmp), offer.held_mw.get("regulation", 0)) for offer in plan.offers]


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
@pytest.mark.parametrize(
    ("lmp", "keys", "terms", "best"),
    [
        (40, {}, {}, (70, 30)),  # a MW of band earns $16, and gives up $10
        (50, {}, {}, (100, 0)),  # it would give up $20
        (40, {}, {"wear_usd_per_mwh": 7}, (100, 0)),
        (20, {}, {}, (-75, 25)),  # half of the pump's range
        (20, {"pumping": envelope(100, 100)}, {}, (-100, 0)),
        (40, {"ramp_mw_per_minute": 2}, {}, (90, 10)),
        (40, {"max_regulation_mw": 12}, {}, (88, 12)),
        (40, {"max_regulation_mw": 0}, {}, (100, 0)),
    ],
)
def test_the_band_is_sold_where_it_earns_more_than_the_energy_that_it_displaces(solver, lmp, keys, terms, best):
    plant = regulating(toy(unit(**keys), solver={"name": solver}), max_mw=30, performance_score=0.8, **terms)
    assert one_hour(plant, lmp, 20) == [best]


def test_units_share_the_plants_limit():
    plant = regulating(toy(unit("A"), unit("B")), max_mw=50, performance_score=1)
    assert sum(band_mw for _, band_mw in one_hour(plant, 40, 20)) == pytest.approx(50)


def test_water_is_worth_more_when_it_earns_regulation_too():
    plant = toy(unit(pumping=envelope(100, 100), efficiency=0.8), max_mwh=2000)
    scenarios = with_regulation(scenarios_of([[30] * 7], lookahead_prices=30), 60)
    alone, both = (value_water(each, HOURS, scenarios, 100).usd_per_mwh[0, 0] for each in (plant, regulating(plant)))
    assert both > 1.1 * alone


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
@pytest.mark.parametrize("seed", range(15))
def test_the_band_is_held_at_any_prices_under_the_cap(solver, seed):
    rng = np.random.default_rng(seed)
    plant = with_random_options(rng, random_plant(rng, solver))
    plant = regulating(with_real_features(rng, plant) if seed % 2 else plant, max_mw=rng.uniform(1, 80))
    prices = (rng.normal(30, 40, len(HOURS)) + rng.normal(0, 25, (6, len(HOURS)))).round(2)
    scenarios = scenarios_of(prices, reserve=5.0, ratio=0.1, lookahead_prices=rng.normal(30, 20, (6, 24)))
    scenarios, initial = with_regulation(scenarios, 200), PlantState(plant.reservoir.initial_mwh)

    offers = solve_day(plant, HOURS, scenarios, value_water(plant, HOURS, scenarios, initial.level_mwh), initial).offers
    offers = at_expected_head(plant, HOURS, offers, scenarios, initial)
    assert find_faults(plant, HOURS, offers, initial.level_mwh) == []
    promised_mwh = sum(offer.held_mw.get("regulation", 0) for offer in offers)
    for energy in [[999.99] * 7, [-999.99] * 7, *rng.choice([-999.99, 999.99], (10, 7)), *prices]:
        hours = [
            MarketHour(hour, price, {"reserve": 50, "regulation": 1}, {"reserve": rng.choice([0, 1])})
            for hour, price in zip(HOURS, energy, strict=True)
        ]
        deliveries = settle(plant, offers, hours, initial).dispatch.deliveries
        assert sum(each.held_mw.get("regulation", 0) for each in deliveries) == pytest.approx(promised_mwh, abs=0.01)
